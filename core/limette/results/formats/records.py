"""Results as JSON Lines, CSV and TSV."""

from __future__ import annotations

import math
from collections.abc import Callable
from json.encoder import encode_basestring

from limette.kernel.results.lines import Field, Trait
from limette.results.answers import Result
from limette.results.columns import Columns, Track
from limette.results.formats.templates import Template, filled, line_writer, separated
from limette.results.formats.values import cell_of, cells, constraint_texts
from limette.syntax import show
from limette.tables.own_output import csv_cell

# JSON allows these in strings, but some readers end a line at them.
_LINE_ENDS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def json_lines(result: Result) -> Callable[[Track | Columns], str]:
    """Shows each answer as a JSON object on a line."""
    names = list(result.variables)

    def line(traits: int) -> Template:
        start, end, start_date, end_date = _bounds(traits, "null")
        pairs = separated([[f"{_json(name)}: ", number] for number, name in enumerate(names)], ", ")
        steps = ['}, "start": ', start, ', "end": ', end, ', "degree": ', Field.DEGREE]
        dates = [', "start_time": ', start_date, ', "end_time": ', end_date] if result.clock else []
        return ['{"bindings": {', *pairs, *steps, *dates, len(names), "}\n"]

    writer = line_writer(line, lambda value: _json(cell_of(value)), result.clock, '"{}"', "null")

    def show_part(part: Track | Columns) -> str:
        if isinstance(part, Columns):
            return filled(writer, part, *part.values, "")
        values = [_json(cell) for cell in cells(names, part)]
        constraints = ", ".join(map(_json, constraint_texts(part)))
        return filled(writer, part, *values, constraints and f', "constraints": [{constraints}]')

    return show_part


def csv_header(result: Result, with_constraints: bool, delimiter: str) -> str:
    dates = ["start_time", "end_time"] if result.clock else []
    return (
        delimiter.join([*result.variables, "start", "end", "degree", *dates, *["constraints"] * with_constraints])
        + "\n"
    )


def csv_rows(result: Result, with_constraints: bool, delimiter: str) -> Callable[[Track | Columns], str]:
    """Shows each answer as a row. Without a column for them, constraints follow the first value."""
    names = list(result.variables)

    def line(traits: int) -> Template:
        start, end, *dates = _bounds(traits, "")
        fields = [*range(len(names)), start, end, Field.DEGREE, *(dates if result.clock else ())]
        return [*separated([[field] for field in fields + [len(names)] * with_constraints], delimiter), "\n"]

    writer = line_writer(line, lambda value: _csv(cell_of(value)), result.clock, "{}", "")

    def show_part(part: Track | Columns) -> str:
        if isinstance(part, Columns):
            return filled(writer, part, *part.values, "")
        values = list(cells(names, part))
        constraints = ", ".join(constraint_texts(part))
        if constraints and values and not with_constraints:
            values[0] = f"{show(part.values[0])} :- {constraints}"
        return filled(writer, part, *map(_csv, values), constraints and _csv(constraints))

    return show_part


def _bounds(traits: int, infinite: str) -> Template:
    """The start, the end, and their dates."""
    start, start_date = (infinite, infinite) if traits & Trait.NO_START else (Field.START, Field.START_DATE)
    end, end_date = (infinite, infinite) if traits & Trait.NO_END else (Field.END, Field.END_DATE)
    return [start, end, start_date, end_date]


def _number(value: int | float) -> str:
    return show(value) if isinstance(value, int) and value.bit_length() > 64 else repr(value)


def _json(cell: str | int | float) -> str:
    if isinstance(cell, str):
        return encode_basestring(cell) if cell.isascii() else encode_basestring(cell).translate(_LINE_ENDS)
    return _number(cell) if isinstance(cell, int) or math.isfinite(cell) else f'"{show(cell)}"'


def _csv(cell: str | int | float) -> str:
    return csv_cell(cell) if isinstance(cell, str) else _number(cell)
