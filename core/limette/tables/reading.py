"""From a sheet to facts: interpret each column, then leave out the rows that say nothing."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.tables import arrow
from limette.tables.columns import ColumnReader
from limette.tables.facts import Column, FactTable
from limette.tables.layout import Layout
from limette.tables.selection import select
from limette.tables.sheet import Cells, Coded, Request, Role, Sheet
from limette.tables.times import TimeReader

_ARGUMENT_ROLES = ("value", "text", "number")


def read_facts(sheet: Sheet, layout: Layout) -> FactTable:
    if not sheet.names and not len(sheet):
        nothing = [Column(memoryview(array("q")), None) for _ in layout.arguments or ()]
        return FactTable(0, nothing, None, None, None, sheet.origin, sheet.row_number)
    columns = _interpret(sheet, layout)
    _check_intervals(sheet, columns)
    kept = _rows_to_keep(sheet, columns)
    rows = len(sheet) if kept is None else arrow.call("sum", kept).as_py() or 0

    arguments = []
    special: dict[Role, memoryview[Any]] = {}
    while columns:  # Each column is let go as soon as its buffer is made.
        request, cells = columns.pop(0)
        values = _array(cells) if kept is None else arrow.call("filter", _array(cells), kept)
        dictionary = cells.values if isinstance(cells, Coded) else None
        del cells
        if request.role in _ARGUMENT_ROLES:
            arguments.append(Column(arrow.view(values), dictionary))
        else:
            special[request.role] = arrow.view(values)
        del values
        pa.default_memory_pool().release_unused()

    starts, ends = special.get("start", special.get("time")), special.get("end", special.get("time"))
    if starts is None and ends is not None:
        starts = memoryview(array("q", [-INFINITY]) * rows)
    if ends is None and starts is not None:
        ends = memoryview(array("q", [INFINITY]) * rows)
    row_number = sheet.row_number if kept is None else _KeptRows(kept, sheet.row_number)
    return FactTable(rows, arguments, starts, ends, special.get("degree"), sheet.origin, row_number)


class _KeptRows:
    """The source's row numbers for the rows that were kept."""

    def __init__(self, kept: arrow.Array, row_number: Callable[[int], int]) -> None:
        self._kept = kept
        self._row_number = row_number
        self._rows: arrow.Array = None

    def __call__(self, fact: int) -> int:
        if self._rows is None:
            self._rows = arrow.call("indices_nonzero", self._kept)
        return self._row_number(self._rows[fact].as_py())


def _array(cells: Cells) -> arrow.Array:
    return cells.codes if isinstance(cells, Coded) else cells


def _interpret(sheet: Sheet, layout: Layout) -> list[tuple[Request, Cells]]:
    requests = select(sheet, layout)
    raw = sheet.read(requests)
    columns = []
    for request in requests:
        cells = raw.pop(0)
        if request.role == "degree":
            cells = ColumnReader(sheet, layout, request).degrees(cells)
        elif request.role not in _ARGUMENT_ROLES:
            cells = TimeReader(sheet, layout, request).instants(cells)
        else:
            unnamed = layout.arguments is None and any(sheet.names) and not sheet.names[request.position]
            if unnamed and _array(cells).null_count == len(sheet):
                continue  # A delimiter at the end of each line.
            cells = ColumnReader(sheet, layout, request).arguments(cells)
            if layout.missing == "keep" and _array(cells).null_count:
                cells = _with_missing_atom(cells)
        columns.append((request, cells))
    return columns


def _with_missing_atom(cells: Cells) -> Coded:
    codes, terms = cells if isinstance(cells, Coded) else Coded.of(cells)
    if "missing" not in terms:
        terms = [*terms, "missing"]
    return Coded(arrow.call("coalesce", codes, arrow.numbers([terms.index("missing")], "i")[0]), terms)


def _check_intervals(sheet: Sheet, columns: list[tuple[Request, Cells]]) -> None:
    bounds = {request.role: (request.position, _array(cells)) for request, cells in columns}
    if "start" in bounds and "end" in bounds:
        (start_at, starts), (end_at, ends) = bounds["start"], bounds["end"]
        if (row := arrow.first(arrow.call("greater", starts, ends))) is not None:
            start = f"{starts[row].as_py()} in column {sheet.title(start_at)}"
            end = f"{ends[row].as_py()} in column {sheet.title(end_at)}"
            raise sheet.error(row, f"the interval starts (instant {start}) after it ends (instant {end})")


def _rows_to_keep(sheet: Sheet, columns: list[tuple[Request, Cells]]) -> arrow.Array | None:
    """A mask of the rows with all their values and a positive degree, or None if all rows are such."""
    gappy = [(request, _array(cells)) for request, cells in columns if _array(cells).null_count]
    masks = [arrow.call("is_valid", values) for _, values in gappy]
    if masks:
        masks = [arrow.every(masks)]
        lost = len(sheet) - arrow.call("sum", masks[0]).as_py()
        counts = {sheet.title(request.position): values.null_count for request, values in gappy}
        by_column = ", ".join(f"{count:,} in {title}" for title, count in counts.items())
        hint = "; missing(keep) keeps them" if all(request.role in _ARGUMENT_ROLES for request, _ in gappy) else ""
        verb = "gives" if lost == 1 else "give"
        sheet.warn(f"{lost:,} of {len(sheet):,} rows {verb} no fact, for empty or missing cells: {by_column}{hint}")
    for request, cells in columns:
        if request.role == "degree" and len(sheet) and arrow.extremes(cells)[0] <= 0:
            masks.append(arrow.call("greater", cells, 0.0))
    return arrow.whole(arrow.every(masks)) if masks else None
