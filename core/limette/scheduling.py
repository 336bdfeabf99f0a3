"""What the core asks of a scheduler, and what it gives one to work with.

A search runs in bounded slices and can give away its oldest open alternative as a packed, self-contained *queue
element*. All that a search gives away comes, in sequential order, after all that it keeps and before what it gave away
earlier. So if the k-th element split from the one at `path` is named `(*path, -k)`, sorting by path restores the order
of one process.

What cannot be given away, because it feeds something that stays in its machine, can still be *lent*: another machine
runs a part of it, and sends the results back.

Work that falls into independent *tasks* needs none of that, and goes to a `Crew`.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from limette.errors import DataError, Location

if TYPE_CHECKING:
    from pathlib import Path

ENTRY_POINT_GROUP = "limette.schedulers"

_Result = TypeVar("_Result")

TreePath = tuple[int, ...]
"""An element's place in the search tree. Paths sort in the order in which one process would reach them."""


class Element(NamedTuple):
    path: TreePath
    packed: bytes
    is_join: bool = False
    """Whether it follows a nested search, and so has to wait for all earlier elements and for what they gather."""
    gathered: tuple[bytes, ...] = ()
    skip: int = 0
    """How much of its results an earlier run has delivered. It finds the same again, and passes over that much."""
    is_segment: bool = False
    """Whether it is a part of a breadth-first queue. Such a one changes its path, so only the coordinator moves it."""
    is_backlog: bool = False
    """Whether it is a series of derivations that have waited at gates."""
    scores: tuple[float, ...] = ()
    """The best scores in a segment that waits for the end of a round. It runs once it has a quota in their place."""
    quota: int | None = None
    """How many of its best derivations a segment keeps, if the round has ended with too many in all."""
    is_whole: bool = False
    """Whether a segment is all of the queue, and so can end its rounds by itself."""


class State(IntEnum):
    RUNNING = 0
    FINISHED = 1
    FAILED = 2
    REFUSED = 3
    """It has come to something that only the driver may do."""


class News(NamedTuple):
    """What an element has done since its last news."""

    path: TreePath
    state: int
    batch: bytes | None = None
    produced: int = 0
    """The amount of all its results so far, as `Element.skip` counts."""
    cuts: tuple[tuple[TreePath, TreePath], ...] = ()
    """Elements that one process would not reach: from the first to the last, and all that was split from them."""
    gathered: tuple[tuple[TreePath, bytes], ...] = ()
    """For the joins at these paths."""
    ending: bytes | None = None
    """Why it failed or refused."""
    new_path: TreePath | None = None
    """A later one that a segment has taken. These results belong there."""
    successors: tuple[Element, ...] = ()
    """The segments that a finished element has left."""


class Loan(Protocol):
    """An alternative that a search has lent."""

    @property
    def is_out(self) -> bool:
        """Whether the search still wants its results."""


class MemoClaim(NamedTuple):
    """A memo table that a search has been making for a while, for these instants, and its effort so far."""

    name: bytes
    start: int
    end: int
    effort: int


class Branch(Protocol):
    """One machine at work on one query."""

    @property
    def inferences(self) -> int:
        """How many inferences this machine has made, over all its elements."""

    @property
    def memo_hits(self) -> int:
        """How many of its calls have found a finished memo table."""

    @property
    def uses_tables(self) -> bool:
        """Whether the current element has begun to make a memo table."""

    @property
    def finished(self) -> bool:
        """Whether the current element is exhausted, or has ended early."""

    @property
    def failed(self) -> bool:
        """Whether it has ended early."""

    def resume(self, element: Element) -> None:
        """Drop the current element, and take up this one."""

    def advance(self, seconds: float = 0.0) -> None:
        """Work for one slice, which is a few milliseconds, or for up to about so long if there is nothing to tell."""

    def news(self) -> News | None:
        """What there is to tell, if anything. The driver's own results do not go this way."""

    def split(self, speculate: bool = True) -> list[Element]:
        """Give away the oldest alternative, or half of its rows, if it can leave this machine just now.

        With `speculate`, that may be one which a cut or a throw can still remove.
        """

    def hand_back(self) -> list[Element]:
        """Finish by giving away the current derivation, if no alternative is left and it can leave."""

    def divide(self, in_two: bool) -> bool:
        """Finish, if it is a breadth-first search that can leave its queue as one segment or two, for the next news."""

    def lend(self) -> tuple[Loan, bytes] | None:
        """Pack an alternative whose results have to come back here. This is for when `split` has just given nothing."""

    def settle(self, loan: Loan, results: bytes | None) -> None:
        """Take a borrower's results. Without any, the search will try the alternative itself."""

    @property
    def awaited(self) -> Loan | None:
        """The loan without which it cannot go on."""

    def borrow(self, packed: bytes) -> None:
        """Drop the current element, and work on a loan."""

    def repayment(self) -> bytes | None:
        """The results of a finished loan, or None if it is void."""

    def claims(self) -> list[MemoClaim]:
        """The outermost of the tables that it has been making for a while."""

    def effort_on(self, claim: MemoClaim) -> int | None:
        """Its own effort so far, if it is making the same table."""

    def use_tables(self) -> None:
        """Stop making a table that has been adopted meanwhile."""


class MemoTables(Protocol):
    """The finished memo tables of one process."""

    def export(self, seconds: float) -> bytes | None:
        """Pack those that it has made since the last call, as far as that takes about this long."""

    def pack(self, names: Iterable[bytes]) -> bytes | None:
        """Pack those of these tables that are finished, however long it takes."""

    def adopt(self, packed: bytes) -> None:
        """Use another process's as its own."""


class Image(Protocol):
    """A program with its facts. It can be pickled, and its columns travel as out-of-band buffers."""

    @property
    def key(self) -> str:
        """Equal keys mean the same program and facts, so a worker may keep what it has loaded."""

    def load(self) -> Host:
        """Rebuild the program in this process."""


class Host(Protocol):
    """A program that was loaded from an image."""

    @property
    def tables(self) -> MemoTables: ...

    def search(self, query: bytes, sharers: int) -> Branch:
        """An idle machine for the elements of a packed query. So many workers share this host's memory."""


class Fingerprint(NamedTuple):
    content: str
    """Of the rules, the facts and the query. It is the same in every release, and so is the form of a batch."""
    build: str
    """Of all else that the meaning of a packed element depends on."""
    surroundings: str
    """Of declarations, Python code and the state of dialects, which can only be compared within one build."""

    def matches(self, saved: Fingerprint) -> bool:
        """Whether they are of the same job, as far as can be told."""
        return saved.content == self.content and (saved.build != self.build or saved == self)


class Job(Protocol):
    """A query that has been started in the driver."""

    suspend: Callable[[], None]
    """The scheduler puts here what makes the workers rest until the next batch is asked for."""

    @property
    def local(self) -> Branch:
        """The driver's own machine. It holds the whole search at first."""

    @property
    def tables(self) -> MemoTables: ...

    @property
    def query(self) -> bytes:
        """The packed query."""

    @property
    def eager(self) -> bool:
        """Whether to leave all work to the workers, however small the job is (`distribute=always`)."""

    @property
    def obstacle(self) -> str | None:
        """What is known to keep most of it in one place."""

    @property
    def limits(self) -> tuple[int, int] | None:
        """A queue that ends a round with more derivations than the second number keeps as many as the first."""

    @property
    def seconds_spent(self) -> float:
        """How long it has taken to read its data."""

    @property
    def memory(self) -> int:
        """How many bytes a process may use."""

    def image(self) -> Image:
        """The program, for the workers."""

    def make_durable(self) -> Fingerprint:
        """Keep pickles out of all batches and elements from now on, so that they can be stored."""

    def conclude(self, ending: bytes | None, rest: Element | None = None) -> None:
        """End the query as a worker's element has ended. None says that a nested search has gathered too much.

        If the element has refused and is all the `rest` of the search, the driver's machine may take it up instead.
        """


@dataclass
class WorkerStatistics:
    """What one worker did for one query."""

    inferences: int = 0
    elements_taken: int = 0
    elements_given: int = 0
    bytes_sent: int = 0
    idle_seconds: float = 0.0
    memo_hits: int = 0
    elements_held: int = 0
    host: str = ""
    is_lost: bool = False


@dataclass
class Statistics:
    """What the last query took. `inferences` counts those made in this process."""

    inferences: int = 0
    seconds: float = 0.0
    workers: list[WorkerStatistics] = field(default_factory=list)
    stayed_local: str | None = None
    """Why the work was not shared, although there are workers."""
    partitioning: str | None = None
    """How a timeline over large tables was cut into parts and why, or why it was not."""
    coordinator_seconds: float = 0.0
    """The processor time that the coordinator has used while the query was open."""

    @property
    def total_inferences(self) -> int:
        return self.inferences + sum(worker.inferences for worker in self.workers)


class HostStatus(NamedTuple):
    name: str
    address: str
    workers: int
    problem: str | None = None


class Performed(NamedTuple, Generic[_Result]):
    """A task's result, and the worker that it is from. The driver itself has no `host`."""

    result: _Result
    host: str = ""
    process: int = 0


class Crew(Protocol):
    """Performs tasks: functions of one argument, which is the payload that all of them share.

    Tasks, results and the payload have to be picklable. A worker gets the payload once and keeps it, so a task may
    cache things in it. A task runs again if its worker is lost.
    """

    @property
    def size(self) -> int:
        """How many tasks run at a time, as far as is known."""

    def map(
        self, tasks: Iterable[Callable[[Any], _Result]], on_wait: Callable[[], None] = ...
    ) -> Generator[Performed[_Result], None, None]:
        """The results in the order of the tasks, which are taken only a little ahead of them.

        A task's warnings and its exception come in the place of its result. `on_wait` is called between tasks and
        while waiting, and may raise. Closing the generator stops its tasks. Only one may be open at a time.
        """

    def close(self) -> None: ...


class Scheduler(Protocol):
    """Spreads searches over workers, which it starts when a job needs them.

    They are on this machine, or on the cluster at `address`, where no number of `workers` means one for each core.
    """

    def __init__(self, workers: int | None, address: str | None, checkpoints: Checkpoints | None) -> None: ...

    def run(self, job: Job, statistics: Statistics) -> Generator[bytes | None, None, None]:
        """The batches of the job's workers, in sequential order.

        Yields None after each slice of the driver's machine, whose results come before any later batch, and at least
        ten times a second, so that the caller can watch its limits. Closing the generator stops the job.
        `statistics` is kept up to date.
        """

    def crew(self, shared: object, eager: bool) -> Crew:
        """The workers as a crew. Unless it is `eager`, the driver performs tasks itself until they have started."""

    def hosts(self) -> list[HostStatus]: ...

    def add_host(self, host: str) -> None: ...

    def remove_host(self, host: str) -> None: ...

    def close(self) -> None:
        """Stop the workers."""


@dataclass
class Checkpoints:
    """Where an engine's jobs are saved. They are numbered in the order in which they start."""

    directory: str
    resumes: bool
    jobs: int = 0

    def next_file(self, extension: str) -> Path:
        """A search has its `state` and its `results`, and a partitioned job its `parts`."""
        from pathlib import Path

        return Path(self.directory, f"query-{self.jobs + 1}.{extension}")

    def check_directory(self) -> None:
        """Before a job is opened."""
        if not self.jobs:
            exists = any(self.next_file(extension).exists() for extension in ("state", "parts"))
            if self.resumes and not exists:
                raise self.refusal("there is no checkpoint here to resume")
            if exists and not self.resumes:
                raise self.refusal("there is a checkpoint here already; resume it, or delete it to start over")
            self.next_file("state").parent.mkdir(parents=True, exist_ok=True)

    def refusal(self, message: str) -> DataError:
        return DataError(message, Location(self.directory))

    @contextmanager
    def using(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            raise self.refusal("another run is using the checkpoint") from None
        except OSError as error:
            raise self.refusal(f"cannot use the checkpoint: {(error.strerror or str(error)).lower()}") from None
