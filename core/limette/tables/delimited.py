"""CSV and its relatives.

A regular file is cut into blocks of lines that Arrow splits in parallel. Any other, with blank or ragged rows, padding
or line breaks in cells, is split by the `csv` module, which knows its line numbers. Either way cells arrive as text,
because Arrow's own typing reads `007` as 7 and rounds long integers. A block of a column becomes numbers or timestamps
at once only if that is beyond doubt; the rest goes on as distinct texts.
"""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeAlias

import pyarrow as pa
import pyarrow.csv

from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.growing import GrowingColumn
from limette.tables.header import Header, find_header
from limette.tables.layout import Layout
from limette.tables.sheet import TIME_ROLES, Cells, Request, Sheet
from limette.tables.textsource import SAMPLE_LINES, LineNumbers, TextSource, blocks

_BLOCK_BYTES = 1 << 21
_BLOCK_ROWS = 1 << 15
_MOST_THREADS = 8
_LONGEST_CELL = 2**31 - 1

_Pieces: TypeAlias = "list[arrow.Array]"
"""One block of each requested column."""


class _Irregular(Exception):
    """The file cannot be split block by block."""


class DelimitedSheet(Sheet):
    typed = False
    has_lines = True

    allows_lone_time = False
    """Whether a row may be a single cell, as one that only advances a stream is."""

    def __init__(self, source: TextSource, layout: Layout, usual_delimiter: str, header: Header | None = None) -> None:
        csv.field_size_limit(_LONGEST_CELL)
        self._source = source
        head = source.head(SAMPLE_LINES + (layout.header or 0))
        self.header = header or find_header(head, layout, usual_delimiter, source.path)
        self._data_offset = sum(map(len, head[: self.header.lines]))
        self._markers = layout.na
        self._regular = not self.header.padded
        self._rows = 0
        self._is_time_first = (layout.time or ("time",))[0] in (1, *self.header.names[:1])
        super().__init__(source.path, self.header.names)
        self.delimiter, self.decimal, self.padded = self.header.delimiter, self.header.decimal, self.header.padded
        self.row_number = LineNumbers(lambda: (line for line, _ in _records(self._source, self.header)))

    def __len__(self) -> int:
        return self._rows

    def decimal_of(self, position: int) -> str | None:
        return self.header.decimals.get(position)

    def read(self, requests: list[Request]) -> list[Cells]:
        columns = self._read_columns(requests, as_text=False)
        if unsettled := [index for index, column in enumerate(columns) if column is None]:
            again = self._read_columns([requests[index] for index in unsettled], as_text=True)
            for index, column in zip(unsettled, again, strict=True):
                columns[index] = column
        return columns

    def _read_columns(self, requests: list[Request], as_text: bool) -> list[Cells | None]:
        """For each request its column, or None if some of its blocks are text and some are not."""
        positions = sorted({request.position for request in requests})

        def convert(texts: _Pieces) -> _Pieces:
            return [self._convert(texts[positions.index(each.position)], each, as_text) for each in requests]

        def gather(converted: Iterator[_Pieces]) -> list[Cells | None]:
            columns = [GrowingColumn() for _ in requests]
            for pieces in converted:
                for column, piece in zip(columns, pieces, strict=True):
                    column.add(piece)
            self._rows = columns[0].rows
            return [column.finish() for column in columns]

        if self._regular:
            try:
                return gather(self._split_blocks(positions, convert))
            except _Irregular:
                self._regular = False
        return gather(map(convert, self._split_records(positions)))

    def _split_blocks(self, positions: list[int], convert: Callable[[_Pieces], _Pieces]) -> Iterator[_Pieces]:
        with self._source.open() as stream:
            stream.read(self._data_offset)
            filled = (block for block in blocks(stream, _BLOCK_BYTES) if not block.isspace())
            yield from _in_parallel(lambda block: convert(self._split_block(block, positions)), filled)

    def _split_block(self, block: bytes, positions: list[int]) -> _Pieces:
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
        # Arrow lets a quote that is never closed swallow the rows below it.
        if b'"' in block and (block.count(b'"') % 2 or block.rstrip().count(b"\n") + 1 != table.num_rows):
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
        raise DataError(f"{problem}: {excerpt[:80]!r}{hint}", Location(self.origin, line))

    def _convert(self, texts: arrow.Array, request: Request, as_text: bool) -> arrow.Array:
        """A block of a column, as numbers, timestamps or texts."""
        data, role = _bytes(texts), request.role
        # An empty bound is infinite, so there it differs from a missing one.
        if role not in ("start", "end", "before", "spelled"):
            for marker in self._markers:
                if marker.encode() in data:
                    texts = arrow.null_where(arrow.call("equal", texts, arrow.strings([marker])[0]), texts)
        if texts.null_count == len(texts):
            return pa.nulls(len(texts))
        if not as_text and role not in ("text", "like text", "spelled"):
            try:
                if (typed := self._typed(texts, data, request)) is not None:
                    return typed
            except pa.ArrowInvalid:
                pass
        return arrow.cast(texts, pa.large_string()) if role in TIME_ROLES else arrow.call("dictionary_encode", texts)

    def _typed(self, texts: arrow.Array, data: bytes, request: Request) -> arrow.Array | None:
        sample = texts[0].as_py() or arrow.call("drop_null", texts)[0].as_py()
        if request.role in TIME_ROLES and re.match(r"\d{4}-\d\d-\d\d", sample):
            zoned = re.search(r"Z|[-+]", sample[10:])
            return arrow.cast(texts, pa.timestamp("us", "UTC" if zoned else None))
        if not re.fullmatch(r"-?[0-9][-+0-9.,eE]*", sample):
            return None
        decimal = request.decimal or self.decimal_of(request.position)
        if decimal == "comma":
            if b"." in data:
                return None
            if b"," in data:
                return _plain_floats(arrow.replace(texts, ",", "."))
        elif b"." in data:
            return None if decimal is None and self.may_group_with_points else _plain_floats(texts)
        integers = arrow.cast(texts, pa.int64())
        return integers if arrow.cast(integers, pa.string()).equals(texts) else None


def _records(source: TextSource, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows of data that are not blank, each with the line on which it begins."""
    lines = islice(source.lines(), header.lines, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=header.padded, strict=True)
    above = source.lines_before + header.lines
    line = above + 1
    try:
        for cells in reader:
            if any(cells) and not (len(cells) == 1 and cells[0].isspace()):
                yield line, cells
            line = above + reader.line_num + 1
    except csv.Error:
        problem = 'a quote in this row is not closed where its cell ends; inside quotes, write " as ""'
        raise DataError(problem, Location(source.path, line)) from None


def _in_parallel(work: Callable[[bytes], _Pieces], items: Iterator[bytes]) -> Iterator[_Pieces]:
    """`map` over threads, with only a few items in memory at a time."""
    head = list(islice(items, 2))
    if len(head) < 2:
        yield from map(work, head)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = min(pa.cpu_count(), _MOST_THREADS)
    pending: deque[Future[_Pieces]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in chain(head, items):
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def _bytes(texts: arrow.Array) -> bytes:
    """All the texts run together, for quick tests of what they contain."""
    data = texts.buffers()[2]
    return b"" if data is None else data.to_pybytes()


def _plain_floats(texts: arrow.Array) -> arrow.Array | None:
    """The floats, unless one is so large that it may be a rounded integer."""
    floats = arrow.cast(texts, pa.float64())
    total = arrow.call("sum", arrow.call("abs", floats)).as_py()  # Far quicker than a maximum, and mostly enough.
    return floats if total < arrow.EXACT_FLOATS or max(map(abs, arrow.extremes(floats))) < arrow.EXACT_FLOATS else None
