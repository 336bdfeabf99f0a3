"""JSON Lines: one object a line, whose keys are the columns.

Arrow reads a file of flat records. The `json` module reads the rest, and finds what is wrong with a bad one.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.json

from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.frames import TypedSheet, columns_of_records
from limette.tables.layout import Layout
from limette.tables.sheet import Sheet, refuse_options
from limette.tables.textsource import LineNumbers, TextSource

_SAMPLE_LINES = 100
_BLOCK_BYTES = 1 << 22


def open_json_lines(source: TextSource, layout: Layout) -> Sheet:
    path = source.path
    refuse_options(layout, path, "delimiter", "header")
    source.settle_encoding()
    if (table := _read_flat(source)) is not None:
        sheet = TypedSheet(path, table.column_names, table.num_rows, table.column)
    else:
        records = [_with_bindings_spread(record) for record in _records(source)]
        names, columns = columns_of_records(records)
        sheet = TypedSheet(path, names, len(records), lambda position: _as_one_type(columns[position]))
        if not records:
            sheet.warn("the file is empty, so it gives no facts")
    sheet.has_lines = sheet.is_sparse = True
    sheet.row_number = LineNumbers(lambda: (number for number, _ in _lines(source)))
    return sheet


def _read_flat(source: TextSource) -> Any:
    """The file as an Arrow table, unless Arrow refuses it or might change a value."""
    names, columns = columns_of_records(list(islice(_records(source), _SAMPLE_LINES)))
    kinds = [set(map(type, column)) for column in columns]
    if not names or any(each & {dict, list} for each in kinds):
        return None
    # Left to itself, Arrow would turn texts that look like dates into timestamps.
    texts = pa.schema([(name, pa.string()) for name, each in zip(names, kinds, strict=True) if str in each])
    try:
        with source.open() as stream:
            table = pyarrow.json.read_json(
                pa.BufferReader(stream.read()),
                pyarrow.json.ReadOptions(block_size=_BLOCK_BYTES),
                pyarrow.json.ParseOptions(explicit_schema=texts),
            )
    except pa.ArrowException:
        return None
    for column in table.columns:
        if pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
            return None
        if column.type == pa.float64() and max(map(abs, arrow.extremes(column))) >= arrow.EXACT_FLOATS:
            return None
    return table.select(list(dict.fromkeys([*names, *table.column_names])))


def _lines(source: TextSource) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(source.lines(), source.lines_before + 1) if not line.isspace())


def _records(source: TextSource) -> Iterator[dict[str, Any]]:
    for number, line in _lines(source):
        column = None
        try:
            record = json.loads(line)
        except json.JSONDecodeError as error:
            problem, column = f"{error.msg[0].lower()}{error.msg[1:]}", min(error.pos + 1, len(line))
        except (ValueError, RecursionError):
            problem = "a value is too long or too deeply nested"
        else:
            if isinstance(record, dict):
                yield record
                continue
            problem = "this is not an object"
        excerpt = line.rstrip() if len(line) <= 200 else None
        place = Location(source.path, number, column, excerpt)
        raise DataError(f"{problem}; JSON Lines has one whole object on each line", place)


def _with_bindings_spread(record: dict[str, Any]) -> dict[str, Any]:
    """An answer as `limette run` writes it is a row of its variables."""
    if not isinstance(record.get("bindings"), dict):
        return record
    return {**record.pop("bindings"), **record}


def _as_one_type(values: list[Any]) -> list[Any]:
    """JSON has one type of number, so integers among floats are floats, as they are in CSV."""
    if set(map(type, values)) - {type(None)} != {int, float}:
        return values
    if any(type(value) is int and abs(value) >= arrow.EXACT_FLOATS for value in values):
        return values
    return [None if value is None else float(value) for value in values]
