"""A batch of a stream with its columns where the earlier batches had them."""

from __future__ import annotations

import pyarrow as pa

from limette.tables.layout import Layout
from limette.tables.selection import matches
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Request, Sheet


def aligned(sheet: Sheet, layout: Layout, settled: Settled) -> Sheet:
    """The columns that it lacks are empty. So are those that the layout names, if later rows may still bring them."""
    if not any(sheet.names):
        return sheet
    places: dict[int, int] = {}
    for position, name in enumerate(sheet.names):
        others = set(sheet.names) - {name}
        same = matches(settled.names, name) if name else [at for at, each in enumerate(settled.names) if not each]
        free = [at for at in same if at not in places and settled.names[at] not in others]
        if not free:
            settled.names.append(name)
        places[free[0] if free else len(settled.names) - 1] = position
    awaited = [name for name in layout.named_columns if sheet.is_sparse and not matches(settled.names, name)]
    if not sheet.is_sparse and len(places) < len(settled.names):
        lacking = ", ".join(name for at, name in enumerate(settled.names) if at not in places)
        sheet.warn(f"these rows lack what the earlier ones had: {lacking}")
    if not awaited and settled.names == sheet.names:
        return sheet
    return _Aligned(sheet, [*settled.names, *awaited], places, len(awaited))


class _Aligned(Sheet):
    def __init__(self, sheet: Sheet, names: list[str], places: dict[int, int], awaited: int) -> None:
        super().__init__(sheet.origin, names)
        vars(self).update({trait: getattr(sheet, trait) for trait in Sheet.TRAITS})
        self.row_number, self.awaited = sheet.row_number, awaited
        self._sheet, self._places = sheet, places

    def __len__(self) -> int:
        return len(self._sheet)

    def read(self, requests: list[Request]) -> list[Cells]:
        present = [request for request in requests if request.position in self._places]
        moved = [request._replace(position=self._places[request.position]) for request in present]
        found = dict(zip(present, self._sheet.read(moved or [Request(0, "text")]), strict=False))
        return [found[request] if request in found else pa.nulls(len(self), pa.int64()) for request in requests]
