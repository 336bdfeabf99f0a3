"""Solving a call of a cycle that steps through time, by the passes of `kernel/recurrence/`.

A cycle that steps one way takes one pass. One that steps both ways is monotone, and takes passes in each direction in
turn. Each starts from what the one before has found, and carries that as far in its own direction as the inputs allow.
So there are as many passes as a derivation has to turn round, however many instants it crosses.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from limette.base.error_terms import error, indicator
from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.builtins import builtin
from limette.kernel.memory.heap import Held
from limette.kernel.recurrence.ending import Ending
from limette.kernel.recurrence.history import Member
from limette.kernel.recurrence.passes import Pass, has_grown, horizon, sampled_starts
from limette.kernel.tabling.memo import Result
from limette.program.analysis.steadiness import settling_time
from limette.program.linking import COURSE_ROLES
from limette.terms import Opaque, Term, Var, variables

if TYPE_CHECKING:
    from limette.program.analysis.courses import Course
    from limette.program.analysis.recursion import Recursion
    from limette.program.predicates import Predicate
    from limette.program.program import Program
    from limette.search.search import Search

_Tables: TypeAlias = dict[tuple[int, bytes], Result]
"""By the place of the member, and the key of the call."""

_ROWS_PER_CUT, _MOST_CUTS = 1 << 14, 64
_SAMPLES_PER_CUT = 16
_PASSES_BEYOND_THE_FACTS = 32
"""A cycle is given up after so many that find something new only far from all facts."""


class _Outlook(NamedTuple):
    """What the passes of a cycle need to know of the program, at one revision."""

    revision: int
    span: Interval
    rows: int
    cuts: list[int]
    settling_time: int | None
    members: list[list[Member]]
    """For each course."""


def _outlook(program: Program, plan: Recursion) -> _Outlook:
    known = plan.notes.get("outlook")
    if isinstance(known, _Outlook) and known.revision == program.store.revision:
        return known
    analysis, relations = program.analysis, program.store.relations
    largest = max(relations, key=lambda relation: relation.rows, default=None)
    count = min(largest.rows // _ROWS_PER_CUT, _MOST_CUTS) if largest else 0
    starts = sampled_starts(largest, count * _SAMPLES_PER_CUT)[_SAMPLES_PER_CUT::_SAMPLES_PER_CUT] if largest else []
    outlook = plan.notes["outlook"] = _Outlook(
        program.store.revision,
        program.span(),
        sum(relation.rows for relation in relations),
        sorted({start for start in starts if abs(start) < INFINITY}),
        settling_time(analysis.graph, analysis.recursion, plan.members) if len(plan.courses) == 1 else None,
        [_members(course, role) for course, role in zip(plan.courses, COURSE_ROLES, strict=False)],
    )
    return outlook


def _members(course: Course, role: str) -> list[Member]:
    return [
        Member(m.procedure_for(role), m.memo, course.direction, course.shifts[m], course.ranks[m], m in course.cyclic)
        for m in course.tabled
    ]


class Solver(Held, Opaque):
    """Gives the passes for one call. When there are no more, the call's memo table covers the current instants."""

    def __init__(self, search: Search, predicate: Predicate, key: bytes) -> None:
        self._search, self._predicate, self._key = search, predicate, key
        self._plan = search.program.analysis.recursion[predicate]
        self._outlook = _outlook(search.program, self._plan)
        self._place = self._plan.courses[0].tabled.index(predicate)
        self._wanted = Interval(*search.machine.instants)
        self._began = search.machine.effort()
        self.passes = self._one_way() if len(self._plan.courses) == 1 else self._both_ways()

    def _one_way(self) -> Iterator[Pass]:
        machine, course = self._search.machine, self._plan.courses[0]
        wanted = self._times(course, self._wanted)
        likely = ALWAYS if self._key in self._predicate.memo.results else Interval(*horizon(machine))
        end = self._times(course, likely).last
        if self._outlook.settling_time is None:  # Endless time may be an error, or be asked of another recursion.
            span = self._times(course, self._outlook.span)
            end = min(end, max(span.last, 2 * wanted.last - span.first), INFINITY - 1)
        ending = self._ending(course, wanted, max(end, wanted.last))
        run = Pass(self._outlook.members[0], ending, self._cuts(course))
        run.ask(machine, self._place, self._key)
        yield run
        tables = self._tables(run)
        self._publish(tables, next(iter(tables.values())), ending.is_cut_short)

    def _both_ways(self) -> Iterator[Pass]:
        machine, plan = self._search.machine, self._plan
        near = self._outlook.span.plus(Interval(-1, 1))
        tables: _Tables = {}
        idle_passes, is_cut_short = 0, False
        for course, members in cycle(zip(plan.courses, self._outlook.members, strict=True)):
            wanted = self._times(course, self._wanted)
            first = wanted.last if wanted.last < INFINITY else wanted.first
            ending = self._ending(course, Interval(first, INFINITY), INFINITY)
            run = Pass(members, ending, self._cuts(course))
            for (place, key), result in sorted(tables.items(), key=self._specificity):
                run.ask(machine, place, key, result)
            asked = run.ask(machine, self._place, self._key)
            yield run
            earlier, tables = tables, self._tables(run)
            is_cut_short |= ending.is_cut_short
            if not _have_grown(earlier, tables, ALWAYS):
                break
            idle_passes += not _have_grown(earlier, tables, near) and not _have_grown(earlier, tables, self._bounded)
            if idle_passes > (3 if is_cut_short else _PASSES_BEYOND_THE_FACTS):
                is_cut_short = True
                break
        self._publish(tables, list(tables.values())[asked], is_cut_short)

    @property
    def _bounded(self) -> Interval:
        return self._outlook.span if INFINITY in map(abs, self._wanted) else self._wanted

    def _specificity(self, table: tuple[tuple[int, bytes], Result]) -> int:
        """A general call comes first, so that those which it subsumes need no table any more."""
        (place, key), _ = table
        return -len(variables(list(self._plan.members[place].memo.arguments(self._search.machine, key))))

    def _times(self, course: Course, instants: Interval) -> Interval:
        shift = course.shifts[self._predicate]
        return (instants if course.direction > 0 else instants.negated()).plus(Interval(shift, shift))

    def _cuts(self, course: Course) -> list[int]:
        return [course.direction * cut for cut in self._outlook.cuts[:: course.direction]]

    def _ending(self, course: Course, wanted: Interval, end: int) -> Ending:
        outlook, steps, shift = self._outlook, self._search.program.settings.steps, max(course.shifts.values())
        last_fact = min(INFINITY, course.ahead(outlook.span) + shift)
        depth = INFINITY if outlook.settling_time is None else min(INFINITY, outlook.settling_time + shift)
        quiet = INFINITY if depth == INFINITY else min(INFINITY, last_fact + depth)
        return Ending(wanted, end, last_fact, quiet, depth, steps, steps + 4 * outlook.rows)

    def _tables(self, run: Pass) -> _Tables:
        stuck = error("cycle_error", [indicator(member.name, member.arity) for member in self._plan.members])
        effort = self._search.machine.effort() - self._began
        return {(place, key): result for place, key, result in run.results(self._search.machine, stuck.ball, effort)}

    def _publish(self, tables: _Tables, asked: Result, is_cut_short: bool) -> None:
        members = self._plan.courses[0].tabled
        if is_cut_short and self._is_fully_proved(asked):
            self._predicate.memo.put(self._key, Result(asked.rows, *self._wanted))
            return
        if is_cut_short:
            self._search.note_endless(self._plan.members)
        for (place, key), result in tables.items():
            members[place].memo.put(key, result)
        self._predicate.memo.put(self._key, asked)

    def _is_fully_proved(self, result: Result) -> bool:
        """Whether the call has no variables and is quite true at all its instants, so that nothing can be missing."""
        machine, (first, last) = self._search.machine, self._wanted
        asked = self._predicate.memo.arguments(machine, self._key)
        if variables(list(asked)) or result.faults is not None:
            return False
        lasting = (row for row, (start, end) in enumerate(result.rows.intervals()) if start <= first and last <= end)
        return any(
            values == asked and degree == 1 for values, *_, degree in (result.rows.row(machine, r) for r in lasting)
        )


def _have_grown(earlier: _Tables, later: _Tables, instants: Interval) -> bool:
    def has_more(before: Result | None, after: Result) -> bool:
        if before is None or (before.faults is None) != (after.faults is None):
            return True
        pairs = (before.rows, after.rows), (before.faults, after.faults)
        return any(old is not None and new is not None and has_grown(old, new, *instants) for old, new in pairs)

    return any(has_more(earlier.get(name), result) for name, result in later.items())


@builtin("$solver(+Module, +Name, +Arity, @Goal, -Solver)")
def solver(search: Search, module: str, name: str, arity: int, goal: Var) -> Solver:
    """Begin to solve a call that has missed its memo table."""
    predicate = search.program.predicate((module, name, arity))
    return Solver(search, predicate, predicate.memo.key(search.bridge, goal))


@builtin("$next_pass(+Solver, -Pass)")
def next_pass(search: Search, solver: Solver) -> Term | None:
    """Fails when there is none."""
    return next(solver.passes, None)
