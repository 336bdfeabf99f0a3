"""Results as Arrow tables."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, cast

import pyarrow as pa
from pyarrow._compute import AssumeTimezoneOptions

from limette.base.intervals import INFINITY
from limette.kernel.results.columns import integer_rows, to_arrays, to_cells
from limette.results.columns import Columns, Track
from limette.results.formats.values import cell_of, cells, constraint_texts
from limette.syntax import show
from limette.tables import Clock, arrow
from limette.tables.notes import noted_field
from limette.tables.own_output import SourceText
from limette.terms import Term

# The first and the last microsecond of the years 1 to 9999.
_CALENDAR = -62_135_596_800_000_000, 253_402_300_799_999_999


def arrow_table(names: list[str], parts: Iterable[Track | Columns], clock: Clock | None) -> Any:
    """One row for each answer. A column of numbers is numeric, and any other is text."""
    runs: list[tuple[Columns, list[str | None] | None]] = []
    for are_columns, run in groupby(parts, lambda part: isinstance(part, Columns)):
        if are_columns:
            runs += [(cast(Columns, part), None) for part in run]
        else:
            runs.append(_of_tracks(names, cast(Iterable[Track], run)))
    answers = Columns.joined([columns for columns, _ in runs] or [_of_tracks(names, ())[0]])
    values = {name: _values(column, answers.terms) for name, column in zip(names, answers.values, strict=True)}
    columns = {name: column for name, (column, _) in values.items()}
    columns["start"] = _within(_array(answers.starts), 1 - INFINITY, INFINITY - 1)
    columns["end"] = _within(_array(answers.ends), 1 - INFINITY, INFINITY - 1)
    columns["degree"] = _array(answers.degrees)
    if clock is not None:
        columns["start_time"], columns["end_time"] = _dates(columns["start"], clock), _dates(columns["end"], clock)
    if any(texts for _, texts in runs):
        columns["constraints"] = arrow.strings([text for some, texts in runs for text in texts or [None] * len(some)])
    fields = [noted_field(name, *values.get(name, (column, b""))) for name, column in columns.items()]
    return pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))


def _of_tracks(names: list[str], tracks: Iterable[Track]) -> tuple[Columns, list[str | None] | None]:
    """The columns, with other terms than atoms and numbers as text, and each row's constraints if any has some."""
    starts, ends, degrees, words = array("q"), array("q"), array("d"), [bytearray() for _ in names]
    terms: list[Term] = []
    constraints: list[str | None] = []
    for track in tracks:
        binding, steps = to_cells(cells(names, track), terms), len(track.starts)
        for number, column in enumerate(words):
            column += binding[number : number + 1].tobytes() * steps
        constraints += [", ".join(constraint_texts(track)) or None] * steps
        starts += track.starts
        ends += track.ends
        degrees += track.degrees
    values = [memoryview(column).cast("Q") for column in words]
    columns = Columns(values, terms, memoryview(starts), memoryview(ends), cast(Any, memoryview(degrees)))
    return columns, constraints if any(constraints) else None


def _array(numbers: memoryview[Any]) -> arrow.Array:
    kind = pa.float64() if numbers.format == "d" else pa.int64()
    return pa.Array.from_buffers(kind, len(numbers), [None, pa.py_buffer(numbers)])


def _values(column: memoryview, terms: list[Term]) -> tuple[arrow.Array, bytes]:
    """Also the marks of the rows whose values are not of the array's type."""
    numbers, distinct = to_arrays(column, terms)
    if distinct is None:
        return _array(numbers), integer_rows(column) if numbers.format == "d" else b""
    cells = [cell_of(term) for term in distinct]
    values = _column(cells)
    kinds = (int, float, SourceText) if values.type == pa.string() else (int,) if values.type == pa.float64() else ()
    is_marked = [isinstance(cell, kinds) for cell in cells]
    marks = bytes(map(is_marked.__getitem__, numbers)) if any(is_marked) else b""
    return arrow.call("take", values, _array(numbers)), marks


def _column(values: Sequence[str | int | float]) -> arrow.Array:
    kinds = set(map(type, values))
    largest = max((abs(value) for value in values if isinstance(value, int)), default=0)
    if kinds == {int} and largest <= INFINITY:
        return arrow.numbers(values, "q")
    if float in kinds and str not in kinds and largest <= arrow.EXACT_FLOATS:
        return arrow.numbers(values, "d")
    return arrow.strings([value if isinstance(value, str) else show(value) for value in values])


def _within(instants: arrow.Array, least: int, greatest: int) -> arrow.Array:
    earliest, latest = arrow.extremes(instants)
    if least <= earliest and latest <= greatest:
        return instants
    outside = arrow.call("or", arrow.call("less", instants, least), arrow.call("greater", instants, greatest))
    return arrow.null_where(outside, instants)


def _dates(instants: arrow.Array, clock: Clock) -> arrow.Array:
    tick = clock.microseconds
    dated = _within(instants, -(-_CALENDAR[0] // tick), _CALENDAR[1] // tick)
    moments = arrow.call("multiply", dated, tick)
    if clock.counts_days and clock.zone != "UTC":  # These are times on the wall clock.
        options = AssumeTimezoneOptions(clock.zone, ambiguous="earliest", nonexistent="latest")
        return arrow.call("assume_timezone", arrow.cast(moments, pa.timestamp("us")), options=options)
    return arrow.cast(moments, pa.timestamp("us", clock.zone))
