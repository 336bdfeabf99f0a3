"""A batch of a stream with its columns where the earlier batches had them."""

from __future__ import annotations

import pyarrow as pa

from limette.tables.layout import Layout, suggestion
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Request, Sheet, matches


def places_of(names: list[str], known: list[str]) -> dict[int, int]:
    """For each known column that is among these names, its position there. New names become known."""
    places: dict[int, int] = {}
    for position, name in enumerate(names):
        others = set(names) - {name}
        same = matches(known, name) if name else [at for at, each in enumerate(known) if not each]
        free = [at for at in same if at not in places and known[at] not in others]
        if not free:
            known.append(name)
        places[free[0] if free else len(known) - 1] = position
    return places


def aligned(sheet: Sheet, layout: Layout, settled: Settled) -> Sheet:
    """The columns that it lacks are empty. So are those that the layout names, if later rows may still bring them."""
    if not any(sheet.names):
        return sheet
    places = places_of(sheet.names, settled.names)
    awaited = [name for name in layout.named_columns if sheet.is_sparse and not matches(settled.names, name)]
    unused = [name for name in sheet.names if not matches([*layout.named_columns, "time"], name)] if awaited else []
    for name in awaited if unused else ():
        sheet.warn(f"no row so far has had a column {name}; {suggestion(name, unused)}")
    if not awaited and settled.names == sheet.names:
        return sheet
    return _Aligned(sheet, [*settled.names, *awaited], places, len(awaited))


class _Aligned(Sheet):
    def __init__(self, sheet: Sheet, names: list[str], places: dict[int, int], awaited: int) -> None:
        super().__init__(sheet.origin, names)
        self.take_traits(sheet)
        self.row_number, self.awaited = sheet.row_number, awaited
        self._sheet, self._places = sheet, places

    def __len__(self) -> int:
        return len(self._sheet)

    def read(self, requests: list[Request]) -> list[Cells]:
        found = self._sheet.read_some(requests, self._places)
        return [found[request] if request in found else pa.nulls(len(self), pa.int64()) for request in requests]
