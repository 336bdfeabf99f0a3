"""The spellings of dates. Day and month are never guessed.

Where the fields of a date stand depends only on its shape, which is the text with every digit made 0. What they mean
is a sum of parts, each of which takes few distinct values. So a column is read with a few steps for each shape.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache
from typing import TypeAlias

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SECOND = 10**6
DAY = 86_400 * SECOND
"""Lengths of time are counted in microseconds."""
ORDERS = ("dmy", "mdy", "ymd")

Fields: TypeAlias = Mapping[str, str]

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_ZONE_HOURS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONE_HOURS |= {"JST": 9, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
"""CST, IST and BST are left out, since each has several meanings."""

_NAME = r"[a-z]{3,9}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_GAP = r"(?:st|nd|rd|th)? [-/.,\s]+"
_FRACTION = r"(?: (?: [.,] | :(?=000(?!0)) ) (?P<fraction>0+) )?"
_OFFSET = r"(?P<offset> (?:UTC|GMT)? [-+] 00? (?: :?00 ){0,2} | [a-z]{1,5} )"
_ZONE = rf"(?: \s* {_OFFSET} (?: (?<=0) \s* (?: [a-z]{{2,5}} | \([^()]*\) | \[[^\[\]]*\] ) | \[UTC\] )? )?"
_HALF = r"(?: \s* (?P<half>[ap]) \.? m \.? )?"
# 08-10 is left unread, since it could be an hour and its offset.
_CLOCK = rf"""(?P<hour>00?) (?! -00? (?![-:0]) )
    (?: (?P<mark> [:.] | -(?=00-) | (?<=00) ) (?P<minute>00) (?: (?P=mark) (?P<second>00) {_FRACTION} )? )? {_HALF}"""
_TIME = rf"(?: (?: [T_:-] | ,?\s+ (?:at\s+|-\s+)? | , ) {_CLOCK} {_ZONE} | Z )?"
_SPELLINGS = (
    rf"(?P<year>0000) [-/.\s]+ (?P<month>00?|{_NAME}) {_GAP} (?P<day>00?) \.? {_TIME}",
    rf"{_WEEKDAY} (?P<first>00?) {_GAP} (?P<middle>00?|{_NAME}) {_GAP} (?P<last>0000|00?) {_TIME}",
    rf"{_WEEKDAY} (?P<month>{_NAME}) {_GAP} (?P<day>00?) {_GAP} (?P<year>0000|00(?![:.])) {_TIME}",
    rf"{_WEEKDAY} (?P<year>0000) [-/.] (?P<month>00?) [-/.] (?P<day>00?) {_TIME}",
    rf"{_WEEKDAY} (?P<month>{_NAME}) \s+ (?P<day>00?) \s+ {_CLOCK} {_ZONE} \s+ (?P<year>0000)",
    rf"(?P<year>0000) [年년] \s* (?P<month>00?) [月월] (?: \s* (?P<day>00?) [日일] {_TIME} )?",
    rf"(?P<year>0000) (?P<month>00) (?P<day>00) {_TIME}",
    rf"(?P<year>0000) (?P<month>00) (?P<day>00) (?P<hour>00) "
    rf"(?: (?P<minute>00) (?: (?P<second>00) {_FRACTION} )? )? {_ZONE}",
    rf"(?P<year>0000) -? W (?P<week>00) (?: -? (?P<weekday>0) )? {_TIME}",
    rf"(?P<year>0000) (?: [-/] (?P<month>00?|{_NAME}) | [-\s]? Q (?P<quarter>0) )?",
    rf"(?P<month>00?(?=[-/])|{_NAME}) [-/.,\s]+ (?P<year>0000)",
)
_DIRECTIVES = {
    "Y": "(?P<year>0000)",
    "y": "(?P<year>00)",
    "G": "(?P<year>0000)",
    "m": "(?P<month>00?)",
    "b": f"(?P<month>{_NAME})",
    "B": f"(?P<month>{_NAME})",
    "d": r"\s?(?P<day>00?)",
    "e": r"\s?(?P<day>00?)",
    "j": "(?P<day_of_year>0{1,3})",
    "V": "(?P<week>00?)",
    "u": "(?P<weekday>0)",
    "a": r"[^\W0]+",
    "A": r"[^\W0]+",
    "H": "(?P<hour>00?)",
    "I": "(?P<hour>00?)",
    "p": "(?P<half>[ap])m",
    "M": "(?P<minute>00?)",
    "S": "(?P<second>00?)",
    "f": "(?P<fraction>0+)",
    "z": _OFFSET,
    "Z": _OFFSET,
    "%": "%",
}
_NUMERIC = "YyGmdejVuHIMS"
_FULL_WIDTH = {letter: re.sub(r"\\s\?|\?(?=\))", "", _DIRECTIVES[letter]) for letter in "mdeVHIMS"}
_FULL_WIDTH["j"] = "(?P<day_of_year>000)"
"""A number that directly follows another has all its digits, or else 2024111 could be in January or in November."""
_CLOCK_NUMBERS = {
    _DIRECTIVES["H"] + _FULL_WIDTH["M"] + _FULL_WIDTH["S"]: (
        "(?P<hour>0{0,2}?)(?P<minute>00|(?<!0)0?)(?P<second>00|(?<!0)0)"
    ),
    _DIRECTIVES["H"] + _FULL_WIDTH["M"]: "(?P<hour>0{0,2}?)(?P<minute>00|(?<!0)0)",
}
"""A time that was kept as a number has lost its leading zeros: 30 is 00:30, and 130 is 01:30."""
_ABBREVIATED = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y"}
_TO_SHAPE = str.maketrans("123456789", "0" * 9)
_LONGEST = 100


class AmbiguousDate(ValueError):
    """A date that could have its day, month or year first."""

    def __init__(self, rival: str) -> None:
        super().__init__(f"it could have its day or its {rival} first")
        self.orders = "dmy", "ymd" if rival == "year" else "mdy"


def parse_date(text: str, order: str | None = None) -> datetime:
    """The moment that a text names, naive unless it has an offset. `order` is `dmy`, `mdy`, `ymd` or not known."""
    fields = {name: text[start:end] for name, (start, end) in places(text.translate(_TO_SHAPE)).items()}
    day, *times = (value({name: fields[name] for name in names if name in fields}, order) for names, value in PARTS)
    if sum(times) > DAY:
        raise ValueError(PAST_MIDNIGHT)
    zone = timezone(timedelta(microseconds=offset(fields))) if "offset" in fields else None
    try:
        return EPOCH.replace(tzinfo=zone) + timedelta(microseconds=day + sum(times))
    except OverflowError:
        raise ValueError("it lies outside the calendar") from None


def places(shape: str, pattern: str | None = None) -> dict[str, tuple[int, int]]:
    """Where the fields stand in the dates of one shape: by a `strptime` pattern, or else in any usual spelling."""
    for spelling in () if len(shape) > _LONGEST else _SPELLINGS if pattern is None else [spelling_of(pattern)]:
        if match := re.fullmatch(rf"(?xi) \s* \[? {spelling} \]? \s*", shape):
            return {name: match.span(name) for name, text in match.groupdict().items() if text and name != "mark"}
    if pattern is not None:
        raise ValueError(f"it does not have the form {pattern}")
    if re.fullmatch(rf"(?xi) \s* (?: {_NAME} \s+ 00? \s+ )? 00?:00 [0:.,\sapm]*", shape):
        raise ValueError("it has no year; time([Date, Time]) joins columns, and dates(Format) reads it as of 1970")
    raise ValueError("it is not spelled like a date; dates(Format) takes a pattern such as '%d %m %Y %H%M'")


@cache
def spelling_of(pattern: str) -> str:
    """The expression for the shapes that a `strptime` pattern allows. Raises `ValueError` for a bad pattern."""

    def translated(piece: re.Match[str]) -> str:
        if piece[0].isspace():
            return r"\s+"
        if piece[0].isdigit():
            raise ValueError("a pattern cannot have digits of its own")
        if piece[1] is not None and piece[1] not in _DIRECTIVES:
            raise ValueError(f"%{piece[1]} is none of {' '.join(f'%{letter}' for letter in _DIRECTIVES)}")
        if piece[1] is None:
            return re.escape(piece[0])
        if piece[1] in _FULL_WIDTH and re.search(rf"%[{_NUMERIC}]\Z", piece.string[: piece.start()]):
            return _FULL_WIDTH[piece[1]]
        return _DIRECTIVES[piece[1]]

    pattern = re.sub("%.", lambda piece: _ABBREVIATED.get(piece[0], piece[0]), pattern.strip())
    spelling = re.sub(r"%-?(.?)|\s+|.", translated, pattern, flags=re.DOTALL)
    for run, as_one_number in _CLOCK_NUMBERS.items():
        spelling = spelling.replace(run, as_one_number)
    names = re.findall(r"\(\?P<(\w+)>", spelling)
    if len(set(names)) < len(names) or not names:
        raise ValueError("a pattern names each field of a date at most once, as in '%d.%m.%Y %H:%M'")
    if "%I" in pattern and "half" not in names:
        raise ValueError("%I needs %p; for the hours of a whole day, use %H")
    if {"month", "day"} & set(names) and {"week", "day_of_year"} & set(names):
        raise ValueError("a pattern gives the day by its month, its week or its number, but only by one of them")
    return spelling


def evident_order(dates: Iterable[Fields]) -> str | None:
    """Whether day or month comes first, if some date can be read only one way."""
    for fields in dates:
        if "middle" in fields and fields["middle"].isdigit():
            first, middle = int(fields["first"]), int(fields["middle"])
            if first <= 12 < middle:
                return "mdy"
            if middle <= 12 < first and len(fields["last"]) == 4:  # Otherwise the first may be the year.
                return "dmy"
    return None


def offset(fields: Fields, order: str | None = None) -> int:
    """How far the zone is ahead of UTC."""
    text = fields["offset"].upper()
    if text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * 3600 * SECOND
    if not (match := re.fullmatch(r"[A-Z]*([-+])(\d\d?):?([0-5]\d)?:?([0-5]\d)?", text)) or int(match[2]) > 23:
        raise ValueError(f"{text} is no certain offset; name the zone with zone(Name), and the rest with dates(Format)")
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[1:])
    return (hours * 3600 + minutes * 60 + seconds) * (-SECOND if match[1] == "-" else SECOND)


def _day(fields: Fields, order: str | None) -> int:
    if "first" in fields:
        names = ({"d": "day", "m": "month", "y": "year"}[letter] for letter in _field_order(fields, order))
        fields = dict(zip(names, (fields["first"], fields["middle"], fields["last"]), strict=True))
    year = int(digits := fields.get("year", "1970"))
    if len(digits) <= 2:
        year += 2000 if year < 69 else 1900  # The POSIX rule.
    if "week" in fields:
        day = date.fromisocalendar(year, int(fields["week"]), int(fields.get("weekday", 1)))
    elif "day_of_year" in fields:
        if not 1 <= int(fields["day_of_year"]) <= date(year, 12, 31).timetuple().tm_yday:
            raise ValueError("the year has no such day")
        day = date(year, 1, 1) + timedelta(int(fields["day_of_year"]) - 1)
    else:
        month = 3 * int(fields["quarter"]) - 2 if "quarter" in fields else _month(fields.get("month", "1"))
        day = date(year, month, int(fields.get("day", 1)))
    return (day - EPOCH.date()).days * DAY


def _field_order(fields: Fields, order: str | None) -> str:
    if fields["middle"].isalpha():
        return "ymd" if order == "ymd" and len(fields["last"]) < 4 else "dmy"
    first, has_year_last = int(fields["first"]), len(fields["last"]) == 4
    if order := order or ("dmy" if has_year_last and first == int(fields["middle"]) else evident_order([fields])):
        return order
    raise AmbiguousDate("year" if first > 12 and not has_year_last else "month")


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text.lower()):
            return number
    raise ValueError(f"{text} is not the English name of a month")


def _minute(fields: Fields, order: str | None) -> int:
    hour, minute = int(fields.get("hour", 0)), int(fields.get("minute", 0))
    if "half" in fields:
        if not 1 <= hour <= 12:
            raise ValueError("the hour before AM or PM must be in 1..12")
        hour = hour % 12 + (12 if fields["half"].lower() == "p" else 0)
    if minute > 59:
        raise ValueError("the minute must be in 0..59")
    return (hour * 60 + minute) * 60 * SECOND


def _second(fields: Fields, order: str | None) -> int:
    if (second := int(fields.get("second", 0))) > 59:
        raise ValueError("the second must be in 0..59")
    return second * SECOND


def _fraction(fields: Fields, order: str | None) -> int:
    return int(fields.get("fraction", "")[:6].ljust(6, "0"))


Part: TypeAlias = tuple[tuple[str, ...], Callable[[Fields, str | None], int]]
PARTS: list[Part] = [
    (("year", "quarter", "month", "week", "weekday", "day_of_year", "day", "first", "middle", "last"), _day),
    (("hour", "minute", "half"), _minute),
    (("second",), _second),
    (("fraction",), _fraction),
]
"""A time on the wall clock is the sum of these, each from its own fields: the day, and then the time of day."""
PAST_MIDNIGHT = "a day ends at 24:00"
