"""What driver, gateway, coordinator and workers say to each other, and its msgpack form.

Queue elements, queries and batches are packed by the kernel, and are only carried here.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple, get_args

import msgpack

Path = tuple[int, ...]
"""An element's place in the search tree. Paths sort in the order in which one process would reach them."""

ROOT: Path = ()

Element = tuple[Path, bytes]

Request = tuple[int, int]
"""An idle worker, and how many times running what it took was not worth taking."""

Progress = tuple[Path, int, tuple[bytes, ...]]
"""An element, its `State`, and its new batches."""

Counters = tuple[int, int, int, int, float]
"""The fields of `WorkerStatistics`."""


class State(IntEnum):
    """What has become of an element, in the words of the worker that reports it."""

    GIVEN = 0
    HELD = 1
    FINISHED = 2
    FAILED = 3


class Start(NamedTuple):
    """Driver to gateway: start a pool."""

    workers: int


class Open(NamedTuple):
    """Driver to gateway: prepare the workers for a query."""

    image_key: str
    query: bytes


class Started(NamedTuple):
    """Gateway to driver: the workers are up. The image is wanted unless the object store has it."""

    wants_image: bool


class ImageFollows(NamedTuple):
    """Driver to gateway: the next frames are the pickled image and this many out-of-band buffers."""

    buffers: int


class Ready(NamedTuple):
    """Gateway to driver: every worker has loaded the image and waits for work."""

    job: int


class Exchange(NamedTuple):
    """Driver to coordinator: elements to deal out, and whether the driver's own branch is finished."""

    elements: tuple[Element, ...]
    finished: bool


class Delivery(NamedTuple):
    """Coordinator to driver: the next batches in order. `full` asks for no more elements; `last` ends the job."""

    batches: tuple[bytes, ...]
    counters: tuple[Counters, ...]
    full: bool
    last: bool


class Work(NamedTuple):
    """Coordinator to worker: elements from the driver, and the requests of idle peers."""

    job: int
    elements: tuple[Element, ...]
    requests: tuple[Request, ...]


class Gift(NamedTuple):
    """Worker to worker: the answer to a request."""

    job: int
    elements: tuple[Element, ...]


class Permit(NamedTuple):
    """Coordinator to worker: elements after `horizon` have to wait, and those after `cutoff` will never be read."""

    job: int
    horizon: Path | None = None
    cutoff: Path | None = None


class Close(NamedTuple):
    """Coordinator to worker: forget the job."""

    job: int


class Report(NamedTuple):
    """Worker to coordinator: all that happened since its last report. `requests` are its own and those it declines."""

    job: int
    worker: int
    progress: tuple[Progress, ...]
    requests: tuple[Request, ...]
    counters: Counters


class Fault(NamedTuple):
    """Towards the driver: the job cannot go on."""

    job: int
    cause: str


Message = (
    Start | Open | Started | ImageFollows | Ready | Exchange | Delivery | Work | Gift | Permit | Close | Report | Fault
)
_KINDS = get_args(Message)


def encode(message: Message) -> bytes:
    packed: bytes = msgpack.packb((_KINDS.index(type(message)), *message))
    return packed


def decode(packed: bytes | bytearray) -> Message:
    kind, *fields = msgpack.unpackb(packed, use_list=False)
    message: Message = _KINDS[kind](*fields)
    return message
