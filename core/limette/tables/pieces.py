"""A large table in pieces that can be read apart, in any process that sees its files.

A Parquet file is cut between its row groups and a CSV file between lines. Any other file is one piece.
"""

from __future__ import annotations

import codecs
import os
import stat
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

from limette.errors import DataError, Location
from limette.tables.layout import Layout, View
from limette.tables.settled import Habits, Settled
from limette.tables.sources import TableSource
from limette.tables.textsource import TextSource, blocks

if TYPE_CHECKING:
    from limette.tables.header import Header
    from limette.tables.rows import Rows
    from limette.tables.sheet import Sheet

_HEAD_BYTES = 1 << 16
_BYTES_PER_ROW = 30
"""A guess, for a file that has to be read to be counted."""


class Stamp(NamedTuple):
    """What tells a file from another at the same path."""

    size: int
    modified: int

    @classmethod
    def of(cls, path: str | None) -> Stamp | None:
        """None for what is not a file, and so may not be there to be read again."""
        try:
            if path is not None and "://" in path:
                import pyarrow.fs

                system, inner = pyarrow.fs.FileSystem.from_uri(path)
                info = system.get_file_info(inner)
                return cls(info.size, info.mtime_ns or 0) if info.is_file else None
            status = Path(path or "").stat()
        except (OSError, ValueError):
            return None
        return cls(status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


@dataclass(frozen=True)
class _Lines:
    first: int
    limit: int
    header: Header

    def open(self, path: str, layout: Layout) -> Sheet:
        from limette.tables.delimited import DelimitedSheet

        header = self.header._replace(lines=0) if self.first else self.header
        return DelimitedSheet(_Excerpt(path, self.first, self.limit), layout, header.delimiter, header)


@dataclass(frozen=True)
class _RowRange:
    first: int
    limit: int

    def open(self, path: str, layout: Layout) -> Sheet:
        from limette.tables.frames import TypedSheet

        file = _PartOfParquet(_parquet_file(path), self.first, self.limit)
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        sheet = TypedSheet(path, names, self.limit - self.first, lambda at: file.read([names[at]]).column(0))
        sheet.row_number = (self.first + 1).__add__
        return sheet


@dataclass(frozen=True)
class Piece:
    """Some rows of a source, or without a `cut` all of them. `habits` are what the other pieces of its file show."""

    source: TableSource
    stamp: Stamp | None
    cut: _Lines | _RowRange | None = None
    habits: dict[int, Habits] = field(default_factory=dict)

    @property
    def is_seen(self) -> bool:
        """Whether this process has the very file."""
        return self.stamp == Stamp.of(self.source.path)

    @property
    def is_quick(self) -> bool:
        """Whether reading it again costs little more than keeping its rows would."""
        return isinstance(self.cut, _RowRange)

    def without_rows(self) -> Piece:
        """As few as can be read."""
        match self.cut:
            case _RowRange():
                return replace(self, cut=_RowRange(0, 0))
            case _Lines(header=header):
                return replace(self, cut=_Lines(0, _data_offset(str(self.source.path), header), header))
        return self

    def read(self, layout: Layout, views: list[View], arguments: list[str] | None) -> tuple[Rows, Settled]:
        """`arguments` are the columns that were the arguments of the table's first file."""
        from limette.tables.reading import read_rows

        if self.cut is None:
            return self.source.rows(layout, views, settled := Settled(arguments=arguments)), settled
        settled = _OfOneFile(arguments=arguments, columns=deepcopy(self.habits))
        return read_rows(self.cut.open(str(self.source.path), layout), layout, views, settled), settled


class _OfOneFile(Settled):
    def habits(self, position: int) -> Habits:
        return self.columns.setdefault(position, Habits())


def files_of(source: TableSource) -> list[TableSource]:
    return [source]


def count_rows(source: TableSource, layout: Layout) -> int:
    """About how many rows a file or a frame has, without reading them."""
    if (stamp := Stamp.of(source.path)) is None:
        return 0 if source.path else len(source.open_sheet(layout))
    path = str(source.path)
    if _is_parquet(path):
        return int(_parquet_file(path).metadata.num_rows)
    if not path.lower().endswith((".csv", ".tsv", ".jsonl", ".ndjson")) or "://" in path:
        return stamp.size // _BYTES_PER_ROW
    with Path(path).open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return stamp.size * head.count(b"\n") // max(len(head), 1)


def cut(source: TableSource, layout: Layout, rows: int) -> list[Piece]:
    """A file or a frame in one or more pieces, of about so many rows."""
    whole = Piece(source, Stamp.of(source.path))
    path, cuts = str(source.path), list[_Lines | _RowRange]()
    if whole.stamp and _is_parquet(path):
        cuts += (_RowRange(*limits) for limits in pairwise(_row_limits(_parquet_file(path).metadata, rows)))
    elif whole.stamp and (header := _plain_header(source, layout)):
        count, start = -(-count_rows(source, layout) // rows), _data_offset(path, header)
        with Path(path).open("rb") as file:
            inner = (start + (whole.stamp.size - start) * number // count for number in range(1, count))
            limits = {0, whole.stamp.size, *(file.seek(offset) + len(file.readline()) for offset in inner)}
        cuts += (_Lines(*pair, header) for pair in pairwise(sorted(limits)))
    return [replace(whole, cut=each) for each in cuts] or [whole]


def agreed(found: list[dict[int, Habits]]) -> dict[int, Habits] | None:
    """What the pieces of one file show together, or None if only the whole file can settle it."""
    habits = {}
    for position in {position for each in found for position in each}:
        shown = [each[position] for each in found if position in each]
        kinds = {each.kind for each in shown if each.kind not in (None, "gaps")}
        kinds -= {"integers"} if "floats" in kinds else {"doubtful text"} if "text" in kinds else set()
        decimals, orders = {each.decimal for each in shown} - {None}, {each.order for each in shown} - {None}
        if max(len(kinds), len(decimals), len(orders)) > 1:
            return None
        habits[position] = Habits(next(iter(kinds), None), False, next(iter(decimals), None), next(iter(orders), None))
    return habits


def follows(own: dict[int, Habits], common: dict[int, Habits]) -> bool:
    """Whether a piece has been read as it would have been with what the others show."""
    return all(
        habits.kind in (None, common[position].kind)
        and (habits.kind != "floats" or habits.decimal == common[position].decimal)
        for position, habits in own.items()
    )


def _is_parquet(path: str) -> bool:
    return path.lower().endswith(".parquet")


def _parquet_file(path: str) -> Any:
    import pyarrow.parquet

    try:
        return pyarrow.parquet.ParquetFile(path)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise DataError(f"this is not a readable Parquet file ({str(error).strip()})", Location(path)) from None


def _group_limits(metadata: Any) -> list[int]:
    return list(accumulate((metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)), initial=0))


def _row_limits(metadata: Any, rows: int) -> Iterator[int]:
    """Small row groups go together. A large one is cut, although each piece then decodes those before it."""
    yield (last := 0)
    for start, limit in pairwise(_group_limits(metadata)):
        if limit - last > rows * 5 // 4 and start > last:
            yield (last := start)
        while limit - last > 2 * rows:
            yield (last := last + rows)
    yield metadata.num_rows


class _PartOfParquet:
    """Stands for a `ParquetFile` that has only these rows."""

    def __init__(self, file: Any, first: int, limit: int) -> None:
        self._file, self._rows = file, range(first, limit)
        self.metadata = SimpleNamespace(num_rows=limit - first, metadata=file.metadata.metadata)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, columns: list[str], **options: object) -> Any:
        import pyarrow

        limits, rows = _group_limits(self._file.metadata), self._rows
        groups = [at for at, (start, limit) in enumerate(pairwise(limits)) if start < rows.stop and rows.start < limit]
        if not groups or (limits[groups[0]], limits[groups[-1] + 1]) == (rows.start, rows.stop):
            return self._file.read_row_groups(groups, columns, use_threads=False)
        batches, start = [], limits[groups[0]]
        for batch in self._file.iter_batches(row_groups=groups, columns=columns, use_threads=False):
            if start + len(batch) > rows.start:
                batches.append(batch[max(rows.start - start, 0) : rows.stop - start])
            if (start := start + len(batch)) >= rows.stop:
                break
        return pyarrow.Table.from_batches(batches)


def _plain_header(source: TableSource, layout: Layout) -> Header | None:
    """That of a CSV file whose bytes are its text."""
    from limette.tables.delimited import DelimitedSheet

    path = str(source.path)
    if layout.encoding or "://" in path or not path.lower().endswith((".csv", ".tsv")):
        return None
    with Path(path).open("rb") as file:
        if not _is_plain(file.read(_HEAD_BYTES) + file.readline()):
            return None
    sheet = source.open_sheet(layout)
    return sheet.header if isinstance(sheet, DelimitedSheet) else None


def _is_plain(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False


def _data_offset(path: str, header: Header) -> int:
    with Path(path).open("rb") as file:
        return sum(len(file.readline()) for _ in range(header.lines))


class _Excerpt(TextSource):
    """Whole lines of a file in UTF-8."""

    def __init__(self, path: str, first: int, limit: int) -> None:
        self.path, self._first = path, first
        with Path(path).open("rb") as file:
            content = os.pread(file.fileno(), limit - first, first)
        if not (content.isascii() or _is_plain(content)):
            raise DataError("this file is not all in UTF-8", Location(path))
        self._content = content if first else content.removeprefix(codecs.BOM_UTF8)

    @cached_property
    def lines_before(self) -> int:  # type: ignore[override]
        """Only messages need it."""
        lines, rest = 0, self._first
        with Path(self.path).open("rb") as file:
            for block in blocks(file, 1 << 22):
                lines, rest = lines + block.count(b"\n", 0, rest), rest - len(block)
                if rest <= 0:
                    break
        return lines
