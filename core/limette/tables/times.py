"""What the cells of a time column mean: instants, or dates that a clock turns into instants."""

from __future__ import annotations

import math
from datetime import date, datetime, timedelta
from typing import Any

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.tables import arrow, numerals
from limette.tables.columns import ColumnReader
from limette.tables.dates import EPOCH, AmbiguousDate, evident_order, parse_date
from limette.tables.sheet import Cells, Coded

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_SPREADSHEET_EPOCH = EPOCH.replace(year=1899, month=12, day=30)
_ORDERS = ("dmy", "mdy", "ymd")
_NEEDS_TICK = "is a date, which needs a tick to become an instant; give input/2 an option such as tick('1h')"


class TimeReader(ColumnReader):
    """Interprets a column in the role `time`, `start` or `end`."""

    def instants(self, cells: Cells) -> arrow.Array:
        """64-bit instants. An empty bound is infinite, and any other missing value is null."""
        instants = None if isinstance(cells, Coded) else self._at_once(cells)
        if instants is None:
            instants = self._one_by_one(cells if isinstance(cells, Coded) else Coded.of(cells))
        raw = cells.codes if isinstance(cells, Coded) else cells
        if self._open_bound and raw.null_count:
            instants = arrow.call("if_else", arrow.call("is_null", raw), self._open_bound, instants)
        return instants

    @property
    def _open_bound(self) -> int | None:
        return {"start": -INFINITY, "end": INFINITY}.get(self.role)

    def _at_once(self, cells: arrow.Array) -> arrow.Array | None:
        """The instants, if whole-column operations can give them."""
        clock = self.layout.clock
        if pa.types.is_timestamp(cells.type):
            return _ticks(arrow.cast(cells, pa.int64()), cells.type.unit, clock.microseconds) if clock else None
        try:
            integers = self.without_missing(arrow.cast(cells, pa.int64()))
        except pa.ArrowInvalid:
            return None
        if max(map(abs, arrow.extremes(integers))) >= INFINITY:
            return None
        if clock and self.layout.dates == "unix":
            return _ticks(integers, "s", clock.microseconds)
        if self.layout.dates not in (None, "instants"):
            return None
        if clock and self.layout.dates is None and (row := arrow.first(arrow.call("is_valid", integers))) is not None:
            self._warn_of_number(row, integers[row].as_py())
        return integers

    def _one_by_one(self, cells: Coded) -> arrow.Array:
        order = self.layout.dates if self.layout.dates in _ORDERS else None
        order = order or evident_order(value for value in cells.values if isinstance(value, str))
        instants, first_number = [], None
        for code, value in enumerate(cells.values):
            try:
                moment = self._moment(value, order)
                if first_number is None and isinstance(moment, int | float) and abs(moment) != math.inf:
                    first_number = code
                instants.append(None if moment is None else self._instant(moment))
            except ValueError as error:
                raise self.error(cells.first_row(code), value, str(error)) from None
        if first_number is not None and self.layout.clock and self.layout.dates is None:
            self._warn_of_number(cells.first_row(first_number), cells.values[first_number])
        return cells.look_up(instants, "q")

    def _moment(self, value: Any, order: str | None) -> datetime | int | float | None:
        """The date or the number in a cell."""
        if type(value).__module__ == "numpy":
            value = value.astype("datetime64[us]").item() if value.dtype.kind == "M" else value.item()
        if self._open_bound and (value != value or (isinstance(value, str) and not value.strip())):
            return math.copysign(math.inf, self._open_bound)
        if self.is_missing(value):
            return None
        if isinstance(value, date):
            return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__float__")):
            raise ValueError("is neither an instant nor a date")
        if not isinstance(value, str):
            number = value if isinstance(value, int) else float(value)
        elif numerals.stands_for_no_number(value):
            return None
        elif (number := self._number(value)) is None:
            return _date(value, order)
        return _date(str(value), order) if self.layout.dates in _ORDERS and abs(number) != math.inf else number

    def _number(self, text: str) -> Any:
        if text.strip() in ("-i", "+i"):
            text = f"{text.strip()}nf"
        number = numerals.parse_number(text, self.layout.decimal or self.sheet.decimal or "point")
        return numerals.parse_infinity(text) if number is None else number

    def _instant(self, moment: datetime | int | float) -> int:
        if not isinstance(moment, datetime):
            if abs(moment) == math.inf or moment == self._open_bound:
                if not self._open_bound or (moment > 0) != (self._open_bound > 0):
                    raise ValueError("is not an instant; only a start may be -i, and only an end +i")
                return self._open_bound
            if self.layout.dates in (None, "instants"):
                return _whole(moment)
            moment = _counted_date(moment, self.layout.dates == "unix")
        if self.layout.clock is None:
            raise ValueError(_NEEDS_TICK)
        return self.layout.clock.to_instant(moment)

    def _warn_of_number(self, row: int, value: object) -> None:
        options = "dates(instants), dates(unix), dates(spreadsheet) or dates(ymd)"
        self.warn(row, value, f"is not a date, so it is read as an instant; {options} settles it")


def _date(text: str, order: str | None) -> datetime:
    try:
        return parse_date(text, order)
    except AmbiguousDate as error:
        raise ValueError(f"is not clear, as {error}; dates(dmy) or dates(mdy) in input/2 settles it") from None
    except ValueError as error:
        assumed = f" in the order {order}" if order else ""
        raise ValueError(f"is neither an instant nor a date{assumed}: {error}") from None


def _whole(number: int | float) -> int:
    if number != int(number):
        raise ValueError("is not an instant, which is a whole number; for seconds, use dates(unix) and a tick")
    if abs(number) >= (INFINITY if isinstance(number, int) else arrow.EXACT_FLOATS):
        raise ValueError("is too large for an instant")
    return int(number)


def _counted_date(number: int | float, unix: bool) -> datetime:
    """The date that is so many seconds after Unix's epoch, or days after that of spreadsheets."""
    try:
        if unix:
            return EPOCH + timedelta(seconds=number)
        return _SPREADSHEET_EPOCH + timedelta(milliseconds=round(number * 86_400_000))
    except OverflowError:
        raise ValueError("lies outside the calendar") from None


def _ticks(counts: arrow.Array, unit: str, tick_microseconds: int) -> arrow.Array | None:
    """Whole ticks in counts of a unit, rounded down. None if 64 bits are too few for the sum."""
    common = math.gcd(_NANOSECONDS[unit], tick_microseconds * 1000)
    scale, tick = _NANOSECONDS[unit] // common, tick_microseconds * 1000 // common
    least, greatest = arrow.extremes(counts)
    if max(-least, greatest) * scale + tick >= INFINITY:
        return None
    if scale != 1:
        counts = arrow.call("multiply", counts, scale)
    if least < 0:  # Arrow's division rounds towards zero.
        counts = arrow.call("subtract", counts, arrow.call("if_else", arrow.call("less", counts, 0), tick - 1, 0))
    return arrow.call("divide", counts, tick)
