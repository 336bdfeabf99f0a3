"""Making one goal of several conjuncts, for which `restating` may then find a better way."""

from __future__ import annotations

from limette.planner.operators import are_builtin
from limette.planner.sieves import SEARCH
from limette.planner.situations import Conjuncts, Step, Trait, with_new_variables
from limette.planner.values import INTEGER, UNBOUND, evaluate
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, struct, variables

_SEARCHED = {("findall", 3): 2, ("\\+", 1): 1, ("forall", 2): 2}
"""How many of their first arguments are as unbound afterwards as before."""
_KEYING = {"is", "=:=", "upcase_atom", "downcase_atom", "atom_concat", "atomic_list_concat", "sub_atom"}


def with_own_variables(given: Conjuncts) -> list[Term]:
    """A goal that leaves its variables unbound can be moved once it no longer shares them with later goals."""
    goals = list(given.goals)
    for at, (goal, step) in enumerate(zip(goals, given.steps, strict=True)):
        if step.traits & Trait.UNLOGICAL and (key := name_and_arity(goal)) in _SEARCHED:
            results = variables([*arguments(goal)[_SEARCHED[key] :]])
            searched = variables([*arguments(goal)[: _SEARCHED[key]]])
            shared = [v for v in searched if v in step.before.values and not step.before.is_ground(v)]
            are_fresh = all(step.before.values[v] == UNBOUND and v not in given.outside.values for v in shared)
            if shared and are_fresh and set(results).isdisjoint(searched) and given.planning.is_builtin(goal):
                goals[at] = with_new_variables(given.planning, goal, step.before, results)
    return goals


def with_side_condition(given: Conjuncts, first: int) -> list[Term] | None:
    """Goals whose variables nothing else needs only ask whether there is an answer."""
    goals, steps = given.goals, given.steps
    if given.demand.sees_derivations or steps[first].fanout < SEARCH:
        return None
    members, own = list[int](), set[Var]()
    for at in range(first, len(goals)):
        if at == first or not own.isdisjoint(variables(goals[at])):
            members.append(at)
            own.update(variable for variable in variables(goals[at]) if not steps[at].before.is_ground(variable))
    others = [goal for at, goal in enumerate(goals) if at not in members]
    limit = _end_of_finite(given, first)
    if not (others and first < members[-1] < limit and own.isdisjoint([*given.outside.values, *variables(others)])):
        return None
    group = struct("{}", join(",", [goals[at] for at in members]))
    return [*others[: limit - len(members)], group, *goals[limit:]]


def with_computed_key(given: Conjuncts, at: int) -> list[Term] | None:
    """A scan and the key that is computed from its rows are a relation, which can be indexed by that key."""
    goals, steps, goal = given.goals, given.steps, given.goals[at]
    if not (isinstance(goal, Struct) and goal.name in _KEYING and steps[at].before.is_ground(goal) and len(goals) > 2):
        return None
    scans = [
        place
        for place in range(at)
        if steps[place].fanout >= SEARCH and not _new(steps[place]).isdisjoint(variables(goal))
    ]
    if not scans or _end_of_finite(given, first := scans[-1]) <= at:
        return None
    own, earlier, later = _new(steps[first]), list[Term](), list[Term]()
    for place in range(first + 1, at):
        if own.isdisjoint(variables(goals[place])) and not steps[place].traits & Trait.MULTIPLE:
            earlier.append(goals[place])
        else:
            later.append(goals[place])
            own |= _new(steps[place])
    if goal.name == "=:=":
        known, computed = sorted(goal.args, key=lambda side: not own.isdisjoint(variables(side)))
        values = [evaluate(side, steps[at].before.values) for side in goal.args]
        if not (all(value and value.kinds == INTEGER for value in values) and are_builtin(given.planning, "is", "=:=")):
            return None
        earlier.append(struct("is", key := Var("Key"), known))
        goal = Struct("is", (key, computed), goal.offset)
    return [*goals[:first], *earlier, struct("{}", struct(",", goals[first], goal)), *later, *goals[at + 1 :]]


def _new(step: Step) -> set[Var]:
    return {
        variable
        for variable, value in step.after.values.items()
        if value.is_ground and not step.before.is_ground(variable)
    }


def _end_of_finite(given: Conjuncts, first: int) -> int:
    """Where the run of finite relations ends that begins here."""
    stops = (at for at, step in enumerate(given.steps) if step.traits & Trait.FIXED or has_cut(step.goal))
    return next((at for at in stops if at >= first), len(given.steps))
