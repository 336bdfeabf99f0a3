"""Planning the call of a program's own predicate: a scan of its facts, or else what its rules come to."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING

from limette.base.intervals import NOW
from limette.planner.rules import Rules, has_many_rules
from limette.planner.situations import Demand, Planning, Situation, Step, Time, Trait, either, unknown
from limette.planner.tables import Table
from limette.planner.values import GROUND, OPEN, PERHAPS, UNBOUND, Value, value_of
from limette.terms import Struct, Term, Var, arguments, join, struct, substitute, variables

if TYPE_CHECKING:
    from limette.program.predicates import Predicate

_SOME_ANSWERS = 100
"""A guess for a call that cannot be looked into."""
_AS_WRITTEN = Demand(order=True, number=True, pieces=True)


def parameter_step(rules: Rules, goal: Term, before: Situation) -> Step | None:
    """For `parameter/2`. Only its range counts, so the plan holds while the value is tuned."""
    name, value = arguments(goal)
    known = rules.parameter(value_of(name, before.values).constant)
    return known and Step(goal, before, before.unifying([value], [known]), 2 * before.rows)


class Calls:
    def __init__(self, planning: Planning, rules: Rules, new_planning: Callable[[], Calls]) -> None:
        self._planning = planning
        self._rules = rules
        self._new_planning = new_planning
        self._cycles: dict[Predicate, float | None] = {}
        """For each recursive predicate that is a finite relation, a guess at the number of values in an argument."""

    def step(self, predicate: Predicate, goal: Term, before: Situation, demand: Demand) -> Step:
        if has_many_rules(predicate):
            return unknown(goal, before, self._rules.survey.traits(goal), _SOME_ANSWERS)
        if self._rules.is_blind:
            return self._blind_step(predicate, goal, before, demand)
        rules, table = predicate.rules, self._rules.table(predicate)
        if predicate in self._rules.survey.cycles and (size := self._cycle(predicate, goal)) is not None:
            return _memoized(goal, before, size)
        if not self._can_read(predicate):
            step = unknown(goal, before, self._rules.survey.traits(goal), _SOME_ANSWERS if predicate.is_memoized else 4)
            if rules:
                return step
            # Its facts may be others by the time that a delayed derivation goes on.
            rows = _scan(table, goal, before).after.rows if table.rows else _SOME_ANSWERS * before.rows
            return step._replace(after=step.after._replace(rows=rows), work=before.rows + rows, scanned=table.rows + 1)
        branches = [_scan(table, goal, before)] if table.rows or not rules else []
        branches += [self._by_rules(predicate, goal, before, demand)] if rules else []
        step = branches[0] if len(branches) == 1 else either(goal, before, branches)
        if not before.time.is_zero and (table.is_only_at_zero or any(rule.shape.interval == NOW for rule in rules)):
            return step._replace(traits=step.traits | Trait.RAISES)  # It may be warned of.
        return step

    def _blind_step(self, predicate: Predicate, goal: Term, before: Situation, demand: Demand) -> Step:
        """Nothing is certain of any facts, which still leaves sieves. A call that has a key is taken to find few."""
        if self._rules.inlinable(goal, before.time.is_zero):
            return self._by_rules(predicate, goal, before, demand)
        has_key = any(map(before.is_likely_bound, arguments(goal)))
        step = unknown(goal, before, self._rules.survey.traits(goal), 1 if has_key else _SOME_ANSWERS)
        return step if predicate.rules else step._replace(work=before.rows + step.after.rows, scanned=_SOME_ANSWERS)

    def _can_read(self, predicate: Predicate) -> bool:
        is_gated = predicate in predicate.module.program.analysis.mode.gated
        return (
            predicate.exists
            and predicate.module is self._rules.module
            and predicate not in self._rules.survey.cycles
            and (not is_gated or (self._rules.table(predicate).is_stream and not predicate.rules))
        )

    def _by_rules(self, predicate: Predicate, goal: Term, before: Situation, demand: Demand) -> Step:
        parameters, other, body = self._rules.definition(predicate)
        given, is_inlinable = arguments(goal), self._rules.inlinable(goal, before.time.is_zero) is not None
        values = [_passed(term, given, before) for term in given]
        inside = Situation(dict(zip(parameters, values, strict=True)), before.rows, before.time)
        step = self._planning.enclosed(body, inside, demand if is_inlinable else _AS_WRITTEN)
        after = step.after._replace(values=before.values).unifying(
            given, map(step.after.values.__getitem__, parameters)
        )
        passing = dict(zip(parameters, given, strict=True))
        tests = tuple((name, substitute(left, passing), substitute(right, passing)) for name, left, right in step.tests)
        if is_inlinable and step.goal is not body:
            handing = [struct("=", parameter, term) for parameter, term in passing.items()]
            inlined: tuple[Term, Term] = [*parameters, *other], join(",", [*handing, struct("{}", step.goal)])
            goal = Struct("$exists", inlined, goal.offset if isinstance(goal, Struct) else None)
        return Step(goal, before, after, before.rows + step.work, step.traits, step.scanned, tests)

    def _cycle(self, predicate: Predicate, goal: Term) -> float | None:
        """A memoized cycle is a finite relation if its rules are that, given that its own calls are."""
        if predicate not in self._cycles:
            survey = self._rules.survey
            is_monotone = all(call.is_monotone for _, call in survey.inner_calls(predicate))
            is_plain = predicate.is_memoized and is_monotone and not survey.traits(goal)
            members = survey.cycles[predicate]
            self._cycles |= dict.fromkeys(members, self._size(members) if is_plain else None)
        return self._cycles[predicate]

    def _size(self, members: list[Predicate]) -> float | None:
        trial, size = self._new_planning(), 2.0
        trial._cycles = self._cycles | dict.fromkeys(members, 1.0)
        for member in members:
            if member.module is not self._rules.module or has_many_rules(member):
                return None
            parameters, _, body = self._rules.definition(member)
            anywhere = Situation(dict.fromkeys(parameters, PERHAPS), 1, Time(math.inf, math.inf))
            step = trial._planning.enclosed(body, anywhere, _AS_WRITTEN)
            if step.traits & Trait.FIXED or not step.after.is_ground([*parameters]):
                return None
            size = max(size, min(step.after.rows, max((step.after.values[v].distinct for v in parameters), default=1)))
            size = max(size, self._rules.table(member).rows)
        return size


def _passed(term: Term, given: tuple[Term, ...], before: Situation) -> Value:
    if not isinstance(term, Var) or before.values.get(term, UNBOUND) != UNBOUND:
        return value_of(term, before.values)
    return UNBOUND if sum(term in variables(other) for other in given) == 1 else OPEN


def _memoized(goal: Term, before: Situation, size: float) -> Step:
    unbound = [term for term in arguments(goal) if not before.is_likely_bound(term)]
    after = before.unifying([goal], [GROUND]).unifying(unbound, [GROUND._replace(distinct=size)] * len(unbound))
    after = after.times(size ** min(3, len(unbound)) if unbound else 0.5)
    traits = Trait.MULTIPLE | Trait.GRADED
    return Step(
        goal, before, after, 20 * before.rows + 5 * after.rows, traits, scanned=size ** min(3, len(arguments(goal)))
    )


def _scan(table: Table, goal: Term, before: Situation) -> Step:
    terms = arguments(goal)
    given = [value_of(term, before.values) for term in terms]
    traits = Trait.MULTIPLE | (Trait.GRADED if table.is_graded else Trait.NONE)
    if (listed := table.listed(given)) is not None:
        found = [reduce(Value.either, column) for column in zip(*listed, strict=True)] or [GROUND] * len(terms)
    else:
        found = [table.value(at) if table.rows and _is_used(term, before) else GROUND for at, term in enumerate(terms)]
    rows, time = table.meet(before.time)
    for at, (value, column) in enumerate(zip(given, found, strict=True)):
        if listed is None and value.constant is not None and (share := table.share_of(at, value.constant)):
            rows *= share
        elif before.is_likely_bound(terms[at]) and (listed is None or value.constant is None):
            rows /= max(
                1, column.distinct, min(before.keys(terms[at]), 1e3 * column.distinct) if value.is_ground else 1
            )
    rows *= 1 if listed is None else len(listed) / max(1, table.rows)
    if table.is_stream and table.predicate not in time.passed:
        traits, time = traits | Trait.WAITS, time._replace(passed=time.passed | {table.predicate})
    time = time._replace(loops=time.loops + (rows > 4), is_finite=table.is_finite())
    found = [value._replace(loops=frozenset([time.loops])) for value in found] if listed is None else found
    after = before._replace(time=time).unifying(terms, found).times(max(rows, 1e-6))
    return Step(goal, before, after, before.rows + after.rows, traits, scanned=table.rows)


def _is_used(term: Term, before: Situation) -> bool:
    """A column that nothing else looks at needs no statistics."""
    return not isinstance(term, Var) or term in before.values
