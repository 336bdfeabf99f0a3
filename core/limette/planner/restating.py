"""Other ways to find the answers of a finite relation, for one that takes much work for each row to its left."""

from __future__ import annotations

from collections.abc import Iterator

from limette.planner.extremes import by_bisection
from limette.planner.loosening import indexed
from limette.planner.running import by_bands
from limette.planner.situations import Demand, Planning, Step, Trait
from limette.planner.windows import witnessed
from limette.terms import Term

_COSTLY = 16
"""Inferences for each row."""
_GAIN = 2


def restated_if_cheaper(planning: Planning, goal: Term, step: Step, demand: Demand) -> Step:
    if step.traits & Trait.FIXED or demand.pieces or step.before.rows < 4 or step.work < _COSTLY * step.before.rows:
        return step
    best = min(_alternatives(planning, goal, step, demand), key=lambda other: other.work, default=step)
    return best if _GAIN * best.work < step.work else step


def _alternatives(planning: Planning, goal: Term, step: Step, demand: Demand) -> Iterator[Step]:
    bands = by_bands(planning, goal, step)
    if bands is not None and not (other := planning.step(bands, step.before, demand)).traits & Trait.FIXED:
        yield step._replace(goal=other.goal, work=other.work, scanned=0)
    if search := by_bisection(planning, goal, step):
        yield search
    if step.traits & Trait.MULTIPLE and demand.sees_derivations:
        return
    is_plain_test = step.traits & (Trait.MULTIPLE | Trait.GRADED) == Trait.MULTIPLE and step.before.is_closed(goal)
    if is_plain_test and not demand.stops_early and (search := witnessed(planning, goal, step)):
        yield search
    if table := indexed(planning, goal, step):
        yield table
