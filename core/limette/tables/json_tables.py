"""JSON Lines and JSON documents. The keys of objects are the columns, and nested ones are joined by dots.

Arrow reads a file of lines. The `json` module reads the rest, and finds what is wrong with a bad file.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.json

from limette.base.memory_watch import require_room
from limette.errors import DataError, LimetteWarning, Location
from limette.tables import arrow
from limette.tables.frames import TypedSheet, cells_of, columns_of_records
from limette.tables.json_shapes import Columns, table_of
from limette.tables.layout import Layout
from limette.tables.own_output import has_own_names, spelled_term
from limette.tables.sheet import Cells, Coded, Request, Sheet, refuse_options
from limette.tables.textsource import SAMPLE_LINES, LineNumbers, TextSource

_BLOCK_BYTES = 1 << 22
_CHECKED_EVERY = 1 << 12
_BYTES_PER_CHARACTER = 6
"""About what Python's objects take for JSON text."""
_AS_WRITTEN: dict[str, Any] = {"parse_int": str, "parse_float": str}


class _JsonSheet(TypedSheet):
    """`parse` gives the columns, with the options that it is to pass to the `json` module."""

    is_text = is_sparse = True

    def __init__(self, origin: str, parse: Callable[..., Columns], table: Any = None) -> None:
        names, columns = _with_terms(*parse()) if table is None else (table.column_names, table.columns)
        names = [name.removeprefix("bindings.") for name in names]  # An answer is a row of its variables.
        super().__init__(origin, names, len(columns[0]) if columns else 0, columns.__getitem__)
        self._as_written = cache(lambda: _with_terms(*parse(**_AS_WRITTEN), read=str)[1])
        if not names:
            self.warn("the file is empty, so it gives no facts")

    def read(self, requests: list[Request]) -> list[Cells]:
        def has_numbers(cells: Cells) -> bool:
            return not isinstance(cells, Coded) or any(type(value) in (int, float) for value in cells.values)

        return [
            cells_of(self._as_written()[each.position], False) if each.role == "text" and has_numbers(cells) else cells
            for each, cells in zip(requests, super().read(requests), strict=True)
        ]


def open_json_lines(source: TextSource, layout: Layout) -> Sheet:
    refuse_options(layout, source.path, "delimiter", "header", "sheet")
    source.settle_encoding()
    sample = columns_of_records(list(islice(_records(source), SAMPLE_LINES)))
    table = None if layout.where or layout.text else _read_with_arrow(source, *sample)
    sheet = _JsonSheet(source.path, lambda **options: columns_of_records(list(_records(source, **options))), table)
    sheet.has_lines, sheet.is_own = True, _is_own(sample[0])
    sheet.row_number = LineNumbers(lambda: (source.lines_before + number for number, _ in _lines(source)))
    return sheet


def open_json(source: TextSource, layout: Layout) -> Sheet:
    """Any JSON: an array of rows, an object that holds such an array or has one for each column, or objects in turn."""
    first, *more = [line.strip() for _, line in islice(_lines(source), 2)] or [""]
    if more and first.startswith("{") and first.endswith("}"):
        return open_json_lines(source, layout)
    refuse_options(layout, source.path, "delimiter")
    source.settle_encoding()
    with source.open() as stream:
        text = stream.read().decode()
    require_room(_BYTES_PER_CHARACTER * len(text))
    names: list[str] = []

    def parse(**options: Any) -> Columns:
        values = list(_values(text, source.path, options))
        try:
            names[:], columns = table_of(values[0] if len(values) == 1 else values, layout.sheet, source.path)
        except DataError as error:
            raise DataError(error.message, Location(source.path)) from None
        return names, columns

    sheet = _JsonSheet(source.path, lambda **options: _below_header(*parse(**options), layout, source.path))
    sheet.is_own = _is_own(names)
    return sheet


def _below_header(names: list[str], columns: list[list[Any]], layout: Layout, path: str) -> Columns:
    """Among rows that are arrays, one may name the columns."""
    if any(names) or not columns:
        refuse_options(layout, path, "header")
        return names, columns
    line = layout.header
    if line is None:
        line = int(all(isinstance(column[0], str) for column in columns))
        if line and all(isinstance(cell, str) for column in columns for cell in column[1:2]):
            problem = "the first row is read as the header; header(1) or header(none) settles it"
            warnings.warn(f"{path}: {problem}", LimetteWarning, stacklevel=2)
    if line > len(columns[0]):
        raise DataError(f"there is no row {line} to name the columns", Location(path))
    return [str(column[line - 1]) if line else "" for column in columns], [column[line:] for column in columns]


def _is_own(names: list[str]) -> bool:
    bindings = [name for name in names if name.startswith("bindings.")]
    return bool(bindings) and has_own_names([name.removeprefix("bindings.") for name in names if name != "terms"])


def _with_terms(names: list[str], columns: list[list[Any]], read: Callable[[str], Any] = spelled_term) -> Columns:
    """In a result, `terms` is no column, but names the variables whose strings are source text."""
    if "terms" not in names or not _is_own(names):
        return names, columns
    by_name = dict(zip(names, columns, strict=True))
    marks = [listed if isinstance(listed, list) else [] for listed in by_name.pop("terms")]
    for name, cells in by_name.items():
        for row, listed in enumerate(marks):
            if name.removeprefix("bindings.") in listed and isinstance(cells[row], str):
                cells[row] = read(cells[row])
    return list(by_name), list(by_name.values())


def _values(text: str, path: str, options: dict[str, Any]) -> Iterator[Any]:
    decoder, end, space = json.JSONDecoder(**options), 0, re.compile(r"\S")
    while start := space.search(text, end):
        try:
            value, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise DataError(f"this is not JSON: {_problem(error)}", Location(path, error.lineno, error.colno)) from None
        except (ValueError, RecursionError):
            raise DataError(_TOO_MUCH, Location(path)) from None
        yield value


def _read_with_arrow(source: TextSource, names: list[str], columns: list[list[Any]]) -> Any:
    """The file as an Arrow table, given its first rows, unless Arrow refuses it or might change a value."""
    kinds = [set(map(type, column)) for column in columns]
    if not names or any(each & {dict, list} for each in kinds):
        return None
    # Left to itself, Arrow would turn texts that look like dates into timestamps.
    texts = pa.schema(
        [(name, pa.string()) for name, each in zip(names, kinds, strict=True) if str in each and "." not in name]
    )
    with source.open() as stream:
        content = stream.read()
    require_room(len(content))
    try:
        options = pyarrow.json.ReadOptions(block_size=_BLOCK_BYTES), pyarrow.json.ParseOptions(explicit_schema=texts)
        table = pyarrow.json.read_json(pa.BufferReader(content), *options)
    except pa.ArrowException:
        return None
    order = list(dict.fromkeys([*names, *table.column_names]))
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    for column in table.columns:
        if pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
            return None
        if column.type == pa.float64() and max(map(abs, arrow.extremes(column))) >= arrow.EXACT_FLOATS:
            return None
    found = table.column_names
    if _is_own(names) and _has_integers_among_floats(table, content):
        return None
    if len(set(found)) < len(found) or table.num_rows != _filled_lines(content, table.num_rows):
        return None
    return table.select([name for name in dict.fromkeys([*order, *found]) if name in found])


def _has_integers_among_floats(table: Any, content: bytes) -> bool:
    floats = (each.name.partition("bindings.")[2] for each in table.schema if each.type == pa.float64())
    return any(re.search(rb'"%b": *-?[0-9]+[,}]' % name.encode(), content) for name in floats if name)


def _filled_lines(content: bytes, likely: int) -> int:
    is_plain = content.count(b"\n") + (not content.endswith(b"\n")) == likely
    return likely if is_plain else sum(1 for line in content.splitlines() if line.strip())


def _lines(source: TextSource) -> Iterator[tuple[int, str]]:
    """Their numbers lack `lines_before`, which may be slow to count."""
    return ((number, line) for number, line in enumerate(source.lines(), 1) if not line.isspace())


def _records(source: TextSource, **options: Any) -> Iterator[dict[str, Any]]:
    decode = json.JSONDecoder(**options).decode
    for number, line in _lines(source):
        column = None
        if not number % _CHECKED_EVERY:
            require_room()
        try:
            record = decode(line)
        except json.JSONDecodeError as error:
            problem, column = _problem(error), min(error.pos + 1, len(line))
        except (ValueError, RecursionError):
            problem = _TOO_MUCH
        else:
            if isinstance(record, dict):
                yield record
                continue
            problem = "this is not an object"
        excerpt = line.rstrip() if len(line) <= 200 else None
        place = Location(source.path, source.lines_before + number, column, excerpt)
        raise DataError(f"{problem}; JSON Lines has one whole object on each line", place)


def _problem(error: json.JSONDecodeError) -> str:
    return f"{error.msg[0].lower()}{error.msg[1:]}"


_TOO_MUCH = "a value is too long or too deeply nested"
