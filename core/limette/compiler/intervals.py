"""Intervals as they are written, and the instants that they stand for."""

from __future__ import annotations

import math

from limette.base.intervals import EMPTY, INFINITY, Interval
from limette.compiler.horn import Malformed
from limette.compiler.ticks import is_date
from limette.syntax import show
from limette.terms import Struct, Term, Var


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
        case str() if is_date(term):
            where = "the outermost interval of a clause or a query, as in 'A':'B' ! (head :- body)"
            raise Malformed(f"the date {show(term)} can bound only {where}; elsewhere, use --during or instant/2", term)
    raise Malformed(f"{show(term)} is not a bound: write an integer, -i, +i, a variable or a `backquoted` sum", term)


def rank(percentage: float, interval: Interval) -> int:
    """Which largest degree of the window `k%` takes. The percentage counts as the decimal that was written."""
    from fractions import Fraction

    return 0 if interval.is_empty else math.ceil(Fraction(str(percentage)) * (interval.last - interval.first + 1) / 100)
