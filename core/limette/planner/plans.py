"""The plan for a goal: when there is one, and for how long it holds.

A plan is just another goal, into which the rules that it changes are copied. So it is compiled and sent to workers
like any goal, the program's own code stays as it is written, and proofs know nothing of it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import NOW, Interval, bound_number
from limette.compiler.binders import occurrences
from limette.compiler.horn import Malformed
from limette.kernel.vm.store import Procedure
from limette.planner.planner import Planner
from limette.planner.rules import Rules, Survey
from limette.planner.situations import Demand, Situation, Time
from limette.planner.values import GROUND, OPEN, UNBOUND, Value, value_of
from limette.program.analysis.periodic import calendar_last
from limette.program.units import PLAN
from limette.terms import Struct, Term, Var, transform, variables

if TYPE_CHECKING:
    from limette.program.modules import Module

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

    @classmethod
    def of(cls, module: Module) -> Plans:
        plans = module.program.plans.get(module)
        if not isinstance(plans, Plans) or plans._survey.graph is not module.program.analysis.graph:
            plans = module.program.plans[module] = Plans(module)
        return plans

    def procedure(
        self, written: Procedure, goal: Term, given: Mapping[Var, Term], instants: Interval, is_timeline: bool
    ) -> Procedure:
        """What to call in place of the goal's own procedure. `given` has each parameter's value, or else itself."""
        width = bound_number(instants.last) - bound_number(instants.first) + 1
        width = width if width == math.inf else 4.0 ** (int(width).bit_length() // 2)
        time = Time(width, width, is_zero=instants == NOW)
        before = Situation({variable: _kind_of(value, variable) for variable, value in given.items()}, 1, time)
        key = written, *before.values.values(), time, is_timeline
        plan = self._plans.pop(key, None)
        if plan is None or not plan.rules.still_hold():
            demand = Demand() if is_timeline else Demand().in_order
            plan = self._plan(written, calendar_last(self._module, goal), before, demand, plan.rules if plan else None)
        self._plans[key] = plan
        if len(self._plans) > _REMEMBERED:
            del self._plans[next(iter(self._plans))]
        return plan.procedure

    def _plan(self, written: Procedure, goal: Term, before: Situation, demand: Demand, earlier: Rules | None) -> _Plan:
        parameters: list[Term] = [*before.values]
        anonymous = {v for v, count in occurrences([parameters, goal]).items() if v.name == "_" and count == 1}
        rules = Rules(self._module, self._survey, anonymous, earlier)
        try:
            planned = Planner(rules).enclosed(goal, before, demand).goal if self._survey.can_plan(goal) else goal
            if planned is goal:
                return _Plan(written, rules)
            # A rule may have been copied in twice, and `_` only counts as anonymous where it occurs once.
            planned = transform(planned, lambda part: Var() if isinstance(part, Var) and part in anonymous else None)
            return _Plan(self._module.goal_unit(Struct(PLAN, (parameters, planned)))[0], rules)
        except (Malformed, RecursionError):  # The written goal will report it, if it gets there.
            return _Plan(written, rules)


def _kind_of(value: Term, variable: Var) -> Value:
    """Only what queries that differ in their parameters have in common."""
    if value is variable:
        return UNBOUND
    if isinstance(value, int | float) and abs(value) < 1e15:
        return Value(value_of(value, {}).kinds, -1e15, 1e15, 1)
    return OPEN if variables(value) else GROUND._replace(distinct=1)
