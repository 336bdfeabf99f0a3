"""Closed intervals of instants, and the two numeric constants that all layers share."""

from __future__ import annotations

import math
from typing import NamedTuple

from limette.terms import Struct, Term

INFINITY = 2**63 - 1
"""The bound `+i`. Its negation is `-i`, and every instant lies between them."""
TOLERANCE = 1e-12
"""Degrees that differ by less are equal. The kernel has the same value in `time/timeline.pxd`."""


class Interval(NamedTuple):
    """Closed, with `-INFINITY` and `INFINITY` for the infinite bounds."""

    first: int
    last: int

    @property
    def is_empty(self) -> bool:
        return self.first > self.last or self.first == INFINITY or self.last == -INFINITY

    def plus(self, other: Interval) -> Interval:
        if self.is_empty or other.is_empty:
            return EMPTY
        first = -INFINITY if -INFINITY in (self.first, other.first) else max(-INFINITY, self.first + other.first)
        last = INFINITY if INFINITY in (self.last, other.last) else min(INFINITY, self.last + other.last)
        return Interval(min(first, INFINITY), max(last, -INFINITY))

    def without(self, other: Interval) -> list[Interval]:
        if other.is_empty:
            return [self]
        parts = (
            self._replace(last=min(self.last, other.first - 1)),
            self._replace(first=max(self.first, other.last + 1)),
        )
        return [part for part in parts if not part.is_empty]

    def negated(self) -> Interval:
        return Interval(-self.last, -self.first)

    @property
    def term(self) -> Term:
        return Struct(":", (bound_term(self.first), bound_term(self.last)))


EMPTY = Interval(1, 0)
NOW = Interval(0, 0)
ALWAYS = Interval(-INFINITY, INFINITY)
NAMED = {
    "": ALWAYS,
    " past": Interval(-INFINITY, 0),
    " future": Interval(0, INFINITY),
}
"""What follows `always` or `event`."""
STEPS = {"next": 1, "prev": -1}


def bound_term(instant: int) -> Term:
    """An instant as it is written."""
    return Struct("+" if instant > 0 else "-", ("i",)) if abs(instant) == INFINITY else instant


def bound_number(instant: int) -> int | float:
    """An instant as primitives take it."""
    return math.copysign(math.inf, instant) if abs(instant) == INFINITY else instant
