"""Where tables come from: files, frames and rows."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from limette.base.textfiles import InMemory, unreadable
from limette.errors import DataError, Location
from limette.tables.facts import FactTable
from limette.tables.layout import Layout, View
from limette.tables.settled import Settled

if TYPE_CHECKING:
    from limette.tables.rows import Rows
    from limette.tables.sheet import Sheet

_FORMATS = {"csv": "csv", "tsv": "tsv", "jsonl": "jsonl", "ndjson": "jsonl", "parquet": "parquet"}


class TableSource:
    """A table that has not been interpreted yet. It can be read any number of times, under any layout."""

    is_stored = False
    """Whether it stands for facts that the program has already, and only gives their columns names."""

    def __init__(self, open_sheet: Callable[[Layout], Sheet], path: str | None = None) -> None:
        self.open_sheet = open_sheet
        self.path = path
        """Of its file or folder, or the pattern of its files."""

    def rows(self, layout: Layout, views: Sequence[View], settled: Settled) -> Rows:
        """Its rows, not held yet. Raises `DataError` for what cannot be read, and warns of gaps and doubts."""
        from limette.tables.reading import read_rows

        return read_rows(self.open_sheet(layout), layout, views, settled)

    def read(self, layout: Layout, view: View = None) -> FactTable:
        """The facts of a table that is the only one of its predicate."""
        rows = self.rows(layout, [view], Settled())
        if layout.hold is not None:
            from limette.tables.holding import hold

            hold([rows], layout.hold_length)
        return rows.facts(0)


def is_table(path: str | os.PathLike[str]) -> bool:
    """Whether a file's extension is that of a table."""
    return _split(path)[1] is not None


def table_name(path: str | os.PathLike[str]) -> str:
    """The predicate that a table file holds unless it is given another: its stem."""
    return _split(path)[0]


def open_table(data: object) -> TableSource:
    """A path (which is only checked to exist), or a snapshot of a pandas, Polars or Arrow table or of rows."""
    if not isinstance(data, str | os.PathLike):
        from limette.tables.frames import snapshot

        return TableSource(snapshot(data))
    if isinstance(data, InMemory):
        return TableSource(partial(_open_file, data))
    path = os.fspath(data)
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):  # noqa: PTH116 (pathlib is slow to import)
            raise DataError("this is a folder, not a table", Location(path))
    except OSError as error:
        raise unreadable(path, error) from None
    return TableSource(partial(_open_file, path), path)


def _split(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """A file's stem and its table format."""
    name = os.path.basename(path)  # noqa: PTH119
    if name.lower().endswith(".gz"):
        name = name[:-3]
    stem, _, extension = name.rpartition(".")
    return (stem, _FORMATS.get(extension.lower())) if stem else (name, None)


def _open_file(path: str, layout: Layout) -> Sheet:
    from limette.tables.textsource import TextSource

    is_json = isinstance(path, InMemory) and path.content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    match "jsonl" if is_json else _split(path)[1]:
        case "parquet":
            from limette.tables.frames import open_parquet

            return open_parquet(path, layout)
        case "jsonl":
            from limette.tables.jsonlines import open_json_lines

            return open_json_lines(TextSource(path, layout.encoding), layout)
        case other:
            from limette.tables.delimited import DelimitedSheet

            return DelimitedSheet(TextSource(path, layout.encoding), layout, "\t" if other == "tsv" else ",")
