"""The files that `--follow` reads as they come: standard input, named pipes, and files that grow."""

from __future__ import annotations

import os
import select
import stat
from collections.abc import Iterator

from limette.base.textfiles import unreadable
from limette.errors import DataError, Location
from limette.tables import TableSource
from limette.tables.stdin import BATCH_BYTES, NAME, Cutter

_BURST_SECONDS = 0.002
"""What follows within this time is part of the same batch."""


class Pipe:
    """A descriptor that is read to its end."""

    def __init__(self, descriptor: int, origin: str = NAME) -> None:
        self.has_ended = False
        self.is_backlogged = False
        """Whether the latest batch was large, and more is waiting."""
        self._descriptor = descriptor
        self._origin = origin
        self._cutter = Cutter(origin)

    def fileno(self) -> int:
        return self._descriptor

    def close(self) -> None:
        if self._origin != NAME:
            os.close(self._descriptor)

    def has_news(self, seconds: float = 0) -> bool:
        return bool(select.select([self], [], [], seconds)[0])

    def read(self) -> Iterator[TableSource]:
        """The whole rows that are there. It must have news."""
        data = bytearray()
        while not self.has_ended and len(data) < BATCH_BYTES and self.has_news(_BURST_SECONDS):
            data += (piece := os.read(self._descriptor, BATCH_BYTES))
            self.has_ended = not piece
        self.is_backlogged = 2 * len(data) > BATCH_BYTES and self.has_news()
        yield from filter(None, (self._cutter.feed(bytes(data)), self._cutter.close() if self.has_ended else None))


class GrowingFile(Pipe):
    """It never ends. One that is emptied or replaced, as logs are, is read anew from its header."""

    def has_news(self, seconds: float = 0) -> bool:
        return os.fstat(self._descriptor).st_size != self._position or self._is_replaced()

    def read(self) -> Iterator[TableSource]:
        data = os.read(self._descriptor, BATCH_BYTES)
        self.is_backlogged = len(data) == BATCH_BYTES
        if batch := self._cutter.feed(data):
            yield batch
        if not data and (self._is_replaced() or os.fstat(self._descriptor).st_size < self._position):
            yield from filter(None, [self._cutter.close()] if self._position else ())
            old, self._descriptor, self._cutter = self._descriptor, _opened(self._origin), Cutter(self._origin)
            os.close(old)

    @property
    def _position(self) -> int:
        return os.lseek(self._descriptor, 0, os.SEEK_CUR)

    def _is_replaced(self) -> bool:
        try:
            return not os.path.samestat(os.stat(self._origin), os.fstat(self._descriptor))  # noqa: PTH116
        except FileNotFoundError:  # Its successor is yet to be made.
            return False


def open_tail(path: str) -> Pipe:
    descriptor = _opened(path)
    mode = os.fstat(descriptor).st_mode
    if stat.S_ISDIR(mode):
        os.close(descriptor)
        raise DataError("this is a folder, not a table", Location(path))
    return (GrowingFile if stat.S_ISREG(mode) else Pipe)(descriptor, path)


def _opened(path: str) -> int:
    """Without waiting for the writer of a named pipe, which may be waiting for another pipe to be opened."""
    try:
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise unreadable(path, error) from None
