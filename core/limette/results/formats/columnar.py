"""Results as Arrow tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from typing import Any, NamedTuple, cast

import pyarrow as pa
from pyarrow._compute import AssumeTimezoneOptions

from limette.base.intervals import INFINITY
from limette.kernel.results.columns import integer_rows, to_arrays, to_terms
from limette.results.columns import Columns, Track
from limette.results.formats.values import cell_of, cells, constraint_texts
from limette.syntax import show
from limette.tables import Clock, arrow
from limette.tables.notes import checksum_of, noted_field, with_note
from limette.tables.own_output import SourceText
from limette.terms import Term

_BATCH_ROWS = 1 << 17
# The first and the last microsecond of the years 1 to 9999.
_CALENDAR = -62_135_596_800_000_000, 253_402_300_799_999_999


def arrow_table(names: list[str], parts: Iterable[Track | Columns], clock: Clock | None) -> Any:
    """One row for each answer. A column of numbers is numeric, and any other is text."""
    rows = _Rows.of(names, parts)
    values = {
        name: _values(column, rows.answers.terms) for name, column in zip(names, rows.answers.values, strict=True)
    }
    columns = rows.columns({name: column for name, (column, _) in values.items()}, clock, any(rows.constraints))
    fields = [noted_field(name, *values.get(name, (column, b""))) for name, column in columns.items()]
    return pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))


def arrow_batches(names: list[str], parts: Iterable[Track | Columns], clock: Clock | None) -> Iterator[Any]:
    """That table in one or more batches, which do not depend on how the parts are cut. It goes through them again."""

    def batches() -> Iterator[_Rows]:
        return (_Rows.of(names, batch) for batch in _batched(parts))

    if len(first := list(islice(_batched(parts), 2))) < 2:
        yield arrow_table(names, chain(*first), clock)
        return
    del first
    surveys, is_constrained = [_Survey() for _ in names], False
    for rows in batches():
        is_constrained |= any(rows.constraints)
        for survey, column in zip(surveys, rows.answers.values, strict=True):
            survey.add(*_values(column, rows.answers.terms))
    fields = {
        name: survey.field(name, batches, at) for at, (name, survey) in enumerate(zip(names, surveys, strict=True))
    }
    for rows in batches():
        values = {name: rows.values(at, field.type)[0] for at, (name, field) in enumerate(fields.items())}
        columns = rows.columns(values, clock, is_constrained)
        schema = pa.schema(fields.get(name, pa.field(name, column.type)) for name, column in columns.items())
        yield pa.Table.from_arrays(list(columns.values()), schema=schema)


class _Rows(NamedTuple):
    """`constraints` has those of each answer, unless none has any."""

    answers: Columns
    constraints: list[str | None]

    @classmethod
    def of(cls, names: list[str], parts: Iterable[Track | Columns]) -> _Rows:
        runs: list[tuple[Columns, list[str | None] | None]] = []
        for are_columns, run in groupby(parts, lambda part: isinstance(part, Columns)):
            if are_columns:
                runs += [(cast(Columns, part), None) for part in run]
            else:
                runs.append(_of_tracks(names, cast(Iterable[Track], run)))
        answers = Columns.joined([columns for columns, _ in runs] or [_of_tracks(names, ())[0]])
        constrained = runs if any(texts for _, texts in runs) else ()
        return cls(answers, [text for some, texts in constrained for text in texts or [None] * len(some)])

    def values(self, position: int, kind: Any) -> tuple[arrow.Array, bytes]:
        """As `_values` gives them, but in a type that may be wider than these rows need."""
        column, terms = self.answers.values[position], self.answers.terms
        cells, marks = _values(column, terms)
        if cells.type == kind:
            return cells, marks
        cells = (
            arrow.strings(list(map(show, to_terms(column, terms)))) if kind == pa.string() else arrow.as_floats(cells)
        )
        return cells, b"\1" * len(cells)

    def columns(self, values: dict[str, Any], clock: Clock | None, is_constrained: bool) -> dict[str, arrow.Array]:
        columns, answers = dict(values), self.answers
        columns["start"] = _within(_array(answers.starts), 1 - INFINITY, INFINITY - 1)
        columns["end"] = _within(_array(answers.ends), 1 - INFINITY, INFINITY - 1)
        columns["degree"] = _array(answers.degrees)
        if clock is not None:
            columns["start_time"], columns["end_time"] = _dates(columns["start"], clock), _dates(columns["end"], clock)
        if is_constrained:
            columns["constraints"] = arrow.strings(self.constraints or [None] * len(answers))
        return columns


class _Survey:
    """What the batches show of one variable's column."""

    def __init__(self) -> None:
        self._types: set[Any] = set()
        self._has_marks = self._has_long_integers = False

    def add(self, cells: arrow.Array, marks: bytes) -> None:
        self._types.add(cells.type)
        self._has_marks |= 1 in marks
        self._has_long_integers |= (
            cells.type == pa.int64() and max(map(abs, arrow.extremes(cells))) > arrow.EXACT_FLOATS
        )

    def field(self, name: str, batches: Callable[[], Iterator[_Rows]], position: int) -> Any:
        is_mixed = len(self._types) > 1
        is_text = pa.string() in self._types or (is_mixed and self._has_long_integers)
        field = pa.field(name, pa.string() if is_text else pa.float64() if is_mixed else next(iter(self._types)))
        if not (is_mixed or self._has_marks):
            return field
        marks, checksum = bytearray(), 0
        for column, some in (rows.values(position, field.type) for rows in batches()):
            marks += some or bytes(len(column))
            checksum = checksum_of(column, checksum)
        return with_note(field, bytes(marks), checksum)


def _batched(parts: Iterable[Track | Columns]) -> Iterator[list[Track | Columns]]:
    batch, room = list[Track | Columns](), _BATCH_ROWS
    for part in parts:
        first, count = 0, len(part.starts)
        while count - first >= room:
            yield [*batch, part[first : first + room]]
            batch, room, first = [], _BATCH_ROWS, first + room
        if first < count:
            batch.append(part[first:] if first else part)
            room -= count - first
    yield from [batch] if batch else ()


def _of_tracks(names: list[str], tracks: Iterable[Track]) -> tuple[Columns, list[str | None] | None]:
    """The columns, with other terms than atoms and numbers as text, and each row's constraints if any has some."""
    constraints: list[str | None] = []

    def spelt(track: Track) -> Track:
        values = tuple(cells(names, track))
        constraints.extend([", ".join(constraint_texts(track)) or None] * len(track.starts))
        return Track(values, track.starts, track.ends, track.degrees)

    columns = Columns.of(map(spelt, tracks), len(names))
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
    if float in kinds and kinds <= {int, float} and largest <= arrow.EXACT_FLOATS:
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
