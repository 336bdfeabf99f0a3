"""Planning the operators that work one derivation at a time: what each asks of its operands, and what it is itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from limette.base.intervals import STEPS
from limette.compiler.binders import OPERANDS
from limette.planner.sieves import scanned_last
from limette.planner.situations import Demand, Planning, Situation, Step, Trait, either, in_sequence
from limette.planner.values import CONVERSE, OPPOSITE, PERHAPS, value_of
from limette.program.analysis.calls import has_cut
from limette.terms import PredicateIndicator, Struct, Term, name_and_arity, struct, variables

Planner = Callable[[Planning, Struct, Situation, Demand], Step]
OPERATORS: dict[PredicateIndicator, Planner] = {}
_COMPARISONS = {(name, 2) for name in CONVERSE}


def operator(arity: int, *names: str) -> Callable[[Planner], Planner]:
    def register(planner: Planner) -> Planner:
        OPERATORS.update(dict.fromkeys(((name, arity) for name in names), planner))
        return planner

    return register


def is_comparison(planning: Planning, goal: Term) -> bool:
    return name_and_arity(goal) in _COMPARISONS and planning.is_builtin(goal)


def are_builtin(planning: Planning, *names: str) -> bool:
    """Whether the planner may write these binary predicates, which a program could define for itself."""
    return all(planning.is_builtin(struct(name, 0, 0)) for name in names)


def with_operands(goal: Struct, *operands: Term, positions: Sequence[int] = ()) -> Struct:
    """The goal itself if they are the ones that it has."""
    new = dict(zip(positions or OPERANDS[goal.name, len(goal.args)], operands, strict=True))
    if all(goal.args[at] is operand for at, operand in new.items()):
        return goal
    return Struct(goal.name, tuple(new.get(at, old) for at, old in enumerate(goal.args)), goal.offset)


@operator(1, "call", "{}")
def _grouping(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    step = planning.enclosed(goal.args[0], before, demand)
    return step._replace(goal=with_operands(goal, step.goal), scanned=scanned_last(step))


@operator(2, "$exists")
def _exists(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    local = variables(goal.args[0])
    step = planning.enclosed(goal.args[1], before.without(local), demand)
    after = step.after.without(local).knowing((v, before.values[v]) for v in local if v in before.values)
    return Step(with_operands(goal, step.goal), before, after, step.work, step.traits, scanned_last(step), step.tests)


@operator(1, *STEPS)
def _shift(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    time = before.time._replace(is_zero=False, passed=before.time.passed if STEPS[goal.name] < 0 else frozenset())
    step = planning.enclosed(goal.args[0], before._replace(time=time), demand)
    time = step.after.time._replace(is_zero=before.time.is_zero, passed=before.time.passed)
    after = step.after._replace(time=time)
    return Step(with_operands(goal, step.goal), before, after, step.work + before.rows, step.traits, step.scanned)


@operator(2, "|")
def _threshold(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    step, level = planning.enclosed(goal.args[1], planning.pinning(goal, before), demand), goal.args[0]
    value = value_of(level, before.values)
    is_sure = not isinstance(level, Struct) and value.is_bounded and value.low > 0
    traits = step.traits | Trait.GRADED | (Trait.NONE if is_sure else Trait.RAISES)
    return Step(with_operands(goal, step.goal), before, step.after, step.work + 5 * before.rows, traits)


@operator(2, "\\")
def _modifier(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    """These two are the only ones that are known to be monotone."""
    match goal.args:
        case "very" | "some" as name, [operand] if planning.is_builtin(struct(str(name), 0, 0)):
            step = planning.enclosed(operand, planning.pinning(operand, before), demand)
            planned = goal if step.goal is operand else Struct(goal.name, (name, [step.goal]), goal.offset)
            return Step(planned, before, step.after, step.work + 8 * before.rows, step.traits | Trait.GRADED)
    return planning.unmodelled(goal, before, demand)


@operator(2, ",@M", ",@S")
def _graded_conjunction(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    demand = demand.in_order if has_cut(goal) else demand
    left = planning.step(goal.args[0], before.sharing(goal.args), demand)
    right = planning.step(goal.args[1], left.after, demand)
    return in_sequence([left, right])._replace(goal=with_operands(goal, left.goal, right.goal), before=before)


@operator(2, ";")
def _disjunction(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    inside, is_conditional = before.sharing(goal.args), name_and_arity(goal.args[0]) == ("->", 2)
    demand = demand.in_order if has_cut(goal) else demand
    left, right = (planning.step(branch, inside, demand) for branch in goal.args)
    whole = either(with_operands(goal, left.goal, right.goal), before, [left, right])
    if not is_conditional:
        return whole
    return whole._replace(traits=left.traits | right.traits, after=whole.after.times(0.5))


@operator(2, "->")
def _condition(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    condition, consequence = goal.args
    first = _first(planning, condition, before, before.sharing([condition, consequence]), demand)
    then = planning.step(consequence, first.after, demand)
    return in_sequence([first, then])._replace(goal=with_operands(goal, first.goal, then.goal), before=before)


@operator(1, "once")
def _once(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    step = _first(planning, goal.args[0], before, before, demand)
    return step._replace(goal=with_operands(goal, step.goal, positions=[0]))


def _first(planning: Planning, goal: Term, outside: Situation, before: Situation, demand: Demand) -> Step:
    """Only the first derivation counts, with its bindings and its degree."""
    step = _until_one(planning.enclosed(goal, before, demand.in_order._replace(stops_early=True)))
    traits = step.traits & ~Trait.MULTIPLE | (Trait.NONE if outside.is_closed(goal) else Trait.UNLOGICAL)
    return Step(step.goal, before, step.after, step.work, traits, tests=step.tests)


def _until_one(step: Step) -> Step:
    """For a search that ends with its first answer at each instant."""
    asked = step.before.time
    surplus = max(
        1, step.fanout / (asked if asked.span < math.inf else step.after.time._replace(width=asked.width)).pieces
    )
    return step._replace(work=step.before.rows + step.work / surplus, after=step.after.times(1 / surplus))


def any_answer(planning: Planning, goal: Term, before: Situation, demand: Demand) -> Step:
    """For a search that only asks whether there is an answer. Which it finds matters only if another would raise."""
    wanted = Demand(pieces=demand.pieces, stops_early=True)
    step = planning.enclosed(goal, before, wanted)
    return _until_one(planning.enclosed(goal, before, wanted.in_order) if step.traits & Trait.NOTICEABLE else step)


@operator(1, "\\+", "not", "not@W", "not@S")
def _negation(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    operand, is_prologs = goal.args[0], goal.name == "\\+"
    inside = before if is_prologs else planning.pinning(operand, before)
    step = any_answer(planning, operand, inside, demand)
    traits = step.traits & (Trait.NOTICEABLE if is_prologs else Trait.NOTICEABLE | Trait.GRADED)
    after = before.times(max(0.1, 1 - step.fanout / 2))
    if not before.is_closed(operand):
        traits |= Trait.UNLOGICAL
    if not (is_prologs or inside.is_closed(operand)):  # It goes through the cases of its variables.
        traits, after = traits | Trait.MULTIPLE, after.unifying([operand], [PERHAPS])
    work = step.work + before.rows * (1 if is_prologs else 8)
    whole = Step(with_operands(goal, step.goal), before, after, work, traits)
    if is_comparison(planning, operand) and step.tests and before.is_ground(operand):
        name, left, right = step.tests[0]  # A sieve never meets NaN, for which this would be wrong.
        return whole._replace(tests=((OPPOSITE[name], left, right),), after=before.times(max(0.01, 1 - step.fanout)))
    return whole


@operator(2, "forall")
def _prologs_forall(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    return _without_counterexample(planning, goal, [], goal.args[0], goal.args[1], before, demand)


@operator(3, "$forall")
def _forall(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    """With a comparison for its conclusion, degrees make no difference, and it says the same as Prolog's."""
    local, condition, conclusion = goal.args
    is_closed = planning.pinning(goal, before).without(variables(local)).is_closed(goal)
    if is_closed and is_comparison(planning, conclusion):
        step = _without_counterexample(planning, goal, local, condition, conclusion, before, demand)
        if not step.traits & Trait.FIXED:
            return step
    return planning.unmodelled(goal, before, demand)


def _without_counterexample(
    planning: Planning, goal: Struct, local: Term, condition: Term, conclusion: Term, before: Situation, demand: Demand
) -> Step:
    negation = planning.restatement(
        goal, lambda: Struct("\\+", (counterexample(local, condition, conclusion),), goal.offset)
    )
    step = planning.step(negation, before, demand)
    return step._replace(goal=goal) if step.goal is negation else step


def counterexample(local: Term, condition: Term, conclusion: Term) -> Term:
    grouped = struct("{}", condition) if has_cut(condition) else condition
    return struct("$exists", local, struct(",", grouped, struct("\\+", conclusion)))
