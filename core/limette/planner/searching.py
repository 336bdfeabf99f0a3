"""A list from `findall` that is only searched is not made. Each search asks the goal itself, which has indexes."""

from __future__ import annotations

from limette.planner.gathering import emptiness
from limette.planner.operators import are_builtin
from limette.planner.situations import Conjuncts, Situation, Trait, with_new_variables
from limette.planner.values import value_of
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, join, operands, struct, variables


def without_searched_list(given: Conjuncts, at: int) -> list[Term] | None:
    planning, goals, steps, goal = given.planning, given.goals, given.steps, given.goals[at]
    if not (isinstance(goal, Struct) and goal.name == "findall" and len(goal.args) == 3 and planning.is_builtin(goal)):
        return None
    template, body, items = goal.args
    if steps[at].traits & Trait.FIXED or has_cut(body) or not are_builtin(planning, "="):
        return None
    if items == []:
        return [*goals[:at], struct("\\+", body), *goals[at + 1 :]]
    if not isinstance(items, Var) or items in [*given.outside.values, *variables([template, body, *goals[:at]])]:
        return None
    # `si/2` is foreign, and would have the goal asked about other instants.
    if value_of(items, steps[at].after.values).item is None or any(step.traits & Trait.FOREIGN for step in steps[at:]):
        return None
    searches = _Searches(given, goal, steps[at].before)
    later = [searches.restated(goals[place], steps[place].before) for place in range(at + 1, len(goals))]
    return None if items in variables(later) else [*goals[:at], *later]


class _Searches:
    def __init__(self, given: Conjuncts, gatherer: Struct, before: Situation) -> None:
        self._planning, self._demand, self._before = given.planning, given.demand, before
        self._template, self._body, self._items = gatherer.args

    def restated(self, goal: Term, before: Situation) -> Term:
        """Without the list, if it only searches that."""
        if not (isinstance(goal, Struct) and self._items in variables(goal) and self._planning.is_builtin(goal)):
            return goal
        if (is_empty := emptiness(self._planning, goal, self._items)) is not None:
            none = struct("\\+", with_new_variables(self._planning, self._body, self._before))
            return none if is_empty else struct("\\+", none)
        match goal:
            case Struct("," | ";" | "->", (left, right)):
                return Struct(goal.name, (self.restated(left, before), self.restated(right, before)), goal.offset)
            case Struct("\\+", (condition,)) | Struct("forall", (condition, _)):
                return Struct(goal.name, (self._opened(condition, before), *goal.args[1:]), goal.offset)
            case Struct("not", (Struct("member" | "memberchk", (item, _)) as search,)) if before.is_ground(item):
                return struct("\\+", self._opened(search, before))
            case Struct("member" | "memberchk" as name, (item, _)) if before.is_ground(item):
                if name == "memberchk" or not self._demand.sees_derivations:
                    return struct("\\+", struct("\\+", self._opened(goal, before)))
        return goal

    def _opened(self, condition: Term, before: Situation) -> Term:
        """For a place where neither degrees count nor repeats."""
        first, *rest = operands(condition, ",")
        match first:
            case Struct("member" | "memberchk" as name, (item, items)) if items is self._items:
                if self._planning.is_builtin(first) and (name == "member" or before.is_ground(item)):
                    copy = with_new_variables(self._planning, [self._body, self._template], self._before)
                    assert isinstance(copy, list)
                    return join(",", [*operands(copy[0], ","), struct("=", copy[1], item), *rest])
        return condition
