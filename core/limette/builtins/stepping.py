"""Solving a cycle that steps through time, in time order.

The answers up to a frontier are settled, and those after it are guessed: things stay as they are. A pass runs the rules
once, over a stretch of instants, with the guess in place of their calls into the past. Since each instant depends only
on earlier ones, the result is right up to and including the first instant at which it differs from the guess. So the
number of passes follows the number of changes, not the length of time, and negation needs no special care.

A pass costs as much as all the calls in it, so only calls that need each other are stepped through together: they are
the strongly connected components, found as the passes come upon them (Gabow 2000). And a call about many entities that
have nothing to do with each other is split into one for each.

A cycle that looks ahead is solved in the same way with time mirrored.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from limette.base.error_terms import error, indicator
from limette.base.intervals import INFINITY, TOLERANCE, Interval, bound_number
from limette.builtins import builtin
from limette.kernel.memory.heap import Held
from limette.kernel.tabling.memo import Memo, Result, relation_of, steps_of
from limette.kernel.tabling.timeline_table import TimelineTable
from limette.terms import Opaque, Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.predicates import Predicate
    from limette.search.search import Search

_Step: TypeAlias = tuple[int, int, float]
_Name: TypeAlias = "tuple[Predicate, bytes]"
_Timelines: TypeAlias = dict[bytes, list[_Step]]
"""The steps of each binding, by its record."""

_FIRST_STRIDE = 16
_STEPS_ONCE_INCOMPLETE = 100


@dataclass
class _Call:
    """One call that the cycle needs the answers to."""

    predicate: Predicate
    key: bytes
    settled: _Timelines = field(default_factory=dict)
    recent: dict[bytes, None] = field(default_factory=dict)
    """The bindings whose settled steps the rules may still look at."""
    guess: _Timelines = field(default_factory=dict)
    table: TimelineTable | None = None


class _Group:
    """Calls that need each other's past, and how far they are solved. Its instants are mirrored if the cycle is."""

    def __init__(self, name: _Name) -> None:
        self.calls = {name: _Call(*name)}
        self.wanted: list[_Name] = []
        """Calls to look into before the next pass."""
        self.restart()

    def restart(self) -> None:
        self.parts: dict[_Name, list[bytes]] | None = None
        """Once it is split, the calls whose answers make up each of its own."""
        self.frontier, self.stride, self.idle_steps = -INFINITY - 1, 2 * INFINITY + 1, 0
        self.beginnings: list[list[_Timelines]] = []

    @property
    def is_new(self) -> bool:
        return self.frontier < -INFINITY and not self.beginnings

    def stretch(self, end: int) -> Interval:
        last = self.frontier + self.stride
        return Interval(self.frontier + 1, end if last >= min(end, INFINITY - 1) else last)

    def review(self, found: list[_Timelines], stretch: Interval, data_end: int) -> bool:
        """Settle what a pass has shown, and guess anew. False if there is no first instant to settle."""
        calls = self.calls.values()
        changes = [_changes(call.guess, timelines, stretch) for call, timelines in zip(calls, found, strict=True)]
        change = min((instant for some in changes for instant in some.values()), default=None)
        if change == -INFINITY:
            return False
        frontier = stretch.last if change is None else change
        for call, timelines, changed in zip(calls, found, changes, strict=True):
            call.guess = {}
            for record, steps in timelines.items():
                _settle(call, record, _within(steps, stretch.first, frontier))
                call.guess[record] = _lasting(steps, frontier + 1, changed.get(record, stretch.last))
        if change is None:
            self.stride = 2 * INFINITY + 1 if frontier > data_end else 4 * self.stride
        else:
            self.stride = _FIRST_STRIDE if self.frontier < -INFINITY else 4 * (frontier - self.frontier)
            self.idle_steps += frontier > data_end
        self.frontier = frontier
        return True

    def guess_beginning(self, found: list[_Timelines]) -> bool:
        """Something holds from the infinite past on. Its degree there is found by iteration; False if that circles."""
        beginning: list[_Timelines] = [
            {record: [(-INFINITY, INFINITY, steps[0][2])] for record, steps in some.items() if steps[0][0] == -INFINITY}
            for some in found
        ]
        for call, guess in zip(self.calls.values(), beginning, strict=True):
            call.guess = guess
        self.beginnings.append(beginning)
        return beginning not in self.beginnings[-9:-1]


class Stepper(Held, Opaque):
    """Solves one call, and first those that it needs. Each group on the stack waits for the one above it."""

    def __init__(self, search: Search, predicate: Predicate, key: bytes) -> None:
        self._search = search
        self._began = search.machine.effort()
        self._plan = search.program.analysis.recursion[predicate]
        self._views = {member: Memo(member.name, member.arity) for member in self._plan.members}
        """What calls into the past read: the solved calls, and during a pass the guesses of its group."""
        self._data_end = self._mirrored(search.program.span()).last
        self._end = self._choose_end(predicate.memo.results.get(key))
        self._patience = search.program.settings.steps
        self._stack: list[_Group] = []
        self._places: dict[_Name, int] = {}
        self._stretch: Interval | None = None
        self._push((predicate, key))

    def _choose_end(self, before: Result | None) -> int:
        """A call that is asked about later and later instants goes twice as far each time."""
        end = self._mirrored(Interval(*self._search.machine.instants)).last
        if before is None:
            return end
        start = self._mirrored(self._search.program.span()).first
        reached = self._reach(before)
        return min(INFINITY, max(end, min(2 * reached - min(start, reached), self._data_end)))

    def _reach(self, result: Result) -> int:
        return self._mirrored(Interval(result.start, result.end)).last

    def next_pass(self) -> Term | None:
        """`'$'(Start, End, Jobs)` for the library to run, or None when the answers are in the memo tables."""
        if self._stretch is not None:
            self._review(self._stack[-1], self._stretch)
        while self._stack and (self._stack[-1].wanted or self._stack[-1].frontier >= self._end):
            if self._stack[-1].wanted:
                self._look_into(self._stack[-1].wanted.pop())
            else:
                self._publish(self._stack.pop())
        if not self._stack:
            return None
        group, local = self._stack[-1], self._search.tabling.local
        self._stretch = group.stretch(self._end)
        for member, view in self._views.items():
            local["layer", member.name, member.arity, "settled"] = view
            local["layer", member.name, member.arity, "now"] = Memo(member.name, member.arity)
        jobs: list[Term] = [job for call in group.calls.values() for job in self._jobs(group, call)]
        return Struct("$", (*map(bound_number, self._mirrored(self._stretch)), jobs))

    def _jobs(self, group: _Group, call: _Call) -> Iterator[Term]:
        view, horizon = self._views[call.predicate], group.frontier - self._plan.depth
        call.table = TimelineTable(call.predicate.arity)
        if group.is_new:
            call.settled, call.recent, call.guess = {}, {}, {}
        if group.parts is None:
            call.recent = {record: None for record in call.recent if call.settled[record][-1][1] >= horizon}
            past = ((record, _ending_from(call.settled[record], horizon)) for record in call.recent)
            view.put(call.key, self._result(call, [*past, *call.guess.items()], INFINITY))
        role, keys = ("now", [call.key]) if group.parts is None else ("settled", group.parts[call.predicate, call.key])
        for key in keys:
            args = view.arguments(self._search.machine, key)
            yield Struct("$", (call.predicate.procedure_for(role).closure(args), Struct("$", args), call.table))

    def _review(self, group: _Group, stretch: Interval) -> None:
        for member, key in group.calls:
            self._views[member].results.pop(key, None)
        for member, view in self._views.items():
            group.wanted += [(member, key) for key in view.missed]
            view.missed.clear()
        if group.wanted:
            return
        found = [self._mirrored_timelines(steps_of(call.table)) for call in group.calls.values() if call.table]
        if group.parts is not None:
            for call, timelines in zip(group.calls.values(), found, strict=True):
                call.settled = timelines
            group.frontier = self._end
        elif group.is_new and self._split(group, found):
            pass
        elif group.review(found, stretch, self._data_end):
            if self._end == INFINITY and group.idle_steps > self._patience:
                self._search.note_endless(self._plan.members)
                group.frontier, self._patience = self._end, min(self._patience, _STEPS_ONCE_INCOMPLETE)
        elif not group.guess_beginning(found) or len(group.beginnings) > self._search.program.settings.steps:
            raise error("cycle_error", [indicator(member.name, member.arity) for member in self._plan.members])

    def _split(self, group: _Group, found: list[_Timelines]) -> bool:
        """An entity's first answer needs no past of its own, so the first pass has come across every entity."""
        machine = self._search.machine
        calls = [member.memo.arguments(machine, key) for member, key in group.calls]
        places = [at for at in self._plan.entity if all(isinstance(args[at], Var) for args in calls)]
        if not places:
            return False
        answers = [
            (member.arity, record) for (member, _), some in zip(group.calls, found, strict=True) for record in some
        ]
        parts = {(member, key): member.memo.narrowed(machine, key, places, answers) for member, key in group.calls}
        if not all(len(keys) > 1 for keys in parts.values()):
            return False
        group.parts, group.wanted = parts, [(member, key) for (member, _), keys in parts.items() for key in keys]
        return True

    def _look_into(self, name: _Name) -> None:
        """A call that is on the stack closes a cycle of groups, which start over as one."""
        member, key = name
        known = member.memo.results.get(key)
        if name in self._stack[-1].calls:
            return
        if name in self._places:
            self._merge_from(self._places[name])
        elif known is not None and self._reach(known) >= self._end:
            self._views[member].put(key, Result(known.rows, -INFINITY, INFINITY))
        else:
            self._push(name)

    def _merge_from(self, place: int) -> None:
        kept = self._stack[place]
        for group in self._stack[place + 1 :]:
            kept.calls.update(group.calls)
            kept.wanted += group.wanted
            self._places.update(dict.fromkeys(group.calls, place))
        del self._stack[place + 1 :]
        kept.restart()

    def _push(self, name: _Name) -> None:
        self._places[name] = len(self._stack)
        self._stack.append(_Group(name))

    def _publish(self, group: _Group) -> None:
        for name, call in group.calls.items():
            del self._places[name]
            result = self._result(call, call.settled.items(), self._end)
            call.predicate.memo.put(call.key, result)
            self._views[call.predicate].put(call.key, Result(result.rows, -INFINITY, INFINITY))

    def _result(self, call: _Call, timelines: Iterable[tuple[bytes, list[_Step]]], end: int) -> Result:
        if self._plan.direction > 0:
            timelines = [(record, _reversed(steps)) for record, steps in timelines]
        rows = relation_of(self._search.machine, call.predicate.arity, timelines)
        return Result(rows, *self._mirrored(Interval(-INFINITY, end)), self._search.machine.effort() - self._began)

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
    while a and b and a[0] == b[0] and abs(a[2] - b[2]) <= TOLERANCE:
        end = min(a[1], b[1])
        a = next(left, None) if a[1] == end else (end + 1, a[1], a[2])
        b = next(right, None) if b[1] == end else (end + 1, b[1], b[2])
    return min((step[0] for step in (a, b) if step), default=None)


@builtin("$stepper(+Module, +Name, +Arity, @Goal, -Stepper)")
def stepper(search: Search, module: str, name: str, arity: int, goal: Var) -> Stepper:
    """Begin to solve a call that has missed its memo table."""
    predicate = search.program.predicate((module, name, arity))
    predicate.memo.missed.clear()
    return Stepper(search, predicate, predicate.memo.key(search.bridge, goal))


@builtin("$next_pass(+Stepper, -Pass)")
def next_pass(search: Search, solver: Stepper) -> Term | None:
    """Fails when there is none."""
    return solver.next_pass()
