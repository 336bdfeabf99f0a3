"""The option `where`: rows are picked before their columns get types, so other rows' cells do not count."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from typing import Any

from limette.syntax import show
from limette.tables import arrow, numerals
from limette.tables.layout import Condition, Layout, suggestion
from limette.tables.own_output import unmarked
from limette.tables.rows import KeptRows, filtered
from limette.tables.selection import find
from limette.tables.sheet import Cells, Coded, Request, Sheet, matches
from limette.tables.text_cells import cells_of

_MOST_SHOWN = 12


def may_match(values: Mapping[str, str | None], layout: Layout) -> bool:
    """Whether rows with these values in some columns can be among those that are picked."""
    names = list(values)
    named = ((each, at) for each in layout.where if isinstance(each.column, str) for at in matches(names, each.column))
    return all(_satisfies(values[names[at]], each, "point") for each, at in named)


class PickedSheet(Sheet):
    def __init__(self, sheet: Sheet, layout: Layout, may_be_empty: bool) -> None:
        super().__init__(sheet.origin, sheet.names)
        self.take_traits(sheet)
        self._sheet, self._layout, self._may_be_empty = sheet, layout, may_be_empty
        self._rows = 0

    def __len__(self) -> int:
        return self._rows

    def read(self, requests: list[Request]) -> list[Cells]:
        conditions = self._layout.where
        tested = [Request(find(self, each.column), "value" if self.typed else "spelled") for each in conditions]
        raw = requests if self.typed else [request._replace(role="spelled") for request in requests]
        cells = self._sheet.read([*tested, *raw])
        kept = arrow.whole(arrow.every([self._mask(cells.pop(0), condition) for condition in conditions]))
        self._rows, self.row_number = arrow.call("sum", kept).as_py() or 0, KeptRows(kept, self._sheet.row_number)
        picked = [filtered(cells.pop(0), kept) for _ in requests]
        if self.typed:
            return picked
        return [cells_of(texts, request, self) for texts, request in zip(picked, requests, strict=True)]

    def _mask(self, cells: Cells, condition: Condition) -> arrow.Array:
        coded = cells if isinstance(cells, Coded) else Coded.of(cells)
        decimal = self._layout.decimal or numerals.evident_decimal(map(str, coded.values)) or "point"
        passed = [_satisfies(value, condition, decimal) for value in coded.values]
        if not any(passed) and len(self._sheet) and not self._may_be_empty:
            wanted, values = condition.values[0], [unmarked(str(value)) for value in coded.values]
            hint = suggestion(str(wanted), values, _MOST_SHOWN) if values else "it is empty"
            self.warn(f"no row has {show(wanted)} in column {self.title(find(self, condition.column))}; {hint}")
        return arrow.some([arrow.call("equal", coded.look_up(passed, "q"), 1)])


def _satisfies(cell: Any, condition: Condition, decimal: str) -> bool:
    """An atom is compared with the cell's text, and a number with the number that it spells."""
    if cell is None:
        return False
    text = str(cell).lower() if isinstance(cell, bool) else unicodedata.normalize("NFC", unmarked(str(cell)))
    number = cell if type(cell) in (int, float) else numerals.parse_number(text, decimal)
    return any(
        value in (text, text.strip()) if isinstance(value, str) else value == number for value in condition.values
    )
