"""A table's rows once their cells have a meaning, before those with gaps are left out."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.errors import Location
from limette.tables import arrow
from limette.tables.facts import Column, FactTable, RowNumber
from limette.tables.sheet import Cells, Coded, count_from_one, identity
from limette.terms import Term


@dataclass
class Rows:
    """`views` are the argument columns of each predicate that the rows give facts of. Null is a missing cell."""

    count: int
    origin: str
    row_number: RowNumber
    names: list[list[str]]
    """Of the columns of each view."""
    views: list[list[Cells]]
    starts: arrow.Array = None
    ends: arrow.Array = None
    """None if the rows hold always."""
    degrees: arrow.Array = None
    keys: list[Cells] | None = None
    """What tells the rows apart that do not end each other, if they are held."""
    moments: arrow.Array | None = None
    is_sparse: bool = False
    """Whether later rows may bring more columns."""

    @property
    def has_gaps(self) -> bool:
        return any(codes_of(cells).null_count for view in self.views for cells in view)

    def keeping_gaps(self, atom: str) -> Rows:
        return replace(self, views=[[with_gaps_as(atom, cells) for cells in view] for view in self.views])

    def facts(self, view: int, *, may_skip: bool = False) -> FactTable:
        """Those of the rows with all their values, some instant and a positive degree. This uses the view up.

        The others are filtered out, unless they may be `skipped`, which saves a copy of each column.
        """
        columns, self.views[view] = list(self.views[view]), []
        kept, skipped = self.kept(columns), None
        if kept is not None and may_skip:
            places = arrow.call("indices_nonzero", arrow.call("invert", arrow.some([kept])))
            skipped = arrow.view(places.view(pa.int64()))

        def buffer(values: arrow.Array) -> memoryview[Any]:
            return arrow.view(values if kept is None or may_skip else arrow.call("filter", values, kept))

        rows = self.count if kept is None else arrow.call("sum", kept).as_py() or 0
        arguments = []
        while columns:  # Each column is let go as soon as its buffer is made.
            cells = columns.pop(0)
            arguments.append(Column(buffer(codes_of(cells)), cells.values if isinstance(cells, Coded) else None))
            del cells
            pa.default_memory_pool().release_unused()
        starts = None if self.starts is None else buffer(self.starts)
        ends = starts if self.ends is self.starts else buffer(self.ends)
        degrees = None if self.degrees is None else buffer(self.degrees)
        row_number = self.row_number if kept is None else KeptRows(kept, self.row_number)
        return FactTable(rows, arguments, starts, ends, degrees, self.origin, row_number, self.names[view], skipped)

    def kept(self, columns: list[Cells]) -> arrow.Array | None:
        """Which rows give facts with these columns. None if all do."""
        needed = [*map(codes_of, columns), self.starts, self.ends, self.degrees]
        masks = [arrow.call("is_valid", values) for values in needed if values is not None and values.null_count]
        if self.degrees is not None and self.count and arrow.extremes(self.degrees)[0] <= 0:
            masks.append(arrow.call("greater", self.degrees, 0.0))
        if self.ends is not self.starts and arrow.first(arrow.call("greater", self.starts, self.ends)) is not None:
            masks.append(arrow.call("less_equal", self.starts, self.ends))
        return arrow.whole(arrow.every(masks)) if masks else None

    def where(self, mask: arrow.Array) -> Rows:
        picked = combined([self], lambda columns: filtered(columns[0], mask))
        return replace(picked, count=arrow.call("sum", mask).as_py() or 0, row_number=KeptRows(mask, self.row_number))

    def after(self, earlier: Rows) -> Rows:
        """The earlier rows and then these, numbered anew."""
        both = combined([earlier, self], concatenated)
        return replace(both, count=earlier.count + self.count, row_number=count_from_one)


def combined(parts: list[Rows], combine: Callable[[Sequence[Any]], Cells]) -> Rows:
    def column(columns: Sequence[Any]) -> Any:
        return None if any(each is None for each in columns) else combine(columns)

    def columns(lists: Sequence[list[Cells]]) -> list[Cells]:
        return list(map(combine, zip(*lists, strict=True)))

    starts = column([part.starts for part in parts])
    return replace(
        parts[-1],
        views=list(map(columns, zip(*(part.views for part in parts), strict=True))),
        starts=starts,
        ends=starts if all(part.ends is part.starts for part in parts) else column([part.ends for part in parts]),
        degrees=column([part.degrees for part in parts]),
        keys=None if parts[-1].keys is None else columns([part.keys or [] for part in parts]),
        moments=column([part.moments for part in parts]),
    )


def codes_of(cells: Cells) -> arrow.Array:
    """The numbers of a column, or the codes of its terms."""
    return cells.codes if isinstance(cells, Coded) else cells


def filtered(cells: Cells, mask: arrow.Array) -> Cells:
    """Only the values that are still used stay among the distinct ones."""
    if not isinstance(cells, Coded):
        return arrow.call("filter", cells, mask)
    used = Coded.of(arrow.call("filter", cells.codes, mask))
    return Coded(used.codes, [cells.values[code] for code in used.values])


def concatenated(columns: Sequence[Cells]) -> Cells:
    if len(columns) == 1:
        return columns[0]
    kinds = {None if isinstance(cells, Coded) else cells.type for cells in columns}
    if len(kinds) == 1 and None not in kinds:
        return pa.concat_arrays(list(map(arrow.whole, columns)))
    known: dict[object, tuple[int, Term]] = {}
    codes = []
    for cells in columns:
        coded = cells if isinstance(cells, Coded) else Coded.of(cells)
        renamed = [known.setdefault(identity(term), (len(known), term))[0] for term in coded.values]
        codes.append(arrow.whole(coded.look_up(renamed, "i")))
    return Coded(pa.concat_arrays(codes), [term for _, term in known.values()])


def with_gaps_as(atom: str, cells: Cells) -> Cells:
    if not codes_of(cells).null_count:
        return cells
    codes, terms = cells if isinstance(cells, Coded) else Coded.of(cells)
    if atom not in terms:
        terms = [*terms, atom]
    return Coded(arrow.call("coalesce", codes, arrow.numbers([terms.index(atom)], "i")[0]), terms)


def infinite(rows: int, sign: int) -> arrow.Array:
    return arrow.numbers(array("q", [sign * INFINITY]) * rows, "q")


class KeptRows:
    """The source's row numbers for the rows that were kept."""

    def __init__(self, kept: arrow.Array, row_number: RowNumber) -> None:
        self._kept = kept
        self._row_number = row_number
        self._rows: arrow.Array = None

    def __call__(self, fact: int) -> int | Location:
        if self._rows is None:
            self._rows = arrow.call("indices_nonzero", arrow.whole(self._kept))
        return self._row_number(self._rows[fact].as_py())
