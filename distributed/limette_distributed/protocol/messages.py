"""What driver, gateway, coordinator and workers say to each other, and its msgpack form.

Queue elements, queries and batches are packed by the kernel, and are only carried here.
"""

from __future__ import annotations

from typing import Any, NamedTuple, get_args

import msgpack

from limette.scheduling import Element, HostStatus, MemoClaim, News, TreePath
from limette_distributed.protocol.paths import Rank, Span

Request = tuple[int, int]
"""An idle worker, and how many times running what it took was not worth taking."""

Counters = tuple[Any, ...]
"""The fields of `WorkerStatistics`."""


class Moved(NamedTuple):
    """An element is on its way to this worker."""

    path: TreePath
    worker: int


Item = Element | Moved | News
"""What a ledger is told. An element stands for its having been split off."""


class Start(NamedTuple):
    """Driver to gateway: start a pool. Without a number of workers, there is one for each core."""

    workers: int | None


class Connected(NamedTuple):
    """Gateway to driver: the coordinator is up. Further nodes join the cluster at this address."""

    address: str


class Open(NamedTuple):
    """Driver to gateway: prepare the workers for a query, whose nested searches may gather so many bytes."""

    image_key: str
    query: bytes
    memory: int
    limits: tuple[int, int] | None


class Started(NamedTuple):
    """Gateway to driver: the pool is up. The image is wanted unless the object store has it."""

    wants_image: bool


class ImageFollows(NamedTuple):
    """Driver to gateway: the next frames are the pickled image and this many out-of-band buffers."""

    buffers: int


class Ready(NamedTuple):
    """Gateway to driver: every worker has loaded the image and waits for work."""

    job: int


class Exchange(NamedTuple):
    """Driver to coordinator: elements to deal out, news of its own branch, and letters to pass on.

    A driver that `is_waiting` for a worker has nothing to do until the delivery.
    """

    items: tuple[Item, ...]
    wants_frontier: bool
    tables: tuple[bytes, ...]
    letters: tuple[tuple[int, Letter], ...]
    claimed: Claimed | None
    is_waiting: bool


class Suspend(NamedTuple):
    """Driver to coordinator: let the workers rest until the next exchange. There is no reply."""


class End(NamedTuple):
    """How a search has ended early: the arguments of `Job.conclude`."""

    ending: bytes | None
    rest: Element | None


class Delivery(NamedTuple):
    """Coordinator to driver: the next batches in order. `full` asks for no more elements; `last` ends the job.

    The `frontier` is all that is left to do after these batches. The `idle` workers would take a loan.
    """

    batches: tuple[bytes, ...]
    counters: tuple[Counters, ...]
    seconds: float
    full: bool
    last: bool
    end: End | None
    frontier: tuple[Item, ...] | None
    letters: tuple[Letter, ...]
    idle: tuple[int, ...]


class Work(NamedTuple):
    """Coordinator to worker: elements that nobody held, and the requests of idle peers."""

    job: int
    elements: tuple[Element, ...]
    requests: tuple[Request, ...]


class Gift(NamedTuple):
    """Worker to worker: the answer to a request, with the latest memo tables."""

    job: int
    elements: tuple[Element, ...]
    tables: tuple[bytes, ...]


class Permit(NamedTuple):
    """Coordinator to worker: which elements wait for the reader, which follow a failure, and which no longer count."""

    job: int
    horizon: TreePath | None = None
    cutoff: TreePath | None = None
    dropped: tuple[Span, ...] = ()


class Memos(NamedTuple):
    """Coordinator to peer: memo tables that another process has finished."""

    job: int
    tables: tuple[bytes, ...]


class Lent(NamedTuple):
    """Lender to borrower: a part of an element, or of a loan. It may answer a request by way of the coordinator."""

    job: int
    worker: int
    ticket: int
    rank: Rank
    packed: bytes
    is_requested: bool
    tables: tuple[bytes, ...]


class Repayment(NamedTuple):
    """Borrower to lender: the results, or None if the loan is void, and how long they took."""

    job: int
    worker: int
    ticket: int
    results: bytes | None
    seconds: float
    tables: tuple[bytes, ...]


class Recall(NamedTuple):
    """Lender to borrower: the results are no longer needed."""

    job: int
    worker: int
    ticket: int


class Ask(NamedTuple):
    """Worker to the peer that it waits for: it would take a loan meanwhile."""

    job: int
    worker: int


class Claimed(NamedTuple):
    """Through the coordinator to all peers: the tables that this one's element and loans are making."""

    job: int
    worker: int
    claims: tuple[tuple[Rank, MemoClaim], ...]


class Wanted(NamedTuple):
    """Worker to maker: it waits for a claimed table, and could use the `others` too."""

    job: int
    worker: int
    rank: Rank
    claim: MemoClaim
    others: tuple[bytes, ...]


class Made(NamedTuple):
    """Maker to worker: it is done with a wanted table, which is among these unless it has given up."""

    job: int
    worker: int
    name: bytes
    tables: tuple[bytes, ...]


class Lost(NamedTuple):
    """Coordinator to peer: nothing more will come from this worker."""

    job: int
    worker: int


Letter = Lent | Repayment | Recall | Ask | Claimed | Wanted | Made | Memos | Lost
"""What a *peer* is told, which is a worker or the driver. The driver's go by way of the coordinator."""


class Close(NamedTuple):
    """Coordinator to worker: forget the job."""

    job: int


class Report(NamedTuple):
    """Worker to coordinator: all that happened since its last report. `requests` are its own and those it declines."""

    job: int
    worker: int
    items: tuple[Item, ...]
    requests: tuple[Request, ...]
    counters: Counters
    tables: tuple[bytes, ...]
    letters: tuple[Letter, ...]
    claimed: Claimed | None
    is_waiting: bool


class HostOrder(NamedTuple):
    """Driver to coordinator: `use`, `avoid` or `forget` the nodes that go by any of these names, or just `list`.

    A `ping` asks for nothing but the reply.
    """

    action: str = "list"
    names: tuple[str, ...] = ()


class HostList(NamedTuple):
    """Coordinator to driver: the nodes that were meant."""

    hosts: tuple[HostStatus, ...]


class Muster(NamedTuple):
    """Driver to gateway: this connection is for a crew. Its payload follows the first reply."""


class Mustered(NamedTuple):
    """Gateway to driver, every few seconds: so many tasks can run at a time."""

    size: int


class TaskFollows(NamedTuple):
    """Driver to gateway: the next frame is a pickled task."""

    number: int


class ResultFollows(NamedTuple):
    """Gateway to driver: the next frame is what has come of a task."""

    number: int
    host: str
    process: int


class Withdraw(NamedTuple):
    """Driver to gateway: stop all tasks so far."""


class Fault(NamedTuple):
    """Towards the driver: the job cannot go on."""

    job: int
    cause: str


_DriverMessage = Start | Connected | Open | Started | ImageFollows | Ready | Exchange | Delivery | HostOrder | HostList
Post = Work | Gift | Permit | Letter
"""What a worker's partition is told."""
_CrewMessage = Muster | Mustered | TaskFollows | ResultFollows | Withdraw
Message = _DriverMessage | _CrewMessage | Suspend | Post | Close | Report | Fault
_KINDS = (*get_args(Message | Item), End, HostStatus, MemoClaim)
_CODES = {kind: code for code, kind in enumerate(_KINDS)}


def encode(message: Message | tuple[Any, ...]) -> bytes:
    packed: bytes = msgpack.packb(message, strict_types=True, default=_plain, unicode_errors="surrogatepass")
    return packed


def decode(packed: bytes | bytearray) -> Message:
    message: Message = msgpack.unpackb(packed, use_list=False, ext_hook=_named, unicode_errors="surrogatepass")
    return message


def _plain(value: Any) -> object:
    if type(value) in _CODES:
        return msgpack.ExtType(_CODES[type(value)], encode(tuple(value)))
    return int(value) if isinstance(value, int) else list(value)


def _named(code: int, fields: bytes) -> object:
    return _KINDS[code](*decode(fields))
