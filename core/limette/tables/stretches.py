"""A file in stretches that can be opened apart: of row groups in Parquet, of batches in Arrow, and of lines in text."""

from __future__ import annotations

import codecs
import os
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from limette.base.textfiles import is_compressed, open_bytes, sample_of
from limette.base.uris import open_raw
from limette.errors import DataError, Location
from limette.tables.layout import Layout
from limette.tables.sources import Stamp, named_format
from limette.tables.textsource import TextSource, blocks

if TYPE_CHECKING:
    from limette.tables.header import Header
    from limette.tables.sheet import Sheet

_BLOCK_BYTES = 1 << 22
_BYTES_PER_ROW = 20
"""A guess, for a file that has to be read to be counted."""
_JSON_BYTES_PER_ROW = 64
"""JSON is parsed with all its keys, so a longer line counts as several rows."""
_NOT_CUT = "only Parquet, Arrow, and CSV or JSON Lines in UTF-8 are cut, and of those only text if it is compressed"


@dataclass(frozen=True)
class Stretch:
    """This class is a whole file, with the `values` that its folders give. `obstacle` says why it is not cut."""

    path: str
    values: dict[str, str | None]
    stamp: Stamp | None
    rows: int
    obstacle: str | None

    is_quick = False
    """Whether reading it again costs little more than keeping its rows would."""

    @property
    def has_own_columns(self) -> bool:
        """Whether another stretch of the file may have others."""
        return False

    @property
    def is_seen(self) -> bool:
        """Whether this process has the very file."""
        return self.stamp == Stamp.of(self.path)

    def open(self, layout: Layout) -> Sheet:
        from limette.tables.opening import open_file

        return open_file(self.path, layout)

    def without_rows(self) -> Stretch:
        """With its columns, and as few rows as can be read."""
        return self

    def whole(self, obstacle: str | None) -> Stretch:
        return Stretch(self.path, self.values, self.stamp, self.rows, obstacle)


@dataclass(frozen=True)
class _RowGroups(Stretch):
    span: range

    is_quick = True

    def open(self, layout: Layout) -> Sheet:
        from limette.tables.columnar import open_parquet

        return open_parquet(self.path, self.span)

    def without_rows(self) -> Stretch:
        return replace(self, span=range(0))


@dataclass(frozen=True)
class _Batches(_RowGroups):
    place: tuple[int, int, int]
    """The rows of the whole file, the batch in which it begins, and the number of that one's first row."""

    def open(self, layout: Layout) -> Sheet:
        from limette.tables.columnar import open_batches

        return open_batches(self.path, self.span, *self.place)


@dataclass(frozen=True)
class _Lines(Stretch):
    """Some bytes of `text`, which is the file or its unpacked copy. They are CSV if there is a header, or else JSON."""

    span: range
    text: str
    header: Header | None

    @property
    def has_own_columns(self) -> bool:
        return self.header is None

    @property
    def is_seen(self) -> bool:
        return super().is_seen and (self.text == self.path or Stamp.of(self.text) is not None)

    def open(self, layout: Layout) -> Sheet:
        from limette.tables.delimited import DelimitedSheet

        source = _Excerpt(self.path, self.text, self.span)
        if self.header is not None:
            return DelimitedSheet(source, layout, self.header.delimiter, self.header)
        from limette.tables.json_tables import open_json_lines

        return open_json_lines(source, layout)

    def without_rows(self) -> Stretch:
        return self if self.has_own_columns else replace(self, span=range(0))


class Glance:
    """What the first bytes of a file show. `format` is None for one that cannot be cut."""

    def __init__(self, path: str, layout: Layout) -> None:
        self.path, self.stamp, self._layout = path, Stamp.of(path), layout
        self._head, self._size = sample_of(path, self.stamp.size if self.stamp else 0)
        self.format = self._format() if self.stamp else None

    @cached_property
    def rows(self) -> int:
        """About how many it has."""
        if self.format in ("parquet", "arrow"):
            return self._limits[-1]
        lines = self._size * self._head.count(b"\n") // max(len(self._head), 1)
        return lines if self.format else self._size // _BYTES_PER_ROW

    def count_columns(self) -> int | None:
        if self.format == "jsonl":
            return len(re.findall(rb'"\s*:', self._head.lstrip().partition(b"\n")[0]))
        fields = self.path, dict[str, str | None](), self.stamp, 0, None
        empty = _Batches(*fields, range(0), (0, 0, 0)) if self.format == "arrow" else Stretch(*fields)
        return len(empty.open(self._layout).names) if self.format else None

    def stretches(self, values: dict[str, str | None], rows: int, folder: str) -> list[Stretch]:
        """Of about so many rows. Compressed text is unpacked into the `folder`, which may raise `OSError`."""
        whole = Stretch(self.path, values, self.stamp, self.rows, _NOT_CUT)
        if self.format is None:
            return [whole]
        if self.format in ("parquet", "arrow"):
            return self._of_rows(whole, rows)
        if self.format == "jsonl":
            count = round(max(self.rows, self._size / _JSON_BYTES_PER_ROW) / rows)
            return self._of_lines(whole, count, None, folder) if count > 1 else [whole.whole(None)]
        from limette.tables.delimited import DelimitedSheet

        if not isinstance(sheet := whole.open(self._layout), DelimitedSheet):
            return [whole]
        if sheet.is_own:
            return [whole.whole("the quotes in a result of Limette's may mark its cells")]
        if (count := round(self.rows / rows)) <= 1 and is_compressed(self.path):
            return [whole.whole(None)]
        return self._of_lines(whole, max(count, 1), sheet.header, folder)

    @cached_property
    def _limits(self) -> list[int]:
        from limette.tables.columnar import batch_limits, row_group_limits

        return (row_group_limits if self.format == "parquet" else batch_limits)(self.path)

    def _format(self) -> str | None:
        head = self._head.removeprefix(codecs.BOM_UTF8)
        if marked := re.match(rb"(PAR1\x15)|ARROW1\0|\xff\xff\xff\xff", head):
            return None if is_compressed(self.path) else "parquet" if marked[1] else "arrow"
        if self._layout.encoding or b"\n" not in head or not _is_plain(head[: head.rindex(b"\n")]):
            return None
        if re.match(rb'\s*\{\s*".*\}[ \t\r]*\n\s*\{', head):
            return "jsonl"
        return "csv" if named_format(self.path) in ("csv", "tsv") else None

    def _of_rows(self, whole: Stretch, rows: int) -> list[Stretch]:
        from limette.tables.columnar import has_notes

        if has_notes(self.path, is_parquet=self.format == "parquet"):
            return [whole.whole("a column has marks, which are about all of its rows")]
        stretches: list[Stretch] = []
        for start, limit in pairwise(_row_limits(self._limits, rows)):
            fields = whole.path, whole.values, whole.stamp, limit - start, None, range(start, limit)
            batch = bisect_right(self._limits, start) - 1
            place = whole.rows, batch, self._limits[batch]
            stretches.append(_RowGroups(*fields) if self.format == "parquet" else _Batches(*fields, place))
        return stretches

    def _of_lines(self, whole: Stretch, count: int, header: Header | None, folder: str) -> list[Stretch]:
        text = _unpacked(self.path, folder) if is_compressed(self.path) else self.path
        with open_raw(text) as file:
            start = sum(len(file.readline()) for _ in range(header.lines if header else 0))
            size = file.seek(0, os.SEEK_END)
            count = max(count, count * size // self._size)  # The size of what was compressed was a guess.
            inner = (start + (size - start) * number // count for number in range(1, count))
            limits = sorted({start, size, *(file.seek(offset) + len(file.readline()) for offset in inner)})
        fields, header = (
            (whole.path, whole.values, whole.stamp, whole.rows // count),
            header and header._replace(lines=0),
        )
        return [_Lines(*fields, None, range(*pair), text, header) for pair in pairwise(limits)] or [whole]


def _is_plain(data: bytes) -> bool:
    """Whether the bytes are the text."""
    try:
        return b"\0" not in data and (data.isascii() or bool(data.decode()))
    except UnicodeDecodeError:
        return False


def _unpacked(path: str, folder: str) -> str:
    def content() -> Iterator[bytes]:  # `open_bytes` would take a failure to write for one to read.
        with open_bytes(path) as stream:
            yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")

    with open(copy := f"{folder}/{os.urandom(8).hex()}", "xb") as file:  # noqa: PTH123
        file.writelines(content())
    return copy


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
    """Whole lines of a file in UTF-8, which are read from `text`."""

    def __init__(self, path: str, text: str, span: range) -> None:
        self.path, self._text, self._first, self._is_rewritten = path, text, span.start, False
        with open_raw(text) as file:
            file.seek(span.start)
            content = file.read(len(span))
        if not _is_plain(content):
            raise DataError("this file is not all in UTF-8", Location(path))
        self._content = content if span.start else content.removeprefix(codecs.BOM_UTF8)

    @cached_property
    def lines_before(self) -> int:  # type: ignore[override]
        """Only messages need it."""
        lines, rest = 0, self._first
        with open_raw(self._text) as file:
            for block in blocks(file, _BLOCK_BYTES):
                lines, rest = lines + block.count(b"\n", 0, rest), rest - len(block)
                if rest <= 0:
                    break
        return lines
