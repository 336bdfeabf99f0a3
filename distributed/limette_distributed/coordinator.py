"""The coordinator actor: it keeps each job's ledger, points idle workers at busy ones, and bounds the buffer.

It never waits for a worker while it handles a report, so workers can safely wait for it.
"""

from __future__ import annotations

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ray.exceptions import RayError

from limette_distributed.ledger import DRIVER, Ledger
from limette_distributed.messages import (
    ROOT,
    Close,
    Counters,
    Delivery,
    Element,
    Exchange,
    Fault,
    Message,
    Path,
    Permit,
    Report,
    Request,
    State,
    Work,
    decode,
    encode,
)

BUFFER_BYTES = 64 << 20
_DELIVERY_BYTES = 1 << 20
_DELIVERY_SECONDS = 0.2  # the longest wait for a batch, after which the driver still gets fresh statistics
_READER_AWAY_SECONDS = 2.0
_HEARTBEAT_SECONDS = 0.5


class _Job:
    """One query: its ledger, and what the workers have been told about it."""

    def __init__(self, number: int, workers: Sequence[Any]) -> None:
        self._number = number
        self._workers = workers
        self._ledger = Ledger()
        self._counters: list[Counters] = [(0, 0, 0, 0, 0.0)] * len(workers)
        self._counted_at = [time.monotonic()] * len(workers)
        self._requests: list[Request] = [(worker, 0) for worker in range(len(workers))]
        self._dealing = itertools.cycle(range(len(workers)))
        self._introductions = itertools.count()
        self._permit = Permit(number)
        self._read_at = time.monotonic()
        self._fault: Fault | None = None
        self._news = asyncio.Event()

    async def exchange(self, message: Exchange) -> Delivery | Fault:
        ledger = self._ledger
        self._read_at = time.monotonic()
        hands = self._deal(message.elements)
        if message.finished:
            ledger.record(DRIVER, ROOT, State.FINISHED)
        self._direct(hands)
        if message.finished and not self._has_news():
            self._news.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _DELIVERY_SECONDS)
        if self._fault:
            return self._fault
        batches = ledger.take(_DELIVERY_BYTES)
        last = ledger.first is None and not ledger.ready_bytes
        return Delivery(batches, self._current_counters(), self._is_full(), last)

    def record(self, report: Report) -> None:
        for path, state, batches in report.progress:
            self._ledger.record(report.worker, path, state, batches)
        self._counters[report.worker] = report.counters
        self._counted_at[report.worker] = time.monotonic()
        self._requests += report.requests
        self._direct({})

    def fail(self, cause: str) -> None:
        self._fault = self._fault or Fault(self._number, cause)
        self._news.set()

    def broadcast(self, message: Message) -> None:
        packed = encode(message)
        for worker in self._workers:
            worker.receive.remote(packed)

    def _deal(self, elements: Sequence[Element]) -> dict[int, list[Element]]:
        hands = defaultdict(list)
        for element in sorted(elements):
            worker = next(self._dealing)
            hands[worker].append(element)
            self._ledger.record(worker, element[0], State.HELD)
        return hands

    def _direct(self, hands: dict[int, list[Element]]) -> None:
        """Tell the workers, and the waiting driver, what follows from the ledger's changes."""
        self._ledger.release()
        permit = Permit(self._number, self._horizon(), self._ledger.cutoff)
        if permit != self._permit:
            self._permit = permit
            self.broadcast(permit)
        # Requests travel with the elements, so that even the first slice of a job is followed by a split.
        requests = self._introduce() if permit.horizon is None else {}
        for worker in hands.keys() | requests.keys():
            work = Work(self._number, tuple(hands.get(worker, ())), tuple(requests.get(worker, ())))
            self._workers[worker].receive.remote(encode(work))
        if self._has_news():
            self._news.set()

    def _introduce(self) -> dict[int, list[Request]]:
        """Pass the requests of idle workers to the busy ones, in rotation."""
        passed = defaultdict(list)
        busy = self._ledger.busy_workers()
        waiting, self._requests = self._requests, []
        for request in waiting:
            if busy and request[0] not in busy:
                passed[busy[next(self._introductions) % len(busy)]].append(request)
            else:
                self._requests.append(request)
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

    def _has_news(self) -> bool:
        return bool(self._fault or self._ledger.ready_bytes or self._ledger.first is None)

    def _current_counters(self) -> tuple[Counters, ...]:
        """The workers' counters. An idle worker does not report, so its time is brought up to date here."""
        busy, now = self._ledger.busy_workers(), time.monotonic()
        return tuple(
            counters if worker in busy else (*counters[:4], counters[4] + now - self._counted_at[worker])
            for worker, counters in enumerate(self._counters)
        )


class Coordinator:
    """Ray may reorder calls to an asynchronous actor, so each caller awaits one call before it makes the next."""

    def __init__(self) -> None:
        self._workers: Sequence[Any] = ()
        self._jobs: dict[int, _Job] = {}
        self._watchers: list[asyncio.Task[None]] = []
        self._loss: str | None = None

    async def join(self, workers: Sequence[Any]) -> None:
        self._workers = workers
        self._watchers = [asyncio.create_task(self._watch(worker)) for worker in range(len(workers))]

    async def open(self, job: int) -> None:
        self._jobs[job] = _Job(job, self._workers)
        if self._loss:
            self._jobs[job].fail(self._loss)

    async def close(self, job: int) -> None:
        self._jobs.pop(job).broadcast(Close(job))

    async def exchange(self, job: int, packed: bytes) -> bytes:
        message = decode(packed)
        assert isinstance(message, Exchange)
        return encode(await self._jobs[job].exchange(message))

    async def receive(self, packed: bytes) -> None:
        match decode(packed):
            case Report(job=job) as report if job in self._jobs:
                self._jobs[job].record(report)
            case Fault(job, cause) if job in self._jobs:
                self._jobs[job].fail(cause)

    async def _watch(self, worker: int) -> None:
        """Notice a worker's death. Nobody awaits its messages, so nothing else would."""
        with suppress(RayError):
            while True:
                await asyncio.sleep(_HEARTBEAT_SECONDS)
                if self._jobs:
                    await self._workers[worker].ping.remote()
        self._loss = f"worker {worker + 1} died; it may have been killed, or have run out of memory"
        for job in self._jobs.values():
            job.fail(self._loss)
