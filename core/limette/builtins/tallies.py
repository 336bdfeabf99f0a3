"""Exact arithmetic for `library/tallies.lim`.

The totals are `totals(Count, Units, Rest)`. Up to a time, there are `Count` samples and so many more for each instant
as the tally says, and the sum is made of `Units` in the same way. `Rest` is 0 while all samples are integers, and else
a float with what is not finite.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from limette.builtins import builtin
from limette.terms import Struct, Term, arguments, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_SCALE = 1 << 1074
"""With a float among the samples, this many units make 1, so that any float is a whole number of them."""


def _units(value: float, rest: float) -> int:
    if isinstance(rest, int):
        return int(value)
    numerator, denominator = value.as_integer_ratio() if isinstance(value, int) or math.isfinite(value) else (0, 1)
    return numerator * _SCALE // denominator


def _up_to(tally: Any, time: int) -> tuple[int, int, float]:
    count, value, totals = tally.args
    counted, units, rest = totals.args
    return counted + count * time, units + _units(value, rest) * time, rest


@builtin("$new_totals(+Old, +Time, +Count, +Sum, -Totals)")
def new_totals(search: Search, old: Term, time: int, count: int, value: float) -> Term:
    """For a tally that begins at this time."""
    counted, units, rest = _up_to(old, time - 1) if arguments(old) else (0, 0, 0)
    if isinstance(value, float):
        units *= _SCALE if isinstance(rest, int) else 1
        rest += 0.0 if math.isfinite(value) else value
    return struct("totals", counted - count * (time - 1), units - _units(value, rest) * (time - 1), rest)


@builtin("$total(+Statistic, +Tally, +Time, -Result)")
def total(search: Search, statistic: str, tally: Struct, time: int) -> Term:
    """The count, the sum or the mean."""
    count, units, rest = _up_to(tally, time)
    if statistic == "count" or (statistic == "sum" and isinstance(rest, int)):
        return count if statistic == "count" else units
    return rest or units / ((1 if isinstance(rest, int) else _SCALE) * (count if statistic == "mean" else 1))
