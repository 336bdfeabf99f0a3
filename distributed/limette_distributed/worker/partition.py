"""One worker's part of one job's queue, and the policy by which it shares it.

This is work stealing (Blumofe and Leiserson) with standing requests: an idle worker's request waits at a busy peer,
which answers it between two slices. A worker always runs the first of its elements, and sets a later one aside if need
be, so the element that the reader waits for is never stuck behind one that the full buffer holds up. It
takes turns with the loans that the worker has borrowed, any of which may be speculative and endless.

Only the work of finished elements outlasts a failure. So one that has run for long is broken up, thieves or not.
"""

from __future__ import annotations

import bisect
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter

from limette.scheduling import Branch, Element, Host, News, State, TreePath
from limette_distributed.peers.cooperation import Cooperation
from limette_distributed.protocol.messages import Gift, Lent, Letter, Lost, Moved, Permit, Post, Recall, Report, Work
from limette_distributed.protocol.paths import DRIVER, END, ROOT, Rank, Span, Spans, own_part, rank_of
from limette_distributed.worker.borrowing import Borrower, Debt, Machines
from limette_distributed.worker.outbox import Outbox

_WORTHWHILE_SECONDS = 0.002  # less work than this does not pay for the messages that move it
_MAX_MISSES = 7
_MAX_GIFT = 16
_MAX_RETRY_SECONDS = 0.05
_DECLINE_SECONDS = 0.1
_WORK_PER_SPLIT = 4  # seconds of search for each second spent on splitting
_LIFE_SECONDS = 2.0
_WORK_PER_BREAKUP = 50


@dataclass
class _Held:
    """An element in the queue. It is packed until its first slice, and in a machine from then on."""

    element: Element
    search: Branch | None = None
    seconds_left: float = 0.0
    breakups: int = 0

    @property
    def path(self) -> TreePath:
        return self.element.path

    @property
    def rank(self) -> Rank:
        return rank_of(self.path)


@dataclass(eq=False)
class _Thief:
    """An idle peer. The less its last elements were worth, the longer it waits, and the more it gets at once."""

    worker: int
    misses: int
    due: float

    @property
    def appetite(self) -> int:
        return min(_MAX_GIFT, 1 << max(0, self.misses - 2))


class Partition:
    def __init__(
        self, job: int, worker: int, host: Host, query: bytes, sharers: int, send: Callable[[int, Gift | Letter], None]
    ) -> None:
        self._job = job
        self._worker = worker
        self._send_to_worker = send
        self._queue: list[_Held] = []
        self._machines = Machines(host, query, sharers)
        self._peers = Cooperation(job, worker, host.tables, self._send)
        self._borrower = Borrower(job, worker, self._peers.trade, self._peers.send, self._retire)
        self._permit = Permit(job)
        self._dropped = Spans()
        self._thieves: list[_Thief] = []
        self._split_at = 0.0
        self._retry_seconds = 0.0
        self._asking = True  # the coordinator starts with a request from every worker
        self._misses = 0
        self._worked_since_move = 0.0
        self._slices = 0
        self._uses_tables = False
        self._outbox = Outbox(job, worker)
        self._statistics = self._outbox.statistics

    @property
    def runnable(self) -> bool:
        return bool(self._ready())

    def receive(self, message: Post) -> None:
        match message:
            case Work(_, elements, requests):
                self._take(elements)
                now = time.monotonic()
                self._thieves += [
                    _Thief(worker, misses, now + ((1 << misses) - 1) / 1000) for worker, misses in requests
                ]
            case Gift(_, elements, tables):
                self._peers.trade.adopt(tables)
                self._asking, self._worked_since_move = False, 0.0
                self._take(elements)
            case Permit():
                self._permit = message
                self._drop(message.dropped)
            case _:
                self._read(message)
        self._review()
        if not self.runnable and self._permit.horizon is None and self._wanted:
            self._serve_while_waiting()

    def advance(self, length: float = 0.0) -> bool:
        """Run an element or a loan for one slice, and serve waiting peers. True if that is urgent news.

        A slice may be stretched to the `length` in seconds, as long as nobody waits for it.
        """
        started, ready = time.monotonic(), self._ready()
        task = ready[self._slices % len(ready)]
        self._slices += 1
        search = task.search if isinstance(task, Debt) else self._start(task)
        inferences, memo_hits = search.inferences, search.memo_hits
        if not search.finished:
            search.advance(0.0 if self._thieves or self._peers.helpers else length)
        self._statistics.inferences += search.inferences - inferences
        self._statistics.memo_hits += search.memo_hits - memo_hits
        self._uses_tables |= search.uses_tables
        seconds = time.monotonic() - started
        self._worked_since_move += seconds
        has_served = False
        if isinstance(task, Debt):
            task.seconds += seconds
            if search.finished:
                self._borrower.repay(task)
        else:
            task.seconds_left -= seconds
            if task.seconds_left < 0:
                self._break_up(task, search)
            self._collect(search)
        if not search.finished:
            self._peers.claims.defer(task.rank, search)
        self._review()
        if self._permit.horizon is None and self._wanted:
            if not self.runnable:
                self._serve_while_waiting()
            elif self._thieves or self._peers.helpers:
                has_served = self._share()
        self._outbox.busy_seconds += time.monotonic() - started
        return has_served or self._outbox.is_urgent

    def report(self) -> Report | None:
        """What the coordinator has yet to hear."""
        if not self._wanted:
            self._run_dry()
        is_waiting = not self.runnable and self._permit.horizon is None and self._wanted > 0 and not self._packed()
        if not self._outbox.is_due(self._wanted, self.runnable, is_waiting, self._uses_tables):
            return None
        claimed = self._peers.claims.announce((task.rank, task.search) for task in self._tasks() if task.search)
        return self._outbox.report(self._wanted, is_waiting, self._peers.trade.offer(), claimed)

    @property
    def _before_failure(self) -> list[_Held]:
        return self._queue[: bisect.bisect_right(self._queue, self._permit.cutoff or END, key=attrgetter("path"))]

    @property
    def _debts(self) -> list[Debt]:
        return [debt for debt in self._borrower.debts if debt.path <= (self._permit.cutoff or END)]

    @property
    def _wanted(self) -> int:
        """How many elements and loans come before the first failure."""
        return len(self._before_failure) + len(self._debts)

    def _tasks(self) -> list[_Held | Debt]:
        return [*self._before_failure[:1], *self._debts]

    def _ready(self) -> list[_Held | Debt]:
        tasks = self._tasks()
        if (horizon := self._permit.horizon) is not None:
            tasks = [task for task in tasks if task.path <= horizon and horizon != ROOT]
        return [task for task in tasks if task.search is None or self._peers.awaited_by(task.search) is None]

    def _searches(self) -> list[tuple[Rank, Branch]]:
        """Of the elements that are in a machine, and of the loans."""
        tasks: list[_Held | Debt] = [*self._queue, *self._debts]
        return [(task.rank, task.search) for task in tasks if task.search]

    def _read(self, letter: Letter) -> None:
        self._peers.receive(letter, [search for _, search in self._searches()])
        match letter:
            case Lent():
                self._asking &= not letter.is_requested
                self._statistics.elements_taken += 1
                self._outbox.note_work()
                if letter.worker not in self._peers.lost:
                    self._borrower.take(letter, self._machines.take())
            case Recall(_, lender, ticket):
                self._borrower.cancel(lender, ticket)
            case Lost(_, worker):
                self._borrower.cancel(worker)
                self._thieves = [thief for thief in self._thieves if thief.worker != worker]

    def _review(self) -> None:
        self._peers.lender.review()
        self._peers.claims.deliver(self._searches)

    def _send(self, peer: int, message: Gift | Letter) -> None:
        self._outbox.count(message)
        if peer == DRIVER:
            assert not isinstance(message, Gift)
            self._outbox.letters.append(message)
        else:
            self._send_to_worker(peer, message)

    def _take(self, elements: Iterable[Element]) -> None:
        for element in elements:
            self._enqueue(element)
            self._statistics.elements_taken += 1
            self._outbox.note_work()

    def _enqueue(self, element: Element) -> None:
        if element.path not in self._dropped:
            bisect.insort(self._queue, _Held(element), key=attrgetter("path"))

    def _announce(self, elements: list[Element]) -> int:
        """Keep what has just been split off, but for joins: those wait at the coordinator."""
        self._outbox.items += elements
        for element in elements:
            if not element.is_join:
                self._enqueue(element)
        return len(elements)

    def _drop(self, spans: Iterable[Span]) -> None:
        self._dropped.add(spans)
        for held in self._queue:
            if held.search and held.path in self._dropped:
                self._retire(held.search)
        self._queue = [held for held in self._queue if held.path not in self._dropped]

    def _retire(self, search: Branch) -> None:
        self._peers.forget(search)
        self._machines.put(search)

    def _start(self, held: _Held) -> Branch:
        if held.search is None:
            held.search, held.seconds_left = self._machines.take(), _lifetime(held)
            held.search.resume(held.element)
            held.element = held.element._replace(packed=b"", gathered=())
            self._outbox.items.append(News(held.path, State.RUNNING))
        return held.search

    def _break_up(self, held: _Held, search: Branch) -> None:
        """The first time, this leaves what a cut may soon remove."""
        started = time.monotonic()
        search.divide(in_two=False)
        while self._announce(search.split(speculate=held.breakups > 0) or search.hand_back()):
            if time.monotonic() - started > _MAX_RETRY_SECONDS:
                break
        held.breakups += 1
        held.seconds_left = max(_lifetime(held), _WORK_PER_BREAKUP * (time.monotonic() - started))

    def _collect(self, search: Branch) -> None:
        """Note the first element's news."""
        if (news := search.news()) is None:
            return
        self._outbox.add_news(news)
        if search.finished:
            del self._queue[0]
            self._retire(search)
        elif news.new_path:
            held = self._queue.pop(0)
            held.element = held.element._replace(path=news.new_path)
            bisect.insort(self._queue, held, key=attrgetter("path"))
        if news.cuts:
            self._drop(own_part(news.path, cut) for cut in news.cuts)

    def _run_dry(self) -> None:
        self._decline(self._thieves)
        if not self._asking:
            # Either the element was tiny, or nearly all of it was given away again and the work only changed hands.
            missed = self._worked_since_move < _WORTHWHILE_SECONDS
            self._misses = min(self._misses + 1, _MAX_MISSES) if missed else 0
            self._outbox.requests.append((self._worker, self._misses))
            self._asking = True

    def _decline(self, thieves: list[_Thief]) -> None:
        """Another peer may have more to give."""
        self._outbox.requests += [(thief.worker, thief.misses) for thief in thieves]
        self._thieves = [thief for thief in self._thieves if thief not in thieves]

    def _serve_while_waiting(self) -> None:
        self._decline([thief for thief in list(self._thieves) if not self._serve(thief)])
        self._peers.offer_help(search for _, search in self._searches())

    def _share(self) -> bool:
        started = time.monotonic()
        due = [thief for thief in self._thieves if thief.due <= started]
        if not (due or self._peers.helpers) or started < self._split_at:
            return False
        unserved = [thief for thief in due if not self._serve(thief)]
        self._decline([thief for thief in unserved if started - thief.due > _DECLINE_SECONDS])
        helped = [helper for helper in list(self._peers.helpers) if self._split(None) and self._lend(helper, False)]
        has_served = len(unserved) < len(due) or bool(helped)
        self._retry_seconds = 0.0 if has_served else min(2 * self._retry_seconds + 0.0002, _MAX_RETRY_SECONDS)
        now = time.monotonic()
        self._split_at = now + max(self._retry_seconds, _WORK_PER_SPLIT * (now - started))
        return has_served

    def _serve(self, thief: _Thief) -> bool:
        """Give every other element that is still packed, which leaves both workers near the front of the order."""
        elements, is_exhausted = self._packed()[::2], False
        if not elements:
            is_exhausted = self._split(thief.appetite)
            elements = self._packed()
        if elements:
            given = {element.path for element in elements}
            self._queue = [held for held in self._queue if held.path not in given]
            self._send(thief.worker, Gift(self._job, tuple(elements), self._peers.trade.recent()))
            self._outbox.items += [Moved(element.path, thief.worker) for element in elements]
            self._worked_since_move = 0.0
        elif not (is_exhausted and self._lend(thief.worker, True)):
            return False
        self._thieves.remove(thief)
        return True

    def _lend(self, borrower: int, is_requested: bool) -> bool:
        return self._peers.lend(self._searches(), borrower, is_requested)

    def _packed(self) -> list[Element]:
        return [held.element for held in self._before_failure[1:] if not (held.search or held.element.is_segment)]

    def _split(self, count: int | None) -> bool:
        """Until so many elements are packed. True if nothing more can be given away, which is the time for a loan."""
        deadline = time.monotonic() + _MAX_RETRY_SECONDS
        searches = [held.search for held in self._before_failure if held.search]
        for search in searches:
            while self._announce(search.split()):
                if (count and len(self._packed()) >= count) or time.monotonic() > deadline:
                    return False
        return not (count and any(search.divide(in_two=True) for search in searches[:1]))


def _lifetime(held: _Held) -> float:
    """Each breakup makes paths longer, so a chain of them slows down."""
    return _LIFE_SECONDS * (1 + len(held.path) / 64)
