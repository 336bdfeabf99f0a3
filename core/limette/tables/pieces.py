"""A large table in pieces that can be read apart, in any process that sees its files.

A Parquet file is cut between its row groups and a CSV file between lines. Small files of a folder go together.
"""

from __future__ import annotations

import codecs
import os
import stat
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from limette.base.textfiles import unreadable
from limette.base.uris import info_of, is_uri, open_raw
from limette.errors import DataError, Location
from limette.tables.layout import Layout, View
from limette.tables.settled import Habits, Settled
from limette.tables.sources import TableSource, named_format
from limette.tables.textsource import TextSource, blocks

if TYPE_CHECKING:
    from limette.tables.folders import Outline
    from limette.tables.header import Header
    from limette.tables.rows import Rows
    from limette.tables.sheet import Sheet

_HEAD_BYTES = 1 << 16
_BYTES_PER_ROW = 20
"""A guess, for a file that has to be read to be counted."""


class Stamp(NamedTuple):
    """What tells a file from another at the same path."""

    size: int
    modified: int

    @classmethod
    def of(cls, path: str) -> Stamp | None:
        """None for what is not a file, and so may not be there to be read again."""
        try:
            if is_uri(path):
                return cls(info.size, info.mtime_ns or 0) if (info := info_of(path)).is_file else None
            status = os.stat(path)  # noqa: PTH116 (pathlib is slow to import)
        except OSError:
            return None
        return cls(status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


class Stretch(NamedTuple):
    """Of a file: the bytes of some lines if it has a `header`, else some rows of Parquet, or without a `span` all."""

    path: str
    values: dict[str, str | None]
    stamp: Stamp | None
    rows: int
    span: range | None = None
    header: Header | None = None

    def open(self, layout: Layout) -> Sheet:
        from limette.tables.columnar import open_parquet
        from limette.tables.delimited import DelimitedSheet
        from limette.tables.opening import open_file

        if self.span is None:
            return open_file(self.path, layout)
        if self.header is None:
            return open_parquet(self.path, self.span)
        return DelimitedSheet(_Excerpt(self.path, self.span), layout, self.header.delimiter, self.header)


@dataclass(frozen=True)
class Piece:
    """Some stretches of a file or a folder, or else a `frame`. `habits` are what the other pieces show."""

    stretches: tuple[Stretch, ...] = ()
    outline: Outline | None = None
    frame: TableSource | None = None
    habits: dict[int, Habits] = field(default_factory=dict)

    @property
    def is_seen(self) -> bool:
        """Whether this process has the very files."""
        return all(stretch.stamp == Stamp.of(stretch.path) for stretch in self.stretches)

    @property
    def is_quick(self) -> bool:
        """Whether reading it again costs little more than keeping its rows would."""
        return not self.frame and all(each.span is not None and each.header is None for each in self.stretches)

    def without_rows(self) -> Piece:
        """With as few as can be read."""
        if self.frame is not None:
            return self
        first = self.stretches[0]
        return replace(self, stretches=(first if first.span is None else first._replace(span=range(0)),))

    def read(self, layout: Layout, views: list[View], arguments: list[str] | None) -> tuple[Rows, Settled]:
        """`arguments` are the columns that were the arguments of the predicate's first source."""
        from limette.tables.folders import FolderSheet
        from limette.tables.reading import read_rows

        settled = Settled(is_piece=self.frame is None, arguments=arguments, columns=deepcopy(self.habits))
        if self.frame is not None:
            return self.frame.rows(layout, views, settled), settled
        sheets = [(stretch.open(layout), stretch.values) for stretch in self.stretches]
        sheet = sheets[0][0] if self.outline is None else FolderSheet(self.outline.origin, sheets, self.outline)
        return read_rows(sheet, layout, views, settled), settled


def size_of(source: TableSource) -> int | None:
    """The bytes of its files, or None if it cannot be read twice."""
    stamps = [Stamp.of(path) for path, _ in source.files]
    return None if None in stamps else sum(stamp.size for stamp in stamps if stamp)


def count_rows(source: TableSource, layout: Layout) -> int:
    """About how many it has, without reading them."""
    return (
        sum(_rows_of(path) for path, _ in _wanted(source, layout)) if source.files else len(source.open_sheet(layout))
    )


def count_columns(source: TableSource, layout: Layout) -> int | None:
    """Those of its first file, if that can be told without reading the rows."""
    from limette.tables.opening import open_file

    path = source.files[0][0] if source.files else None
    is_cheap = path and (_is_parquet(head := _head(path)) or (named_format(path) in ("csv", "tsv") and _is_plain(head)))
    return len(open_file(path, layout).names) if path and is_cheap and not layout.encoding else None


def cut(source: TableSource, layout: Layout, rows: int) -> list[Piece]:
    """One or more pieces, of about so many rows."""
    from limette.tables.folders import Outline
    from limette.tables.opening import open_file

    if not source.files:
        return [Piece(frame=source)]
    files, outline, groups, room = _wanted(source, layout), None, list[list[Stretch]](), 0
    if source.path != files[0][0]:
        outline = Outline.of(str(source.path), ((open_file(path, layout), values) for path, values in files))
    for stretch in (stretch for file in files for stretch in _stretches(*file, layout, rows)):
        if not groups or stretch.rows > room:
            groups.append([])
            room = rows * 5 // 4
        groups[-1].append(stretch)
        room -= stretch.rows
    return [Piece(tuple(group), outline) for group in groups]


def uncut(pieces: list[Piece]) -> Piece:
    """The whole source as one piece."""
    files = {each.path: each._replace(span=None, header=None) for piece in pieces for each in piece.stretches}
    return Piece(tuple(files.values()), pieces[0].outline, pieces[0].frame)


def agreed(found: list[dict[int, Habits]]) -> dict[int, Habits] | None:
    """What the pieces of one source show together, or None if only the whole can settle it."""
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


def _wanted(source: TableSource, layout: Layout) -> list[tuple[str, dict[str, str | None]]]:
    from limette.tables.picking import may_match

    return [each for each in source.files if may_match(each[1], layout)] or source.files[:1]


def _head(path: str) -> bytes:
    try:
        with open_raw(path) as file:
            return file.read(_HEAD_BYTES) + file.readline(_HEAD_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None


def _is_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")


def _is_plain(data: bytes) -> bool:
    """Whether the bytes are the text."""
    try:
        return b"\0" not in data and (data.isascii() or bool(data.decode()))
    except UnicodeDecodeError:
        return False


def _rows_of(path: str) -> int:
    head, size = _head(path), (Stamp.of(path) or Stamp(0, 0)).size
    if _is_parquet(head):
        from limette.tables.columnar import row_group_limits

        return row_group_limits(path)[-1]
    return size * head.count(b"\n") // len(head) if head and _is_plain(head) else size // _BYTES_PER_ROW


def _stretches(path: str, values: dict[str, str | None], layout: Layout, rows: int) -> list[Stretch]:
    from limette.tables.columnar import row_group_limits
    from limette.tables.delimited import DelimitedSheet

    whole, head = Stretch(path, values, Stamp.of(path), _rows_of(path)), _head(path)
    if _is_parquet(head):
        spans = [range(*pair) for pair in pairwise(_row_limits(row_group_limits(path), rows))]
        return [whole._replace(rows=len(span), span=span) for span in spans]
    if not (whole.stamp and named_format(path) in ("csv", "tsv") and _is_plain(head)) or layout.encoding:
        return [whole]
    if not isinstance(sheet := whole.open(layout), DelimitedSheet) or sheet.is_own or b"\n" not in head:
        return [whole]
    count, size = max(round(whole.rows / rows), 1), whole.stamp.size
    with open_raw(path) as file:
        start = sum(len(file.readline()) for _ in range(sheet.header.lines))
        inner = (start + (size - start) * number // count for number in range(1, count))
        limits = sorted({start, size, *(file.seek(offset) + len(file.readline()) for offset in inner)})
    some = whole._replace(rows=whole.rows // count, header=sheet.header._replace(lines=0))
    return [some._replace(span=range(*pair)) for pair in pairwise(limits)] or [whole]


def _row_limits(groups: list[int], rows: int) -> Iterator[int]:
    """Small row groups go together. A large one is cut, although each piece then decodes those before it."""
    yield (last := 0)
    for start, limit in pairwise(groups):
        if limit - last > rows * 5 // 4 and start > last:
            yield (last := start)
        while limit - last > 2 * rows:
            yield (last := last + rows)
    yield groups[-1]


class _Excerpt(TextSource):
    """Whole lines of a file in UTF-8."""

    def __init__(self, path: str, span: range) -> None:
        self.path, self._first, self._is_rewritten = path, span.start, False
        with open_raw(path) as file:
            file.seek(span.start)
            content = file.read(len(span))
        if not _is_plain(content):
            raise DataError("this file is not all in UTF-8", Location(path))
        self._content = content if span.start else content.removeprefix(codecs.BOM_UTF8)

    @cached_property
    def lines_before(self) -> int:  # type: ignore[override]
        """Only messages need it."""
        lines, rest = 0, self._first
        with open_raw(self.path) as file:
            for block in blocks(file, 1 << 22):
                lines, rest = lines + block.count(b"\n", 0, rest), rest - len(block)
                if rest <= 0:
                    break
        return lines
