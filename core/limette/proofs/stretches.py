"""Choosing the stretches of time that an explanation shows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from limette.base.intervals import INFINITY, Interval
from limette.proofs.replay import Step
from limette.results.proof import Proof

_Item = TypeVar("_Item")

_MOST_SHOWN = 6
_FIRST_SHOWN = 2


def abridged(
    items: Sequence[_Item], explain: Callable[[_Item], Iterable[Proof]], omit: Callable[[Sequence[_Item]], Proof]
) -> list[Proof]:
    """The explanations of a few items, or else of the first ones and the last."""
    if len(items) <= _MOST_SHOWN:
        return [proof for item in items for proof in explain(item)]
    first = [proof for item in items[:_FIRST_SHOWN] for proof in explain(item)]
    return [*first, omit(items[_FIRST_SHOWN:-1]), *explain(items[-1])]


def hull(intervals: Sequence[Interval]) -> Interval:
    return Interval(min(interval.first for interval in intervals), max(interval.last for interval in intervals))


def moved(instant: int, offset: int) -> int:
    """An infinite offset reaches its end of time from anywhere."""
    if INFINITY in (abs(offset), abs(instant)):
        return offset if abs(offset) == INFINITY else instant
    return instant + offset


def with_gaps(steps: Iterable[Step], instants: Interval) -> list[Step]:
    """The steps of one track, and steps of degree 0 between them."""
    filled: list[Step] = []
    first = instants.first
    for step in steps:
        filled += Step(Interval(first, step.instants.first - 1), 0), step
        first = step.instants.last + 1
    return [step for step in (*filled, Step(Interval(first, instants.last), 0)) if not step.instants.is_empty]


def from_latest_by(steps: list[Step], instant: int) -> list[Step]:
    """The steps from the latest instant on that is no later than the given one."""
    earlier = sum(step.instants.first <= instant for step in steps)
    if not earlier:
        return steps
    step, *later = steps[earlier - 1 :]
    first = min(instant, step.instants.last)
    return [step._replace(instants=step.instants._replace(first=first)) if abs(first) < INFINITY else step, *later]


def to_earliest_from(steps: list[Step], instant: int) -> list[Step]:
    """The mirror image of `from_latest_by`."""
    return _mirrored(from_latest_by(_mirrored(steps), -instant))


def _mirrored(steps: list[Step]) -> list[Step]:
    return [step._replace(instants=step.instants.negated()) for step in reversed(steps)]
