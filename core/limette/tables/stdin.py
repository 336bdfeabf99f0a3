"""Cutting CSV or JSON Lines that arrive on a pipe into tables, each of all the whole lines that are there."""

from __future__ import annotations

import gc
import os
import select
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from limette.base.textfiles import InMemory
from limette.errors import DataError, LimetteWarning
from limette.tables import FactTable, Layout, TableSource
from limette.tables.delimited import DelimitedSheet
from limette.tables.jsonlines import open_json_lines

_NAME = "<stdin>"
_BATCH_BYTES = 1 << 21
_MOST_WARNINGS = 3


def whole_input(descriptor: int) -> TableSource:
    """All of it, as one table."""
    return _source(b"".join(iter(partial(os.read, descriptor, _BATCH_BYTES), b"")))


def batches(descriptor: int) -> Iterator[TableSource]:
    header: bytes | None = None
    lines_before, uncollected, shown = 0, 0, set[str]()
    for block in _blocks(descriptor):
        is_followed = partial(_is_backlogged, descriptor, len(block))
        if header is not None:
            yield Batch(_source(header + block), lines_before - header.count(b"\n"), shown, is_followed)
        elif not block.isspace():
            header = b"" if _is_json(block) else block.lstrip(b"\r\n").partition(b"\n")[0] + b"\n"
            yield Batch(_source(block), lines_before, shown, is_followed)
        lines_before += block.count(b"\n")
        if (uncollected := uncollected + len(block)) > _BATCH_BYTES:
            uncollected = 0
            gc.collect()  # Few objects hold these bytes, so the collector would not come by itself.


def _blocks(descriptor: int) -> Iterator[bytes]:
    """Waits only when there is no whole line."""
    pending = bytearray()
    while piece := os.read(descriptor, _BATCH_BYTES):
        pending += piece
        if len(pending) < _BATCH_BYTES and select.select([descriptor], [], [], 0.002)[0]:
            continue
        end = pending.rfind(b"\n") + 1
        is_in_quotes = not _is_json(pending) and pending.count(b'"', 0, end) % 2 and len(pending) < 4 * _BATCH_BYTES
        if end and not is_in_quotes:
            yield bytes(pending[:end])
            del pending[:end]
    if pending:
        yield bytes(pending)


def _is_backlogged(descriptor: int, size: int) -> bool:
    return 2 * size > _BATCH_BYTES and bool(select.select([descriptor], [], [], 0)[0])


def _is_json(content: bytes | bytearray) -> bool:
    return content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _source(content: bytes) -> TableSource:
    file = InMemory(_NAME, content)
    return TableSource(
        partial(open_json_lines, file) if _is_json(content) else lambda layout: DelimitedSheet(file, layout, ",")
    )


class Batch(TableSource):
    """Counts lines from the start of the stream, and does not repeat for ever what is wrong with every batch."""

    def __init__(
        self, source: TableSource, lines_before: int, shown: set[str], is_followed: Callable[[], bool]
    ) -> None:
        self.is_followed = is_followed
        """Whether more rows are waiting already."""
        self._source = source
        self._lines_before = lines_before
        self._shown = shown

    def read(self, layout: Layout) -> FactTable:
        with warnings.catch_warnings(record=True, action="always", category=LimetteWarning) as caught:
            try:
                table = self._source.read(layout)
            except DataError as error:
                if error.location is not None and error.location.line is not None:
                    error.location = error.location._replace(line=error.location.line + self._lines_before)
                raise
        for text in (str(warning.message) for warning in caught if table.rows or "no fact," in str(warning.message)):
            if len(self._shown) < _MOST_WARNINGS and text not in self._shown:
                self._shown.add(text)
                is_last = len(self._shown) == _MOST_WARNINGS
                warnings.warn(
                    text + "; further warnings about this input are not shown" * is_last, LimetteWarning, stacklevel=2
                )
        return table
