"""Several files as one table. Columns are matched by name, and their types are settled over all the files."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import pyarrow as pa

from limette.base.memory_watch import require_room
from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.aligned import places_of
from limette.tables.rows import codes_of, concatenated
from limette.tables.sheet import TIME_ROLES, Cells, Coded, Request, Sheet
from limette.tables.time_cells import as_array

_NUMBER = "-?[1-9][0-9]{0,17}|0[0-9]?"
"""The 01 of a month is a number, but a longer run with a leading zero is a code."""

_File = tuple[Sheet, Mapping[str, str | None]]


class Outline(NamedTuple):
    """What all the files settle together, so that some of them can be read as they would be among the rest."""

    origin: str
    names: list[str]
    coded: set[str]
    """The columns from the names of folders that are not all numbers."""
    decimal: str | None

    @classmethod
    def of(cls, origin: str, files: Iterable[_File]) -> Outline:
        names, keys, coded, decimals, kinds = (
            list[str](),
            dict[str, object](),
            set[str](),
            set[str | None](),
            dict[bool, str](),
        )
        for sheet, values in files:
            places_of(sheet.names, names)
            keys.update(values)
            coded.update(key for key, text in values.items() if not re.fullmatch(_NUMBER, text or "0"))
            decimals.add(sheet.decimal)
            kinds.setdefault(sheet.typed, sheet.origin)
        if len(kinds) > 1:
            problem = f"{' and '.join(kinds.values())} are of different formats; give a pattern such as '*.csv'"
            raise DataError(problem, Location(origin))
        names += (key for key in keys if key not in names)
        return cls(origin, names, coded, decimals.pop() if len(decimals) == 1 else None)


class FolderSheet(Sheet):
    """Each file comes with the values of further columns, which are the same in all its rows."""

    def __init__(self, origin: str, files: Sequence[_File], outline: Outline | None = None) -> None:
        outline = outline or Outline.of(origin, files)
        super().__init__(origin, list(outline.names))
        self._sheets, self._values = [sheet for sheet, _ in files], [values for _, values in files]
        self.take_traits(self._sheets[0])
        self.decimal, self._coded = outline.decimal, outline.coded
        self.is_own = any(sheet.is_own for sheet in self._sheets)
        self._places = [places_of(sheet.names, self.names) for sheet in self._sheets]
        self._starts = [0]
        self.row_number = self._place

    def __len__(self) -> int:
        return self._starts[-1]

    def read(self, requests: list[Request]) -> list[Cells]:
        pieces = self._pieces(requests)
        columns = [
            _joined(some, self.is_own and each.role == "value") for some, each in zip(pieces, requests, strict=True)
        ]
        for at, request in enumerate(requests):
            if columns[at] is not None:
                continue
            if not self.typed:  # Some files have only numbers in it, and others have text.
                role = "spelled" if request.role in TIME_ROLES else "like text"
                pieces[at] = self._pieces([request._replace(role=role)])[0]  # type: ignore[arg-type]
            columns[at] = self._mixed(pieces[at], request)
        return columns

    def _mixed(self, pieces: list[Cells], request: Request) -> Cells:
        if request.role in TIME_ROLES:
            return concatenated([arrow.cast(as_array(piece), pa.large_string()) for piece in pieces])
        return concatenated(pieces)

    def _pieces(self, requests: list[Request]) -> list[list[Cells]]:
        """For each request, its cells in each file."""
        by_file = []
        for sheet, places, values in zip(self._sheets, self._places, self._values, strict=True):
            found = sheet.read_some(requests, places)
            by_file.append(
                [found[each] if each in found else self._constant(each, values, len(sheet)) for each in requests]
            )
            require_room()
        self._starts = list(accumulate(map(len, self._sheets), initial=0))
        return list(map(list, zip(*by_file, strict=True)))

    def _constant(self, request: Request, values: Mapping[str, str | None], rows: int) -> Cells:
        name = self.names[request.position]
        if (text := values.get(name)) is None:
            return pa.nulls(rows, pa.int64())
        if name not in self._coded and request.role not in ("text", "like text", "spelled"):
            return arrow.numbers(array("q", [int(text)]) * rows, "q")
        cells = Coded(arrow.numbers(array("i", [0]) * rows, "i"), [text])
        return as_array(cells) if request.role in TIME_ROLES else cells

    def _place(self, row: int) -> Location:
        at = bisect_right(self._starts, row) - 1
        number = self._sheets[at].row_number(row - self._starts[at])
        return number if isinstance(number, Location) else Location(self._sheets[at].origin, number)


def _joined(pieces: list[Cells], keeps_integers: bool) -> Cells | None:
    """None if the files disagree about its type."""
    filled = [piece for piece in pieces if isinstance(piece, Coded) or piece.null_count < len(piece)]
    kinds = {None if isinstance(piece, Coded) else piece.type for piece in filled} or {pa.int64()}
    if kinds == {None}:
        return concatenated(pieces)
    if kinds == {pa.int64(), pa.float64()} and not keeps_integers:
        kinds = {pa.float64()}
    if len(kinds) > 1:
        return None
    kind = kinds.pop()
    try:
        arrays = map(codes_of, pieces)
        cast = [arrow.cast(each, kind) if each.null_count < len(each) else pa.nulls(len(each), kind) for each in arrays]
    except pa.ArrowInvalid:
        return None
    return concatenated(cast)
