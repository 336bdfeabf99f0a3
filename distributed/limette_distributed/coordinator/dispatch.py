"""The coordinator's work for one job: it keeps the ledger, points idle workers at busy ones, and bounds the buffer."""

from __future__ import annotations

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import astuple, replace

from limette.scheduling import Element, TreePath, WorkerStatistics
from limette_distributed.coordinator.ledger import Ledger
from limette_distributed.protocol.messages import (
    Claimed,
    Counters,
    Delivery,
    Exchange,
    Lent,
    Letter,
    Lost,
    Memos,
    Message,
    Open,
    Permit,
    Report,
    Request,
    Work,
)
from limette_distributed.protocol.paths import DRIVER, ROOT

BUFFER_BYTES = 64 << 20
_MEMO_BYTES = 64 << 20
_DELIVERY_BYTES = 1 << 20
_READER_AWAY_SECONDS = 2.0


class Dispatcher:
    """It knows nothing of Ray: `send` takes a message to a worker. A `ClusterError` ends the job."""

    def __init__(self, job: int, request: Open, send: Callable[[int, Message], None]) -> None:
        self._job = job
        self._send = send
        self._ledger = Ledger(request.memory, request.limits)
        self._workers: dict[int, WorkerStatistics] = {}
        self._counted_at: dict[int, float] = {}
        self._requests: dict[int, int] = {}
        self._memos: list[Memos] = []
        self._memo_bytes = 0
        self._claims: dict[int, Claimed] = {}
        self._for_driver: list[Letter] = []
        self._waiting: dict[int, bool] = {}
        self._introductions = itertools.count()
        self._permit = Permit(job)
        self._read_at = time.monotonic()
        self._opened_at = time.process_time()

    @property
    def workers(self) -> list[int]:
        return [number for number, worker in self._workers.items() if not worker.is_lost]

    @property
    def has_news(self) -> bool:
        is_urgent = any(not isinstance(letter, Memos) for letter in self._for_driver)
        return bool(self._ledger.ready_bytes) or self._ledger.first is None or is_urgent

    @property
    def waits_for_driver(self) -> bool:
        return self._ledger.first == ROOT and not self._waiting.get(DRIVER)

    def enlist(self, worker: int, host: str) -> None:
        self._workers[worker], self._counted_at[worker] = WorkerStatistics(host=host), time.monotonic()
        self._requests[worker] = 0
        self._send(worker, self._permit)
        for memos in self._memos:
            self._send(worker, memos)
        for claimed in self._claims.values():
            self._send(worker, claimed)
        self._direct()

    def lose(self, worker: int, has_hung: bool = False) -> None:
        if worker in self.workers:
            self._workers[worker].is_lost, self._workers[worker].elements_held = True, 0
            self._requests = dict.fromkeys(self.workers, 0)  # some may have been waiting there
            self._claims.pop(worker, None)
            self._for_driver.append(lost := Lost(self._job, worker))
            self._broadcast(lost, worker)
            self._ledger.lose(worker, has_hung)
            self._direct()

    def hear_driver(self, exchange: Exchange) -> None:
        self._read_at = time.monotonic()
        self._hear_peer(DRIVER, exchange)
        for worker, letter in exchange.letters:
            if worker in self.workers:
                self._workers[worker].elements_held += isinstance(letter, Lent)
                self._send(worker, letter)
        self._ledger.record(DRIVER, exchange.items)
        self._direct()

    def suspend(self) -> None:
        self._read_at = -math.inf
        self._direct()

    def hear_worker(self, report: Report) -> None:
        if (known := self._workers.get(report.worker)) is None or known.is_lost:
            return
        self._workers[report.worker] = replace(WorkerStatistics(*report.counters), host=known.host)
        self._counted_at[report.worker] = time.monotonic()
        self._requests.update(request for request in report.requests if not self._workers[request[0]].is_lost)
        self._hear_peer(report.worker, report)
        self._for_driver += report.letters
        self._ledger.record(report.worker, report.items)
        self._direct()

    def deliver(self, with_frontier: bool) -> Delivery:
        ledger = self._ledger
        batches = ledger.take(ledger.ready_bytes if with_frontier else _DELIVERY_BYTES)
        last = ledger.first is None and not ledger.ready_bytes
        frontier = tuple(ledger.frontier()) if with_frontier and ledger.end is None else None
        seconds = time.process_time() - self._opened_at
        letters, self._for_driver = tuple(self._for_driver), []
        idle = tuple(worker for worker in self.workers if not self._workers[worker].elements_held)
        return Delivery(batches, self._counters(), seconds, self._is_full(), last, ledger.end, frontier, letters, idle)

    def _hear_peer(self, peer: int, message: Exchange | Report) -> None:
        """Pass memo tables and claims on. The first tables are kept for the driver and for workers that come later."""
        self._waiting[peer] = message.is_waiting
        if message.tables:
            self._broadcast(memos := Memos(self._job, message.tables), peer)
            self._memo_bytes += sum(map(len, message.tables))
            if self._memo_bytes <= _MEMO_BYTES:
                self._memos.append(memos)
                self._for_driver += [memos] if peer != DRIVER else []
        if message.claimed:
            self._claims[peer] = message.claimed
            self._broadcast(message.claimed, peer)
            self._for_driver += [message.claimed] if peer != DRIVER and self._ledger.first == ROOT else []

    def _broadcast(self, letter: Letter, sender: int) -> None:
        for worker in self.workers:
            if worker != sender:
                self._send(worker, letter)

    def _direct(self) -> None:
        """Tell the workers what follows from the ledger's changes."""
        permit = Permit(self._job, self._horizon(), self._ledger.cutoff, self._ledger.take_dropped())
        if permit != self._permit:
            self._permit = permit._replace(dropped=())
            for worker in self.workers:
                self._send(worker, permit)
        hands: dict[int, list[Element]] = defaultdict(list)
        for worker, element in self._ledger.deal(self._least_busy) if self.workers else ():
            hands[worker].append(element)
        # Requests travel with the elements, so that even the first slice of a job is followed by a split.
        requests = self._introduce() if permit.horizon is None else {}
        for worker in hands.keys() | requests.keys():
            self._send(worker, Work(self._job, tuple(hands.get(worker, ())), tuple(requests.get(worker, ()))))

    def _least_busy(self) -> int:
        worker = min(self.workers, key=lambda number: self._workers[number].elements_held)
        self._workers[worker].elements_held += 1
        return worker

    def _introduce(self) -> dict[int, list[Request]]:
        """Pass the requests of idle workers to the busy ones, in rotation."""
        passed = defaultdict(list)
        idle = [worker for worker in self._requests if not self._workers[worker].elements_held]
        holders = [number for number, worker in self._workers.items() if worker.elements_held] if idle else []
        busy = [number for number in holders if not self._waiting.get(number)]
        for worker in idle if busy else ():
            passed[busy[next(self._introductions) % len(busy)]].append((worker, self._requests.pop(worker)))
        return passed

    def _horizon(self) -> TreePath | None:
        """The last element that may run. Only the reader can hold up the first one, so there is no deadlock."""
        if time.monotonic() - self._read_at > _READER_AWAY_SECONDS:
            return ROOT
        if not self._is_full():
            return None
        return self._ledger.first if self._ledger.ready_bytes < 2 * _DELIVERY_BYTES else ROOT

    def _is_full(self) -> bool:
        return self._ledger.early_bytes + self._ledger.ready_bytes >= BUFFER_BYTES

    def _counters(self) -> tuple[Counters, ...]:
        """An idle worker does not report, so its time is brought up to date here."""
        now = time.monotonic()
        for number in self.workers:
            if not self._workers[number].elements_held:
                self._workers[number].idle_seconds += now - self._counted_at[number]
                self._counted_at[number] = now
        return tuple(map(astuple, self._workers.values()))
