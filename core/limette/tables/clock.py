"""The link between instants and dates.

Instant n begins n ticks after the start of 1970. Ticks of whole days are counted on the zone's wall clock, so that each
begins at a local midnight. Shorter ticks are counted in UTC, so that all have one length.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cache
from typing import TYPE_CHECKING

from limette.base.intervals import Interval
from limette.tables.dates import EPOCH, parse_date

if TYPE_CHECKING:
    from fractions import Fraction

_UNITS = {
    timedelta(weeks=1): ("w", "week"),
    timedelta(days=1): ("d", "day"),
    timedelta(hours=1): ("h", "hr", "hour"),
    timedelta(minutes=1): ("min", "m", "minute"),
    timedelta(seconds=1): ("s", "sec", "second"),
    timedelta(milliseconds=1): ("ms", "millisecond"),
    timedelta(microseconds=1): ("us", "microsecond"),
}
_LONGEST_TICK = timedelta(days=100 * 366)
_WALL_EPOCH = EPOCH.replace(tzinfo=None)


@dataclass(frozen=True)
class Clock:
    """Instants that are `tick` apart, and the `zone` of their dates, by its IANA name."""

    tick: timedelta
    zone: str = "UTC"

    @classmethod
    def from_text(cls, text: str, zone: str = "UTC") -> Clock:
        """The clock for a tick such as `1h`, `15 minutes` or `0.04s`. Raises `ValueError` for anything else."""
        length = _microseconds(text)
        if length and length.denominator == 1 and length <= _LONGEST_TICK // timedelta.resolution:
            return cls(timedelta(microseconds=int(length)), zone)
        raise ValueError("a tick is a positive length such as '1h' or '15min', in w, d, h, min, s, ms or us")

    def __str__(self) -> str:
        return next(f"{self.tick // unit}{names[0]}" for unit, names in _UNITS.items() if not self.tick % unit)

    @property
    def microseconds(self) -> int:
        """The length of the tick."""
        return self.tick // timedelta.resolution

    @property
    def tzinfo(self) -> tzinfo:
        return find_zone(self.zone)

    @property
    def counts_days(self) -> bool:
        """Whether instants begin at the zone's midnights."""
        return not self.tick % timedelta(days=1)

    def ticks_in(self, duration: str) -> Fraction:
        """How many ticks a length such as `90min` is. Raises `ValueError` for other text."""
        if (length := _microseconds(duration)) is None:
            raise ValueError("a duration is a length such as 90min, in w, d, h, min, s, ms or us")
        return length / self.microseconds

    def to_datetime(self, instant: int) -> datetime | None:
        """When an instant begins, in the zone, or None if that is outside the years 1 to 9999."""
        try:
            if self.counts_days:  # The way through UTC moves a midnight that does not exist to the end of the gap.
                midnight = (_WALL_EPOCH + instant * self.tick).replace(tzinfo=self.tzinfo)
                return midnight.astimezone(UTC).astimezone(self.tzinfo)
            return (EPOCH + instant * self.tick).astimezone(self.tzinfo)
        except OverflowError:
            return None

    def to_iso(self, instant: int) -> str | None:
        """`to_datetime` as ISO 8601 text."""
        moment = self.to_datetime(instant)
        if moment is None:
            return None
        return f"{moment.isoformat()[:-6]}Z" if self.zone == "UTC" else moment.isoformat()

    def to_wall_time(self, instant: int) -> str | None:
        """`to_datetime` as people in the zone write it, without an offset."""
        moment = self.to_datetime(instant)
        return None if moment is None else moment.replace(tzinfo=None).isoformat(" ")

    def to_instant(self, moment: datetime | str) -> int:
        """The instant in which a moment falls, in the zone unless it has an offset.

        Raises `ValueError` for unclear text.
        """
        if isinstance(moment, str):
            moment = parse_date(moment)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.tzinfo)
        if self.counts_days and self.zone != "UTC":
            with suppress(OverflowError):  # At the very ends of the calendar.
                moment = moment.astimezone(self.tzinfo)
            return (moment.replace(tzinfo=None) - _WALL_EPOCH) // self.tick
        return (moment - EPOCH) // self.tick

    def instants_of(self, date: str) -> Interval:
        """The one instant that a text names, or all those of a day that is given without a time.

        Raises `ValueError` for unclear text, and for a local time that occurs twice or never.
        """
        moment = parse_date(date)
        if re.fullmatch(r"\s*[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}\s*", date):
            return Interval(
                self.to_instant(moment), self.to_instant(datetime.combine(moment, time.max.replace(fold=1)))
            )
        if moment.tzinfo is not None:
            return Interval(instant := self.to_instant(moment), instant)
        early, late = (self.to_instant(moment.replace(fold=fold)) for fold in (0, 1))
        if early > late:
            raise ValueError(f"the clocks of {self.zone} skip this time")
        if early < late:
            example = moment.replace(tzinfo=self.tzinfo).isoformat()
            raise ValueError(f"this time occurs twice in {self.zone}; give its offset, as in '{example}'")
        return Interval(early, early)


@cache
def find_zone(name: str) -> tzinfo:
    """The zone with an IANA name. Raises `ValueError` if there is none."""
    if name == "UTC":
        return UTC
    from zoneinfo import ZoneInfo, available_timezones

    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        from difflib import get_close_matches

        names = sorted(available_timezones())
        known = {spelling.lower(): zone for zone in names for spelling in (zone, zone.rpartition("/")[2])}
        nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.8)
        hint = f"did you mean '{known[nearest[0]]}'?" if nearest else "zones have IANA names such as 'Europe/Berlin'"
        raise ValueError(f"there is no zone {name}; {hint}") from None


def _microseconds(text: str) -> Fraction | None:
    from fractions import Fraction

    match = re.fullmatch(r"\s*([0-9]{1,18}(?:\.[0-9]{1,18})?)?\s*([A-Za-z]+)\s*", text)
    if match and match[2] != "M":  # Elsewhere M is a month, which has no fixed length.
        word = match[2].lower()
        for unit, names in _UNITS.items():
            if word in names or (len(word) > 2 and word.removesuffix("s") in names):
                return Fraction(match[1] or 1) * (unit // timedelta.resolution)
    return None
