"""Intervals of dense time, and the integer instants that stand for them.

All bounds are decimals, so a unit of time can be chosen in which they are whole. Every predicate is then constant on
each whole *point* t and on the open *gap* after it. Both go by the instant t, as two *phases* of the predicate. Counted
together they are *cells*: 2t for the point, and 2t + 1 for the gap.
"""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from limette.base.intervals import INFINITY, Interval

POINT, GAP = PHASES = 0, 1
Cells: TypeAlias = tuple[float, float]
"""The first and the last. Each is an integer or infinite."""

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|inf)"
SPAN = rf"[\[(]{_NUMBER}(?:,{_NUMBER})?[\])]"
_PARTS = re.compile(rf"([\[(])({_NUMBER})(?:,({_NUMBER}))?([\])])|({_NUMBER})")
_MAX_DIGITS = 18


class Span(NamedTuple):
    """An interval that is not empty. An infinite end is open."""

    low: Decimal
    high: Decimal
    is_low_open: bool = False
    is_high_open: bool = False

    @classmethod
    def read(cls, text: str) -> Span:
        """Raises `ValueError` with a message for the user."""
        parts = _PARTS.fullmatch(text)
        if parts is None:
            raise ValueError("expected a time or an interval, such as 3 or [1,2.5)")
        opening, first, last, closing, alone = parts.groups()
        low, high = Decimal(alone or first), Decimal(alone or last or first)
        is_low_open, is_high_open = opening == "(" or low.is_infinite(), closing == ")" or high.is_infinite()
        if low > high or (low == high and (is_low_open or is_high_open)):
            raise ValueError(f"the interval {text} is empty")
        return cls(low, high, is_low_open, is_high_open)

    @property
    def places(self) -> int:
        """How many decimal places its bounds need."""
        return max(_places(self.low), _places(self.high))

    @property
    def has_zero(self) -> bool:
        return (self.low < 0 or (self.low == 0 and not self.is_low_open)) and (
            self.high > 0 or (self.high == 0 and not self.is_high_open)
        )

    def negated(self) -> Span:
        return Span(self.high.copy_negate(), self.low.copy_negate(), self.is_high_open, self.is_low_open)

    def cells(self, places: int, phase: int = POINT) -> Cells:
        """The cells that it touches when it is laid off from the point 0, or from anywhere in the gap after that."""
        if phase == GAP:
            return _cell(self.low, places, 0) + 1, _cell(self.high, places, 0) + 1
        return _cell(self.low, places, self.is_low_open), _cell(self.high, places, -self.is_high_open)


def _places(bound: Decimal) -> int:
    return 0 if bound == bound.to_integral_value() else len(f"{bound:f}".rstrip("0").partition(".")[2])


def _cell(bound: Decimal, places: int, inwards: int) -> float:
    if bound.is_infinite():
        return float(bound)
    if bound and bound.adjusted() + places >= _MAX_DIGITS:
        raise ValueError(
            f"{bound:f} is too large: with {places} decimal places, a time has at most {_MAX_DIGITS} digits"
        )
    numerator, denominator = bound.as_integer_ratio()
    whole, rest = divmod(numerator * 10**places, denominator)
    return 2 * int(whole) + (1 if rest else inwards)


def instants_of(cells: Cells, phase: int) -> Interval:
    """The instants whose point, or gap, is among the cells. There may be none."""
    first, last = cells
    return Interval(
        -INFINITY if first == -math.inf else int(first - phase + 1) // 2,
        INFINITY if last == math.inf else int(last - phase) // 2,
    )


def joined(runs: list[Cells]) -> list[Cells]:
    """The same cells in as few runs as may be, in order."""
    found: list[Cells] = []
    for run in sorted(runs):
        if not found or run[0] > found[-1][1] + 1:
            found.append(run)
        elif run[1] > found[-1][1]:
            found[-1] = found[-1][0], run[1]
    return found


def show_cells(cells: Cells, places: int) -> str:
    first, last = cells
    opening = "(-inf" if first == -math.inf else f"{'[('[int(first) & 1]}{_show_time(int(first) >> 1, places)}"
    closing = "inf)" if last == math.inf else f"{_show_time(int(last + 1) >> 1, places)}{'])'[int(last) & 1]}"
    return f"{opening},{closing}"


def _show_time(instant: int, places: int) -> str:
    return f"{Decimal(instant).scaleb(-places).normalize():f}" if places else str(instant)
