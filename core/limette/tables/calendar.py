"""The calendar as stretches of instants. An instant belongs to the hour, day or year in which it begins."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator
from datetime import MAXYEAR, MINYEAR, date, datetime, timedelta
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from limette.base.intervals import ALWAYS, EMPTY, Interval
from limette.tables.clock import Clock

Stretch: TypeAlias = tuple[int, int, int | str]
"""The first and the last instant, and the field's value."""

_MINUTE, _HOUR, _DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
_FIRST_MOMENT, _LAST_MOMENT = datetime(MINYEAR, 1, 3), datetime(MAXYEAR, 12, 1) - 31 * _DAY
"""A margin keeps every offset, and the start of the next month, within what `datetime` can hold."""


class Field(NamedTuple):
    value: Callable[[datetime], int | str]
    length: timedelta
    """Roughly, for months and years."""
    cycle: int = 0
    """For a part of the time of day, after how many values it starts again at 0."""


FIELDS = {
    "year": Field(attrgetter("year"), 365 * _DAY),
    "month": Field(attrgetter("month"), 30 * _DAY),
    "day": Field(attrgetter("day"), _DAY),
    "weekday": Field(datetime.isoweekday, _DAY),
    "hour": Field(attrgetter("hour"), _HOUR, 24),
    "minute": Field(attrgetter("minute"), _MINUTE, 60),
    "date": Field(lambda moment: moment.date().isoformat(), _DAY),
}


@lru_cache(1024)
def period(clock: Clock, field: str, value: Hashable) -> Interval:
    """Instants that include all with this value. Raises `ValueError` for a date that is not written as ISO has it."""
    if field == "year" and isinstance(value, int):
        if not MINYEAR < value < MAXYEAR:
            return EMPTY
        return Interval(clock.to_instant(datetime(value, 1, 1)), clock.to_instant(datetime(value + 1, 1, 1)))
    if field == "date" and isinstance(value, str):
        if date.fromisoformat(value).isoformat() != value:
            raise ValueError(value)
        return clock.instants_of(value)
    return ALWAYS


def stretches(clock: Clock, field: str, instants: Interval) -> Iterator[Stretch]:
    """The maximal stretches within the instants in which the field keeps its value."""
    first = max(instants.first, clock.to_instant(_FIRST_MOMENT) + 1)
    last = min(instants.last, clock.to_instant(_LAST_MOMENT))
    for value, run in groupby(_pieces(clock, FIELDS[field], first, last), key=lambda piece: piece[2]):
        pieces = list(run)
        yield pieces[0][0], pieces[-1][1], value


def _pieces(clock: Clock, field: Field, first: int, last: int) -> Iterator[Stretch]:
    """Each ends where the wall clock reaches the field's next value, or is set forward or back."""

    def moment_of(instant: int) -> datetime:
        moment = clock.to_datetime(instant)
        assert moment is not None
        return moment

    while first <= last:
        moment = moment_of(first)
        wall, is_counted = moment.replace(tzinfo=None), field.cycle and clock.tick < _DAY
        ticks = -(-_time_left(wall, _DAY if is_counted else field.length) // clock.tick)
        piece, offset = range(first, min(first + ticks, last + 1)), moment.utcoffset()
        if moment_of(piece[-1]).utcoffset() != offset:
            piece = piece[: bisect_left(piece, True, key=lambda instant: moment_of(instant).utcoffset() != offset)]
        if is_counted:
            yield from _within_day(clock, field, piece, _DAY - _time_left(wall, _DAY))
        else:
            yield first, piece[-1], field.value(moment)
        first = piece.stop


def _within_day(clock: Clock, field: Field, instants: range, time_of_day: timedelta) -> Iterator[Stretch]:
    """Hours or minutes by arithmetic, for instants that begin at this time and over which the clocks are not set."""
    tick, length, now = (span // timedelta.resolution for span in (clock.tick, field.length, time_of_day))
    first, stop = instants.start, instants.stop
    while first < stop:
        ticks = -((now % length - length) // tick)
        yield first, min(first + ticks, stop) - 1, now // length % field.cycle
        first, now = first + ticks, now + ticks * tick


def _time_left(wall: datetime, length: timedelta) -> timedelta:
    """Until the next minute, hour or day, or for anything longer the next month."""
    if length <= _DAY:
        return length - (wall - datetime.min) % length
    return datetime(wall.year + wall.month // 12, wall.month % 12 + 1, 1) - wall
