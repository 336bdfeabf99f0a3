"""Solving a call of a cycle that steps through time, with `kernel/recurrence/`.

A cycle that steps one way is folded if it can be, and else takes a pass. One that steps both ways is saturated. Where
the instants that matter lie far from all facts, that is done for ever wider frames of time, until they show a period.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from limette.base.error_terms import error, indicator
from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.builtins import builtin
from limette.kernel.memory.heap import Held
from limette.kernel.recurrence.ending import Ending
from limette.kernel.recurrence.history import Member
from limette.kernel.recurrence.passes import Pass, horizon, sampled_starts
from limette.kernel.recurrence.saturation import Saturation
from limette.kernel.tabling.memo import Result
from limette.program.analysis.increments import ROLES
from limette.program.analysis.steadiness import recursions_below, settling_time
from limette.program.folding import Folding
from limette.program.periods import SIDES, Period, PeriodicTable, Prospects, changes_of, find_period, oriented
from limette.program.resumption import Outdated, Resumption
from limette.terms import Opaque, Struct, Term, Var, variables

if TYPE_CHECKING:
    from limette.kernel.vm.store import Procedure
    from limette.program.analysis.courses import Course
    from limette.program.analysis.recursion import Recursion
    from limette.program.predicates import Predicate
    from limette.program.program import Program
    from limette.search.search import Search

_ROWS_PER_CUT, _MOST_CUTS = 1 << 14, 64
_SAMPLES_PER_CUT = 16
_GROWTH, _LEAST_MARGIN = 8, 64
"""A frame has so many times the settling time beyond the facts, and so many more instants. It grows by that factor."""
_UNKNOWN = dict.fromkeys(SIDES, Period(INFINITY))


class _Outlook(NamedTuple):
    """What solving a cycle needs to know of the program, at one revision."""

    revision: int
    span: Interval
    rows: int
    cuts: list[int]
    settling_time: int | None
    memory: int
    """How far back the rules look at the tables."""
    below: list[Predicate]
    """The members of the recursions through time that it calls."""
    members: list[Member]


class _Solution(NamedTuple):
    tables: list[tuple[Predicate, bytes, Result]]
    """The first is that of the call."""
    is_cut_short: bool
    taken_over: frozenset[Predicate] = frozenset()
    """The members that had tables from earlier calls to offer."""

    @property
    def is_spoilt(self) -> bool:
        return self.is_cut_short or any(result.faults is not None for *_, result in self.tables)


_Solving: TypeAlias = Generator[Term, None, _Solution]


def _outlook(program: Program, plan: Recursion) -> _Outlook:
    known = plan.notes.get("outlook")
    if isinstance(known, _Outlook) and known.revision == program.store.revision:
        return known
    analysis, relations = program.analysis, program.store.relations
    largest = max(relations, key=lambda relation: relation.rows, default=None)
    count = min(largest.rows // _ROWS_PER_CUT, _MOST_CUTS) if largest else 0
    starts = sampled_starts(largest, count * _SAMPLES_PER_CUT)[_SAMPLES_PER_CUT::_SAMPLES_PER_CUT] if largest else []
    below = recursions_below(analysis.unfolded_graph, analysis.recursion, plan.members)
    inner = [call for member in plan.holders for call in analysis.unfolded_graph.calls[member]]
    reach = analysis.unfolded_graph.reach(inner, plan.holders, stops=plan.holders)
    outlook = plan.notes["outlook"] = _Outlook(
        program.store.revision,
        program.span(),
        sum(relation.rows for relation in relations),
        sorted({start for start in starts if abs(start) < INFINITY}),
        settling_time(analysis.unfolded_graph, analysis.recursion, plan.members, below),
        max([0, *(-offsets.first for offsets in reach.values())]),
        below,
        [_member(member, plan.course, member.procedure_for(ROLES[0])) for member in plan.holders],
    )
    return outlook


def _member(predicate: Predicate, course: Course | None, rules: Procedure) -> Member:
    memo = predicate.memo
    if course is None:
        return Member(rules, memo, 1, 0, 0, False)
    shift, rank = course.shifts[predicate], course.ranks[predicate]
    return Member(rules, memo, course.direction, shift, rank, predicate in course.cyclic)


class Solver(Held, Opaque):
    """Gives the runs for one call. When there are no more, the call's memo table covers the current instants."""

    def __init__(self, search: Search, predicate: Predicate, key: bytes) -> None:
        self._search, self._predicate, self._key = search, predicate, key
        self._plan = search.program.analysis.recursion[predicate]
        self._outlook = _outlook(search.program, self._plan)
        self._patience = search.program.settings.steps
        self._sides = SIDES if self._plan.course is None else (self._plan.course.direction,)
        self._wanted = Interval(*search.machine.instants)
        self._began = search.machine.effort()
        self.runs = self._solve()

    def _solve(self) -> Iterator[Term]:
        depth, prospects = self._outlook.settling_time, Prospects.of(self._predicate.memo)
        is_open = self._key not in prospects.tables
        if depth is not None and is_open and self._needs_period(depth) and (yield from self._seek_period(depth)):
            return
        if self._key in prospects.tables:
            result, is_cut_short = prospects.tables[self._key].covering(self._wanted, self._patience)
            self._publish(_Solution([(self._predicate, self._key, result)], is_cut_short), prospects.periods)
        else:
            self._publish((yield from self._within(ALWAYS)), {})

    def _needs_period(self, depth: int) -> bool:
        """A pass sees by itself that it has come to rest, unless its inputs go on. Those may be slow to go through."""
        course, outlook, margin = self._plan.course, self._outlook, _GROWTH * depth + _LEAST_MARGIN
        if course is None or course.ahead(self._wanted) == INFINITY:
            return margin <= 100 * self._patience if outlook.below else course is None
        return course.ahead(self._wanted) > course.ahead(outlook.span) + margin

    def _seek_period(self, depth: int) -> Generator[Term, None, bool]:
        """Whether the call has its table in the end."""
        course, span, margin = self._plan.course, self._outlook.span, _GROWTH * depth + _LEAST_MARGIN
        # A first call is taken at its word. After that, further and further instants are likely to be asked for.
        is_first = course is not None and self._key not in self._predicate.memo.results
        most = course.ahead(self._wanted) - course.ahead(span) if course and is_first else INFINITY
        while INFINITY not in map(abs, frame := span.plus(Interval(-margin, margin))):
            solution = yield from self._within(frame)
            is_enough = course is not None and course.ahead(self._wanted) <= course.ahead(frame)
            found = {} if solution.is_cut_short else self._periods(solution, frame, depth)
            known = {side: period for side, period in found.items() if period.start < INFINITY}
            if len(known) == len(self._sides):
                self._keep_periodic(solution, known)
                return self._key not in Prospects.of(self._predicate.memo).tables
            if solution.is_cut_short or is_enough:
                self._publish(solution, found)
                return True
            if found != known and (course is None or course.ahead(self._wanted) == INFINITY):
                break
            margin = min(_GROWTH * margin, most)
        return False

    def _periods(self, solution: _Solution, frame: Interval, depth: int) -> dict[int, Period]:
        """Those that the frame shows. On a side where it is no use to look further, the start is infinite."""
        results = {result for *_, result in solution.tables}
        periods = {}
        for side in self._sides:
            inputs = Period(oriented(self._outlook.span, side).last + 1)
            for member in {*self._outlook.below, *solution.taken_over}:
                inputs = inputs.joined(Prospects.of(member.memo).periods[side])
            times = Interval(min(inputs.start + depth, INFINITY), oriented(frame, side).last)
            changes = changes_of(results, side, times)
            if period := find_period(changes, times, 2 * depth + 1, inputs.length):
                periods[side] = period
            elif inputs.start == INFINITY or len(changes) > self._patience:
                periods[side] = _UNKNOWN[side]
        return periods

    def _within(self, frame: Interval) -> _Solving:
        if (course := self._plan.course) is None:
            return (yield from self._saturate(frame))
        if frame == ALWAYS and (resumed := (yield from self._resume(course))):
            return resumed
        has_helpers = len(self._plan.written_members) < len(self._plan.members)
        if not has_helpers and (folded := (yield from self._fold(course, frame))):
            return folded
        # Where facts come in rounds, general tables let the next pass go on with entities that are yet to come.
        general = course.listable if Outdated.of(self._predicate.memo) else course.general
        solution = yield from self._pass(course, frame, self._outlook.members, general)
        if general and solution.is_spoilt:  # It may be by what was not asked for.
            return (yield from self._pass(course, frame, self._outlook.members, ()))
        return solution

    def _resume(self, course: Course) -> Generator[Term, None, _Solution | None]:
        resumption = Resumption.of(self._predicate.memo, self._key, self._wanted.first, self._outlook.memory)
        if resumption is None:
            return None
        members = [_member(member, course, resumption.rules(member)) for member in course.tabled]
        general = [member for member in course.listable if resumption.has_general(self._search, member)]
        solution = yield from self._pass(course, ALWAYS, members, general)
        first = resumption.recent.first
        tables = [(m, key, Result(r.rows, first, r.end, r.effort, r.faults)) for m, key, r in solution.tables]
        return None if resumption.has_failed or solution.is_spoilt else solution._replace(tables=tables)

    def _saturate(self, frame: Interval) -> _Solving:
        machine, members = self._search.machine, self._plan.holders
        bounds = [*self._outlook.span.plus(Interval(-1, 1)), *(b for b in self._wanted if abs(b) < INFINITY)]
        rules = [[member.procedure_for(role) for role in ROLES] for member in members]
        run = Saturation(self._outlook.members, rules, frame, (min(bounds), max(bounds)), self._patience)
        run.ask(machine, members.index(self._predicate), self._key)
        yield Struct("saturation", (run,))
        return self._solution(run.results(machine, machine.effort() - self._began), run.is_cut_short)

    def _fold(self, course: Course, frame: Interval) -> Generator[Term, None, _Solution | None]:
        machine, predicate, outlook = self._search.machine, self._predicate, self._outlook
        folding = Folding.of(self._plan, course, self._search.program.analysis.graph)
        for entities in folding.choices(predicate, predicate.memo.arguments(machine, self._key), outlook.rows):
            ending = self._ending(course, frame, entities.call(machine, predicate))
            fold = entities.fold(machine, course, outlook.members, ending, outlook.rows)
            yield Struct("jobs", (fold,))
            if not fold.has_given_up:
                results = dict(zip(course.tabled, fold.results(machine, machine.effort() - self._began), strict=True))
                tables = [(member, entities.call(machine, member), result) for member, result in results.items()]
                return _Solution([(predicate, self._key, results[predicate]), *tables], False)
        return None

    def _pass(self, course: Course, frame: Interval, members: list[Member], general: Iterable[Predicate]) -> _Solving:
        machine, ending = self._search.machine, self._ending(course, frame, self._key)
        cuts = [course.direction * cut for cut in self._outlook.cuts[:: course.direction]]
        run = Pass(members, ending, cuts)
        run.ask(machine, course.tabled.index(self._predicate), self._key)
        for member in general:
            call = member.procedure.closure([Var() for _ in range(member.arity)])
            run.ask(machine, course.tabled.index(member), member.memo.key(machine.bridge, call))
        yield Struct("jobs", (run,))
        stuck = error("cycle_error", [indicator(member.name, member.arity) for member in self._plan.written_members])
        return self._solution(run.results(machine, stuck.ball, machine.effort() - self._began), ending.is_cut_short)

    def _solution(self, tables: list[tuple[int, bytes, Result | None]], is_cut_short: bool) -> _Solution:
        members = self._plan.holders
        made = [(members[place], key, result) for place, key, result in tables if result is not None]
        return _Solution(made, is_cut_short, frozenset(members[place] for place, _, result in tables if result is None))

    def _ending(self, course: Course, frame: Interval, key: bytes) -> Ending:
        outlook, shift = self._outlook, max(course.shifts.values())
        wanted, span = self._times(course, self._wanted), self._times(course, outlook.span)
        depth = INFINITY if outlook.settling_time is None or outlook.below else outlook.settling_time + shift
        patience = self._patience if wanted.last == INFINITY else None
        if frame != ALWAYS:
            end = min(course.ahead(frame) + shift, INFINITY)
            wanted = wanted._replace(last=end)
        else:
            is_again = not self._predicate.memo.results.keys().isdisjoint([key, self._key])
            end = self._times(course, ALWAYS if is_again else Interval(*horizon(self._search.machine))).last
            if depth == INFINITY:  # Endless time may be an error, or be asked of another recursion.
                end = min(end, max(span.last, 2 * wanted.last - span.first), INFINITY - 1)
        last_fact = min(INFINITY, course.ahead(outlook.span) + shift)
        quiet, rounds = min(INFINITY, last_fact + depth), self._patience + 4 * outlook.rows
        return Ending(wanted, max(end, wanted.last), last_fact, quiet, min(depth, INFINITY), patience, rounds)

    def _times(self, course: Course, instants: Interval) -> Interval:
        shift = course.shifts[self._predicate]
        return oriented(instants, course.direction).plus(Interval(shift, shift))

    def _keep_periodic(self, solution: _Solution, periods: Mapping[int, Period]) -> None:
        for member, key, result in solution.tables:
            table, prospects = PeriodicTable(result, periods), Prospects.of(member.memo)
            member.memo.put(key, table.result)
            prospects.note(table.result, periods if table.keeps_changing else {})
            if table.keeps_changing:
                prospects.tables[key] = table

    def _publish(self, solution: _Solution, periods: Mapping[int, Period]) -> None:
        tables, asked = solution.tables, solution.tables[0][-1]
        if solution.is_cut_short and self._is_fully_proved(asked):
            tables, periods = [(self._predicate, self._key, Result(asked.rows, *self._wanted))], {}
        elif solution.is_cut_short:
            self._search.note_endless(self._plan.written_members)
            periods = _UNKNOWN
        for member, key, result in tables:
            member.memo.put(key, result)
            Prospects.of(member.memo).note(result, periods)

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


@builtin("$solver(+Module, +Name, +Arity, @Goal, -Solver)")
def solver(search: Search, module: str, name: str, arity: int, goal: Var) -> Solver:
    """Begin to solve a call that has missed its memo table."""
    predicate = search.program.predicate((module, name, arity))
    return Solver(search, predicate, predicate.memo.key(search.bridge, goal))


@builtin("$next_run(+Solver, -Run)")
def next_run(search: Search, solver: Solver) -> Term | None:
    """`jobs(PassOrFold)` or `saturation(Saturation)`. It fails when there is none."""
    return next(solver.runs, None)
