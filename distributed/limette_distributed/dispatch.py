"""The coordinator's work for one job: it keeps the ledger, points idle workers at busy ones, and bounds the buffer."""

from __future__ import annotations

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import astuple, replace

from limette.scheduling import Element, Path, WorkerStatistics
from limette_distributed.ledger import DRIVER, Ledger
from limette_distributed.messages import Counters, Delivery, Exchange, Memos, Message, Permit, Report, Request, Work
from limette_distributed.paths import ROOT

BUFFER_BYTES = 64 << 20
_MEMO_BYTES = 64 << 20
_DELIVERY_BYTES = 1 << 20
_READER_AWAY_SECONDS = 2.0


class Dispatcher:
    """It knows nothing of Ray: `send` takes a message to a worker. A `ClusterError` ends the job."""

    def __init__(self, job: int, memory: int, send: Callable[[int, Message], None]) -> None:
        self._job = job
        self._send = send
        self._ledger = Ledger(memory)
        self._workers: dict[int, WorkerStatistics] = {}
        self._counted_at: dict[int, float] = {}
        self._requests: dict[int, int] = {}
        self._memos: list[Memos] = []
        self._memo_bytes = 0
        self._tables_for_driver: list[bytes] = []
        self._introductions = itertools.count()
        self._permit = Permit(job)
        self._read_at = time.monotonic()
        self._opened_at = time.process_time()

    @property
    def workers(self) -> list[int]:
        return [number for number, worker in self._workers.items() if not worker.is_lost]

    @property
    def has_news(self) -> bool:
        return bool(self._ledger.ready_bytes) or self._ledger.first is None

    @property
    def waits_for_driver(self) -> bool:
        return self._ledger.first == ROOT

    def enlist(self, worker: int, host: str) -> None:
        self._workers[worker], self._counted_at[worker] = WorkerStatistics(host=host), time.monotonic()
        self._requests[worker] = 0
        self._send(worker, self._permit)
        for message in self._memos:
            self._send(worker, message)
        self._direct()

    def lose(self, worker: int) -> None:
        if worker in self.workers:
            self._workers[worker].is_lost, self._workers[worker].elements_held = True, 0
            self._requests = dict.fromkeys(self.workers, 0)  # some may have been waiting there
            self._ledger.lose(worker)
            self._direct()

    def hear_driver(self, exchange: Exchange) -> None:
        self._read_at = time.monotonic()
        self._spread(DRIVER, exchange.tables)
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
        self._spread(report.worker, report.tables)
        self._ledger.record(report.worker, report.items)
        self._direct()

    def deliver(self, with_frontier: bool) -> Delivery:
        ledger = self._ledger
        batches = ledger.take(ledger.ready_bytes if with_frontier else _DELIVERY_BYTES)
        last = ledger.first is None and not ledger.ready_bytes
        frontier = tuple(ledger.frontier()) if with_frontier and ledger.end is None else None
        seconds = time.process_time() - self._opened_at
        tables, self._tables_for_driver = tuple(self._tables_for_driver), []
        return Delivery(batches, self._counters(), seconds, self._is_full(), last, ledger.end, frontier, tables)

    def _spread(self, maker: int, tables: tuple[bytes, ...]) -> None:
        """Pass memo tables on, and keep the first ones for the driver and for workers that come later."""
        if tables:
            message = Memos(self._job, tables)
            for worker in self.workers:
                if worker != maker:
                    self._send(worker, message)
            self._memo_bytes += sum(map(len, tables))
            if self._memo_bytes <= _MEMO_BYTES:
                self._memos.append(message)
                self._tables_for_driver += tables if maker != DRIVER else ()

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
        busy = [number for number, worker in self._workers.items() if worker.elements_held] if idle else []
        for worker in idle if busy else ():
            passed[busy[next(self._introductions) % len(busy)]].append((worker, self._requests.pop(worker)))
        return passed

    def _horizon(self) -> Path | None:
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
