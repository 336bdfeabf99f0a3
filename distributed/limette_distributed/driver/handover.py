"""The driver's side of a shared job: work on until the workers are ready, hand the search over, and read the results.

The driver's branch comes first in sequential order, and the workers' batches wait in the buffer until it is finished.
So the driver gives away all that it can, which also frees its core. What it cannot give away, it lends.
"""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack

from limette.errors import DataError
from limette.scheduling import Element, Image, Job, News, State, Statistics, WorkerStatistics
from limette_distributed.driver.checkpoint import Checkpoint
from limette_distributed.driver.pool import START_SECONDS, Line
from limette_distributed.peers.cooperation import Cooperation
from limette_distributed.protocol.messages import (
    Ask,
    Delivery,
    Exchange,
    ImageFollows,
    Item,
    Letter,
    Open,
    Ready,
    Repayment,
    Started,
    Suspend,
)
from limette_distributed.protocol.paths import DRIVER, ROOT, rank_of

_Batches = Generator[bytes | None, None, None]

_POLL_SECONDS = 0.05
_ROUND_ELEMENTS = 64
_ROUND_SECONDS = 0.05
_MAX_PAUSE_SECONDS = 0.25
_NEARLY_ALL = 0.98
_WORTH_SHARING = 1_000_000  # inferences
_WORK_PER_SPLIT = 4  # seconds of search for each second spent on splitting


class Handover:
    _peers: Cooperation

    def __init__(self, job: Job, statistics: Statistics, line: Line, checkpoint: Checkpoint | None) -> None:
        self._job = job
        self._search = job.local
        self._branch = [(rank_of(ROOT), job.local)]
        self._statistics = statistics
        self._line = line
        self._checkpoint = checkpoint
        self._is_eager = job.eager or checkpoint is not None
        self._letters: list[tuple[int, Letter]] = []
        self._idle: list[int] = []
        self._has_given = False
        self._has_lent = False
        self._pause = self._next_round = 0.0
        self._awaiting_delivery = False
        self._buffer_full = False

    def run(self) -> _Batches:
        with ExitStack() as stack:
            stack.callback(self._line.close)
            stack.callback(setattr, self._job, "suspend", self._job.suspend)
            try:
                yield from self._await_workers()
            except DataError as error:
                if self._checkpoint:
                    raise
                self._explain(error.message)
                return
            if self._search.finished:
                self._explain("the job ended before the workers were ready")
                return
            stack.callback(self._peers.lender.recall)
            self._job.suspend = lambda: self._line.send(Suspend())
            if self._is_eager:
                self._give_all()
            yield from self._finish_branch()
            if not self._has_given:
                self._explain(self._job.obstacle or "the search had no alternative that could leave this process")
            elif not self._search.failed:
                yield from self._read_results()
                self._explain_imbalance()

    def _await_workers(self) -> _Batches:
        image = self._job.image()
        self._line.send(Open(image.key, self._job.query, self._job.memory, self._job.limits))
        while not self._search.finished:
            match self._line.receive(_POLL_SECONDS if self._is_eager else 0):
                case Ready(number):
                    self._line.patience = START_SECONDS
                    self._peers = Cooperation(number, DRIVER, self._job.tables, self._post)
                    return
                case Started(wants_image):
                    self._line.patience = math.inf  # A large program takes long to load.
                    if wants_image:
                        self._send_image(image)
            if not self._is_eager:
                self._search.advance()
            yield None

    def _give_all(self) -> None:
        """The whole search, or what a checkpoint has left of it."""
        items: Iterable[Item] = self._search.hand_back()
        if items:
            saved = self._checkpoint and self._checkpoint.frontier
            self._has_given = True
            self._exchange([*(saved or items), News(ROOT, State.FINISHED)])

    def _finish_branch(self) -> _Batches:
        """Give alternatives away in rounds, which grow rarer if the branch keeps going all the same."""
        while not self._search.finished:
            is_waiting = self._peers.awaited_by(self._search) is not None
            if self._awaiting_delivery:
                self._await_delivery(_POLL_SECONDS if is_waiting else 0)
            elif (started := time.monotonic()) >= self._next_round or is_waiting or self._letters:
                items: list[Item] = [] if self._buffer_full else [*self._split()]
                self._pause = min(2 * self._pause + 0.001, _MAX_PAUSE_SECONDS)
                self._next_round = started + max(self._pause, _WORK_PER_SPLIT * (time.monotonic() - started))
                news = None if self._search.finished else self._search.news()  # Batches follow the last news.
                self._exchange([*items, news] if news else items, is_waiting)
            if self._peers.awaited_by(self._search) is None:
                self._search.advance()
                self._peers.claims.defer(*self._branch[0])
            self._review()
            yield None
            if self._search.finished and self._has_given and not self._search.failed:
                while self._awaiting_delivery:
                    self._await_delivery(_POLL_SECONDS)
                news = self._search.news()
                if not self._search.failed:
                    self._exchange(filter(None, [news]))
                yield None

    def _read_results(self) -> _Batches:
        while True:
            if (delivery := self._await_delivery(_POLL_SECONDS)) is None:
                yield None
                continue
            if self._checkpoint:
                self._checkpoint.record(delivery)
            if not delivery.last:
                self._exchange()  # the next delivery travels while this one is read
            yield from delivery.batches or [None]
            if delivery.last:
                if delivery.end:
                    self._job.conclude(*delivery.end)
                return

    def _split(self) -> Iterator[Element]:
        deadline = time.monotonic() + _ROUND_SECONDS
        for _ in range(_ROUND_ELEMENTS):
            if time.monotonic() > deadline:
                return
            if not (elements := self._search.split()):
                if self._search.divide(in_two=True):
                    self._has_given = True
                else:
                    self._lend()
                return
            self._has_given, self._idle = True, []
            yield from elements

    def _lend(self) -> None:
        for borrower in [*self._peers.helpers, *self._idle]:
            if self._peers.lend(self._branch, borrower):
                self._has_given = self._has_lent = True
        self._idle = []

    def _post(self, worker: int, letter: Letter) -> None:
        self._letters.append((worker, letter))

    def _review(self) -> None:
        if self._buffer_full:  # The workers rest.
            self._peers.forget(self._search)
        self._peers.lender.review()
        self._peers.claims.deliver(lambda: self._branch)

    def _exchange(self, items: Iterable[Item] = (), is_waiting: bool = False) -> None:
        told, letters, self._letters = tuple(items), tuple(self._letters), []
        wants_frontier = self._checkpoint is not None and self._checkpoint.is_due
        tables = self._peers.trade.offer() if told or not self._search.finished else ()
        claimed = self._peers.claims.announce(self._branch)
        self._line.send(Exchange(told, wants_frontier, tables, letters, claimed, is_waiting))
        self._awaiting_delivery = True

    def _await_delivery(self, seconds: float) -> Delivery | None:
        delivery = self._line.receive(seconds)
        if delivery is not None:
            assert isinstance(delivery, Delivery)
            self._awaiting_delivery = False
            self._buffer_full = delivery.full
            self._statistics.workers = [WorkerStatistics(*counters) for counters in delivery.counters]
            self._statistics.coordinator_seconds = delivery.seconds
            self._idle = list(delivery.idle)
            if any(isinstance(letter, Ask | Repayment) for letter in delivery.letters):  # A worker is free for a loan.
                self._pause = self._next_round = 0.0
            for letter in delivery.letters:
                self._peers.receive(letter, [self._search])
            self._review()
        return delivery

    def _send_image(self, image: Image) -> None:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(image, protocol=5, buffer_callback=buffers.append)
        self._line.send(ImageFollows(len(buffers)), pickled, *(buffer.raw() for buffer in buffers))

    def _explain_imbalance(self) -> None:
        done, total = [worker.inferences for worker in self._statistics.workers], self._statistics.total_inferences
        most = max([*done, self._statistics.inferences if self._has_lent else 0])
        if len(done) > 1 and most > _NEARLY_ALL * total and (self._job.obstacle or total > _WORTH_SHARING):
            self._explain(self._job.obstacle or "the search had no alternative that was worth moving")

    def _explain(self, reason: str) -> None:
        self._statistics.stayed_local = self._statistics.stayed_local or reason
