"""A statistic of all values below or above a bound that each row gives, as in a rank, a tier or an as-of join.

The samples are sorted once by the compared value, their mark, and a running statistic is taken in that order. That
makes a table with a band between each two marks, in which a sieve finds the bound.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limette.base.intervals import NOW
from limette.compiler.aggregates import read_function
from limette.compiler.binders import is_window_builtin
from limette.kernel.aggregates.samples import Statistic
from limette.planner.gathering import listed
from limette.planner.operators import are_builtin, is_comparison, operator
from limette.planner.primitives import selective
from limette.planner.sieves import with_sieves
from limette.planner.situations import Demand, Planning, Situation, Step, Trait, in_sequence
from limette.planner.values import CONVERSE, FLOAT, INTEGER, NUMBER, Value, evaluate, value_of
from limette.planner.windows import IGNORING_REPEATS, evaluated_once, reach_of, spelt_out, statistic_value
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, arguments, join, operands, struct, variables

FAR = 1e200
"""Beyond all marks and bounds."""
_BANDING = 30
"""Inferences for each sample."""


class Inequality(NamedTuple):
    """`mark name bound`, of which the `rest` of a conjunction gives the mark, and what is outside it the bound."""

    mark: Term
    name: str
    bound: Term
    rest: list[Term]


def inequalities(planning: Planning, conjuncts: Sequence[Term], outside: Situation) -> Iterator[Inequality]:
    """Those whose bound has a variable that the other conjuncts lack."""
    for at, goal in enumerate(conjuncts):
        if not (isinstance(goal, Struct) and is_comparison(planning, goal)) or goal.name in ("=:=", "=\\="):
            continue
        rest = [*conjuncts[:at], *conjuncts[at + 1 :]]
        for mark, name, bound in (
            (goal.args[0], goal.name, goal.args[1]),
            (goal.args[1], CONVERSE[goal.name], goal.args[0]),
        ):
            is_outside = _is_near(evaluate(bound, outside.values)) and not outside.is_ground(mark)
            if is_outside and set(variables(bound)) - set(variables([mark, *rest])) and not any(map(has_cut, rest)):
                yield Inequality(mark, name, bound, rest)


def _is_near(value: Value | None) -> bool:
    return value is not None and -FAR < value.low <= value.high < FAR


def by_bands(planning: Planning, goal: Term, step: Step) -> Term | None:
    """An `aggregate` or a summary, spelt as a search in bands."""
    if not (isinstance(goal, Struct) and are_builtin(planning, "=", "<", "=<", "=:=")):
        return None
    if is_window_builtin(goal, planning.scope) and goal.name == "aggregate":
        return _aggregate(planning, goal, step.before)
    return _summary(planning, goal, step) if goal.name == "$summarised" else None


def _summary(planning: Planning, goal: Struct, step: Step) -> Term | None:
    template, body, wanted, summary = goal.args
    if (found := next(inequalities(planning, operands(body, ","), step.before), None)) is None:
        return None
    local = [v for v in variables([template, body]) if not step.before.is_ground(v) and not planning.is_anonymous(v)]
    length, *lists = arguments(summary)
    statistics = zip((Statistic.SUM, Statistic.MAX, Statistic.MIN), lists, arguments(wanted)[1:], strict=True)
    goals = [_looked_up(planning, Statistic.COUNT, 0, found, local, length)]
    for statistic, items, is_wanted in statistics:
        item = value_of(items, step.after.values).item
        # The order of a list shows in a sum of floats, and in the choice between 1 and 1.0.
        if is_wanted and not (item and item.kinds in (INTEGER, INTEGER if statistic == Statistic.SUM else FLOAT)):
            return None
        if is_wanted:
            search = _looked_up(planning, statistic, template, found, local, result := Var("Result"))
            some = join(",", [struct("<", 0, length), search, struct("=", items, [result])])
            goals.append(struct(";", join(",", [struct("=:=", length, 0), struct("=", items, [])]), some))
    return join(",", goals)


def _aggregate(planning: Planning, goal: Struct, before: Situation) -> Term | None:
    samples, reach = spelt_out(planning, goal), reach_of(goal, before)
    statistic, argument = read_function(samples.function, goal)
    keys = [v for v in variables(samples.goal) if v not in samples.local and not planning.is_anonymous(v)]
    found = next(inequalities(planning, operands(samples.goal, ","), before), None)
    if found is None or not before.is_ground([*keys]) or (reach.offsets != NOW and statistic not in IGNORING_REPEATS):
        return None
    body = join(",", found.rest)
    if reach.offsets != NOW:
        body = struct("?", goal.args[1], body)
    elif not samples.counts_derivations:
        body = struct("collect", body)
    return _looked_up(planning, statistic, argument, found._replace(rest=[body]), samples.local, goal.args[-1])


def _looked_up(
    planning: Planning, statistic: Statistic, sample: Term, found: Inequality, local: list[Var], result: Term
) -> Term:
    mark, bound = (side if "<" in found.name else struct("-", side) for side in (found.mark, found.bound))
    low, high, value = band = Var("Low"), Var("High"), Var("Value")
    lower, upper = ("=<", "<") if "=" in found.name else ("<", "=<")
    bands = Struct("$running", (int(statistic), mark, sample, join(",", found.rest), [*band]))
    tests: list[Term] = [struct(lower, low, bound), struct(upper, bound, high), struct("=", value, result)]

    def search(before: Situation) -> Step:
        inside = before.without([v for v in variables(bands) if not before.is_ground(v)]).seeing(band)
        table = evaluated_once(planning, bands, _running(planning, bands, inside, Demand()))
        steps = [table._replace(goal=struct("collect", struct("$exists", [*local], table.goal)))]
        steps.append(selective(tests[0], 0.5, table.after))
        steps.append(selective(tests[1], min(0.5, 2 / max(1, table.fanout)), steps[-1].after))
        steps.append(planning.step(tests[2], steps[-1].after, Demand()))
        whole = in_sequence(with_sieves(steps, Demand()))
        return whole._replace(goal=struct("$exists", [*band], whole.goal), before=before, tests=())

    planning.assume(goal := struct("$exists", [*local, *band], join(",", [bands, *tests])), search)
    return goal


@operator(5, "$running")
def _running(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    code, mark, argument, body, band = goal.args
    assert isinstance(code, int)
    statistic, inside = Statistic(code), planning.pinning([mark, argument, body], before)
    step = planning.enclosed(body, inside, Demand(number=statistic not in IGNORING_REPEATS))
    marks = evaluate(mark, step.after.values)
    sample = value_of(0, {}) if statistic == Statistic.DISTINCT else evaluate(argument, step.after.values)
    is_sure = _is_near(marks) and _is_near(sample) and step.after.is_ground(argument)
    edge = Value(NUMBER, -FAR, FAR, marks.distinct if marks else 1)
    after = before.unifying(variables(band), [edge, edge, statistic_value(statistic, sample, 1)])
    traits = step.traits & Trait.NOTICEABLE | Trait.MULTIPLE | (Trait.NONE if is_sure else Trait.RAISES)
    traits |= Trait.NONE if before.is_closed([mark, argument, body]) else Trait.UNLOGICAL
    planned = Struct(goal.name, (code, mark, argument, step.goal, band), goal.offset)
    whole = listed(Step(planned, before, after, step.work, traits), step, _BANDING)
    return whole._replace(after=whole.after.times(max(1, min(edge.distinct, step.fanout / whole.fanout))))
