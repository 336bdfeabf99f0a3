"""The plan for a goal: when there is one, and for how long it holds.

A plan is just another goal, into which the rules that it changes are copied. So it is compiled and sent to workers
like any goal, the program's own rules stay as they are written, and proofs know nothing of it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, NOW, Interval, bound_number
from limette.compiler.binders import occurrences
from limette.compiler.horn import Malformed
from limette.kernel.vm.store import Clause, Code, Procedure
from limette.planner.planner import Planner
from limette.planner.rules import Rules, Survey
from limette.planner.situations import Demand, Situation, Time
from limette.planner.unfolding import definition
from limette.planner.values import GROUND, OPEN, PERHAPS, UNBOUND, Value, value_of
from limette.program.analysis.instants import with_time_bounded
from limette.program.units import PLAN
from limette.terms import Struct, Term, Var, transform, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate, Rule

_REMEMBERED = 256


class _Plan(NamedTuple):
    procedure: Procedure
    rules: Rules


class Plans:
    """Those of one module, for as long as the program's rules and settings stay the same."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._survey = Survey(module)
        self._plans: dict[object, _Plan] = {}
        self._in_rules: dict[tuple[Predicate, int], Rules] = {}
        """What the planning of each clause of a memoized cycle has looked at."""

    @classmethod
    def of(cls, module: Module) -> Plans:
        plans = module.program.plans.get(module)
        if isinstance(plans, Plans) and plans._survey.graph is module.program.analysis.graph:
            return plans
        new = module.program.plans[module] = Plans(module)
        new._in_rules = plans._in_rules if isinstance(plans, Plans) else {}
        return new

    @staticmethod
    def review(module: Module, changed: Predicate | None) -> None:
        plans, analysis = module.program.plans[module], module.program.analysis
        assert isinstance(plans, Plans)
        if changed is None:
            analysis.refresh()
        for (predicate, number), rules in list(plans._in_rules.items()):
            is_outdated = changed is None and rules.survey.graph is not analysis.graph
            if is_outdated or ((changed is None or rules.rest_on(changed)) and not rules.still_hold()):
                del plans._in_rules[predicate, number]
                predicate.unlink()

    def clause(self, predicate: Predicate, number: int, rule: Rule, is_blind: bool) -> Clause | None:
        """For a rule of a memoized cycle, which cannot be copied into a query. Its calls have been routed already.

        The code is that of a goal, so that it has a name of its own in workers, which may plan differently.
        """
        module, rule_always = self._module, replace(rule, shape=rule.shape._replace(interval=ALWAYS))
        rules = self._in_rules[predicate, number] = Rules(module, self._survey, is_blind=is_blind)
        parameters, _, body = definition(module, [rule_always], rules.anonymous)
        before = Situation(dict.fromkeys(parameters, PERHAPS), 1, Time(math.inf, math.inf))
        is_tabled = predicate in module.program.analysis.recursion[predicate].tabled
        compiled = self._compiled(body, before, Demand() if is_tabled else Demand().in_order, Planner(rules))
        return compiled and Clause(module.program.store, compiled[1], parameters, *rule.shape.interval)

    def procedure(
        self,
        written: Procedure,
        goal: Term,
        given: Mapping[Var, Term],
        instants: Interval,
        is_timeline: bool,
        keeps_order: bool,
    ) -> Procedure:
        """What to call in place of the goal's own procedure. `given` has each parameter's value, or else itself."""
        width = bound_number(instants.last) - bound_number(instants.first) + 1
        width = width if width == math.inf else 4.0 ** (int(width).bit_length() // 2)
        time = Time(width, width, is_zero=instants == NOW)
        before = Situation({variable: _kind_of(value, variable) for variable, value in given.items()}, 1, time)
        key = written, *before.values.values(), time, is_timeline, keeps_order
        plan = self._plans.pop(key, None)
        if plan is None or not plan.rules.still_hold():
            goal, demand = with_time_bounded(self._module, goal), Demand() if is_timeline else Demand().in_order
            rules = Rules(self._module, self._survey, plan.rules if plan else None)
            rules.anonymous.update(
                v for v, count in occurrences([*given, goal]).items() if v.name == "_" and count == 1
            )
            compiled = self._compiled(goal, before, demand, Planner(rules, keeps_order))
            plan = _Plan(compiled[0] if compiled else written, rules)
        self._plans[key] = plan
        if len(self._plans) > _REMEMBERED:
            del self._plans[next(iter(self._plans))]
        return plan.procedure

    def _compiled(
        self, goal: Term, before: Situation, demand: Demand, planner: Planner
    ) -> tuple[Procedure, Code] | None:
        """None if the goal is best run as it is written."""
        with suppress(Malformed, RecursionError):  # The written goal will report it, if it gets there.
            planned = planner.enclosed(goal, before, demand).goal if self._survey.can_plan(goal) else goal
            if planned is not goal:
                # A rule may have been copied in twice, and `_` only counts as anonymous where it occurs once.
                planned = transform(
                    planned, lambda v: Var() if isinstance(v, Var) and planner.is_anonymous(v) else None
                )
                return self._module.goal_unit(
                    Struct(PLAN, ([*before.values], planned), goal.offset if isinstance(goal, Struct) else None)
                )
        return None


def _kind_of(value: Term, variable: Var) -> Value:
    """Only what queries that differ in their parameters have in common."""
    if value is variable:
        return UNBOUND
    if isinstance(value, int | float) and abs(value) < 1e15:
        return Value(value_of(value, {}).kinds, -1e15, 1e15, 1)
    return OPEN if variables(value) else GROUND._replace(distinct=1)
