"""What a table holds, and the options that would read it. It is read as a program would read it, a column at a time."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from limette.errors import DataError, LimetteWarning
from limette.syntax import read_term
from limette.tables import arrow, numerals
from limette.tables.clock import Clock
from limette.tables.dates import parse_date
from limette.tables.layout import ColumnName, Layout
from limette.tables.reading import read_rows
from limette.tables.rows import Rows, codes_of
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Coded, Request, matches, name_key
from limette.tables.sources import TableSource
from limette.tables.time_cells import as_array
from limette.terms import Struct, Term

_TICKS = ["1d", "6h", "1h", "30min", "15min", "10min", "5min", "1min", "30s", "10s", "5s", "1s"]
_TICKS += ["500ms", "200ms", "100ms", "50ms", "40ms", "20ms", "10ms", "5ms", "1ms", "100us", "10us", "1us"]
_FINEST = Clock(timedelta.resolution)
_TIME_NAME = "time|date|datum|stamp|epoch|yymmdd|^(ts|when|t|index)$"
_DATE_PARTS = ("year|yr|yy|yyyy", "month|mo|mm", "day|dy|dd", "hour|hr|hh", "minute|min|mn|mm", "second|sec|ss")
_COUNTED = {"unix": 10**9, "unix_ms": 10**12, "unix_us": 10**15, "unix_ns": 10**18}
"""With the count in the year 2001."""
_DAY_FIRST = Struct("dates", ("dmy",))
_EXAMPLES = 3
_SAMPLE_ROWS = 1000
_MOST_MARKERS = 3
_NO_MARKER = r"(?i)\d|^(on|off|true|false|yes|no|open|closed)$"


class ColumnSurvey(NamedTuple):
    name: str
    kind: str
    gaps: int
    examples: list[Term]


class TimeSurvey(NamedTuple):
    """Without a clock, the numbers are instants. With one, they are microseconds since 1970."""

    first: int
    last: int
    spacing: int | None
    clock: Clock | None

    @property
    def steps(self) -> float:
        """How many of the usual spacing lie between the first time and the last."""
        return (self.last - self.first) / (self.spacing or 1)


@dataclass
class Survey:
    rows: int = 0
    columns: list[ColumnSurvey] = field(default_factory=list)
    times: TimeSurvey | None = None
    arguments: list[ColumnName] = field(default_factory=list)
    options: list[Term] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def survey(source: TableSource, name: str, options: list[Term]) -> Survey:
    """`options` are those of `input/2` that are known already."""
    with warnings.catch_warnings(record=True, action="always", category=LimetteWarning) as caught:
        surveyor = _Surveyor(source, name, options)
        found = surveyor.survey()
    texts = dict.fromkeys(str(warning.message) for warning in caught if " no fact, " not in str(warning.message))
    found.notes = list(dict.fromkeys([*texts, *found.notes]))
    for text in texts:
        if confirming := re.search(r"; ((?:header|sheet)\(.*\)) confirms it$", text):
            found.options.append(read_term(confirming[1]).term)
    return found


class _Surveyor:
    def __init__(self, source: TableSource, name: str, options: list[Term]) -> None:
        self._name = name
        self._found = Survey(options=list(options))
        self._given = Layout.from_terms(name, options)
        self._sheet = source.open_sheet(self._given)
        names = self._sheet.names
        if (
            not self._sheet.typed
            and self._given.header is None
            and len(names) > 1
            and all(map(numerals.is_number, names))
        ):
            self._add(Struct("header", ("none",)))
            self._given = replace(self._given, header=0)
            self._sheet = source.open_sheet(self._given)
        self._timed: Layout | None = None
        """How the times are read, if some rows have none. Those rows must not decide the other columns' kinds."""
        self._from_folders = {name for _, values in source.files for name in values}

    def survey(self) -> Survey:
        found, sheet = self._found, self._sheet
        self._pass_over_units()
        del self._spelled
        special = self._times()
        special |= dict.fromkeys(self._positions(self._given.special.get("degree", ("degree",))), "degree")
        gaps: dict[int, int] = {}
        for position, name in enumerate(sheet.names):
            column = self._column(position, special.get(position))
            if name or column.gaps < found.rows:
                found.columns.append(column)
                is_echo = name in ("start_time", "end_time") and "start" in special.values()
                is_row_number = not position and not name and any(sheet.names) and column.kind == "integer"
                if position not in special and not is_echo and not is_row_number and column.kind != "unreadable":
                    gaps[position] = column.gaps
        sparse = [at for at, count in gaps.items() if 2 * count > found.rows]
        sparse = sparse if len(sparse) < len(gaps) else [at for at in sparse if gaps[at] == found.rows]
        found.arguments = [self._named(at) for at in gaps if at not in sparse]
        if titles := ", ".join(sheet.title(at) for at in sparse if gaps[at] < found.rows):
            found.notes.append(f"most rows lack {titles}. The line below leaves that out, as they would give no fact")
        return found

    def _named(self, position: int) -> ColumnName:
        """Its shortest spelling in a program."""
        name = self._sheet.names[position]
        plain = re.sub(r"[\s-]+", "_", name.lower().lstrip("# "))
        spellings = [plain, name] if re.fullmatch("[a-z][a-z0-9_]*", plain) else [name]
        return next(
            (each for each in spellings if each and matches(self._sheet.names, each) == [position]), position + 1
        )

    def _positions(self, names: tuple[ColumnName, ...]) -> list[int]:
        return [
            at for name in names for at in ([name - 1] if isinstance(name, int) else matches(self._sheet.names, name))
        ]

    def _add(self, option: Term) -> None:
        self._found.options += [option] * (option not in self._found.options)

    def _read(self, layout: Layout) -> Rows:
        rows = read_rows(self._sheet, layout, [None], Settled())
        self._found.rows = rows.count
        return rows

    # Arguments

    def _column(self, position: int, role: str | None) -> ColumnSurvey:
        name = self._sheet.names[position] or str(position + 1)
        if role not in (None, "degree") and not self._given.where:
            return self._samples[position]._replace(name=name, kind=role)
        try:
            cells = self._cells(position, "text" if role not in (None, "degree") else None)
        except DataError as error:
            self._found.notes.append(str(error))
            if (cells := self._mended(position)) is None:
                return ColumnSurvey(name, "unreadable", 0, [])
        if role is None and (amounts := self._amounts(position, cells)) is not None:
            cells = amounts
        coded = cells if isinstance(cells, Coded) else Coded.of(arrow.call("drop_null", cells).slice(0, _SAMPLE_ROWS))
        kinds = {_kind(value) for value in coded.values}
        if (
            role is None
            and not self._sheet.typed
            and any(isinstance(v, str) and numerals.looks_like_code(v) for v in coded.values)
        ):
            self._add(Struct("text", (self._named(position),)))
        kind = role or ("empty" if not kinds else kinds.pop() if len(kinds) == 1 else "mixed")
        examples = [str(value) if role else value for value in coded.values[:_EXAMPLES]]
        return ColumnSurvey(name, kind, codes_of(cells).null_count, examples)

    def _cells(self, position: int, kind: str | None, na: tuple[str, ...] = ()) -> Cells:
        """Of one column, whatever the others are."""
        declared = (
            each for each in ("text", "number", "float") if position in self._positions(getattr(self._given, each))
        )
        kinds: dict[str, Any] = {"text": (), "number": (), "float": ()}
        kinds |= {each: (position + 1,) for each in [kind or next(declared, None)] if each}
        timeless: dict[str, Any] = dict.fromkeys(("time", "start", "end", "before"), ())
        timeless |= dict.fromkeys(("degree", "clock", "dates", "zone", "hold"))
        layout = replace(
            self._given, arguments=(position + 1,), na=self._given.na + na, is_timeless=True, **kinds, **timeless
        )
        if (timed := self._timed) is not None and position not in self._positions(timed.time):
            layout = replace(
                layout, time=timed.time, dates=timed.dates, program_timing=timed.program_timing, zone=timed.zone
            )
        return self._read(layout).views[0][0]

    def _amounts(self, position: int, cells: Cells) -> Cells | None:
        """The numbers of a column of text that has nothing but prices or percentages."""
        texts = cells.values if isinstance(cells, Coded) and position not in self._positions(self._given.text) else []
        if not all(isinstance(text, str) and numerals.parse_amount(text) for text in texts):
            return None
        if all(map(numerals.is_number, texts)):
            return None
        try:
            numbers = self._cells(position, "number")
        except DataError as error:
            self._found.notes.append(str(error))
            return None
        self._add(Struct("number", (self._named(position),)))
        return numbers

    def _mended(self, position: int) -> Cells | None:
        """A few words among numbers are taken to mean missing. With more, the column is text."""
        try:
            texts = self._cells(position, "text")
        except DataError:
            return None
        if (amounts := self._amounts(position, texts)) is not None:
            return amounts
        values = texts.values if isinstance(texts, Coded) else []
        words = [
            each.strip() for each in values if not (numerals.is_number(each) or numerals.stands_for_no_number(each))
        ]
        if 0 < len(words) <= _MOST_MARKERS and not any(re.search(_NO_MARKER, word) for word in words):
            try:
                cells = self._cells(position, None, tuple(words))
            except DataError:
                pass
            else:
                self._take_as_missing(words)
                return cells
        self._found.notes.append("if different kinds of rows share a column, where(Col = Value) picks one kind")
        self._add(Struct("text", (self._named(position),)))
        return texts

    def _take_as_missing(self, words: list[str]) -> None:
        self._given = replace(self._given, na=tuple(dict.fromkeys((*self._given.na, *words))))
        others = [each for each in self._found.options if not (isinstance(each, Struct) and each.name == "na")]
        self._found.options = [*others, Struct("na", ([*self._given.na],))]

    # Times

    def _pass_over_units(self) -> None:
        """Loggers put a row of units below the header, and people one of totals at the end. Neither has a time."""
        for name, cells, column in zip(self._sheet.names, self._spelled, self._samples, strict=True):
            if self._sheet.typed or not re.search(_TIME_NAME, name_key(name)) or len(column.examples) < 2:
                continue
            texts = arrow.call("drop_null", as_array(cells))
            outer = (texts[at].as_py().strip() for at in (0, -1))
            for word in (text for text in outer if text not in ("", *self._given.na) and not _may_be_time(text)):
                if _may_be_time(str(column.examples[column.examples[0] == word])):
                    self._found.notes.append(
                        f"{word!r} in column {name} is no time. The line below takes it as missing"
                    )
                    self._take_as_missing([word])
                    column.examples[:] = [each for each in column.examples if each != word]

    def _times(self) -> dict[int, str]:
        """The roles of the columns that give the time, by the first reading that works."""
        failure = None
        for options in self._readings():
            try:
                layout = Layout.from_terms(self._name, [*self._found.options, *options])
                layout = replace(layout, arguments=(), text=(), number=(), float=(), hold=None, degree=None)
                times = self._span(layout)
            except DataError as error:
                failure = failure or error
                continue
            if failure is not None and "is not clear" in failure.message:
                guess = "the day to come first"
                if _DAY_FIRST in options and (steadier := self._with_month_first(layout, times)):
                    times, options = steadier, [*options[:-1], Struct("dates", ("mdy",))]
                    guess = "the month to come first, as the times are then more evenly spaced"
                self._found.notes.append(f"{failure}. The line below takes {guess}")
            usual = [each for each in options if not (isinstance(each, Struct) and each.args == (each.name,))]
            tick = [Struct("tick", (str(times.clock),))] if times and times.clock and not self._given.clock else []
            self._found.times, self._found.options = times, [*usual, *tick, *self._found.options]
            return {at: role for role, names in layout.special.items() for at in self._positions(names)}
        if failure is not None:
            self._found.notes.append(str(failure))
        return {}

    def _with_month_first(self, layout: Layout, day_first: TimeSurvey | None) -> TimeSurvey | None:
        """The times in that order, if it leaves far fewer holes between them."""
        try:
            times = self._span(replace(layout, dates="mdy"))
        except DataError:
            return None
        return times if times and day_first and 2 * times.steps < day_first.steps else None

    def _readings(self) -> Iterator[list[Term]]:
        for options in self._time_columns():
            if self._given.dates is None and (counted := self._counted(options)):
                yield [*options, Struct("dates", (counted,))]
            yield options
            if self._given.dates is None and not counted:
                yield [*options, _DAY_FIRST]

    def _time_columns(self) -> Iterator[list[Term]]:
        def option(role: str, positions: list[int]) -> Term:
            names: list[Term] = [*map(self._named, positions)]
            return Struct(role, (names if len(names) > 1 else names[0],))

        if self._given.special.keys() - {"degree"}:
            yield []
            return
        keys = [name_key(name) for name in self._sheet.names]
        samples = [str(next(iter(column.examples), "")) for column in self._samples]
        dated = [at for at, text in enumerate(samples) if _is_dated(text)]
        daily = [
            at
            for at, text in enumerate(samples)
            if re.fullmatch(r"(?i)\d\d?([:.]\d\d){1,3}( ?[ap]m)?", text) and (":" in text or "time" in keys[at])
        ]
        if "start" in keys and "end" in keys:
            yield [option("start", [keys.index("start")]), option("end", [keys.index("end")])]
        parts: list[int] = []
        for spellings in _DATE_PARTS:
            if not (found := [at for at, key in enumerate(keys) if re.fullmatch(spellings, key) and at not in parts]):
                break
            parts.append(found[0])
        days = [at for at in dated if ":" not in samples[at].removesuffix("T00:00:00")]
        hours = [at for at, key in enumerate(keys) if re.fullmatch(_DATE_PARTS[3], key)]
        named = [at for at, key in enumerate(keys) if re.search(_TIME_NAME, key)]
        whole = [at for at in dated if at in named or re.search(r"\d{4}|:", samples[at])]
        whole += (at for at in named if at not in dated and self._counted([option("time", [at])]))
        whole.sort(key=lambda at: (keys[at] != "time", at not in named))
        days += (at for at in whole if re.fullmatch(r"(19|20)\d{6}", samples[at]))
        candidates = [[at] for at in whole if at in named and at not in days]
        candidates += ([day, time] for day in days for time in [*daily, *hours][:1])
        candidates += [[at] for at in whole if [at] not in candidates] + [parts] * (len(parts) > 1)
        candidates += ([at] for at, key in enumerate(keys) if key == "time" and at not in whole)
        candidates += [parts] * (len(parts) == 1 and re.fullmatch(r"\d{4}", samples[parts[0]]) is not None)
        candidates.sort(key=lambda columns: all(self._sheet.names[at] in self._from_folders for at in columns))
        yield from ([option("time", columns)] for columns in candidates)

    @cached_property
    def _spelled(self) -> list[Cells]:
        requests = [Request(position, "spelled") for position in range(len(self._sheet.names))]
        return self._sheet.read(requests) if requests else []

    @cached_property
    def _samples(self) -> list[ColumnSurvey]:
        """Each column with its first values as text."""
        return list(map(_sampled, self._spelled))

    def _counted(self, options: list[Term]) -> str | None:
        """The meaning of a column of numbers that would be dates of our time."""
        match options:
            case [Struct("time", (str() | int() as name,))]:
                text = str(next(iter(self._samples[self._positions((name,))[0]].examples), ""))
            case _:
                return None
        if re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d\d){0,3}", text):
            return "ymd"
        number = numerals.parse_number(text, "point") or 0
        return next((unit for unit, count in _COUNTED.items() if 0.3 * count < number < 3 * count), None)

    def _span(self, layout: Layout) -> TimeSurvey | None:
        finest = replace(_FINEST, zone=layout.zone or "UTC")
        try:
            if layout.dates or layout.zone:
                raise DataError("it has dates")
            rows, is_dated = self._read(used := replace(layout, clock=None)), False
        except DataError:
            rows, is_dated = self._read(used := replace(layout, clock=None).timed(None, finest)), True
        self._timed = used if used.time and rows.starts.null_count else None
        times = arrow.call("drop_null", arrow.call("unique", arrow.whole(rows.starts)))
        times = arrow.call("filter", times, arrow.call("greater", times, -(2**62)))
        if not len(times):
            return None
        times = arrow.call("take", times, arrow.call("sort_indices", times))
        steps = arrow.call("subtract", times.slice(1), times.slice(0, len(times) - 1))
        spacing = (
            arrow.call("take", steps, arrow.call("sort_indices", steps))[(len(steps) - 1) // 2].as_py()
            if len(steps)
            else None
        )
        ends = arrow.call("filter", rows.ends, arrow.call("less", rows.ends, 2**62))
        last = max(times[-1].as_py(), arrow.extremes(ends)[1] if len(ends) else times[-1].as_py())
        clock = replace(layout.clock or _tick(times, spacing), zone=finest.zone) if is_dated else None
        return TimeSurvey(times[0].as_py(), last, spacing, clock)


def _may_be_time(text: str) -> bool:
    return _is_dated(text) or numerals.is_number(text) or re.match(r"\d+:\d", text) is not None


def _is_dated(text: str) -> bool:
    """Also if it only looks like a date, so that the error can say what is wrong with it."""
    try:
        parse_date(text)
    except ValueError:
        return re.search(r"\d[-/. ]\w+[-/., ]+\d|[a-z]{3} +\d+,? \d", text) is not None
    return not numerals.is_number(text)


def _tick(times: arrow.Array, spacing: int | None) -> Clock:
    """The longest usual tick that all times are a multiple of. Rows that are a second apart need no finer one."""
    for clock in map(Clock.from_text, _TICKS):
        length = clock.microseconds
        rests = arrow.call("subtract", times, arrow.call("multiply", arrow.floor_divide(times, length), length))
        is_fine_enough = length <= min(10**6, (spacing or 10**6)) and (length == 10**6 or 10 * length <= (spacing or 0))
        if not arrow.extremes(rests)[1] or is_fine_enough:
            break
    return clock


def _sampled(cells: Cells) -> ColumnSurvey:
    values = (
        cells.values
        if isinstance(cells, Coded)
        else Coded.of(arrow.call("drop_null", cells).slice(0, _SAMPLE_ROWS)).values
    )
    texts: list[Term] = [
        each.isoformat() if isinstance(each, date) else str(each).strip() for each in values[:_EXAMPLES]
    ]
    return ColumnSurvey("", "", codes_of(cells).null_count, texts)


def _kind(value: Any) -> str:
    return {int: "integer", float: "float", str: "text", list: "list"}.get(type(value), "term")
