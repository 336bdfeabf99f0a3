"""Adding to a conjunction what one of its goals implies, so that fewer derivations get as far as that goal.

The goal itself stays. So what is added may be weaker, as long as it holds, at least as truly, wherever the goal does.
"""

from __future__ import annotations

from functools import partial
from itertools import permutations
from typing import TypeGuard

from limette.planner.inequalities import FAR, Inequality, extreme_mark, inequalities
from limette.planner.operators import are_builtin, is_comparison
from limette.planner.primitives import selective
from limette.planner.situations import Conjuncts, Planning, Situation, Trait, with_new_variables
from limette.planner.values import CONVERSE, OPPOSITE
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands, struct, variables

_STRICT_SHARE = 0.01
"""A guess at the rows that pass a comparison which closes a range."""


def with_condition(given: Conjuncts, at: int) -> list[Term] | None:
    """A condition that is only proved once cannot be joined, but a copy of it can."""
    goals, before = given.goals, given.steps[at].before
    if not at or given.demand.sees_derivations or not (condition := _condition(given, goals[at], before)):
        return None
    copy = with_new_variables(given.planning, join(",", condition), before)
    return [*goals[:at], *operands(copy, ","), *goals[at:]]


def _condition(given: Conjuncts, goal: Term, before: Situation) -> list[Term] | None:
    match goal:
        case Struct("->", (condition, _)) | Struct(";", (Struct("->", (condition, _)), "fail" | "false")):
            return None if has_cut(condition) else [condition]
        case Struct("once", (condition,)) if given.planning.is_builtin(goal):
            return None if has_cut(condition) else [condition]
    return given.planning.up_to_cut(goal, before)


def with_extreme(given: Conjuncts, at: int) -> list[Term] | None:
    """If nothing lies above a bound, the bound is at least the greatest. That can be known before the bound is."""
    planning, goals, steps, before = given.planning, given.goals, given.steps, given.steps[at].before
    if steps[at].traits & (Trait.FIXED | Trait.MULTIPLE):
        return None
    for found in inequalities(planning, _refuted(planning, goals[at], before), before):
        keys = [variable for variable in variables([found.mark, *found.rest]) if before.is_ground(variable)]
        first = next(place for place, step in enumerate(steps) if step.before.is_ground([*keys]))
        # To an aggregate, a name that starts with `_` is no key.
        if not (steps[first].before.is_ground(found.bounds) or any(key.name.startswith("_") for key in keys)):
            extreme = Var("Extreme")
            finding, test = _extreme(planning, found, extreme, before), _strict(planning, found.fails_at(extreme))
            return [*goals[:first], finding, *goals[first:at], test, *goals[at:]]
    return None


def _refuted(planning: Planning, goal: Term, before: Situation) -> list[Term]:
    """Conjuncts that leave nothing of the goal where they hold."""
    match goal:
        case Struct("\\+" | "not", (operand,)):
            found = planning.conjuncts(operand, before)
        case Struct("forall" | "$forall", (*local, condition, Struct(name, (left, right)))) if name in OPPOSITE:
            is_plain = planning.is_builtin(goal) and not any(map(before.is_ground, variables(local)))
            found = [*planning.conjuncts(condition, before), struct(OPPOSITE[name], left, right)] if is_plain else []
        case _:
            return []
    if not (are_builtin(planning, "=", "is", *OPPOSITE) and planning.is_builtin(struct("aggregate", 0, 0, 0))):
        return []
    is_crisp = goal.name in ("\\+", "forall")
    return [
        part if is_crisp or is_comparison(planning, part) or has_cut(part) else struct("|", 1, part) for part in found
    ]


def _extreme(planning: Planning, found: Inequality, result: Var, before: Situation) -> Term:
    mark, *rest = arguments(with_new_variables(planning, struct("$", found.mark, *found.rest), before))
    local = [v for v in variables([mark, *rest]) if not before.is_ground(v) and not planning.is_anonymous(v)]
    some = extreme_mark(found._replace(mark=mark, rest=rest), local, result)
    none = struct("\\+", with_new_variables(planning, join(",", found.rest), before))
    return struct(";", some, struct(",", none, struct("=", result, FAR if found.holds_below else -FAR)))


def with_chain(given: Conjuncts, at: int) -> list[Term] | None:
    """With `A < B, B < C, C - A < 9`, C lies in a narrow range, also before B is known."""
    planning, goals = given.planning, given.goals
    if given.demand.order or not is_comparison(planning, goals[at]) or not are_builtin(planning, "=<"):
        return None
    orders = [goal for goal in goals if _is_order(goal, planning)]
    links = [goal.args if "<" in goal.name else goal.args[::-1] for goal in orders]
    ends = variables(goals[at])
    for (low, middle), (same, high) in permutations(links, 2):
        if middle is same and isinstance(middle, Var) and len(ends) == 2 and ends in ([low, high], [high, low]):
            last = max(place for place, goal in enumerate(goals) if _is_order(goal, planning)) + 1
            return [*goals[:last], _strict(planning, struct("=<", low, high)), *goals[last:]]
    return None


def _is_order(goal: Term, planning: Planning) -> TypeGuard[Struct]:
    return isinstance(goal, Struct) and is_comparison(planning, goal) and CONVERSE[goal.name] != goal.name


def _strict(planning: Planning, test: Term) -> Term:
    planning.assume(test, partial(selective, test, _STRICT_SHARE))
    return test


def with_period(given: Conjuncts, at: int) -> list[Term] | None:
    """A date or a year that is known beforehand narrows the instants for the goals before it."""
    goal, first = given.goals[at], at
    if name_and_arity(goal) != ("calendar", 2) or arguments(goal)[0] not in ("date", "year"):
        return None
    while first and (step := given.steps[first - 1]).before.is_likely_bound(goal):
        if step.traits & Trait.NOTICEABLE or has_cut(step.goal):
            break
        first -= 1
    if first == at or not given.planning.is_builtin(goal):
        return None
    return [*given.goals[:first], struct("$in_period", *arguments(goal)), *given.goals[first:]]
