"""Planning windows, and making a window of a goal that is asked the same again and again.

The kernel remembers a window for each binding, and decides as it runs whether to evaluate it for the instants at hand
or for all (see `kernel/tabling/windows.pyx`). The estimates here take the cheaper of the two.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from limette.base.intervals import ALWAYS, NAMED, NOW, Interval, bound_number
from limette.compiler.aggregates import Sampling, read_function, sampling
from limette.compiler.binders import is_window_builtin
from limette.compiler.intervals import constant_interval
from limette.kernel.aggregates.samples import Statistic
from limette.planner.operators import any_answer, counterexample, is_comparison, operator, with_operands
from limette.planner.primitives import LONGEST_LIST
from limette.planner.sieves import SEARCH
from limette.planner.situations import Demand, Planning, Situation, Step, Time, Trait
from limette.planner.values import GROUND, INTEGER, NUMBER, OPEN, Value, evaluate, value_of
from limette.program.analysis.calls import operand_offsets
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct, substitute, variables

_EVALUATION = 20
"""The fixed cost of evaluating a window, in inferences."""
_LONGEST_RAMP = 10_000
"""A moving sum over a lasting row changes at each instant. Over a longer window, it is asked only where written."""
_SOMETIME = {"?", "init", "$since", "$until", *(f"event{suffix}" for suffix in NAMED)}
"""These tell their answers apart only by the variables that are needed elsewhere."""
IGNORING_REPEATS = (Statistic.DISTINCT, Statistic.MIN, Statistic.MAX)


class Reach(NamedTuple):
    """The offsets that a window looks at, at most, and whether it is sure to have valid ones and at least one."""

    offsets: Interval
    is_sure: bool

    @property
    def length(self) -> float:
        return max(1, bound_number(self.offsets.last) - bound_number(self.offsets.first) + 1)


_HERE = Reach(NOW, True)


def reach_of(goal: Struct, before: Situation) -> Reach:
    if goal.name == "aggregate":
        goal = Struct("?", (goal.args[1] if len(goal.args) == 4 else 0, goal.args[-2]))
    offsets = operand_offsets(goal)
    if goal.name not in ("!", "?", "%", "$since", "$until"):
        return Reach(offsets, True)
    interval = goal.args[1 if goal.name.startswith("$") else 0]
    if (known := constant_interval(interval)) is not None:
        return Reach(offsets, not known.is_empty)
    bounds = arguments(interval) if name_and_arity(interval) == (":", 2) else (interval, interval)
    first, last = (evaluate(bound, before.values) for bound in bounds)
    if not (first and last and first.kinds == last.kinds == INTEGER and -1e15 < first.low <= last.high < 1e15):
        return Reach(offsets, False)
    if goal.name.startswith("$"):
        return Reach(offsets, first.low >= 0 and first.high <= last.low)
    return Reach(Interval(math.floor(first.low), math.ceil(last.high)), first.high <= last.low)


def _within(before: Situation, reach: Reach, width: float) -> Situation:
    passed = before.time.passed if reach.offsets.last <= 0 else frozenset()
    is_zero = before.time.is_zero and reach.offsets == (0, 0)
    width += reach.length - 1
    return before._replace(time=Time(width, width, loops=before.time.loops, is_zero=is_zero, passed=passed))


def _evaluated(
    planning: Planning,
    operand: Term,
    before: Situation,
    reach: Reach,
    demand: Demand,
    narrow: Step | None = None,
    function: Term = 0,
) -> Step:
    """A window's answers and its work, with the operand as the goal. An aggregate also depends on its `function`."""
    narrow = narrow or planning.enclosed(operand, _within(before, reach, before.time.width), demand)
    keys, best = before.keys([operand, function]), narrow._replace(work=narrow.work + _EVALUATION * before.rows)
    if keys < before.rows / 2:
        wide = planning.enclosed(operand, _within(before._replace(rows=keys), reach, before.time.horizon), demand)
        best = min(best, wide._replace(work=wide.work + _EVALUATION * keys), key=lambda step: step.work)
    new = [v for v in variables(operand) if v in before.values and not before.is_ground(v)]
    reached = narrow.after.time
    width = min(before.time.width, reached.width + reach.length - 1)
    most = math.prod(narrow.after.values[variable].distinct for variable in new)
    most *= max(1, reached._replace(width=before.time.width).pieces / reached._replace(width=width).pieces)
    data = before.time if reached.span == math.inf or reach.offsets == ALWAYS else reached
    time = before.time._replace(width=width, span=data.span, density=data.density, loops=reached.loops)
    after = Situation(narrow.after.values, before.rows * min(narrow.fanout, max(1, most)), time)
    work = best.work + 2 * before.rows + after.rows
    return Step(best.goal, before, after, work, best.traits & ~Trait.GATHERS | Trait.MULTIPLE, best.after.rows)


@operator(1, "collect", "init", *(f"{word}{suffix}" for word in ("always", "event") for suffix in NAMED))
@operator(2, "!", "?")
@operator(3, "%", "$since", "$until")
def _window(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    operand, reach, operands = goal.args[-1], reach_of(goal, before), []
    inside = before if goal.name in _SOMETIME else planning.pinning(operand, before)
    inside = inside.sharing(goal.args)
    step = _evaluated(planning, operand, inside, reach, Demand())
    if len(goal.args) == 3 and goal.name != "%":
        under_right = planning.pinning(goal.args[0], step.after._replace(rows=inside.keys(goal), time=before.time))
        left = _evaluated(planning, goal.args[0], under_right, reach, Demand())
        traits = left.traits | (Trait.NONE if under_right.is_closed(goal.args[0]) else Trait.UNLOGICAL)
        step, operands = step._replace(work=step.work + left.work, traits=step.traits | traits), [left.goal]
    step = step._replace(goal=with_operands(goal, *operands, step.goal), before=before)
    if goal.name.startswith(("!", "always")) and reach.is_sure and not demand.pieces:
        negation = _as_negation(planning, goal, before, demand)
        if negation and 2 * negation.work < step.work:
            return negation
    share = goal.args[1] if goal.name == "%" else 1
    if not (reach.is_sure and isinstance(share, int | float) and share > 0):
        after = step.after._replace(values=before.values).unifying([goal], [OPEN])
        return step._replace(after=after, traits=step.traits | Trait.UNKNOWN)
    if not step.after.is_ground([variable for variable in variables(goal) if variable in inside.values]):
        return step._replace(after=step.after.unifying([goal], [OPEN]), traits=step.traits | Trait.UNLOGICAL)
    if inside.is_closed(goal):
        step = step._replace(traits=step.traits & ~Trait.MULTIPLE)
        is_sometime = goal.name.startswith("event") or (goal.name == "?" and constant_interval(goal.args[0]))
        if is_sometime and not (demand.pieces or step.traits & (Trait.FIXED | Trait.GRADED)):
            other = witnessed(planning, operand, step, reach)
            return other if other and 2 * other.work <= step.work else step
    return step


@operator(2, "episode")
@operator(3, "episode")
def _episode(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    operand, *bounds = goal.args
    inside = planning.pinning(operand, before)
    step = _evaluated(planning, operand, inside, Reach(ALWAYS, True), Demand())
    is_plain = step.after.is_closed(operand) and set(variables(operand)).isdisjoint(variables(bounds))
    after = step.after.unifying([operand, bounds], [OPEN, GROUND])
    traits = step.traits | (Trait.NONE if is_plain else Trait.UNLOGICAL)
    return Step(with_operands(goal, step.goal, positions=[0]), before, after, step.work, traits)


def spelt_out(planning: Planning, aggregate: Struct) -> Sampling:
    """With new local variables, which all have names."""

    def renamed() -> Term:
        function, goal, local, own, counts_derivations = sampling(planning.scope, aggregate)
        renaming: dict[Var, Term] = {old: Var("Local" if old.name == "_" else old.name) for old in local}
        return substitute(struct("$", function, goal, [*local], [*own], int(counts_derivations)), renaming)

    function, goal, local, own, counts_derivations = arguments(planning.restatement(aggregate, renamed))
    return Sampling(function, goal, variables(local), variables(own), bool(counts_derivations))


@operator(3, "aggregate")
@operator(4, "aggregate")
def _aggregate(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    interval, result = goal.args[1] if len(goal.args) == 4 else 0, goal.args[-1]
    function, operand, local, own, counts_derivations = spelt_out(planning, goal)
    statistic, argument = read_function(function, goal)
    reach, inside = reach_of(goal, before), planning.pinning([operand, function, *local], before)
    ignores_repeats = statistic in IGNORING_REPEATS
    wanted = Demand(number=counts_derivations and not ignores_repeats)
    step = _evaluated(planning, operand, inside, reach, wanted, function=function)
    keys = [v for v in variables([operand, function]) if v in inside.values and v not in local]
    sample = value_of(0, {}) if statistic == Statistic.DISTINCT else evaluate(argument, step.after.values)
    traits = step.traits & Trait.NOTICEABLE | Trait.GATHERS
    if not before.is_ground([*keys]):  # Some give 0 for a key without samples, but only if it is bound.
        is_plain = statistic not in (Statistic.COUNT, Statistic.DISTINCT, Statistic.SUM)
        traits |= Trait.MULTIPLE | (Trait.NONE if is_plain and step.after.is_ground([*keys]) else Trait.UNLOGICAL)
    if not (sample and sample.is_bounded and reach.is_sure and (ignores_repeats or reach.length < math.inf)):
        traits |= Trait.RAISES
    if not ignores_repeats and reach.length > _LONGEST_RAMP:
        traits |= Trait.RESTLESS
    groups = math.prod(step.after.values[key].distinct for key in keys if not before.is_ground(key))
    changes = 1 if reach.offsets == ALWAYS else step.after.time._replace(width=before.time.width).pieces
    after = step.after.without(local).unifying([result], [statistic_value(statistic, sample, reach.length)])
    after = after._replace(rows=min(before.rows * groups * changes, before.rows + 2 * step.after.rows))
    work = step.work - step.after.rows + after.rows
    planned = struct("$", function, step.goal, [*local], [*own], int(counts_derivations))
    planned = Struct("$exists", ([*local], Struct("$aggregation", (interval, planned, result), goal.offset)))
    return Step(goal if step.goal is operand else planned, before, after, work, traits)


def statistic_value(statistic: Statistic, sample: Value | None, instants: float) -> Value:
    most = LONGEST_LIST * min(instants, 2.0**64)
    if statistic in (Statistic.COUNT, Statistic.DISTINCT):
        return Value(INTEGER, 0, most)
    if sample is None or not -1e100 < sample.low <= sample.high < 1e100:
        return Value(NUMBER)
    if statistic in (Statistic.MIN, Statistic.MAX):
        return Value(sample.kinds, sample.low, sample.high, sample.distinct)
    largest = max(-sample.low, sample.high) * (most if statistic == Statistic.SUM else 2)
    return Value(NUMBER, 0 if sample.low >= 0 or statistic == Statistic.STDDEV else -largest, largest)


def _as_negation(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step | None:
    """That something fails throughout is that it holds nowhere, which the first witness decides."""

    def pulled_out(formula: Term) -> tuple[str, Term] | None:
        match formula:
            case Struct("\\+" | "not" as name, (inner,)):
                return name, inner
            case Struct("$forall", (local, condition, conclusion)) if is_comparison(planning, conclusion):
                return "\\+", counterexample(local, condition, conclusion)
            case Struct("prev" | "next" as name, (inner,)) if found := pulled_out(inner):
                return found[0], struct(name, found[1])
        return None

    if (found := pulled_out(goal.args[-1])) is None:
        return None
    name, operand = found
    seen = before if name_and_arity(goal.args[-1]) == ("\\+", 1) else planning.pinning(goal, before)
    if not seen.is_closed(goal):
        return None
    interval = goal.args[0] if goal.name == "!" else operand_offsets(goal).term
    negation = planning.restatement(goal, lambda: struct(name, Struct("?", (interval, operand), goal.offset)))
    step = planning.step(negation, before, demand)
    return None if step.traits & Trait.FIXED else step


def witnessed(planning: Planning, operand: Term, whole: Step, reach: Reach = _HERE) -> Step | None:
    """For a goal that binds nothing, a search that ends with its first answer and remembers none."""
    before = whole.before
    if whole.work < 4 * (_EVALUATION + SEARCH) * before.rows:
        return None
    inside = _within(before, reach, before.time.width)
    step = any_answer(
        planning, operand, inside._replace(time=inside.time._replace(span=before.time.span, density=0)), Demand()
    )
    if step.traits & Trait.FIXED or step.after.time.width + reach.length - 1 < before.time.width:
        return None
    offset = whole.goal.offset if isinstance(whole.goal, Struct) else None
    goal = Struct("$witnessed", (*map(bound_number, reach.offsets), step.goal), offset)
    after = whole.after._replace(rows=min(whole.after.rows, before.rows))
    return Step(goal, before, after, step.work + (_EVALUATION + SEARCH) * before.rows, whole.traits)


def remembered_if_cheaper(planning: Planning, goal: Term, plain: Step, demand: Demand) -> Step:
    """`collect` merges and sorts the answers, so there must be only one where that can be seen."""
    before, traits = plain.before, plain.traits
    is_remembered = plain.scanned or is_window_builtin(goal, planning.scope)
    if is_remembered or plain.work < 8 * before.rows or demand.pieces or not may_remember(goal, plain):
        return plain
    if traits & Trait.MULTIPLE and demand.sees_derivations:
        return plain
    step = evaluated_once(planning, goal, plain)
    # Remembered answers are rows, and many of those are worth having for a sieve.
    if step.work * (1 if plain.fanout > 4 * SEARCH else 2) > plain.work:
        return plain
    return step._replace(goal=struct("collect", as_operand(planning, step.goal, before)), before=before, traits=traits)


def evaluated_once(planning: Planning, goal: Term, plain: Step) -> Step:
    return _evaluated(planning, goal, plain.before, _HERE, Demand(), plain)


def may_remember(goal: Term, step: Step, harmless: Trait = Trait.NONE) -> bool:
    """Whether a goal is often asked the same, and may be evaluated at instants that it was not asked about."""
    harmless |= Trait.RAISES | (Trait.ENDLESS if step.traits & Trait.GATHERS else Trait.NONE)
    return step.before.keys(goal) <= step.before.rows / 4 and not step.traits & Trait.NOTICEABLE & ~harmless


def as_operand(planning: Planning, goal: Term, before: Situation) -> Term:
    """A window would otherwise tell the answers apart by variables that occur nowhere else."""
    return struct(
        "$exists", [v for v in variables(goal) if v not in before.values and not planning.is_anonymous(v)], goal
    )
