"""The link between instants and dates: instant n begins n ticks after the start of 1970, UTC."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from limette.tables.dates import EPOCH, parse_date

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


@dataclass(frozen=True)
class Clock:
    """Instants that are `tick` apart."""

    tick: timedelta

    @classmethod
    def from_text(cls, text: str) -> Clock:
        """The clock for a tick such as `1h`, `15 minutes` or `0.04s`. Raises `ValueError` for anything else."""
        match = re.fullmatch(r"\s*(?:([0-9]{1,18})(?:\.([0-9]{1,18}))?)?\s*([A-Za-z]+)\s*", text)
        if match and match[3] != "M":  # Elsewhere M is a month, which has no fixed length.
            whole, fraction, word = match[1] or "1", match[2] or "", match[3].lower()
            for unit, names in _UNITS.items():
                if word in names or (len(word) > 2 and word.removesuffix("s") in names):
                    length, rest = divmod(int(whole + fraction) * (unit // timedelta.resolution), 10 ** len(fraction))
                    if not rest and 0 < length <= _LONGEST_TICK // timedelta.resolution:
                        return cls(timedelta(microseconds=length))
        raise ValueError("a tick is a positive length such as '1h' or '15min', in w, d, h, min, s, ms or us")

    def __str__(self) -> str:
        return next(f"{self.tick // unit}{names[0]}" for unit, names in _UNITS.items() if not self.tick % unit)

    @property
    def microseconds(self) -> int:
        """The length of the tick."""
        return self.tick // timedelta.resolution

    def to_datetime(self, instant: int) -> datetime | None:
        """When an instant begins, or None if that is outside the years 1 to 9999."""
        try:
            return EPOCH + instant * self.tick
        except OverflowError:
            return None

    def to_iso(self, instant: int) -> str | None:
        """`to_datetime` as ISO 8601 text."""
        moment = self.to_datetime(instant)
        return None if moment is None else f"{moment.isoformat()[:-6]}Z"

    def to_instant(self, moment: datetime | str) -> int:
        """The instant in which a moment falls, UTC unless it says otherwise. Raises `ValueError` for unclear text."""
        if isinstance(moment, str):
            moment = parse_date(moment)
        return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH) // self.tick
