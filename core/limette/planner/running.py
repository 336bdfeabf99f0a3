"""A statistic of all values below or above a bound that each row gives, as in a rank, a tier or an as-of join.

The samples are sorted once by the compared value, their mark, and a running statistic is taken in that order. That
makes a table with a band between each two marks, in which a sieve finds the bound.
"""

from __future__ import annotations

from limette.base.intervals import NOW
from limette.compiler.aggregates import Sampling, read_function
from limette.compiler.binders import is_window_builtin
from limette.kernel.aggregates.samples import Statistic
from limette.planner.gathering import listed
from limette.planner.inequalities import FAR, Inequality, extreme_mark, inequalities, is_arithmetic, is_near
from limette.planner.operators import are_builtin, operator
from limette.planner.primitives import selective
from limette.planner.sieves import with_sieves
from limette.planner.situations import Demand, Planning, Situation, Step, Trait, in_sequence
from limette.planner.values import FLOAT, INTEGER, NUMBER, OPPOSITE, Value, evaluate, value_of
from limette.planner.windows import IGNORING_REPEATS, evaluated_once, reach_of, spelt_out, statistic_value
from limette.terms import Struct, Term, Var, arguments, join, operands, struct, substitute, variables

_BANDING = 30
"""Inferences for each sample."""


def by_bands(planning: Planning, goal: Term, step: Step) -> Term | None:
    """An `aggregate` or a summary, spelt as a search in bands."""
    if not (isinstance(goal, Struct) and are_builtin(planning, "=", "is", *OPPOSITE)):
        return None
    if is_window_builtin(goal, planning.scope) and goal.name == "aggregate":
        return _aggregate(planning, goal, step.before)
    return _summary(planning, goal, step) if goal.name == "$summarised" else None


def _summary(planning: Planning, goal: Struct, step: Step) -> Term | None:
    template, body, wanted, summary = goal.args
    if (found := next(inequalities(planning, operands(body, ","), step.before, variables(template)), None)) is None:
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
    keys = [v for v in variables([samples.goal, argument]) if v not in samples.local and not planning.is_anonymous(v)]
    ignores_repeats, written = statistic in IGNORING_REPEATS, operands(samples.goal, ",")
    if not before.is_ground([*keys]) or (reach.offsets != NOW and not ignores_repeats):
        return None
    for conjuncts in written, [part for each in written for part in _unfolded(planning, each, samples, before)]:
        local = [v for v in variables(conjuncts) if v not in keys and not planning.is_anonymous(v)]
        # The variables of a helper do not tell samples apart.
        hidden = [] if ignores_repeats or samples.counts_derivations else [v for v in local if v not in samples.local]
        needed = variables([argument, *(samples.own if hidden else ())])
        if (found := next(inequalities(planning, conjuncts, before, needed), None)) is None:
            continue
        body = join(",", found.rest)
        if hidden:
            return _looked_up(planning, statistic, *_first_of_each(found, argument, samples.own, hidden), goal.args[-1])
        if reach.offsets != NOW:
            body = struct("?", goal.args[1], body)
        elif not samples.counts_derivations:
            body = struct("collect", body)
        return _looked_up(planning, statistic, argument, found._replace(rest=[body]), local, goal.args[-1])
    return None


def _unfolded(planning: Planning, goal: Term, samples: Sampling, before: Situation) -> list[Term]:
    """Where derivations are counted, a helper has been wrapped to have only one. Arithmetic needs no such wrapping."""
    match goal:
        case _ if not samples.counts_derivations:
            return planning.conjuncts(goal, before)
        case Struct("collect", (helper,)) | Struct("call", (Struct("->", (helper, "true")),)):
            parts = planning.conjuncts(helper, before)
            return parts if all(is_arithmetic(planning, part) for part in parts) else [goal]
    return [goal]


def _first_of_each(
    found: Inequality, sample: Term, own: list[Var], hidden: list[Var]
) -> tuple[Term, Inequality, list[Var]]:
    """A binding with several marks is a sample as soon as one of them passes."""
    keys = {variable: Var("Key") for variable in own}
    first = Var("First")
    body = substitute(extreme_mark(found, hidden, first), {**keys})
    return substitute(sample, {**keys}), found._replace(mark=first, rest=[body]), [first, *keys.values()]


def _looked_up(
    planning: Planning, statistic: Statistic, sample: Term, found: Inequality, local: list[Var], result: Term
) -> Term:
    low, high, value = band = Var("Low"), Var("High"), Var("Value")
    mark, first, last = (term if found.holds_below else struct("-", term) for term in (found.mark, low, high))
    bands = Struct("$running", (int(statistic), mark, sample, join(",", found.rest), [*band]))
    tests = found.holds_at(first), found.fails_at(last), struct("=", value, result)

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
    is_sure = is_near(marks) and is_near(sample) and step.after.is_ground(argument)
    edge = Value(NUMBER, -FAR, FAR, marks.distinct if marks else 1)
    after = before.unifying(variables(band), [edge, edge, statistic_value(statistic, sample, 1)])
    traits = step.traits & Trait.NOTICEABLE | Trait.MULTIPLE | (Trait.NONE if is_sure else Trait.RAISES)
    traits |= Trait.NONE if before.is_closed([mark, argument, body]) else Trait.UNLOGICAL
    planned = Struct(goal.name, (code, mark, argument, step.goal, band), goal.offset)
    whole = listed(Step(planned, before, after, step.work, traits), step, _BANDING)
    return whole._replace(after=whole.after.times(max(1, min(edge.distinct, step.fanout / whole.fanout))))
