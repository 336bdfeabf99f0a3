"""The cells of time columns as one Arrow array: of numbers, timestamps, durations or texts."""

from __future__ import annotations

from datetime import date, time, timedelta
from typing import Any

import pyarrow as pa

from limette.tables import arrow
from limette.tables.date_columns import BadDate
from limette.tables.sheet import Cells, Coded


def as_array(cells: Cells) -> arrow.Array:
    """Python's values are spelled out, so that they are read as the same text would be."""
    if not isinstance(cells, Coded):
        return cells
    values = [_plain(value) for value in cells.values]
    if {isinstance(value, timedelta) for value in values if value is not None} == {True}:
        lengths = [None if value is None else value // timedelta.resolution for value in values]
        return arrow.cast(cells.look_up(lengths, "q"), pa.duration("us"))
    return arrow.call("take", arrow.strings([_spelled(value) for value in values]), cells.codes)


def joined(columns: list[arrow.Array], has_pattern: bool) -> arrow.Array:
    """The parts of a time as one text: a date or its parts, and then a time of day or its parts.

    For a pattern, they are just set apart by spaces.
    """
    if has_pattern:
        return arrow.joined([_texts(column) for column in columns], " ")
    first = _texts(columns[0])
    date_parts = 1 if arrow.first(arrow.matches(first, r"[0-9][-/. ]|^[0-9]{5}")) is not None else 3
    day = arrow.joined([first, *map(_texts, columns[1:date_parts])], "-")
    if len(columns) <= date_parts:
        return day
    hour, *smaller = map(_texts, columns[date_parts:])
    decimal_hours = r"\." if pa.types.is_floating(columns[date_parts].type) else r"^[0-9]\.[0-9]+$"
    if (row := arrow.first(arrow.matches(hour, decimal_hours))) is not None:
        problem = (
            f"{hour[row]} may have minutes or a fraction of an hour; dates(Format) reads minutes, as in '%F %H.%M'"
        )
        raise BadDate(row, ValueError(problem))
    if not smaller and arrow.first(arrow.matches(hour, "^[0-9]{3,6}$")) is not None:  # 517 is 05:17, so 5 is 00:05.
        hour = _padded(hour, 4 if arrow.first(arrow.matches(hour, "^[0-9]{5,6}$")) is None else 6)
    smaller = [_replaced(part, r"^([0-9](?:[.,][0-9]*)?)$", r"0\1") for part in smaller]
    time = arrow.joined([hour, *smaller], ":")
    if smaller and arrow.first(arrow.matches(smaller[-1], "^[A-Za-z]")) is not None:  # Such as PM, or a zone.
        time = _replaced(time, ":([A-Za-z])", r" \1")
    if arrow.first(arrow.matches(day, ":")) is None:
        return arrow.joined([day, time], " ")
    return _replaced(
        arrow.joined([day, time], " "), r"[ T]00:00(?::00(?:\.0+)?)? ([0-9])", r" \1"
    )  # A day at midnight.


def _replaced(texts: arrow.Array, expression: str, replacement: str) -> arrow.Array:
    options = arrow.kernels.ReplaceSubstringOptions(expression, replacement)
    return arrow.call("replace_substring_regex", texts, options=options)


def _texts(column: arrow.Array) -> arrow.Array:
    if pa.types.is_temporal(column.type):
        coded = Coded.of(column)
        column = arrow.call("take", arrow.strings([_part(value) for value in coded.values]), coded.codes)
    return arrow.call("utf8_trim_whitespace", arrow.cast(column, pa.large_string()))


def _padded(texts: arrow.Array, width: int) -> arrow.Array:
    return arrow.call("utf8_lpad", texts, options=arrow.kernels.PadOptions(width, "0"))


def _part(value: Any) -> str:
    """A typed date, or a time of day as the time since midnight."""
    return str(value).removesuffix(" 00:00:00")


def _plain(value: Any) -> Any:
    if type(value).__module__ == "numpy":
        return value.astype(f"{value.dtype.kind}8[us]").item() if value.dtype.kind in "Mm" else value.item()
    return getattr(value, "start_time", value)  # Of a pandas period.


def _spelled(value: Any) -> str | None:
    if value is None or value != value:
        return None
    return value.isoformat().removesuffix("T00:00:00") if isinstance(value, date | time) else str(value)
