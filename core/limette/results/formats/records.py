"""Results as JSON Lines, CSV and TSV."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from json.encoder import encode_basestring

from limette.kernel.results.lines import Field, Trait
from limette.results.answers import Result, Timeline
from limette.results.columns import Columns, Track
from limette.results.formats.templates import Template, filled, line_writer, separated
from limette.results.formats.values import cell_of, cells, constraint_texts
from limette.syntax import show
from limette.tables.own_output import SourceText, csv_cell, json_text, marked_csv_cell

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
        values = cells(names, part)
        lists = {"constraints": constraint_texts(part), "terms": _marked_names(result, values)}
        rest = (f', "{key}": [{", ".join(map(_json, texts))}]' for key, texts in lists.items() if texts)
        return filled(writer, part, *map(_json, values), "".join(rest))

    return _marking_empty_lists(show_part)


def csv_header(result: Result, with_constraints: bool, delimiter: str) -> str:
    dates = ["start_time", "end_time"] if result.clock else []
    return (
        delimiter.join([*result.variables, "start", "end", "degree", *dates, *["constraints"] * with_constraints])
        + "\n"
    )


def csv_rows(result: Result, with_constraints: bool, delimiter: str) -> Callable[[Track | Columns], str]:
    """Shows each answer as a row. Without a column for them, constraints follow the first value."""
    names = list(result.variables)

    def line(quote: str, traits: int) -> Template:
        start, end, *dates = _bounds(traits, "")
        before = [[field] for field in [*range(len(names)), start, end]]
        after = [[field] for field in (dates if result.clock else []) + [len(names)] * with_constraints]
        return [*separated([*before, [quote, Field.DEGREE, quote], *after], delimiter), "\n"]

    writer, marked_writer = (
        line_writer(partial(line, quote), lambda value: _csv(cell_of(value)), result.clock, "{}", "")
        for quote in ("", '"')
    )

    def show_part(part: Track | Columns) -> str:
        if isinstance(part, Columns):
            return filled(writer, part, *part.values, "")
        values = list(cells(names, part))
        constraints = ", ".join(constraint_texts(part))
        if constraints and values and not with_constraints:
            values[0] = f"{show(part.values[0])} :- {constraints}"
        if _marked_names(result, values):
            texts = (marked_csv_cell(each) if isinstance(each, str) else _number(each) for each in values)
            return filled(marked_writer, part, *texts, constraints and _csv(constraints))
        return filled(writer, part, *map(_csv, values), constraints and _csv(constraints))

    return _marking_empty_lists(show_part)


def _marking_empty_lists(show_part: Callable[[Track | Columns], str]) -> Callable[[Track | Columns], str]:
    """Columns may hold this one term that needs a mark, which only the line of a track can have."""
    terms, has_list = None, False

    def show_marked(part: Track | Columns) -> str:
        nonlocal terms, has_list
        if isinstance(part, Columns) and part.terms is not terms:
            terms, has_list = part.terms, [] in part.terms
        return "".join(map(show_part, part.tracks())) if isinstance(part, Columns) and has_list else show_part(part)

    return show_marked


def _marked_names(result: Result, values: Sequence[str | int | float]) -> list[str]:
    """The variables whose cells are to be read back as terms. Only a timeline is a table of facts."""
    if not isinstance(result, Timeline):
        return []
    return [name for name, value in zip(result.variables, values, strict=True) if isinstance(value, SourceText)]


def _bounds(traits: int, infinite: str) -> Template:
    """The start, the end, and their dates."""
    start, start_date = (infinite, infinite) if traits & Trait.NO_START else (Field.START, Field.START_DATE)
    end, end_date = (infinite, infinite) if traits & Trait.NO_END else (Field.END, Field.END_DATE)
    return [start, end, start_date, end_date]


def _number(value: int | float) -> str:
    return show(value) if isinstance(value, int) and value.bit_length() > 64 else repr(value)


def _json(cell: str | int | float) -> str:
    if isinstance(cell, str):
        return encode_basestring(json_text(cell)) if cell.isascii() else encode_basestring(cell).translate(_LINE_ENDS)
    return _number(cell) if isinstance(cell, int) or math.isfinite(cell) else f'"{show(cell)}"'


def _csv(cell: str | int | float) -> str:
    return csv_cell(cell) if isinstance(cell, str) else _number(cell)
