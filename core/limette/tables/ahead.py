"""Reading a CSV file on other cores while the process starts, before any program has said how it is to be read.

The guess is that it has the usual layout. A sheet takes the columns that have been read just as it would read them,
and reads the others itself. Whatever goes wrong here is dropped, to be found and reported by that sheet.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from limette.base.memory_watch import watching
from limette.errors import LimetteError
from limette.tables.delimited import DelimitedSheet
from limette.tables.layout import Layout
from limette.tables.opening import open_file
from limette.tables.selection import select
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Request

_MOST_COLUMNS = 8
"""Of a wider table, a program is likely to want only a few."""


@contextmanager
def reading_ahead(paths: Iterable[str]) -> Iterator[None]:
    """No thread outlives the block. It must be entered before other threads give warnings."""
    readings: dict[str, _Reading] = {}
    try:
        for path in paths:
            with suppress(LimetteError, OSError), warnings.catch_warnings(action="ignore"):
                if reading := _reading_of(path):
                    readings[path] = DelimitedSheet.ahead[path] = reading
        for reading in readings.values():
            reading.start()
        yield
    finally:
        DelimitedSheet.ahead.clear()
        for reading in readings.values():
            reading.stop()


def _reading_of(path: str) -> _Reading | None:
    """None unless the guess is likely to be right. Times under another name would be read as a great many atoms."""
    stamp, layout = _stamp(path), Layout("")
    sheet = open_file(path, layout)
    if not isinstance(sheet, DelimitedSheet) or sheet.form is None or len(sheet.names) > _MOST_COLUMNS:
        return None
    selection = select(sheet, layout, [None], Settled())
    return _Reading(sheet, selection.requests, stamp) if selection.special.keys() - {"degree"} else None


class _Reading(Thread):
    excess = 0
    """It is its own memory limit, which is passed to stop it at the next block."""

    def __init__(self, sheet: DelimitedSheet, requests: list[Request], stamp: object) -> None:
        super().__init__(name="limette reading ahead", daemon=True)
        self._sheet, self._requests, self._stamp = sheet, requests, stamp
        self._columns: dict[Request, Cells | None] = {}

    def run(self) -> None:
        with suppress(Exception), watching(self, self._sheet.origin):
            self._columns = dict(zip(self._requests, self._sheet.read_blocks(self._requests), strict=True))

    def stop(self) -> None:
        self.excess = 1 << 62
        if self.is_alive():
            self.join()

    def take(self, sheet: DelimitedSheet, requests: list[Request]) -> tuple[int, dict[Request, Cells | None]]:
        if sheet.form == self._sheet.form and set(requests) >= set(self._requests):
            self.join()
        self.stop()
        columns, self._columns = self._columns, {}
        with suppress(OSError):
            if sheet.form == self._sheet.form and _stamp(sheet.origin) == self._stamp:
                return len(self._sheet), {each: columns[each] for each in requests if each in columns}
        return 0, {}


def _stamp(path: str) -> object:
    """A program's commands may change the file, or the current folder."""
    status = os.stat(path)  # noqa: PTH116
    return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
