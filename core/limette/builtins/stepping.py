"""Solving a cycle that steps through time, in time order.

The answers up to a frontier are settled, and those after it are guessed: things stay as they are. A pass runs the rules
once, over a stretch of instants, with the guess in place of their calls into the past. Since each instant depends only
on earlier ones, the result is right up to and including the first instant at which it differs from the guess. So the
number of passes follows the number of changes, not the length of time, and negation needs no special care.

A cycle that looks ahead is solved in the same way with time mirrored.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from limette.builtins import builtin
from limette.compiler.intervals import Interval, bound_number
from limette.kernel.heap import Held
from limette.kernel.memo import Memo, Result, relation_of, steps_of
from limette.kernel.table import Table
from limette.tables import INFINITY
from limette.terms import Opaque, Struct, Term
from limette.thrown import Thrown, error, indicator

if TYPE_CHECKING:
    from limette.program.predicates import Predicate
    from limette.search import Search

_Step: TypeAlias = tuple[int, int, float]
_Timelines: TypeAlias = dict[bytes, list[_Step]]
"""The steps of each binding, by its record."""

_TOLERANCE = 1e-12
_FIRST_STRIDE = 16


@dataclass
class _Call:
    """One call that the cycle needs the answers to."""

    predicate: Predicate
    key: bytes
    settled: _Timelines = field(default_factory=dict)
    recent: dict[bytes, None] = field(default_factory=dict)
    """The bindings whose settled steps the rules may still look at."""
    guess: _Timelines = field(default_factory=dict)
    table: Table | None = None


class Stepper(Held, Opaque):
    def __init__(self, search: Search, predicate: Predicate, key: bytes) -> None:
        self._search = search
        self._plan = search.program.analysis.recursion[predicate]
        self._calls = {(predicate, key): _Call(predicate, key)}
        self._views = {member: Memo(member.name, member.arity) for member in self._plan.members}
        self._data_end = self._mirrored(search.program.span()).last
        self._end = self._choose_end(predicate.memo.results.get(key))
        self._restart()

    def _choose_end(self, before: Result | None) -> int:
        """A call that is asked about later and later instants goes twice as far each time."""
        end = self._mirrored(Interval(*self._search.machine.instants)).last
        if before is None:
            return end
        reached, start = (
            self._mirrored(Interval(before.start, before.end)).last,
            self._mirrored(self._search.program.span()).first,
        )
        return min(INFINITY, max(end, min(2 * reached - min(start, reached), self._data_end)))

    def _restart(self) -> None:
        self._frontier, self._stride, self._idle_steps = -INFINITY - 1, 2 * INFINITY + 1, 0
        self._beginnings: list[list[_Timelines]] = []
        self._stretch: Interval | None = None
        for call in self._calls.values():
            call.settled, call.recent, call.guess = {}, {}, {}

    def next_pass(self) -> Term | None:
        """`'$'(Start, End, Jobs)` for the library to run, or None when the answers are in the memo tables."""
        if self._stretch is not None:
            self._review(self._stretch)
        if self._frontier >= self._end:
            self._publish()
            return None
        last = self._frontier + self._stride
        self._stretch = Interval(self._frontier + 1, self._end if last >= min(self._end, INFINITY - 1) else last)
        local = self._search.tabling.local
        for member, view in self._views.items():
            view.clear()
            local["layer", member.name, member.arity, "settled"] = view
            local["layer", member.name, member.arity, "now"] = Memo(member.name, member.arity)
        jobs: list[Term] = [self._job(call) for call in self._calls.values()]
        return Struct("$", (*map(bound_number, self._mirrored(self._stretch)), jobs))

    def _job(self, call: _Call) -> Term:
        view, horizon = self._views[call.predicate], self._frontier - self._plan.depth
        call.recent = {record: None for record in call.recent if call.settled[record][-1][1] >= horizon}
        past = ((record, _ending_from(call.settled[record], horizon)) for record in call.recent)
        view.put(call.key, self._result(call, [*past, *call.guess.items()], INFINITY))
        args = view.arguments(self._search.machine, call.key)
        call.table = Table(len(args))
        return Struct("$", (call.predicate.procedure_for("now").closure(args), Struct("$", args), call.table))

    def _review(self, stretch: Interval) -> None:
        wanted = [(member, key) for member, view in self._views.items() for key in view.missed]
        if wanted:
            self._calls.update({name: _Call(*name) for name in wanted})
            return self._restart()
        found = [self._mirrored_timelines(steps_of(call.table)) for call in self._calls.values() if call.table]
        changes = [
            _changes(call.guess, timelines, stretch)
            for call, timelines in zip(self._calls.values(), found, strict=True)
        ]
        change = min((instant for some in changes for instant in some.values()), default=None)
        if change == -INFINITY:
            return self._guess_beginning(found)
        frontier = stretch.last if change is None else change
        for call, timelines, changed in zip(self._calls.values(), found, changes, strict=True):
            call.guess = {}
            for record, steps in timelines.items():
                _settle(call, record, _within(steps, stretch.first, frontier))
                call.guess[record] = _lasting(steps, frontier + 1, changed.get(record, stretch.last))
        self._advance(frontier, change is not None)
        return None

    def _advance(self, frontier: int, has_changed: bool) -> None:
        if not has_changed:
            self._stride = 2 * INFINITY + 1 if frontier > self._data_end else 4 * self._stride
        elif self._frontier < -INFINITY:
            self._stride = _FIRST_STRIDE
        else:
            self._stride = 4 * (frontier - self._frontier)
        self._frontier = frontier
        self._idle_steps += has_changed and self._end == INFINITY and frontier > self._data_end
        if self._idle_steps > self._search.program.settings.steps:
            self._search.note_endless(self._plan.members)
            self._frontier = self._end

    def _guess_beginning(self, found: list[_Timelines]) -> None:
        """Something holds from the infinite past on. Its degree there is found by iteration, if there is one."""
        beginning: list[_Timelines] = [
            {record: [(-INFINITY, INFINITY, steps[0][2])] for record, steps in some.items() if steps[0][0] == -INFINITY}
            for some in found
        ]
        if beginning in self._beginnings[-8:] or len(self._beginnings) > self._search.program.settings.steps:
            raise self._cycle_error()
        self._beginnings.append(beginning)
        for call, guess in zip(self._calls.values(), beginning, strict=True):
            call.guess = guess

    def _cycle_error(self) -> Thrown:
        return error("cycle_error", [indicator(member.name, member.arity) for member in self._plan.members])

    def _publish(self) -> None:
        for call in self._calls.values():
            call.predicate.memo.put(call.key, self._result(call, call.settled.items(), self._end))

    def _result(self, call: _Call, timelines: Iterable[tuple[bytes, list[_Step]]], end: int) -> Result:
        if self._plan.direction > 0:
            timelines = [(record, _reversed(steps)) for record, steps in timelines]
        rows = relation_of(self._search.machine, call.predicate.arity, timelines)
        return Result(rows, *self._mirrored(Interval(-INFINITY, end)))

    def _mirrored(self, interval: Interval) -> Interval:
        return interval if self._plan.direction < 0 else interval.negated()

    def _mirrored_timelines(self, timelines: _Timelines) -> _Timelines:
        return timelines if self._plan.direction < 0 else {r: _reversed(steps) for r, steps in timelines.items()}


def _reversed(steps: list[_Step]) -> list[_Step]:
    return [(-end, -start, degree) for start, end, degree in reversed(steps)]


def _ending_from(steps: list[_Step], instant: int) -> list[_Step]:
    return steps[bisect_left(steps, instant, key=lambda step: step[1]) :]


def _within(steps: list[_Step], first: int, last: int) -> Iterator[_Step]:
    for start, end, degree in steps:
        if start > last:
            return
        if end >= first:
            yield max(start, first), min(end, last), degree


def _lasting(steps: list[_Step], first: int, last: int) -> list[_Step]:
    """The steps from `first` to `last`, and from then on for ever the degree at `last`."""
    known = list(_within(steps, first, last)) if first <= last else []
    return known + [(last + 1, INFINITY, degree) for _, _, degree in _within(steps, last, last) if last < INFINITY - 1]


def _settle(call: _Call, record: bytes, steps: Iterable[_Step]) -> None:
    for start, end, degree in steps:
        settled = call.settled.setdefault(record, [])
        if settled and settled[-1][1] + 1 == start and settled[-1][2] == degree:
            start = settled.pop()[0]
        settled.append((start, end, degree))
        call.recent[record] = None


def _changes(guess: _Timelines, found: _Timelines, stretch: Interval) -> dict[bytes, int]:
    """For each binding that was guessed wrongly, the first instant at which it was."""
    changes = {}
    for record in guess | found:
        instant = _first_difference(_within(guess.get(record, []), *stretch), iter(found.get(record, [])))
        if instant is not None:
            changes[record] = instant
    return changes


def _first_difference(left: Iterator[_Step], right: Iterator[_Step]) -> int | None:
    a, b = next(left, None), next(right, None)
    while a and b and a[0] == b[0] and abs(a[2] - b[2]) <= _TOLERANCE:
        end = min(a[1], b[1])
        a = next(left, None) if a[1] == end else (end + 1, a[1], a[2])
        b = next(right, None) if b[1] == end else (end + 1, b[1], b[2])
    return min((step[0] for step in (a, b) if step), default=None)


@builtin("$stepper(+Module, +Name, +Arity, -Stepper)")
def stepper(search: Search, module: str, name: str, arity: int) -> Stepper:
    """Begin to solve the call that has just missed its memo table."""
    predicate = search.program.predicate((module, name, arity))
    return Stepper(search, predicate, predicate.memo.missed.popitem()[0])


@builtin("$next_pass(+Stepper, -Pass)")
def next_pass(search: Search, solver: Stepper) -> Term | None:
    """Fails when there is none."""
    return solver.next_pass()
