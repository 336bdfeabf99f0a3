"""Intervals as they are written, and the instants that they stand for."""

from __future__ import annotations

import math
from typing import NamedTuple

from limette.compiler.horn import Malformed
from limette.syntax import show
from limette.tables import INFINITY
from limette.terms import Struct, Term, Var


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


def constant_interval(term: Term) -> Interval | None:
    """The interval, or None if it is only known when it is reached."""
    match term:
        case "mt":
            return EMPTY
        case Struct(":", (first, last)):
            bounds = _constant_bound(first), _constant_bound(last)
        case _:
            bounds = (_constant_bound(term),) * 2
    return None if bounds[0] is None or bounds[1] is None else Interval(bounds[0], bounds[1])


def widest_interval(term: Term) -> Interval:
    """An interval that contains this one, whatever its variables turn out to be."""
    first, last = term.args if isinstance(term, Struct) and term.name == ":" and len(term.args) == 2 else (term, term)
    if term == "mt":
        return EMPTY
    low, high = _constant_bound(first), _constant_bound(last)
    return Interval(-INFINITY if low is None else low, INFINITY if high is None else high)


def _constant_bound(term: Term) -> int | None:
    match term:
        case int() if abs(term) < INFINITY:
            return term
        case int():
            raise Malformed(f"{show(term)} is too far away: instants lie within ±{INFINITY - 1}", term)
        case float() if math.isinf(term):
            return INFINITY if term > 0 else -INFINITY
        case Struct("+" | "-" as sign, (operand,)):
            bound = INFINITY if operand == "i" else _constant_bound(operand)
            return bound if bound is None or sign == "+" else -bound
        case Var() | Struct("`", (_,)):
            return None
    raise Malformed(f"{show(term)} is not a bound: write an integer, -i, +i, a variable or a `backquoted` sum", term)


def rank(percentage: float, interval: Interval) -> int:
    """Which largest degree of the window `k%` takes. The percentage counts as the decimal that was written."""
    from fractions import Fraction

    return 0 if interval.is_empty else math.ceil(Fraction(str(percentage)) * (interval.last - interval.first + 1) / 100)
