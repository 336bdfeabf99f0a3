"""Facts as a table again, so that a saved module can still be called by the names of its columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from limette.tables import arrow
from limette.tables.facts import GAP, Column, FactTable
from limette.tables.frames import TypedSheet
from limette.tables.layout import View
from limette.tables.rows import Rows, infinite
from limette.tables.selection import find_called
from limette.tables.sheet import Cells, Coded, count_from_one


def stored_rows(origin: str, names: list[str], tables: list[FactTable], views: Sequence[View]) -> Rows:
    """Their times are final, so no layout applies."""
    sheet = TypedSheet(origin, names)
    places = [[find_called(sheet, name, view) for name in view] for view in views if view]
    called = [[names[at] for at in each] for each in places]

    def rows(table: FactTable) -> Rows:
        columns = [[_cells(table.columns[at]) for at in each] for each in places]
        starts, ends, degrees = (
            arrow.over(each) for each in (table.starts, table.ends, table.degrees) if each is not None
        )
        return Rows(table.rows, origin, count_from_one, called, columns, starts, ends, degrees)

    if not tables:
        return Rows(0, origin, count_from_one, called, [[infinite(0, 1) for _ in each] for each in places])
    return reduce(lambda earlier, later: later.after(earlier), map(rows, tables))


def _cells(column: Column) -> Cells:
    values = arrow.over(column.values)
    if column.dictionary is None:
        return values
    if GAP in column.dictionary:
        values = arrow.null_where(arrow.call("equal", values, column.dictionary.index(GAP)), values)
    return Coded(values, column.dictionary)
