"""Cutting CSV or JSON Lines that arrive bit by bit into tables, each of all the whole rows that are there."""

from __future__ import annotations

import codecs
import gc
import os
import re
from functools import partial

from limette.base.textfiles import InMemory, binary_kind, marked_encoding
from limette.errors import DataError, Location
from limette.tables.delimited import DelimitedSheet
from limette.tables.frames import TypedSheet
from limette.tables.header import Header, may_precede_header
from limette.tables.json_tables import open_json_lines
from limette.tables.layout import Layout
from limette.tables.sheet import Sheet, refuse_options
from limette.tables.sources import TableSource, named_format, open_table
from limette.tables.textsource import TextSource

NAME = "<stdin>"
BATCH_BYTES = 1 << 21
_BLANK = b"\xef\xbb\xbf \t\r\n"
_LONGEST_CELL = 4 * BATCH_BYTES
_QUOTED_CELL = rb'(?<![^,;\t|\r\n ])"(?:[^"]++|"")*+("|\Z)'


def whole_input(descriptor: int) -> TableSource:
    """All of it, as one table."""
    return open_table(InMemory(NAME, b"".join(iter(partial(os.read, descriptor, BATCH_BYTES), b""))))


class Cutter:
    """Takes the bytes of one stream, and gives batches of rows, which must be read in their order.

    It keeps the header, and counts lines from the start.
    """

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._pending = b""
        self._has_begun = self._ended_with_return = False
        self._decoder: codecs.IncrementalDecoder | None = None
        self._is_json: bool | None = None
        self._header: Header | None = None
        self._preamble = b""
        """All that has been read while the header is not known."""
        self._lines = self._uncollected = 0

    def feed(self, data: bytes) -> TableSource | None:
        """The rows that these bytes complete, if any."""
        self._take(data, is_last=False)
        end = max(self._pending.rfind(b"\n"), self._pending.rfind(b"\r")) + 1
        if not end or not self._has_begun or self._is_in_quotes(end):
            return None
        block, self._pending = self._pending[:end], self._pending[end:]
        self._ended_with_return = block.endswith(b"\r") and not self._pending
        if (uncollected := self._uncollected + end) > BATCH_BYTES:
            gc.collect()  # Few objects hold these bytes, so the collector would not come by itself.
        self._uncollected = uncollected % BATCH_BYTES
        return self._batch(block, is_last=False)

    def close(self) -> TableSource | None:
        """The rest, at the end of the stream."""
        self._take(b"", is_last=True)
        block, self._pending = self._pending, b""
        return self._batch(block, is_last=True) if block or not (self._is_json or self._header) else None

    def _take(self, data: bytes, is_last: bool) -> None:
        if not self._has_begun:
            data, self._pending = self._pending + data, b""
            if len(data) < len(codecs.BOM_UTF32) and not is_last:
                self._pending = data
                return
            self._has_begun = True
            if (encoding := marked_encoding(data)) not in (None, "utf-8"):
                self._decoder = codecs.getincrementaldecoder(encoding or "")()
        try:
            data = self._decoder.decode(data, is_last).encode() if self._decoder else data
        except UnicodeDecodeError as error:
            raise DataError(f"this is not {error.encoding.upper()} text throughout", Location(self._origin)) from None
        if data and self._ended_with_return:
            data, self._ended_with_return = data.removeprefix(b"\n"), False
        self._pending += data
        if self._is_json is None and (start := self._pending.lstrip(_BLANK)):
            self._is_json = start.startswith((b"{", b"[{", b"[\n"))

    def _is_in_quotes(self, end: int) -> bool:
        if self._is_json or end > _LONGEST_CELL or not self._pending.count(b'"', 0, end) % 2:
            return False
        return b"" in re.findall(_QUOTED_CELL, self._pending[:end].removeprefix(codecs.BOM_UTF8))[-1:]

    def _batch(self, block: bytes, is_last: bool) -> TableSource:
        """Several predicates may read it, each under its own layout. The first of them moves the stream on."""
        placed: list[tuple[TextSource, Header | None] | None] = []

        def open_sheet(layout: Layout) -> Sheet:
            if not placed:
                placed.append(self._place(block, is_last, layout))
            if placed[0] is None:
                return TypedSheet(self._origin, [])
            source, header = placed[0]
            if self._is_json:
                return open_json_lines(source, layout)
            refuse_options(layout, self._origin, "sheet")
            sheet = DelimitedSheet(source, layout, "\t" if named_format(self._origin) == "tsv" else ",", header)
            sheet.allows_lone_time, self._header = True, sheet.header._replace(lines=0)
            return sheet

        return TableSource(open_sheet)

    def _place(self, block: bytes, is_last: bool, layout: Layout) -> tuple[TextSource, Header | None] | None:
        """The block's text and the header above it, or None if it has to wait for more lines."""
        block, self._preamble = self._preamble + block, b""
        mark = codecs.BOM_UTF8 if self._decoder else b""
        if not (self._lines or self._decoder or layout.encoding) and (kind := binary_kind(block)):
            raise DataError(f"this is {kind}, but only CSV and JSON Lines can be followed", Location(self._origin))
        source = TextSource(InMemory(self._origin, mark + block), layout.encoding, self._lines)
        is_known = self._is_json or self._header or is_last
        if not block.lstrip(_BLANK) or (not is_known and may_precede_header(source.head(), layout)):
            self._preamble = block
            return None
        self._lines += len(block.splitlines()) if b"\r" in block else block.count(b"\n")
        return source, self._header
