"""One worker's part of one job's queue, and the policy by which it shares it.

This is work stealing (Blumofe and Leiserson) with standing requests: an idle worker's request waits at a busy peer,
which answers it between two slices. A worker always runs the first of its elements, and sets a later one aside if need
be, so the element that the reader waits for is never stuck behind one that the full buffer holds up.

Only the work of finished elements outlasts a failure. So one that has run for long is broken up, thieves or not.
"""

from __future__ import annotations

import bisect
import time
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from operator import attrgetter

from limette.scheduling import Element, Host, News, Path, Search, State, WorkerStatistics
from limette_distributed.memos import TableTrade
from limette_distributed.messages import Gift, Item, Memos, Moved, Permit, Report, Request, Work
from limette_distributed.paths import END, Span, Spans, own_part

_WORTHWHILE_SECONDS = 0.002  # less work than this does not pay for the messages that move it
_MAX_MISSES = 7
_MAX_GIFT = 16
_MAX_RETRY_SECONDS = 0.05
_DECLINE_SECONDS = 0.1
_WORK_PER_SPLIT = 4  # seconds of search for each second spent on splitting
_REPORT_SECONDS = 0.25
_REPORT_BYTES = 1 << 20
_LIFE_SECONDS = 2.0
_WORK_PER_BREAKUP = 50


@dataclass
class _Held:
    """An element in the queue. It is packed until its first slice, and in a machine from then on."""

    path: Path
    state: Element | Search
    seconds_left: float = 0.0
    breakups: int = 0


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
        self._trade = TableTrade(host.tables)
        self._permit = Permit(job)
        self._dropped = Spans()
        self._thieves: list[_Thief] = []
        self._split_at = 0.0
        self._retry_seconds = 0.0
        self._asking = True  # the coordinator starts with a request from every worker
        self._misses = 0
        self._worked_since_move = 0.0
        self._items: list[Item] = []
        self._requests: list[Request] = []
        self._statistics = WorkerStatistics()
        self._busy_seconds = 0.0
        self._opened_at = time.monotonic()
        self._report_at = 0.0
        self._bytes_reported = 0

    @property
    def runnable(self) -> bool:
        horizon = self._permit.horizon
        return self._wanted > 0 and (horizon is None or self._queue[0].path <= horizon)

    def receive(self, message: Work | Gift | Permit | Memos) -> None:
        match message:
            case Work(_, elements, requests):
                self._take(elements)
                now = time.monotonic()
                self._thieves += [
                    _Thief(worker, misses, now + ((1 << misses) - 1) / 1000) for worker, misses in requests
                ]
            case Gift(_, elements, tables):
                self._trade.adopt(tables)
                self._asking = False
                self._worked_since_move = 0.0
                self._take(elements)
            case Memos(_, tables):
                self._trade.adopt(tables)
                return
            case Permit():
                self._permit = message
                self._drop(message.dropped)
        if self._statistics.elements_held == 0:  # the coordinator has to know that this worker is busy
            self._report_at = 0.0

    def advance(self) -> bool:
        """Run the first element for one slice, and serve waiting peers. True if that is urgent news."""
        started = time.monotonic()
        held = self._queue[0]
        search = self._start(held)
        inferences, memo_hits = search.inferences, search.memo_hits
        if not search.finished:
            search.advance()
        self._statistics.inferences += search.inferences - inferences
        self._statistics.memo_hits += search.memo_hits - memo_hits
        seconds = time.monotonic() - started
        self._worked_since_move += seconds
        held.seconds_left -= seconds
        if held.seconds_left < 0:
            self._break_up(held, search)
        is_urgent = self._collect(search)
        is_urgent |= bool(self._thieves) and self._permit.horizon is None and self._share()
        self._busy_seconds += time.monotonic() - started
        return is_urgent or bool(self._requests)

    def report(self) -> Report | None:
        """What the coordinator has yet to hear. Unless somebody waits for that, reports grow rarer as a job goes on."""
        if not self._wanted:
            self._run_dry()
        now = time.monotonic()
        is_large = self._statistics.bytes_sent - self._bytes_reported > _REPORT_BYTES
        has_stopped = not self.runnable and (self._items or self._statistics.elements_held != self._wanted)
        if not (self._requests or has_stopped or is_large or now >= self._report_at):
            return None
        tables = self._trade.offer()
        self._statistics.idle_seconds = now - self._opened_at - self._busy_seconds
        self._statistics.elements_held = self._wanted
        self._statistics.bytes_sent += sum(map(len, tables))
        counters = astuple(self._statistics)
        report = Report(self._job, self._worker, tuple(self._items), tuple(self._requests), counters, tables)
        self._items, self._requests, self._bytes_reported = [], [], self._statistics.bytes_sent
        self._report_at = now + min(_REPORT_SECONDS, (now - self._opened_at) / 10)
        return report

    @property
    def _wanted(self) -> int:
        """How many elements come before the first failure."""
        return bisect.bisect_right(self._queue, self._permit.cutoff or END, key=attrgetter("path"))

    def _take(self, elements: Iterable[Element]) -> None:
        for element in elements:
            self._enqueue(element)
            self._statistics.elements_taken += 1

    def _enqueue(self, element: Element) -> None:
        if element.path not in self._dropped:
            bisect.insort(self._queue, _Held(element.path, element), key=attrgetter("path"))

    def _announce(self, elements: list[Element]) -> int:
        """Keep what has just been split off, but for joins: those wait at the coordinator."""
        self._items += elements
        for element in elements:
            if not element.is_join:
                self._enqueue(element)
        return len(elements)

    def _drop(self, spans: Iterable[Span]) -> None:
        self._dropped.add(spans)
        for held in self._queue:
            if held.path in self._dropped and not isinstance(held.state, Element):
                self._spare = held.state
        self._queue = [held for held in self._queue if held.path not in self._dropped]

    def _start(self, held: _Held) -> Search:
        if isinstance(held.state, Element):
            search, self._spare = self._spare or self._host.search(self._query), None
            search.resume(held.state)
            held.state, held.seconds_left = search, _lifetime(held)
            self._items.append(News(held.path, State.RUNNING))
        return held.state

    def _break_up(self, held: _Held, search: Search) -> None:
        """The first time, this leaves what a cut may soon remove."""
        started = time.monotonic()
        while self._announce(search.split(speculate=held.breakups > 0) or search.hand_back()):
            if time.monotonic() - started > _MAX_RETRY_SECONDS:
                break
        held.breakups += 1
        held.seconds_left = max(_lifetime(held), _WORK_PER_BREAKUP * (time.monotonic() - started))

    def _collect(self, search: Search) -> bool:
        """Note the first element's news. True if they free other workers from work in vain."""
        if (news := search.news()) is None:
            return False
        self._items.append(news)
        self._statistics.bytes_sent += len(news.batch or b"") + sum(len(contents) for _, contents in news.gathered)
        if search.finished:
            del self._queue[0]
            self._spare = search
        if news.cuts:
            self._drop(own_part(news.path, cut) for cut in news.cuts)
        if is_urgent := bool(news.cuts or news.ending):
            self._report_at = 0.0
        return is_urgent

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
        """Give every other element that is still packed, which leaves both workers near the front of the order."""
        elements = self._packed()[::2]
        if not elements:
            self._split(thief.appetite)
            elements = self._packed()
        if not elements:
            return False
        given = {element.path for element in elements}
        self._queue = [held for held in self._queue if held.path not in given]
        self._give(thief.worker, Gift(self._job, tuple(elements), self._trade.recent()))
        self._items += [Moved(element.path, thief.worker) for element in elements]
        self._statistics.elements_given += len(elements)
        self._statistics.bytes_sent += sum(len(element.packed) for element in elements)
        self._worked_since_move = 0.0
        return True

    def _packed(self) -> list[Element]:
        return [held.state for held in self._queue[1 : self._wanted] if isinstance(held.state, Element)]

    def _split(self, count: int) -> None:
        deadline = time.monotonic() + _MAX_RETRY_SECONDS
        for search in [held.state for held in self._queue[: self._wanted] if not isinstance(held.state, Element)]:
            while self._announce(search.split()):
                if len(self._packed()) >= count or time.monotonic() > deadline:
                    return


def _lifetime(held: _Held) -> float:
    """Each breakup makes paths longer, so a chain of them slows down."""
    return _LIFE_SECONDS * (1 + len(held.path) / 64)
