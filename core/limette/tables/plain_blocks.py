"""Blocks of delimited lines without quotes, which the kernel splits and converts. It gives what `text_cells` would."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from limette.kernel.facts.plain_cells import MOST_MARKERS, Kind, PlainCells
from limette.tables import arrow
from limette.tables.sheet import TIME_ROLES, Request, Sheet
from limette.tables.text_cells import converted, markers_for, may_be_typed

_TYPES = {
    Kind.INTEGERS: pa.int64(),
    Kind.FLOATS: pa.float64(),
    Kind.LOCAL_TIMES: pa.timestamp("us"),
    Kind.UTC_TIMES: pa.timestamp("us", "UTC"),
}


def plain_columns(
    block: bytes, requests: Sequence[Request], sheet: Sheet, as_text: bool, unwanted: dict[int, bytes]
) -> list[arrow.Array] | None:
    """The block's part of each requested column, or None if its lines are not plain or have the `unwanted` cells."""
    delimiter = sheet.delimiter or ""
    if len(delimiter.encode()) != 1 or len(sheet.markers) > MOST_MARKERS:
        return None
    cells = PlainCells(block, ord(delimiter), len(sheet.names))
    if not cells.rows or cells.has_row(unwanted):
        return None
    try:
        columns = [_column(cells, request, sheet, as_text) for request in requests]
    except pa.ArrowInvalid:  # It is not UTF-8.
        return None
    if all(column.null_count for column in columns) and cells.has_row({each.position: b"" for each in requests}):
        return None
    return columns


def _column(cells: PlainCells, request: Request, sheet: Sheet, as_text: bool) -> arrow.Array:
    position, markers = request.position, [marker.encode() for marker in markers_for(request, sheet)]
    is_typed = not as_text and may_be_typed(request)
    for kind in _kinds(request, sheet) if is_typed else ():
        if (values := cells.values(position, markers, kind)) is not None:
            return _array(_TYPES[kind], cells.rows, *values)
    if request.role not in TIME_ROLES:
        gaps, codes, distinct = cells.codes(position, markers)
        if not distinct[0]:
            return pa.nulls(cells.rows)
        words = _texts((None, 0), *distinct)
        if not (is_typed and words[0].as_py()[0] in "-0123456789"):
            return pa.DictionaryArray.from_arrays(_array(pa.int32(), cells.rows, gaps, codes), words, safe=False)
    gaps, texts = cells.texts(position, markers)
    return converted(_texts(gaps, *texts), request, sheet, as_text, has_markers=False)


def _kinds(request: Request, sheet: Sheet) -> Iterator[Kind]:
    yield Kind.INTEGERS
    decimal = request.decimal or sheet.decimal_of(request.position)
    if decimal == "point" or (decimal is None and not sheet.may_group_with_points):
        yield Kind.FLOATS
    if request.role in TIME_ROLES:
        yield from (Kind.UTC_TIMES, Kind.LOCAL_TIMES)


def _array(kind: Any, length: int, gaps: tuple[bytearray | None, int], *buffers: bytearray) -> arrow.Array:
    bitmap, count = gaps
    if count == length:
        return pa.nulls(length)
    return pa.Array.from_buffers(
        kind, length, [pa.py_buffer(bitmap) if count else None, *map(pa.py_buffer, buffers)], count
    )


def _texts(gaps: tuple[bytearray | None, int], count: int, offsets: bytearray, data: bytearray) -> arrow.Array:
    texts = _array(pa.string(), count, gaps, offsets, data)
    if not data.isascii():
        texts.validate(full=True)
    return texts if texts.type == pa.string() else pa.nulls(count, pa.string())
