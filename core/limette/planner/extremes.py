"""The least or greatest of values that differ for each row, as for the nearest depot or the best of the others.

Any one sample bounds the least. So a search for the first sample below a limit, which a sieve serves, is repeated with
ever lower limits. They halve the range that is left, so the order of the rows does not matter.
"""

from __future__ import annotations

import math
from functools import partial

from limette.base.intervals import NOW
from limette.compiler.aggregates import read_function
from limette.compiler.binders import is_window_builtin
from limette.kernel.aggregates.samples import Statistic
from limette.planner.inequalities import FAR, is_near
from limette.planner.operators import are_builtin
from limette.planner.primitives import selective
from limette.planner.situations import Demand, Planning, Step, Trait
from limette.planner.values import FLOAT, INTEGER, NUMBER, Value, evaluate
from limette.planner.windows import reach_of, spelt_out
from limette.terms import Struct, Term, Var, join, operands, struct, variables

_NARROWING = 4
"""How many times fewer samples each search leaves, since what it finds lies well below its limit."""
_ROUND = 15
"""Inferences for each search, besides its own."""


def by_bisection(planning: Planning, goal: Term, whole: Step) -> Step | None:
    if not (
        is_window_builtin(goal, planning.scope) and goal.name == "aggregate" and are_builtin(planning, "is", "<", "=")
    ):
        return None
    before, samples = whole.before, spelt_out(planning, goal)
    statistic, argument = read_function(samples.function, goal)
    keys = [v for v in variables([samples.goal, argument]) if v not in samples.local and not planning.is_anonymous(v)]
    if statistic not in (Statistic.MIN, Statistic.MAX) or reach_of(goal, before).offsets != NOW:
        return None
    if not before.is_ground([*keys]):
        return None

    def signed(term: Term) -> Term:
        return term if statistic == Statistic.MIN else struct("-", term)

    value, limit, least, result = Var("Value"), Var("Limit"), Var("Least"), Var("Result")
    test, each = struct("<", value, limit), whole.work / before.rows
    planning.assume(test, partial(selective, test, 1 / each))
    search = join(",", [*operands(samples.goal, ","), struct("is", value, signed(argument)), test])
    inside = before.seeing([value, *samples.local]).knowing([(limit, Value(NUMBER, -FAR, FAR))])
    rounds = math.log(each, _NARROWING) * max(1, whole.fanout)
    step = planning.enclosed(search, inside.times(rounds), Demand(stops_early=True))
    values = evaluate(value, step.after.values)
    # Which is found first would show in the choice between 1 and 1.0.
    if step.traits & Trait.NOTICEABLE or not (values and is_near(values) and values.kinds in (INTEGER, FLOAT)):
        return None
    goals: list[Term] = [Struct("$lowest", (value, limit, step.goal, values.low, least), goal.offset)]
    goals += [struct("is", result, signed(least)), struct("=", result, goal.args[-1])]
    planned = struct("$exists", [value, limit, least, result, *samples.local], join(",", goals))
    return whole._replace(goal=planned, work=step.work + _ROUND * step.before.rows, scanned=0)
