"""The usual spellings of dates. Day and month are never guessed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DATE = r"""(?xia)
    (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?
    (?P<a>\d{1,4}|[a-z]{3,9}) (?:st|nd|rd|th)? [-/.\s]+ (?P<b>\d{1,2}|[a-z]{3,9}) (?:st|nd|rd|th)? [-/.,\s]+
    (?P<c>\d{1,4})
    (?:
        [T,\s]+ (?P<hour>\d{1,2}) (?: :(?P<minute>\d\d) (?: :(?P<second>\d\d) (?:[.,](?P<fraction>\d+))? )? )?
        \s* (?P<half>[ap]m)?
        \s* (?P<utc>Z|UTC|GMT)? (?: (?P<sign>[-+]) (?P<zone_hours>\d\d?) :? (?P<zone_minutes>\d\d)? )?
    )?"""


class AmbiguousDate(ValueError):
    """A date that could have its day, month or year first."""


def parse_date(text: str, order: str | None = None) -> datetime:
    """The moment that a text names, naive unless it has an offset. `order` is `dmy`, `mdy`, `ymd` or not known."""
    text = text.strip()
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _parse_spelled(text, order)


def evident_order(texts: Iterable[str]) -> str | None:
    """Whether day or month comes first, if some date can be read only one way."""
    for text in texts:
        match = re.match(r"\s*([0-9]{1,2})[-/.]([0-9]{1,2})[-/.][0-9]{4}", text)
        if match and (int(match[1]) > 12) != (int(match[2]) > 12):
            return "dmy" if int(match[1]) > 12 else "mdy"
    return None


def _parse_spelled(text: str, order: str | None) -> datetime:
    match = re.fullmatch(_DATE, text)
    if not match:
        raise ValueError("it is not spelled like a date")
    fields = dict(zip(_field_order(match["a"], match["b"], match["c"], order), match.group("a", "b", "c"), strict=True))
    if not (fields["y"].isdigit() and fields["d"].isdigit()):
        raise ValueError("it is not spelled like a date")
    year = int(fields["y"])
    if len(fields["y"]) <= 2:
        year += 2000 if year < 69 else 1900  # The POSIX rule.
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("the hour before AM or PM must be in 1..12")
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    microsecond = int((match["fraction"] or "")[:6].ljust(6, "0"))
    offset = timedelta(hours=int(match["zone_hours"] or 0), minutes=int(match["zone_minutes"] or 0))
    zone = timezone(-offset if match["sign"] == "-" else offset) if match["utc"] or match["sign"] else None
    return datetime(year, _month(fields["m"]), int(fields["d"]), hour, minute, second, microsecond, zone)


def _field_order(first: str, second: str, third: str, order: str | None) -> str:
    if first.isalpha():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    if second.isalpha():
        return "ymd" if order == "ymd" else "dmy"
    if order is None and len(third) == 4:
        order = "dmy" if int(first) == int(second) else evident_order([f"{first}/{second}/{third}"])
    if order is None:
        raise AmbiguousDate("it could have its day or its month first")
    return order


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text.lower()):
            return number
    raise ValueError(f"{text} is not the English name of a month")
