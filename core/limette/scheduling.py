"""What the core asks of a scheduler, and what it gives one to work with.

A search runs in bounded slices and can give away its oldest open alternative as a packed, self-contained *queue
element*. All that a search gives away comes, in sequential order, after all that it keeps and before what it gave away
earlier. So if the k-th element split from the one at `path` is named `(*path, -k)`, sorting by path restores the order
of one process.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Protocol

ENTRY_POINT_GROUP = "limette.schedulers"


class Search(Protocol):
    """One machine at work on one query."""

    @property
    def inferences(self) -> int:
        """How many inferences this machine has made, over all its elements."""

    @property
    def finished(self) -> bool:
        """Whether the current element is exhausted, or has ended in an error or at the memory limit."""

    @property
    def failed(self) -> bool:
        """Whether it ended in an error or at the memory limit. Its last batch says which."""

    def resume(self, element: bytes) -> None:
        """Drop the current element, and take up this one."""

    def advance(self) -> None:
        """Work for one slice, which is a few milliseconds."""

    def drain(self) -> bytes | None:
        """A packed batch of the results since the last call, if there are any."""

    def split(self) -> bytes | None:
        """Give away the oldest alternative, or half of its rows. None if nothing can leave this machine just now."""


class Image(Protocol):
    """A program with its facts. It can be pickled, and its columns travel as out-of-band buffers."""

    @property
    def key(self) -> str:
        """Equal keys mean the same program and facts, so a worker may keep what it has loaded."""

    def load(self) -> Host:
        """Rebuild the program in this process."""


class Host(Protocol):
    """A program that was loaded from an image."""

    def search(self, query: bytes) -> Search:
        """An idle machine for the elements of a packed query."""


class Job(Protocol):
    """A query that has been started in the driver."""

    @property
    def local(self) -> Search:
        """The driver's own machine. It holds the whole search at first, and `split` then gives all of it away."""

    @property
    def query(self) -> bytes:
        """The packed query."""

    @property
    def eager(self) -> bool:
        """Whether to leave all work to the workers, however small the job is (`distribute=always`)."""

    def image(self) -> Image:
        """The program, for the workers."""


@dataclass
class WorkerStatistics:
    """What one worker did for one query."""

    inferences: int = 0
    elements_taken: int = 0
    elements_given: int = 0
    bytes_sent: int = 0
    idle_seconds: float = 0.0


@dataclass
class Statistics:
    """What the last query took. `inferences` counts those made in this process."""

    inferences: int = 0
    seconds: float = 0.0
    workers: list[WorkerStatistics] = field(default_factory=list)
    stayed_local: str | None = None
    """Why the work was not shared, although there are workers."""

    @property
    def total_inferences(self) -> int:
        return self.inferences + sum(worker.inferences for worker in self.workers)


class Scheduler(Protocol):
    """Spreads searches over workers. It is made with the number of workers, and starts them when a job needs them."""

    def __init__(self, workers: int) -> None: ...

    def run(self, job: Job, statistics: Statistics) -> Generator[bytes | None, None, None]:
        """The job's batches, in sequential order, up to and including that of the first element that failed.

        Yields None at least ten times a second while there is no batch, so that the caller can watch its limits.
        Closing the generator stops the job. `statistics.workers` is kept up to date.
        """

    def close(self) -> None:
        """Stop the workers."""
