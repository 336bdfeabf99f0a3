"""Restating conjuncts that would have to keep their places, so that they can be joined in any order after all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from limette.planner.operators import are_builtin
from limette.planner.sieves import SEARCH
from limette.planner.situations import Demand, Planning, Situation, Step, Trait
from limette.planner.values import GROUND
from limette.planner.windows import as_operand, evaluated_once, may_remember
from limette.terms import Struct, Term, Var, join, name_and_arity, struct, substitute, variables

_WASTEFUL = 100
"""Inferences for each call, besides those for its answers."""


def loosened(planning: Planning, goals: Sequence[Term], steps: Sequence[Step], demand: Demand) -> list[Term] | None:
    """For goals whose order is not seen, and their steps in the written order. None if there is nothing to gain."""
    found: list[Term] = []
    for goal, step in zip(goals, steps, strict=True):
        # What the first goal has been asked about, it has settled on.
        harmless = Trait.RESTLESS if name_and_arity(goal) == name_and_arity(goals[0]) else Trait.NONE
        is_wide = step.traits & Trait.FIXED and step.fanout > SEARCH and not demand.number
        if is_wide and may_remember(goal, step, harmless):
            found += _halves(planning, goal, step)
        elif isinstance(goal, Struct) and _is_equation(planning, goal, step.before):
            found.append(planning.restatement(goal, partial(Struct, "=", goal.args, goal.offset)))
        else:
            found.append(goal)
    return None if all(new is old for new, old in zip(found, goals, strict=False)) else found


def _is_equation(planning: Planning, goal: Struct, before: Situation) -> bool:
    is_identity = name_and_arity(goal) == ("==", 2) and before.is_ground(goal)
    return is_identity and are_builtin(planning, "==", "=")


def indexed(planning: Planning, goal: Term, step: Step) -> Step | None:
    """A finite relation that has no index for what it is given is evaluated once without that. Its rows have one."""
    before = step.before
    fresh: dict[Var, Term] = {v: Var(v.name) for v in variables(goal) if before.is_ground(v)}
    if (
        step.work < _WASTEFUL * before.rows + SEARCH * step.after.rows
        or before.keys(goal) < 4
        or not are_builtin(planning, "=")
    ):
        return None
    general, results = substitute(goal, fresh), variables([fresh.get(v, v) for v in before.values])
    plain = planning.enclosed(general, before.without([*fresh]).seeing(results), Demand())
    if plain.traits & Trait.FIXED or not plain.after.is_ground([*results]):
        return None
    once, rows, binding = evaluated_once(planning, general, plain), Var("Rows"), Var("Binding")
    goals: list[Term] = [struct("$gathered", as_operand(planning, once.goal, plain.before), rows, binding)]
    goals += [*(struct("=", new, old) for old, new in fresh.items()), struct("$matched", rows, binding, [*results])]
    work = once.work - once.after.rows + 2 * once.scanned + 4 * before.rows + step.after.rows
    return step._replace(
        goal=struct("$exists", [rows, binding, *fresh.values()], join(",", goals)), work=work, scanned=0
    )


def _halves(planning: Planning, goal: Term, step: Step) -> list[Term]:
    """The goal is evaluated where it is written, with all that can be noticed of it. Its answers are then a table."""
    rows, binding, offset = Var("Rows"), Var("Binding"), goal.offset if isinstance(goal, Struct) else None
    results = [v for v in variables(goal) if v in step.before.values and not step.before.is_ground(v)]
    once = evaluated_once(planning, goal, step)
    gathering = Struct("$gathered", (as_operand(planning, once.goal, step.before), rows, binding), offset)
    matching = Struct("$matched", (rows, binding, [*results]), offset)

    def gather(before: Situation) -> Step:
        after = before.unifying([rows, binding], [GROUND._replace(distinct=1)] * 2)
        return Step(gathering, before, after, once.work - once.after.rows, step.traits | Trait.UNLOGICAL)

    def match(before: Situation) -> Step:
        values = [step.after.values[variable] for variable in results]
        given = (value for variable, value in zip(results, values, strict=True) if before.is_likely_bound(variable))
        fanout = step.fanout / min(step.fanout, math.prod(max(1, value.distinct) for value in given))
        after = before.unifying(results, values).times(fanout)
        time = after.time._replace(width=min(after.time.width, step.after.time.width))
        traits = step.traits & Trait.GRADED | Trait.MULTIPLE
        return Step(matching, before, after._replace(time=time), before.rows + after.rows, traits, once.scanned)

    planning.assume(gathering, gather)
    planning.assume(matching, match)
    return [gathering, matching]
