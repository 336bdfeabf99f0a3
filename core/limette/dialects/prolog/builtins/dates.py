"""Dates: time stamps in seconds since 1970, `date/9` terms, and their texts."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, type_error
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import Pairs, integer_of, text_of
from limette.dialects.prolog.builtins.streams import into_sink
from limette.dialects.prolog.session import emit
from limette.terms import Struct, Term, Var, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_DIRECTIVE = re.compile(r"%(:|[EO]|\d*)(.?)", re.DOTALL)
_AS_IN_C = "aAbBcCdDeFgGhHIjklmMnpPrRStTuUVwWxXyYzZ%"


@contextmanager
def _in_range() -> Iterator[None]:
    try:
        yield
    except (OverflowError, ValueError, OSError):
        raise error("representation_error", "date") from None


def _zone(offset: Term, name: Term = "-") -> tzinfo | None:
    """Prolog counts seconds west of Greenwich. None is the local zone."""
    if isinstance(offset, Var) or offset == "local":
        return UTC if name == "UTC" else None
    if offset == "UTC":
        return UTC
    return timezone(timedelta(seconds=-integer_of(offset)), name if isinstance(name, str) and name != "-" else "")


def _moment(when: Term) -> datetime:
    """Fields beyond their range carry over, so the 32nd of January is in February."""
    match when:
        case int() | float():
            return datetime.fromtimestamp(when, UTC).astimezone()
        case Struct("date", (year, month, day)):
            return _moment(struct("date", year, month, day, 0, 0, 0, Var(), "-", "-"))
        case Struct("date", (year, month, day, hour, minute, second, offset, name, _)):
            months, days = (0 if isinstance(field, Var) else integer_of(field) - 1 for field in (month, day))
            hours, minutes = (0 if isinstance(field, Var) else integer_of(field) for field in (hour, minute))
            if not isinstance(second, Var | int | float):
                raise type_error("number", second)
            seconds, zone = 0 if isinstance(second, Var) else second, _zone(offset, name)
            moment = datetime(integer_of(year) + months // 12, months % 12 + 1, 1, tzinfo=zone)
            moment += timedelta(days, seconds, minutes=minutes, hours=hours)
            return moment if zone else moment.astimezone()
    raise type_error("time", when)


@builtin("stamp_date_time(+Stamp, ?Date, ?Zone)")
def stamp_date_time(search: Search, stamp: float, date: Term, zone: Term) -> Pairs:
    """The date is `date(Year, Month, Day, Hour, Minute, Second, Offset, Name, IsSummer)`. The zone is `local`, `'UTC'`
    or an offset.
    """
    with _in_range():
        at = datetime.fromtimestamp(whole := math.floor(stamp), UTC).astimezone(chosen := _zone(zone))
    offset = -int((at.utcoffset() or timedelta()).total_seconds())
    is_summer = "-" if chosen else "true" if time.localtime(whole).tm_isdst > 0 else "false"
    fields = *at.timetuple()[:5], at.second + float(stamp - whole), offset, at.tzname() or "-", is_summer
    return (date, struct("date", *fields)), (zone, "local" if isinstance(zone, Var) else zone)


@builtin("date_time_stamp(+Date, -Stamp)")
def date_time_stamp(search: Search, date: Struct) -> float:
    """The stamp of a `date/9` or a `date/3`. Without an offset it is in the local zone."""
    with _in_range():
        return _moment(date).timestamp()


@builtin("day_of_the_week(+Date, -Day)")
def day_of_the_week(search: Search, date: Struct) -> int:
    """From 1 for Monday to 7."""
    with _in_range():
        return _moment(date).isoweekday()


@builtin("day_of_the_year(+Date, -Day)")
def day_of_the_year(search: Search, date: Struct) -> int:
    """From 1 to 366."""
    with _in_range():
        return _moment(date).timetuple().tm_yday


@builtin("parse_time(+Text, ?Format, ?Stamp)")
def parse_time(search: Search, text: Term, form: Term, stamp: Term) -> Pairs | bool:
    """The stamp of a date in the format `iso_8601` or `rfc_1123`. A date without an offset is local."""
    from email.utils import parsedate_to_datetime

    for name, parse in ("iso_8601", datetime.fromisoformat), ("rfc_1123", parsedate_to_datetime):
        try:
            return (form, name), (stamp, parse(text_of(text)).timestamp())
        except (ValueError, OverflowError):
            continue
    return False


@builtin("format_time(+Output, +Format, +When)")
def format_time(search: Search, output: Term, template: Term, when: Term) -> Pairs | None:
    """Write a stamp or a date as `strftime` does, in English. The output is as for `format/3`."""

    def field(directive: re.Match[str]) -> str:
        match directive.groups():
            case digits, "f":
                places = min(int(digits[:3]), 30) if digits.isdecimal() else 6
                return f"{moment.microsecond:06}".ljust(places, "0")[:places]
            case _, "s":
                return str(math.floor(moment.timestamp()))
            case _, "+":
                return moment.ctime()
            case ":", "z":
                return moment.isoformat()[-6:]
            case _, letter if letter and letter in _AS_IN_C:
                return moment.strftime(f"%{letter}")
        raise domain_error("time_directive", directive[0])

    with _in_range():
        moment = _moment(when)
        text = _DIRECTIVE.sub(field, text_of(template))
    if isinstance(output, Struct):
        return into_sink(output, text)
    emit(search, output, text)
    return None
