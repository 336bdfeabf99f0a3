"""CSV and its relatives.

A regular file is cut into blocks of lines, which are split in parallel: by the kernel, or with quotes by Arrow.
Any other, with blank or ragged rows, padding
or line breaks in cells, is split by the `csv` module, which knows its line numbers. Either way cells arrive as text,
which `text_cells` converts a block at a time.
"""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import ClassVar, Protocol, TypeAlias

import pyarrow as pa

from limette.base.memory_watch import require_room
from limette.base.threads import in_parallel
from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.growing import GrowingColumn
from limette.tables.header import Header, find_header
from limette.tables.layout import Layout
from limette.tables.own_output import with_marks
from limette.tables.plain_blocks import plain_columns
from limette.tables.sheet import Cells, Request, Sheet, matches
from limette.tables.text_cells import converted
from limette.tables.textsource import SAMPLE_LINES, LineNumbers, TextSource, blocks

_BLOCK_BYTES = 1 << 20
_BLOCK_ROWS = 1 << 15
_LONGEST_CELL = 2**31 - 1

_Pieces: TypeAlias = "list[arrow.Array]"
"""One block of each requested column."""


class _Irregular(Exception):
    """The file cannot be split block by block."""


class Ahead(Protocol):
    def take(self, sheet: DelimitedSheet, requests: list[Request]) -> tuple[int, dict[Request, Cells | None]]:
        """The number of rows, and those of the columns that have been read as this sheet would."""


class DelimitedSheet(Sheet):
    typed = False
    is_text = has_lines = True

    allows_lone_time = False
    """Whether a row may be a single cell, as one that only advances a stream is."""

    ahead: ClassVar[dict[str, Ahead]] = {}
    """The files that are being read already (see `ahead.py`)."""

    def __init__(self, source: TextSource, layout: Layout, usual_delimiter: str, header: Header | None = None) -> None:
        csv.field_size_limit(_LONGEST_CELL)
        self._source = source
        head = [] if header else source.head(SAMPLE_LINES + (layout.header or 0))
        self.header = header or find_header(head, layout, usual_delimiter, source.path)
        self._data_offset = sum(map(len, head[: self.header.lines]))
        self.markers, self.row_numbers, self.is_own = layout.na, self.header.row_numbers, self.header.is_own
        if self.is_own:
            source.rewrite(self._with_marks, if_any_of=b"\"'")
        self._regular = not self.header.padded
        self._rows = 0
        is_as_on_disk = self._regular and not (header or layout.encoding or self.is_own or source.is_in_memory)
        self.form = (self.header, self.markers) if is_as_on_disk else None
        """All that decides what `read_blocks` makes of a file."""
        time = (layout.time or ("time",))[0]
        self._is_time_first = time == 1 or bool(matches(self.header.names[:1], str(time)))
        super().__init__(source.path, self.header.names)
        self.delimiter, self.decimal, self.padded = self.header.delimiter, self.header.decimal, self.header.padded
        self.row_number = LineNumbers(lambda: (line for line, _ in _records(self._source, self.header)))

    def _with_marks(self, content: bytes) -> bytes:
        above, rows = content[: self._data_offset], content[self._data_offset :].decode()
        return above + with_marks(rows, self.header.delimiter, self.header.names.index("degree")).encode()

    def __len__(self) -> int:
        return self._rows

    def decimal_of(self, position: int) -> str | None:
        return self.header.decimals.get(position)

    def read(self, requests: list[Request]) -> list[Cells]:
        columns: dict[Request, Cells | None] = {}
        if ahead := self.ahead.pop(self.origin, None):
            self._rows, columns = ahead.take(self, requests)
        if unread := [each for each in requests if each not in columns]:
            columns.update(zip(unread, self._read_columns(unread, as_text=False), strict=True))
        if unsettled := [each for each in requests if columns[each] is None]:
            columns.update(zip(unsettled, self._read_columns(unsettled, as_text=True), strict=True))
        return [columns[each] for each in requests]

    def read_blocks(self, requests: list[Request], as_text: bool = False) -> list[Cells | None]:
        """Of a regular file. A column is None if some of its blocks are text and some are not."""
        header_cell = {1: self.names[1].encode()} if self.header.may_recur else {}  # The first may hide behind a mark.

        def split(block: bytes) -> _Pieces:
            if pieces := plain_columns(block, requests, self, as_text, header_cell):
                return pieces
            if not (block := _without_headers(block, self.header)) or block.isspace():
                return [pa.nulls(0) for _ in requests]
            if pieces := plain_columns(block, requests, self, as_text, {}):
                return pieces
            return self._converted(self._split_block(block, _positions(requests)), requests, as_text)

        return self._gathered(self._split_blocks(split), len(requests))

    def _read_columns(self, requests: list[Request], as_text: bool) -> list[Cells | None]:
        if self._regular:
            try:
                return self.read_blocks(requests, as_text)
            except _Irregular:
                self._regular = False
        blocks = self._split_records(_positions(requests))
        return self._gathered((self._converted(texts, requests, as_text) for texts in blocks), len(requests))

    def _converted(self, texts: _Pieces, requests: list[Request], as_text: bool) -> _Pieces:
        by_position = dict(zip(_positions(requests), texts, strict=True))
        return [converted(by_position[each.position], each, self, as_text) for each in requests]

    def _gathered(self, blocks: Generator[_Pieces, None, None], width: int) -> list[Cells | None]:
        columns = [GrowingColumn() for _ in range(width)]
        with closing(blocks):
            for pieces in blocks:
                require_room()
                for column, piece in zip(columns, pieces, strict=True):
                    column.add(piece)
        self._rows = columns[0].rows
        return [columns.pop(0).finish() for _ in range(width)]

    def _split_blocks(self, split: Callable[[bytes], _Pieces]) -> Generator[_Pieces, None, None]:
        with self._source.open() as stream:
            stream.read(self._data_offset)
            yield from in_parallel(split, (block for block in blocks(stream, _BLOCK_BYTES) if not block.isspace()))

    def _split_block(self, block: bytes, positions: list[int]) -> _Pieces:
        import pyarrow.csv

        names = [str(position) for position in range(len(self.names))]
        used = [names[position] for position in positions]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=used,
                    column_types=dict.fromkeys(used, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except (pa.ArrowInvalid, OverflowError):
            raise _Irregular from None
        if b'"' in block and not _is_well_quoted(block, self.header.delimiter):
            raise _Irregular
        texts = [arrow.whole(column) for column in table.columns]
        if all(column.null_count for column in texts):
            perhaps_blank = arrow.every([arrow.call("is_null", column) for column in texts])
            if arrow.first(perhaps_blank) is not None:
                raise _Irregular
        return texts

    def _split_records(self, positions: list[int]) -> Iterator[_Pieces]:
        self._source.settle_encoding()
        rows = (self._fitted(line, cells) for line, cells in _records(self._source, self.header))
        while batch := list(islice(rows, _BLOCK_ROWS)):
            yield [arrow.strings([row[position] or None for row in batch]) for position in positions]

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """A row as wide as the header. Only empty cells without a name may be spare or lacking."""
        width, count = len(self.names), len(cells)
        if count == width:
            return cells
        if count == 1 and self.allows_lone_time and self._is_time_first:
            return cells + [""] * (width - 1)
        if any(self.names) and not any(self.names[count:]) and not "".join(cells[width:]).strip():
            return cells + [""] * (width - count)
        problem = f"this row has {count} cell{'s' * (count != 1)} where the table has {width}"
        hint = f"; a cell that holds {self.delimiter!r} needs double quotes around it" if count > width else ""
        excerpt = self.header.delimiter.join(cells)
        raise DataError(f"{problem}: {excerpt[:80]!r}{hint}{self.inspect_hint}", Location(self.origin, line))


def _positions(requests: list[Request]) -> list[int]:
    return sorted({request.position for request in requests})


def _without_headers(block: bytes, header: Header) -> bytes:
    """The lines other than repetitions of the header, which `_records` passes over too."""
    for quote in ("", '"') if header.may_recur else ():
        if (line := header.delimiter.join(quote + name + quote for name in header.names).encode()) in block:
            block = re.sub(rb"(?m)^(?:\xef\xbb\xbf)?%b\r?(?:\n|\Z)" % re.escape(line), b"", block)
    return block


def _is_header(cells: list[str], header: Header) -> bool:
    """The byte-order mark of a later file stands before its first cell, and so hides that cell's quotes."""
    return cells[1:] == header.names[1:] and cells[0].strip('\ufeff"') == header.names[0] and header.may_recur


def _is_comment(cells: list[str], header: Header) -> bool:
    """One that is as wide as the table could be a row."""
    return header.has_comments and cells[0].startswith("#") and len(cells) != len(header.names)


def _is_well_quoted(block: bytes, delimiter: str) -> bool:
    """Arrow drops quotes that close before their cell does, and lets one that is never closed swallow rows."""
    ends = rf"\x{ord(delimiter):02x}\r\n"
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"{ends}][^{ends}]*|)'
    offsets = pa.py_buffer(array("q", [0, len(block)]))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(block)])
    return bool(arrow.matches(whole, rf"\A{cell}(?:[{ends}]{cell})*\z")[0].as_py())


def _records(source: TextSource, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows of data that are not blank, a comment or the header again, each with the line on which it begins."""
    lines = islice(source.lines(), header.lines, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=header.padded, strict=True)
    above = source.lines_before + header.lines
    line = above + 1
    try:
        for cells in reader:
            if header.delimiter == " " and cells[-1:] == [""]:
                cells.pop()
            is_blank = not any(cells) or (len(cells) == 1 and cells[0].isspace())
            if not (is_blank or _is_header(cells, header) or _is_comment(cells, header)):
                yield line, cells
            line = above + reader.line_num + 1
    except csv.Error:
        problem = 'a quote in this row is not closed where its cell ends; inside quotes, write " as ""'
        raise DataError(problem, Location(source.path, line)) from None
