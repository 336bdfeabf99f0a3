"""Restating conjuncts that would have to keep their places, so that they can be joined in any order after all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from limette.planner.sieves import SEARCH
from limette.planner.situations import Demand, Planning, Situation, Step, Trait
from limette.planner.values import GROUND
from limette.planner.windows import as_operand, evaluated_once, may_remember
from limette.terms import Struct, Term, Var, name_and_arity, struct, variables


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
    return is_identity and planning.is_builtin(goal) and planning.is_builtin(struct("=", *goal.args))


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
