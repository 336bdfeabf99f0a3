"""One worker's part of one job's queue, and the policy by which it shares it.

This is work stealing (Blumofe and Leiserson) with standing requests: an idle worker's request waits at a busy peer,
which answers it between two slices. A worker always runs the first of its elements, and sets a later one aside if need
be, so the element that the reader waits for is never stuck behind one that the full buffer holds up.
"""

from __future__ import annotations

import bisect
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter

from limette.scheduling import Host, Search, WorkerStatistics
from limette_distributed.messages import Element, Gift, Path, Permit, Progress, Report, Request, State, Work

_WORTHWHILE_SECONDS = 0.002  # less work than this does not pay for the messages that move it
_MAX_MISSES = 7
_MAX_GIFT = 16
_MAX_RETRY_SECONDS = 0.05
_DECLINE_SECONDS = 0.1
_WORK_PER_SPLIT = 4  # seconds of search for each second spent on splitting
_REPORT_SECONDS = 0.25


@dataclass
class _Held:
    """An element in the queue. It is packed until its first slice, and in a machine from then on."""

    path: Path
    state: bytes | Search
    splits: int = 0


@dataclass
class _Thief:
    """An idle peer. The less its last elements were worth, the longer it waits, and the more it gets at once."""

    worker: int
    misses: int
    due: float

    @property
    def appetite(self) -> int:
        return min(_MAX_GIFT, 1 << max(0, self.misses - 2))


class Partition:
    def __init__(self, job: int, worker: int, host: Host, query: bytes, give: Callable[[int, Gift], None]) -> None:
        self._job = job
        self._worker = worker
        self._host = host
        self._query = query
        self._give = give
        self._queue: list[_Held] = []
        self._spare: Search | None = host.search(query)
        self._permit = Permit(job)
        self._thieves: list[_Thief] = []
        self._split_at = 0.0
        self._retry_seconds = 0.0
        self._asking = True  # the coordinator starts with a request from every worker
        self._misses = 0
        self._worked_since_move = 0.0
        self._progress: list[Progress] = []
        self._requests: list[Request] = []
        self._statistics = WorkerStatistics()
        self._busy_seconds = 0.0
        self._opened_at = self._reported_at = time.monotonic()

    @property
    def runnable(self) -> bool:
        horizon = self._permit.horizon
        return bool(self._queue) and (horizon is None or self._queue[0].path <= horizon)

    def receive(self, message: Work | Gift | Permit) -> None:
        match message:
            case Work(_, elements, requests):
                self._take(elements)
                now = time.monotonic()
                self._thieves += [
                    _Thief(worker, misses, now + ((1 << misses) - 1) / 1000) for worker, misses in requests
                ]
            case Gift(_, elements):
                self._asking = False
                self._worked_since_move = 0.0
                self._take(elements)
            case Permit():
                self._permit = message
        if (cutoff := self._permit.cutoff) is not None:
            self._queue = [held for held in self._queue if held.path <= cutoff]

    def advance(self) -> bool:
        """Run the first element for one slice, and serve waiting peers. True if that is urgent news."""
        started = time.monotonic()
        held = self._queue[0]
        search = self._start(held)
        before = search.inferences
        if not search.finished:
            search.advance()
        self._statistics.inferences += search.inferences - before
        self._worked_since_move += time.monotonic() - started
        self._collect(held, search)
        shared = bool(self._thieves) and self._permit.horizon is None and self._share()
        self._busy_seconds += time.monotonic() - started
        return shared or bool(self._requests)

    def report(self) -> Report | None:
        """What the coordinator has yet to hear, if anything."""
        if not self._queue:
            self._run_dry()
        now = time.monotonic()
        if not (self._progress or self._requests or now - self._reported_at > _REPORT_SECONDS):
            return None
        done = self._statistics
        idle_seconds = now - self._opened_at - self._busy_seconds
        counters = (done.inferences, done.elements_taken, done.elements_given, done.bytes_sent, idle_seconds)
        report = Report(self._job, self._worker, tuple(self._progress), tuple(self._requests), counters)
        self._progress, self._requests, self._reported_at = [], [], now
        return report

    def _take(self, elements: Iterable[Element]) -> None:
        for path, packed in elements:
            bisect.insort(self._queue, _Held(path, packed), key=attrgetter("path"))
            self._progress.append((path, State.HELD, ()))
            self._statistics.elements_taken += 1

    def _start(self, held: _Held) -> Search:
        if isinstance(held.state, bytes):
            search, self._spare = self._spare or self._host.search(self._query), None
            search.resume(held.state)
            held.state = search
            self._progress.append((held.path, State.HELD, ()))
        return held.state

    def _collect(self, held: _Held, search: Search) -> None:
        batches = (batch,) if (batch := search.drain()) else ()
        self._statistics.bytes_sent += sum(map(len, batches))
        if search.finished:
            self._progress.append((held.path, State.FAILED if search.failed else State.FINISHED, batches))
            del self._queue[0]
            self._spare = search
        elif batches:
            self._progress.append((held.path, State.HELD, batches))

    def _run_dry(self) -> None:
        self._requests += [(thief.worker, thief.misses) for thief in self._thieves]
        self._thieves.clear()
        if not self._asking:
            # Either the element was tiny, or nearly all of it was given away again and the work only changed hands.
            missed = self._worked_since_move < _WORTHWHILE_SECONDS
            self._misses = min(self._misses + 1, _MAX_MISSES) if missed else 0
            self._requests.append((self._worker, self._misses))
            self._asking = True

    def _share(self) -> bool:
        started = time.monotonic()
        due = [thief for thief in self._thieves if thief.due <= started]
        if not due or started < self._split_at:
            return False
        served = [thief for thief in due if self._serve(thief)]
        for thief in due:
            if thief in served:
                self._thieves.remove(thief)
            elif started - thief.due > _DECLINE_SECONDS:  # another peer may have more to give
                self._thieves.remove(thief)
                self._requests.append((thief.worker, thief.misses))
        self._retry_seconds = 0.0 if served else min(2 * self._retry_seconds + 0.0002, _MAX_RETRY_SECONDS)
        now = time.monotonic()
        self._split_at = now + max(self._retry_seconds, _WORK_PER_SPLIT * (now - started))
        return bool(served)

    def _serve(self, thief: _Thief) -> bool:
        elements = self._spare_elements() or self._split(thief.appetite)
        if not elements:
            return False
        self._give(thief.worker, Gift(self._job, tuple(elements)))
        self._progress += [(path, State.GIVEN, ()) for path, _ in elements]
        self._statistics.elements_given += len(elements)
        self._statistics.bytes_sent += sum(len(packed) for _, packed in elements)
        self._worked_since_move = 0.0
        return True

    def _spare_elements(self) -> list[Element]:
        """Remove every other element that is still packed, which leaves both workers near the front of the order."""
        elements = [(held.path, held.state) for held in self._queue[1:] if isinstance(held.state, bytes)][::2]
        given = {path for path, _ in elements}
        self._queue = [held for held in self._queue if held.path not in given]
        return elements

    def _split(self, count: int) -> list[Element]:
        elements: list[Element] = []
        deadline = time.monotonic() + _MAX_RETRY_SECONDS
        for held in self._queue:
            search = held.state
            while not isinstance(search, bytes) and not search.finished and (packed := search.split()) is not None:
                held.splits += 1
                elements.append(((*held.path, -held.splits), packed))
                if len(elements) == count or time.monotonic() > deadline:
                    return elements
        return elements
