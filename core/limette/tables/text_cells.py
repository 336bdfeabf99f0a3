"""The texts of a column as numbers or timestamps at once, where that is beyond doubt.

Arrow's own typing reads `007` as 7 and rounds long integers. Whatever is in doubt stays text, for the column's reader.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa

from limette.tables import arrow
from limette.tables.growing import GrowingColumn
from limette.tables.sheet import TIME_ROLES, Cells, Request, Sheet

_BOUNDS = ("start", "end", "before")


def markers_for(request: Request, sheet: Sheet) -> Sequence[str]:
    """The texts that are gaps at once. An empty bound is infinite, so it differs from a missing one."""
    return () if request.role == "spelled" or request.role in _BOUNDS else sheet.markers


def may_be_typed(request: Request) -> bool:
    return request.role not in ("text", "like text", "spelled")


def converted(
    texts: arrow.Array, request: Request, sheet: Sheet, as_text: bool = False, has_markers: bool = True
) -> arrow.Array:
    """A block of a column, as numbers, timestamps, texts or coded texts."""
    data, role = _bytes(texts), request.role
    for marker in markers_for(request, sheet) if has_markers else ():
        if marker.encode() in data:
            texts = arrow.null_where(arrow.is_in(texts, [marker]), texts)
    if texts.null_count == len(texts):
        return pa.nulls(len(texts))
    if not as_text and may_be_typed(request):
        with suppress(pa.ArrowInvalid):
            if (typed := _typed(texts, data, request, sheet)) is not None:
                return typed
    return arrow.cast(texts, pa.large_string()) if role in TIME_ROLES else arrow.call("dictionary_encode", texts)


def cells_of(texts: arrow.Array, request: Request, sheet: Sheet) -> Cells:
    """A whole column."""
    column = GrowingColumn()
    column.add(converted(arrow.whole(arrow.cast(texts, pa.large_string())), request, sheet))
    return column.finish()


class TextSheet(Sheet):
    """Columns of texts that are in memory, to be read as those of a CSV file are."""

    typed = False
    is_text = True

    def __init__(self, origin: str, names: list[str], columns: Sequence[Sequence[str | None]]) -> None:
        super().__init__(origin, names)
        self._columns = columns
        self.decimals: dict[int, str] = {}

    def decimal_of(self, position: int) -> str | None:
        return self.decimals.get(position)

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def read(self, requests: list[Request]) -> list[Cells]:
        return [cells_of(arrow.strings(self._columns[each.position]), each, self) for each in requests]


def _typed(texts: arrow.Array, data: bytes, request: Request, sheet: Sheet) -> arrow.Array | None:
    sample = texts[0].as_py() or arrow.call("drop_null", texts)[0].as_py()
    if request.role in TIME_ROLES and re.match(r"\d{4}-\d\d-\d\d(?!.\d\d-)", sample):
        return arrow.cast(texts, pa.timestamp("us", "UTC" if re.search(r"Z|[-+]", sample[10:]) else None))
    if not re.fullmatch(r"-?[0-9][-+0-9.,eE]*", sample):
        return None
    decimal = request.decimal or sheet.decimal_of(request.position)
    if decimal == "comma":
        if b"." in data:
            return None
        if b"," in data:
            return _plain_floats(arrow.replace(texts, ",", "."))
    elif b"." in data:
        return None if decimal is None and sheet.may_group_with_points else _plain_floats(texts)
    integers = arrow.cast(texts, pa.int64())
    return integers if arrow.cast(integers, texts.type).equals(texts) else None


def _bytes(texts: arrow.Array) -> bytes:
    """All the texts run together, for quick tests of what they contain."""
    data = texts.buffers()[2]
    return b"" if data is None else data.to_pybytes()


def _plain_floats(texts: arrow.Array) -> arrow.Array | None:
    """The floats, unless one is so large that it may be a rounded integer."""
    floats = arrow.cast(texts, pa.float64())
    total = arrow.call("sum", arrow.call("abs", floats)).as_py()  # Far quicker than a maximum, and mostly enough.
    return floats if total < arrow.EXACT_FLOATS or max(map(abs, arrow.extremes(floats))) < arrow.EXACT_FLOATS else None
