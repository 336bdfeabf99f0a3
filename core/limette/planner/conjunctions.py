"""Choosing how a conjunction runs: in which order, with which helpers unfolded, and with which sieves.

A goal that is `Trait.FIXED` where it is written keeps the same goals before it, so it is reached by the same bindings
and raises what it would have. Between two such goals all are finite relations, and their order is searched for as in
System R (Selinger et al. 1979), but with a beam. A goal only goes where it is a finite relation too, so a guard stays
before what it guards.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

from limette.planner.gathering import gathers, regrouped
from limette.planner.grouping import with_computed_key, with_own_variables, with_side_condition
from limette.planner.implications import with_chain, with_condition, with_extreme, with_period
from limette.planner.loosening import loosened
from limette.planner.primitives import MODELS
from limette.planner.searching import without_searched_list
from limette.planner.sieves import scanned_last, with_sieves, work_with_sieves
from limette.planner.situations import Conjuncts, Demand, Planning, Situation, Step, Trait, in_sequence
from limette.planner.unfolding import Unfolder
from limette.planner.values import CONVERSE, PERHAPS
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, name_and_arity, operands

WORTH_PLANNING = 200
"""Inferences. What is expected to take fewer runs as it is written."""
_GAIN = 1.5
"""A plan has to promise this much, since the estimates are rough."""
_JOINING = {("between", 3), ("member", 2), ("=", 2)}
"""The builtins that may give a later goal its arguments, in place of testing its results."""
_BEAM = 4
_FREE_STEPS = 300
_WORK_PER_STEP = 2000
"""After so many steps of planning, each further one has to be justified by so many expected inferences."""
_VARIATIONS = (
    without_searched_list,
    with_period,
    with_extreme,
    with_condition,
    with_chain,
    with_computed_key,
    with_side_condition,
)
"""For one goal, each proposes conjuncts that say the same, provided that the new ones are finite relations."""


class _Order(NamedTuple):
    """`left` are the positions of the goals that have no place yet."""

    steps: list[Step]
    after: Situation
    left: tuple[int, ...]


class Conjunctions:
    def __init__(self, planning: Planning, unfolder: Unfolder) -> None:
        self._planning = planning
        self._unfolder = unfolder
        self._effort = 0
        self._regrouped: dict[tuple[object, ...], tuple[list[Term], list[Term]]] = {}

    def step(self, goal: Struct, before: Situation, demand: Demand) -> Step:
        goals, cuts = [part for part in operands(goal, ",") if part != "true"] or ["true"], has_cut(goal)
        demand = demand.in_order._replace(stops_early=True) if cuts else demand
        steps = self._in_order(goals, before.sharing(goals), demand)
        best = written = in_sequence(steps)._replace(scanned=scanned_last(steps[0]) if len(steps) == 1 else 0)
        if not demand.pieces and written.work >= WORTH_PLANNING:
            best = self._planned(written, Conjuncts(self._planning, goals, steps, before, demand), may_unfold=not cuts)
        if best is written and all(step.goal is old for step, old in zip(steps, goals, strict=True)):
            return written._replace(goal=goal, before=before)
        return best._replace(goal=Struct(",", ("true", best.goal), goal.offset), before=before)

    def _planned(self, written: Step, given: Conjuncts, may_unfold: bool) -> Step:
        before, demand, spellings = given.outside, given.demand, [self._apart(given)]
        best = self._improved(written, spellings[0].goals, before, demand, written.work)
        may_unfold &= self._can_afford(len(given.goals), written.work)
        if may_unfold and (unfolded := self._unfolder.unfolded(given.goals, before, demand)):
            spellings.append(plain := self._apart(self._conjuncts(unfolded, before, demand)))
            # Saving the calls is no reason to unfold: it has to allow something more.
            best = self._improved(best, plain.goals, before, demand, in_sequence(plain.steps).work)
        return reduce(self._varied, spellings, best)

    def _apart(self, given: Conjuncts) -> Conjuncts:
        goals = with_own_variables(given)
        return given if goals == given.goals else self._conjuncts(goals, given.outside, given.demand)

    def _varied(self, best: Step, given: Conjuncts) -> Step:
        for variation, goal in product(_VARIATIONS, given.goals):
            at = next((at for at, each in enumerate(given.goals) if each is goal), None)
            if at is not None and self._can_afford(len(given.goals), best.work) and (goals := variation(given, at)):
                other = self._conjuncts(goals, given.outside, given.demand)
                if _fixed(other) <= _fixed(given):
                    step = self._improved(best, goals, given.outside, given.demand, best.work)
                    best, given = (best, given) if step is best else (step, other)
        return best

    def _conjuncts(self, goals: list[Term], before: Situation, demand: Demand) -> Conjuncts:
        return Conjuncts(self._planning, goals, self._in_order(goals, before.sharing(goals), demand), before, demand)

    def _improved(self, best: Step, goals: list[Term], before: Situation, demand: Demand, work: float) -> Step:
        """`work` is that of the goals as they stand."""
        for step in self._arrangements(self._regroup(goals, before, demand), before, demand, work):
            best = step if step.work < min(best.work, work) / _GAIN else best
        return best

    def _can_afford(self, steps: int, stake: float) -> bool:
        return self._effort + steps < _FREE_STEPS + stake / _WORK_PER_STEP

    def _regroup(self, goals: list[Term], before: Situation, demand: Demand) -> list[Term]:
        """The same terms for the same question, since what is known of a goal is found by its identity."""
        if not gathers(goals):
            return goals
        key = *map(id, goals), *((variable, value.is_ground) for variable, value in before.values.items())
        if key not in self._regrouped:
            self._regrouped[key] = goals, regrouped(self._conjuncts(goals, before, demand))
        return self._regrouped[key][1]

    def _in_order(self, goals: Sequence[Term], before: Situation, demand: Demand) -> list[Step]:
        steps: list[Step] = []
        self._effort += len(goals)
        for goal in goals:
            steps.append(self._planning.step(goal, steps[-1].after if steps else before, demand))
        return steps

    def _arrangements(self, goals: list[Term], before: Situation, demand: Demand, stake: float) -> Iterator[Step]:
        before = before.sharing(goals)
        written = self._in_order(goals, before, demand)
        yield in_sequence(with_sieves(written, demand))
        if not demand.order and (loose := loosened(self._planning, goals, written, demand)) is not None:
            goals, before = loose, before.sharing(loose)
            written = self._in_order(goals, before, demand)
        if not demand.order and self._has_choice(goals) and self._can_afford(len(goals) ** 2, stake):
            fixed = [at for at, step in enumerate(written) if step.traits & Trait.FIXED]
            # The first goal is likely to be the one that the arguments are given for.
            fixed = sorted({0, *fixed}) if PERHAPS in before.values.values() else fixed
            if (steps := self._reordered(goals, fixed, before, demand)) is not None:
                yield in_sequence(with_sieves(steps, demand))

    def _reordered(self, goals: list[Term], fixed: list[int], before: Situation, demand: Demand) -> list[Step] | None:
        order, first = _Order([], before, ()), 0
        for limit in (*fixed, len(goals)):
            if (found := self._search(goals, order._replace(left=tuple(range(first, limit))), demand)) is None:
                return None
            order, first = found, limit + 1
            if limit < len(goals):
                order = _with(order, limit, self._planning.step(goals[limit], order.after, demand))
        return order.steps

    def _search(self, goals: list[Term], start: _Order, demand: Demand) -> _Order | None:
        def promise(order: _Order) -> float:
            return work_with_sieves(order.steps, demand) + order.after.rows * (1 + len(order.left))

        beam, complete = [self._with_tests(goals, start, demand)], []
        while beam:
            complete += [order for order in beam if not order.left]
            longer = (
                self._with_tests(goals, new, demand) for order in beam for new in self._next(goals, order, demand)
            )
            best: dict[tuple[int, ...], _Order] = {}
            for order in sorted(longer, key=promise):
                best.setdefault(order.left, order)
            beam = list(best.values())[:_BEAM]
        # All orders come to the same rows, so differences in the estimates of that must not decide.
        return min(complete, key=lambda order: work_with_sieves(order.steps, demand), default=None)

    def _next(self, goals: list[Term], order: _Order, demand: Demand) -> Iterator[_Order]:
        for at in order.left:
            if self._is_simple(goals[at]) and not _has_operands(goals[at], order.after):
                continue
            self._effort += 1
            if not (step := self._planning.step(goals[at], order.after, demand)).traits & Trait.FIXED:
                yield _with(order, at, step)

    def _with_tests(self, goals: list[Term], order: _Order, demand: Demand) -> _Order:
        """Arithmetic and tests go as early as they can, and those that bind nothing first."""
        while True:
            simple = (at for at in order.left if self._is_simple(goals[at]) and _has_operands(goals[at], order.after))
            for at in sorted(simple, key=lambda at: not order.after.is_ground(goals[at])):
                self._effort += 1
                step = self._planning.step(goals[at], order.after, demand)
                if not step.traits & (Trait.FIXED | Trait.MULTIPLE) and step.after.is_ground(goals[at]):
                    order = _with(order, at, step)
                    break
            else:
                return order

    def _has_choice(self, goals: list[Term]) -> bool:
        return sum(not self._is_simple(goal) or name_and_arity(goal) in _JOINING for goal in goals) > 1

    def _is_simple(self, goal: Term) -> bool:
        return name_and_arity(goal) in MODELS and self._planning.is_builtin(goal)


def _fixed(conjuncts: Conjuncts) -> set[int]:
    return {id(goal) for goal, step in zip(conjuncts.goals, conjuncts.steps, strict=True) if step.traits & Trait.FIXED}


def _has_operands(goal: Term, before: Situation) -> bool:
    """A quick way to tell that arithmetic cannot run yet."""
    match goal:
        case Struct("is", (_, expression)):
            return before.is_ground(expression)
        case Struct(name, _) if name in CONVERSE:
            return before.is_ground(goal)
    return True


def _with(order: _Order, at: int, step: Step) -> _Order:
    return _Order([*order.steps, step], step.after, tuple(other for other in order.left if other != at))
