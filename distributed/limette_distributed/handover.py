"""The driver's side of a shared job: work on until the workers are ready, hand the search over, and read the results.

The driver's branch comes first in sequential order, and the workers' batches wait in the buffer until it is finished.
So the driver gives away all that it can, which also frees its core.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

from limette.errors import ClusterError
from limette.scheduling import Image, Job, Statistics, WorkerStatistics
from limette_distributed.channel import Channel
from limette_distributed.messages import (
    ROOT,
    Delivery,
    Element,
    Exchange,
    Fault,
    ImageFollows,
    Message,
    Open,
    Ready,
    Started,
)
from limette_distributed.pool import Pool

_Batches = Generator[bytes | None, None, None]

_POLL_SECONDS = 0.05
_START_SECONDS = 120
_ROUND_ELEMENTS = 64
_ROUND_SECONDS = 0.05
_MAX_PAUSE_SECONDS = 0.25
_WORK_PER_SPLIT = 4  # seconds of search for each second spent on splitting


class Handover:
    _gateway: Channel

    def __init__(self, job: Job, statistics: Statistics, pool: Pool) -> None:
        self._job = job
        self._search = job.local
        self._statistics = statistics
        self._pool = pool
        self._given = 0
        self._awaiting_delivery = False
        self._buffer_full = False

    def run(self) -> _Batches:
        with self._talking():
            self._gateway = self._pool.connect()
        with closing(self._gateway):
            yield from self._await_workers()
            if self._search.finished:
                self._explain("the job ended before the workers were ready")
                return
            yield from self._finish_branch()
            if not self._given:
                self._explain("the search had no alternative that could leave this process")
            elif not self._search.failed:
                yield from self._read_results()

    def _await_workers(self) -> _Batches:
        image = self._job.image()
        self._send(Open(image.key, self._job.query))
        deadline: float | None = time.monotonic() + _START_SECONDS
        while not self._search.finished:
            match self._receive(_POLL_SECONDS if self._job.eager else 0):
                case Ready():
                    return
                case Started(wants_image):
                    deadline = None
                    if wants_image:
                        self._send_image(image)
                case None if deadline is not None and time.monotonic() > deadline:
                    raise ClusterError(f"the workers did not start within {_START_SECONDS} seconds")
            if not self._job.eager:
                self._search.advance()
            yield self._search.drain()

    def _finish_branch(self) -> _Batches:
        """Give alternatives away in rounds, which grow rarer if the branch keeps going all the same."""
        pause = next_round = 0.0
        while not self._search.finished:
            if self._awaiting_delivery:
                self._await_delivery(0)
            elif (started := time.monotonic()) >= next_round:
                elements = () if self._buffer_full else tuple(self._split())
                pause = min(2 * pause + 0.001, _MAX_PAUSE_SECONDS)
                next_round = started + max(pause, _WORK_PER_SPLIT * (time.monotonic() - started))
                if self._given:
                    self._exchange(elements)
            if not self._search.finished:
                self._search.advance()
            yield self._search.drain()

    def _read_results(self) -> _Batches:
        while True:
            if not self._awaiting_delivery:
                self._exchange()
            delivery = self._await_delivery(_POLL_SECONDS)
            if delivery is None or not delivery.batches:
                yield None
            else:
                if not delivery.last:
                    self._exchange()  # the next delivery travels while this one is read
                yield from delivery.batches
            if delivery and delivery.last:
                return

    def _split(self) -> Iterator[Element]:
        deadline = time.monotonic() + _ROUND_SECONDS
        for _ in range(_ROUND_ELEMENTS):
            if self._search.finished or time.monotonic() > deadline or (packed := self._search.split()) is None:
                return
            self._given += 1
            yield (*ROOT, -self._given), packed

    def _exchange(self, elements: tuple[Element, ...] = ()) -> None:
        self._send(Exchange(elements, self._search.finished))
        self._awaiting_delivery = True

    def _await_delivery(self, seconds: float) -> Delivery | None:
        delivery = self._receive(seconds)
        if delivery is not None:
            assert isinstance(delivery, Delivery)
            self._awaiting_delivery = False
            self._buffer_full = delivery.full
            self._statistics.workers = [WorkerStatistics(*counters) for counters in delivery.counters]
        return delivery

    def _send_image(self, image: Image) -> None:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(image, protocol=5, buffer_callback=buffers.append)
        self._send(ImageFollows(len(buffers)))
        with self._talking():
            self._gateway.send_frame(pickled)
            for buffer in buffers:
                self._gateway.send_frame(buffer.raw())

    def _send(self, message: Message) -> None:
        with self._talking():
            self._gateway.send(message)

    def _receive(self, seconds: float) -> Message | None:
        with self._talking():
            message = self._gateway.receive() if self._gateway.poll(seconds) else None
        if isinstance(message, Fault):
            raise ClusterError(message.cause) if self._pool.usable else self._pool.explain_silence()
        return message

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._pool.explain_silence() from error

    def _explain(self, reason: str) -> None:
        self._statistics.stayed_local = self._statistics.stayed_local or reason
