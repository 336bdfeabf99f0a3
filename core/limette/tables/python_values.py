"""Python values as terms and as instants. A value is data: a string is an atom, never source text."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real
from typing import TypeAlias, TypeGuard

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.errors import UsageError
from limette.syntax.durations import duration, duration_text
from limette.tables import Clock
from limette.terms import Opaque, Struct, Term, Var

Bound: TypeAlias = int | date | str | None

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")


def to_term(value: object) -> Term:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str | int | float | Struct | Var | Opaque):
        return value
    if isinstance(value, list | tuple):
        return [to_term(item) for item in value]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    raise UsageError(f"{value!r} is not a term: give a string, a number, a list or a Struct")


def to_quantity(value: object) -> Term:
    """A number, or a duration from a `timedelta` or a text such as `30min`."""
    if isinstance(value, timedelta):
        if not value:
            return 0
        length = duration(str(Clock(abs(value))))
        return length if value > timedelta(0) else Struct("-", (length,))
    return duration(value) if isinstance(value, str) and duration_text(duration(value)) else to_term(value)


def to_interval(during: object, clock: Clock | None) -> Interval:
    """The instants from one bound to another. A day is included whole."""
    if during is None:
        return ALWAYS
    if not (isinstance(during, tuple | list) and len(during) == 2):
        raise UsageError(f"during must be a pair (first, last), not {during!r}")
    return Interval(_instant(during[0], -INFINITY, clock), _instant(during[1], INFINITY, clock))


def to_instant(moment: object, clock: Clock | None) -> int:
    """An instant, or the one in which a date falls."""
    if _is_date(moment) and clock is None:
        raise UsageError(f"{moment} is a date, which needs a tick")
    if isinstance(moment, bool) or not (isinstance(moment, Integral) or _is_date(moment)):
        raise UsageError(f"expected an instant or a date, not {moment!r}")
    return _instant(moment, -INFINITY, clock)


def to_lateness(lateness: object, clock: Clock | None) -> int:
    """A number of instants, or as many as cover a `timedelta` or a duration such as `5min`."""
    if isinstance(lateness, timedelta | str):
        if clock is None:
            raise UsageError(f"a lateness of {lateness} needs a tick")
        with suppress(ValueError):
            lateness = math.ceil(clock.ticks_in(lateness) if isinstance(lateness, str) else lateness / clock.tick)
    if type(lateness) is not int or lateness < 0:
        raise UsageError(f"lateness must be a number of instants or a duration, not {lateness!r}")
    return lateness


def _is_date(value: object) -> TypeGuard[date | str]:
    """Text counts if it starts as an ISO date does."""
    return isinstance(value, date) or (isinstance(value, str) and ISO_DATE.fullmatch(value) is not None)


def _instant(bound: object, infinite: int, clock: Clock | None) -> int:
    if bound is None or bound == math.copysign(math.inf, infinite):
        return infinite
    if _is_date(bound):
        if clock is None:
            raise UsageError("during takes dates only if an input has a tick, or the setting tick gives one")
        if isinstance(bound, str):
            try:
                instants = clock.instants_of(bound)
            except ValueError as problem:
                raise UsageError(f"{bound} is no instant: {problem}") from None
            return instants.last if infinite > 0 else instants.first
        time_of_day = time.max if infinite > 0 else time.min
        return clock.to_instant(bound if isinstance(bound, datetime) else datetime.combine(bound, time_of_day))
    if isinstance(bound, bool) or not isinstance(bound, Integral) or abs(int(bound)) > INFINITY:
        raise UsageError(f"the bounds of during must be 64-bit integers, dates or None, not {bound!r}")
    return int(bound)
