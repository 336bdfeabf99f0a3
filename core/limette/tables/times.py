"""What the cells of a time column mean: instants, or dates that a clock turns into instants."""

from __future__ import annotations

from datetime import UTC
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.errors import DataError
from limette.tables import arrow, numerals, zones
from limette.tables.clock import find_zone
from limette.tables.columns import ColumnReader
from limette.tables.date_columns import BadDate, Dates, Shape, shapes
from limette.tables.dates import DAY, ORDERS, AmbiguousDate, evident_order
from limette.tables.growing import by_blocks
from limette.tables.layout import Timing
from limette.tables.sheet import Coded

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_COUNTED = {"unix": "s", "unix_ms": "ms", "unix_us": "us", "unix_ns": "ns"}
_CALENDAR = -719_162 * DAY, 2_932_897 * DAY - 1
"""The years 1 to 9999."""
_SPREADSHEET_DAYS = 25_569
"""The serial number of the first day of 1970."""
_LIKELY_SERIALS = 20_000, 80_000
_LIKELY_DATE = 10**7
_NEEDS_TICK = "is a date, which needs a tick to become an instant; give input/2 an option such as tick('1h')"
_ONLY_BOUNDS = "is not an instant; only a start may be -i, and only an end +i"


class Times(NamedTuple):
    """For each row the first and the last instant that its time covers, or nulls. They are one array if they are equal.

    `moments`, if there are any, order the rows more finely.
    """

    first: arrow.Array
    last: arrow.Array
    moments: arrow.Array | None = None


class TimeReader(ColumnReader):
    """Interprets the cells for `time`, `start`, `end` or `before`. An empty bound is infinite."""

    def times(self, cells: arrow.Array) -> Times:
        self._cells, self._moments = cells, None
        self._open = {"start": -INFINITY, "end": INFINITY, "before": INFINITY}.get(self.role)
        is_open = arrow.call("is_null", cells) if self._open and cells.null_count else None
        if pa.types.is_timestamp(cells.type) or pa.types.is_duration(cells.type):
            ticks = self._typed(cells)
        elif pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            ticks, is_open = self._of_numbers(cells, is_open)
        else:
            ticks, is_open = self._of_texts(arrow.whole(cells), is_open)
        first, last = self._covered(ticks)
        if is_open is not None and self._open:
            first, last = (arrow.call("if_else", is_open, self._open, bound) for bound in (first, last))
        return Times(first, last, self._moments)

    def _refuse(self, mask: arrow.Array, problem: str) -> None:
        if (row := arrow.first(mask)) is not None:
            raise self._error(row, problem)

    def _error(self, row: int, problem: str) -> DataError:
        return self.error(row, self._shown(row), problem)

    def _shown(self, row: int) -> object:
        cell = self._cells.slice(row, 1)
        return (arrow.cast(cell, pa.string()) if pa.types.is_temporal(cell.type) else cell)[0].as_py()

    # Cells to the table's own ticks

    def _typed(self, cells: arrow.Array) -> arrow.Array:
        moments = self._microseconds(arrow.cast(cells, pa.int64()), cells.type.unit)
        if pa.types.is_duration(cells.type):
            return self._ticks(moments, is_on_wall_clock=True)
        return self._of_dates(None, moments) if cells.type.tz else self._of_dates(moments, None)

    def _of_numbers(self, numbers: arrow.Array, is_open: arrow.Array | None) -> tuple[arrow.Array, arrow.Array | None]:
        is_float = pa.types.is_floating(numbers.type)
        if is_float or (self._open and max(map(abs, arrow.extremes(numbers))) >= INFINITY):
            is_infinite = arrow.call("is_inf", numbers) if is_float else arrow.call("equal", numbers, self._open)
            if arrow.first(is_infinite) is not None:
                is_wrong = arrow.call("less" if (self._open or 0) > 0 else "greater", numbers, 0)
                self._refuse(arrow.call("and", is_infinite, is_wrong) if self._open else is_infinite, _ONLY_BOUNDS)
            if self._open:
                is_open = arrow.some([is_infinite, arrow.call("is_nan", numbers), is_open])
            numbers = arrow.null_where(is_infinite, numbers)
        numbers = self.without_missing(numbers)
        if self._spells_dates:
            return self._of_texts(arrow.whole(self._digits(numbers)), is_open)
        return self._counted(numbers), is_open

    @property
    def _spells_dates(self) -> bool:
        """Whether even plain digits are dates."""
        return self.layout.dates in ORDERS or self.layout.pattern is not None or bool(self.joined_with)

    def _digits(self, numbers: arrow.Array) -> arrow.Array:
        try:
            return arrow.cast(arrow.cast(numbers, pa.int64()), pa.string())
        except pa.ArrowInvalid:
            return arrow.cast(numbers, pa.string())

    def _of_texts(self, texts: arrow.Array, is_open: arrow.Array | None) -> tuple[arrow.Array, arrow.Array | None]:
        opened: list[Shape] = []
        counted: list[Shape] = []
        dated: list[Dates] = []
        try:
            for shape in shapes(self.without_markers(texts)):
                word = shape.text.strip()
                if (infinite := numerals.parse_infinity(f"{word}nf" if word in ("-i", "+i") else word)) is not None:
                    if not self._open or (infinite > 0) != (self._open > 0):
                        raise self._error(shape.rows[0].as_py(), _ONLY_BOUNDS)
                    opened.append(shape)
                elif not word:
                    opened.append(shape)
                elif not self._spells_dates and numerals.is_number(word.replace("0", "1")):
                    counted.append(shape)
                elif not (numerals.stands_for_no_number(word) or word == "NaT"):
                    dated.append(Dates(shape, self.layout.pattern))
            ticks = self._of_spelled(dated) if dated else pa.nulls(len(texts), pa.int64())
        except BadDate as bad:
            raise self._error(bad.row, self._about_date(bad.cause, str(self._shown(bad.row)).strip())) from None
        if counted:
            numbers = self._numbers_in(self._placed([(shape.rows, shape.texts) for shape in counted]))
            of_numbers, is_open = self._of_numbers(numbers, is_open)
            ticks, self._moments = arrow.call("coalesce", ticks, of_numbers), None if dated else self._moments
        if opened:
            is_open = arrow.some([arrow.call("is_valid", self._placed([(s.rows, s.rows) for s in opened])), is_open])
        return ticks, is_open

    def _placed(self, pieces: list[tuple[arrow.Array, arrow.Array]]) -> arrow.Array | None:
        """A whole column from the values of some rows."""
        return arrow.scattered(pieces, len(self._cells)) if pieces else None

    def _numbers_in(self, texts: arrow.Array) -> arrow.Array:
        coded = Coded.of(texts)
        numbers: list[Any] = self.numbers(coded)
        if all(isinstance(number, int | None) and abs(number or 0) <= INFINITY for number in numbers):
            return coded.look_up(numbers, "q")
        return coded.look_up([number and max(-1e300, min(number, 1e300)) for number in numbers], "d")

    def _of_spelled(self, dated: list[Dates]) -> arrow.Array:
        stated = self.layout.dates if self.layout.dates in ORDERS else None
        self.habits.order = stated or self.habits.order or evident_order(day for each in dated for day in each.days)
        pieces = [(each.has_offset, (each.rows, each.moments(self.habits.order))) for each in dated]
        local, universal = (self._placed([piece for has, piece in pieces if has == wanted]) for wanted in (False, True))
        return self._of_dates(local, universal)

    def _about_date(self, cause: ValueError, text: str) -> str:
        if isinstance(cause, AmbiguousDate):
            options = " or ".join(f"dates({order})" for order in cause.orders)
            return f"is not clear, as {cause}; {options} in input/2 settles it"
        if self.role == "time" and not any(map(str.isdigit, text)):
            return (
                f"is neither an instant nor a date; {self.marking(text)} passes over such a row, as of units or totals"
            )
        assumed = f" in the order {self.habits.order}" if self.habits.order else ""
        return f"is neither an instant nor a date{assumed}: {cause}"

    def _counted(self, numbers: arrow.Array) -> arrow.Array:
        dates, timing = self.layout.dates, self.layout.timing
        if numbers.null_count == len(numbers):
            return pa.nulls(len(numbers), pa.int64())
        if dates in _COUNTED:
            return self._of_dates(None, self._microseconds(numbers, _COUNTED[dates]))
        if dates == "spreadsheet":
            return self._of_dates(self._microseconds(_serial_milliseconds(arrow.as_floats(numbers)), "ms"), None)
        if pa.types.is_floating(numbers.type) or self.habits.kind == "seconds":
            numbers = arrow.as_floats(numbers)
            fractional = arrow.first(arrow.call("not_equal", numbers, arrow.call("floor", numbers)))
            if fractional is not None or self.habits.kind == "seconds":
                return self._of_seconds(numbers, fractional or 0)
            self._refuse_beyond(numbers, float(arrow.EXACT_FLOATS - 1), "is too large for an instant")
            numbers = arrow.cast(numbers, pa.int64())
        most = (INFINITY - 1) // (timing.own.microseconds // timing.finest.microseconds if timing else 1)
        largest = self._refuse_beyond(numbers, most - (most < INFINITY - 1), "is too large for an instant")
        is_in_doubt = self.layout.clock or (timing and largest >= _LIKELY_DATE and "start_time" not in self.sheet.names)
        if dates is None and is_in_doubt and self.habits.kind is None:
            row = arrow.first(arrow.call("is_valid", numbers)) or 0
            options = "dates(instants), dates(unix), dates(unix_ms), dates(spreadsheet) or dates(ymd)"
            self.warn(row, self._shown(row), f"is not a date, so it is read as an instant; {options} settles it")
        self.habits.kind = "instants"
        return numbers

    def _of_seconds(self, numbers: arrow.Array, row: int) -> arrow.Array:
        if self.layout.timing is None or self.layout.dates or self.habits.kind == "instants":
            raise self._error(
                row, "is not an instant, which is a whole number; for seconds, use dates(unix) and a tick"
            )
        least, greatest = arrow.extremes(numbers)
        if self.habits.kind is None and _LIKELY_SERIALS[0] < least <= greatest < _LIKELY_SERIALS[1]:
            raise self._error(row, "may count seconds or days; dates(unix) or dates(spreadsheet) settles it")
        self.habits.kind = "seconds"
        return self._of_dates(None, self._microseconds(numbers, "s"))

    def _refuse_beyond(self, numbers: arrow.Array, limit: int | float, problem: str) -> int | float:
        """The largest magnitude."""
        largest: int | float = max(map(abs, arrow.extremes(numbers)))
        if largest > limit:
            self._refuse(arrow.outside(numbers, -limit, limit), problem)
        return largest

    def _microseconds(self, counts: arrow.Array, unit: str) -> arrow.Array:
        is_float, length = pa.types.is_floating(counts.type), _NANOSECONDS[unit]
        if length != 1000 or not pa.types.is_temporal(self._cells.type):
            limits = [max(-INFINITY, min(bound * 1000 // length, INFINITY)) for bound in _CALENDAR]
            hint = "; for smaller units, use dates(unix_ms), dates(unix_us) or dates(unix_ns)"
            problem = f"lies outside the calendar{hint * (self.layout.dates in (None, *_COUNTED))}"
            self._refuse(arrow.outside(counts, *map(float if is_float else int, limits)), problem)
        if is_float:
            return arrow.cast(arrow.call("round", arrow.call("multiply", counts, length / 1000)), pa.int64())
        if length > 1000:
            return arrow.call("multiply", counts, length // 1000)
        return arrow.floor_divide(counts, 1000 // length)

    def _of_dates(self, local: arrow.Array | None, universal: arrow.Array | None) -> arrow.Array:
        """From microseconds on the input's wall clock, and in UTC. Each row has at most one of them."""
        if self.layout.timing is None:
            return self._ticks(universal if local is None else local, is_on_wall_clock=True)
        clock = self.layout.timing.own
        zone = find_zone(self.layout.zone or clock.zone)
        if universal is None and clock.counts_days and zone == clock.tzinfo:
            return self._ticks(local, is_on_wall_clock=True)
        if local is not None and zone is not UTC:
            local = self._in_utc(local, zone)
        known = [each for each in (local, universal) if each is not None]
        return self._ticks(known[0] if len(known) == 1 else arrow.call("coalesce", *known), is_on_wall_clock=False)

    def _in_utc(self, local: arrow.Array, zone: Any) -> arrow.Array:
        if self.settled.is_stream:
            self.habits.repeated_hour = self.habits.repeated_hour or zones.RepeatedHour()
        try:
            moments = zones.to_utc(local, zone, hour := self.habits.repeated_hour)
        except zones.UnclearTime as unclear:
            raise self._error(unclear.row, unclear.problem) from None
        if hour is not None and hour.is_guessed:
            hour.is_guessed = False
            self.sheet.warn(f"nothing showed which of two equal hours in {zone} the rows mean; it is the first")
        return moments

    def _ticks(self, moments: arrow.Array, is_on_wall_clock: bool) -> arrow.Array:
        if self.layout.timing is None:
            self._refuse(arrow.call("is_valid", moments), _NEEDS_TICK)
            return moments
        clock, self._moments = self.layout.timing.own, moments if self.layout.hold else None
        if self.role == "before":
            moments = arrow.call("subtract", moments, 1)
        if clock.counts_days and clock.tzinfo is not UTC and not is_on_wall_clock:
            moments = zones.to_wall_clock(moments, clock.tzinfo)
        ticks = by_blocks(partial(arrow.floor_divide, divisor=clock.microseconds), moments)
        return arrow.call("add", ticks, 1) if self.role == "before" else ticks

    # The table's own ticks to instants

    def _covered(self, ticks: arrow.Array) -> tuple[arrow.Array, arrow.Array]:
        timing = self.layout.timing
        if timing is None or timing.own == timing.finest:
            return ticks, ticks
        following = self._beginnings(arrow.call("add", ticks, 1), timing)
        return self._beginnings(ticks, timing), arrow.call("subtract", following, 1)

    def _beginnings(self, ticks: arrow.Array, timing: Timing) -> arrow.Array:
        own, finest = timing
        if own.tzinfo is UTC or own.counts_days == finest.counts_days:
            return arrow.call("multiply", ticks, own.microseconds // finest.microseconds)
        days = Coded.of(ticks)  # They differ in length.
        midnights = [own.to_datetime(day) for day in days.values]
        if None in midnights:
            raise self._error(days.first_row(midnights.index(None)), "lies outside the calendar")
        return days.look_up([finest.to_instant(midnight) for midnight in midnights if midnight], "q")


def _serial_milliseconds(serials: arrow.Array) -> arrow.Array:
    """No finer than their digits are: 45292.08333 is two o'clock, and not the last second of the hour before."""

    def has_at_most(decimals: int) -> bool:
        scaled = arrow.call("multiply", serials, 10.0**decimals)
        rests = arrow.call("subtract", scaled, arrow.call("round", scaled))
        return bool(max(map(abs, arrow.extremes(rests))) < 1e-3)

    step = next((10.0 ** (8 - decimals) for decimals in (5, 6, 7) if has_at_most(decimals)), 1.0)
    days = arrow.call("subtract", serials, float(_SPREADSHEET_DAYS))
    return arrow.call("multiply", arrow.call("round", arrow.call("multiply", days, DAY / 1000 / step)), step)
