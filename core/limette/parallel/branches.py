"""A search as one branch of a shared query: it takes up elements, splits, lends and borrows."""

from __future__ import annotations

import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgpack

from limette.base.portable import pickled
from limette.errors import DataError
from limette.loading.lint import note_missed, take_missed
from limette.parallel.batches import Batches
from limette.parallel.breadth_first import Segment, halves
from limette.parallel.shared_tables import SharedTables
from limette.scheduling import Element, Loan, MemoClaim, News, State
from limette.search.codec import recoded
from limette.search.events import Refused
from limette.search.queues import QueryQueue
from limette.search.search import Search

if TYPE_CHECKING:
    from limette.kernel.vm.packing import Codec

_UNSENDABLE = Refused("something whose result cannot be sent")
_NAMED_CALLS = 32  # how many unfinished tables a loan or a claim names, at each end of their stack
_MAX_STRETCH = 8  # slices


class SearchBranch:
    """It implements `scheduling.Branch`."""

    def __init__(self, search: Search, tables: SharedTables) -> None:
        self.batches = Batches(search)
        self._search = search
        self._tables = tables
        self._machine = search.machine
        self._splitter = search.splitter
        self._earlier_hits = 0
        self._began = 0
        self._segment: Segment | None = None
        self._successors: tuple[Element, ...] = ()
        self._is_borrower = False
        self._foreign: list[Any] = []
        """The tables that its lenders are making, each with whether it is known to be in a cycle."""

    @property
    def inferences(self) -> int:
        return self._search.inferences

    @property
    def memo_hits(self) -> int:
        return self._earlier_hits + self._search.tabling.hits

    @property
    def uses_tables(self) -> bool:
        return self._search.tabling.rounds > 0

    @property
    def finished(self) -> bool:
        return self._search.finished

    @property
    def failed(self) -> bool:
        return self._search.failed

    def resume(self, element: Element) -> None:
        self._clear()
        self.batches.produced = self.batches.to_skip = element.skip
        if element.is_segment:
            self._splitter.begin(element.path)
            self._segment = Segment.resume(self._search, element)
        elif element.is_backlog:
            self._splitter.begin(element.path)
            waiting = self._recoded(msgpack.unpackb(element.packed), self._search.codec, self._search.own_codec)
            self._search.go_on_with(waiting)
        else:
            self._splitter.resume(element.path, element.packed, element.gathered)

    def advance(self, seconds: float = 0.0) -> None:
        started = time.monotonic()
        self._slice(rests=False)
        taken = time.monotonic() - started
        if seconds > 2 * taken and not (self.finished or self._search.has_events or self.awaited or self._segment):
            self._slice(rests=False, stretch=min(int(seconds / max(taken, 0.001)) - 1, _MAX_STRETCH))
        if (queue := self._search.query_queue) and not (queue.resting or self.finished or self.awaited):
            self._slice(rests=True)  # A queue can only be divided between two derivations.
        if queue:
            queue.rests = False
        self._tables.is_spoilt |= self._search.is_truncated or self._search.is_pinned
        if self._is_borrower and self._search.take_events():  # Output, errors and delays are for the lender.
            self._search.end(Refused("something that cannot be lent"))
        self.batches.skip()
        if queue and queue.awaits_pruning and not self.finished and not self._leave_queue(queue, in_two=False):
            self._search.end(_UNSENDABLE)

    def split(self, speculate: bool = True) -> list[Element]:
        if waiting := len(self._search.backlog):
            return self._give_backlog(waiting // 2 if self._machine.finished else (waiting + 1) // 2)
        return [Element(*given) for given in self._splitter.split(speculate)] if self._may_untie else []

    def hand_back(self) -> list[Element]:
        if waiting := len(self._search.backlog):
            return self._give_backlog(waiting if self._machine.finished else 0)
        return [Element(*given) for given in self._splitter.hand_back()] if self._may_untie else []

    def _give_backlog(self, count: int) -> list[Element]:
        """Its last derivations are older than any alternative of the machine."""
        backlog = self._search.backlog
        if not (count and self._may_untie):
            return []
        try:
            given = self._recoded(
                islice(backlog, len(backlog) - count, None), self._search.own_codec, self._search.codec
            )
        except DataError:
            return []
        for _ in given:
            backlog.pop()
        return [Element(self._splitter.next_path(), msgpack.packb(given), is_backlog=True)]

    def _recoded(self, derivations: Iterable[bytes], old: Codec, new: Codec) -> list[bytes]:
        return list(derivations) if old is new else recoded(self._search.program, derivations, old, new)

    def divide(self, in_two: bool) -> bool:
        queue, is_young = self._search.query_queue, self._machine.effort() - self._began < self._splitter.patience
        if queue is None or queue.resting is None or is_young or self.finished or not self._may_split:
            return False
        return self._leave_queue(queue, in_two)

    def _leave_queue(self, queue: QueryQueue, in_two: bool) -> bool:
        assert queue.resting is not None
        entries = [queue.resting, *queue.entries]
        try:
            if parts := halves(entries) if in_two else [entries]:
                segment = self._segment or Segment(self._splitter.path, self._splitter.path)
                self._successors = tuple(segment.divide(self._search, parts))
                self._splitter.finish()
                queue.entries.clear()
        except DataError:
            return False
        return bool(parts)

    def lend(self) -> tuple[Loan, bytes] | None:
        is_barred = self._splitter.is_early or self._search.is_pinned or self._machine.finished
        if is_barred or (lent := self._search.loans.lend()) is None:
            return None
        tabling = self._search.tabling
        unfinished = {*tabling.stack[:_NAMED_CALLS], *tabling.stack[-_NAMED_CALLS:]}
        names = [(self._tables.name(subgoal.memo, subgoal.key), subgoal.needs_older) for subgoal in unfinished]
        foreign = [*self._foreign, *(entry for entry in names if entry[0])]
        return lent[0], msgpack.packb([lent[1], tabling.below + len(tabling.stack), foreign])

    def settle(self, loan: Any, results: bytes | None) -> None:
        rows, missed = msgpack.unpackb(results, unicode_errors="surrogatepass") if results else (None, [])
        if not self._search.is_pinned:
            note_missed(self._search.program, missed)
        self._search.loans.settle(loan, None if self._search.is_pinned else rows)

    @property
    def awaited(self) -> Loan | None:
        loan = self._search.awaited
        return loan if loan and loan.is_out else None

    def borrow(self, packed: bytes) -> None:
        self._clear()
        self._is_borrower, self._splitter.is_early, tabling = True, False, self._search.tabling
        alternative, tabling.below, self._foreign = msgpack.unpackb(packed)
        for name, is_in_cycle in self._foreign:
            memo, key = self._tables.call_named(name)
            tabling.foreign.add(memo if is_in_cycle else (memo, key))
        self._search.loans.borrow(alternative)

    def repayment(self) -> bytes | None:
        with suppress(DataError):
            if not self.failed:
                results = [self._search.loans.repayment(), take_missed(self._search.program)]
                return bytes(msgpack.packb(results, unicode_errors="surrogatepass"))
        self._search.forget_truncated()
        return None

    def claims(self) -> list[MemoClaim]:
        effort = self._machine.effort()
        return [
            MemoClaim(name, subgoal.start, subgoal.end, effort - subgoal.began)
            for subgoal in self._search.tabling.running[:_NAMED_CALLS]
            if effort - subgoal.began >= self._splitter.patience
            and (name := self._tables.name(subgoal.memo, subgoal.key))
        ]

    def effort_on(self, claim: MemoClaim) -> int | None:
        active = self._search.tabling.active
        subgoal = active.get(self._tables.call_named(claim.name)) if active and not self.finished else None
        if subgoal is None or subgoal.start < claim.start or subgoal.end > claim.end:
            return None
        return self._machine.effort() - subgoal.began

    def use_tables(self) -> None:
        if not (self.finished or self._search.probes):
            self._search.tabling.use_finished(self._machine)
            self._search.loans.notice_cuts()

    def news(self) -> News | None:
        if not self.failed:  # A machine that has stopped has lost its marks in another way.
            self._splitter.notice_cuts()
        cuts = tuple(self._splitter.cuts)
        self._splitter.cuts.clear()
        try:
            batch, ending = self.batches.drain() if self._search.is_worker else (None, None)
            gathered = tuple(self._splitter.gathered()) if self.finished and not self.failed else ()
            packed_ending = pickled(ending) if ending else None
        except DataError:
            self._search.end(_UNSENDABLE)
            batch, gathered, ending, packed_ending = None, (), _UNSENDABLE, pickled(_UNSENDABLE)
        path, queue = self._splitter.path, self._search.query_queue
        new_path = self._segment.move_on(queue) if self._segment and queue else None
        self._splitter.path = new_path or path
        if not (batch or cuts or new_path or self.finished):
            return None
        if ending is None:
            state = State.FINISHED if self.finished else State.RUNNING
        else:
            state = State.REFUSED if isinstance(ending, Refused) else State.FAILED
        return News(
            path, state, batch, self.batches.produced, cuts, gathered, packed_ending, new_path, self._successors
        )

    def conclude(self, ending: bytes) -> None:
        self._search.end(pickle.loads(ending))

    @property
    def _may_split(self) -> bool:
        """What is to be skipped has to be found here."""
        return not self.batches.to_skip and not self._search.is_pinned

    @property
    def _may_untie(self) -> bool:
        """An alternative would leave the query's queue behind."""
        return self._may_split and self._search.query_queue is None

    def _clear(self) -> None:
        self._earlier_hits, self._began, self.batches.to_skip = self.memo_hits, self._machine.effort(), 0
        self._segment, self._successors, self._is_borrower, self._foreign = None, (), False, []
        self._search.clear()

    def _slice(self, rests: bool, stretch: int = 1) -> None:
        if queue := self._search.query_queue:
            queue.begin_slice(rests)
        self._search.advance(stretch)
