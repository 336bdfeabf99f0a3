"""A text table's bytes as UTF-8, to be read as often as needed."""

from __future__ import annotations

import codecs
import io
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO

from limette.base.textfiles import InMemory, decode, marked_encoding, open_bytes, read_bytes

SAMPLE_LINES = 100
_MOST_COMMENTS = 10_000
_HEAD_BYTES = 1 << 16
_REMEDY = "name it in input/2, as in encoding(cp1251)"


class TextSource:
    """A UTF-8 file is read from disk each time. Any other is converted once and kept in memory."""

    def __init__(self, path: str, encoding: str | None, lines_before: int = 0) -> None:
        self.path = path
        self.lines_before = lines_before
        """Of the stream that this is a piece of."""
        self._content: bytes | None = None
        self._is_rewritten = False
        with open_bytes(path) as stream:
            head = stream.read(_HEAD_BYTES) + stream.readline()
        self._has_mark = head.startswith(codecs.BOM_UTF8)
        if encoding or isinstance(path, InMemory) or marked_encoding(head) not in (None, "utf-8") or not _is_utf8(head):
            self._content = decode(read_bytes(path), path, encoding, _REMEDY, lines_before).encode()

    @property
    def is_in_memory(self) -> bool:
        return self._content is not None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The bytes after any byte-order mark. Beyond the first lines, they may turn out not to be UTF-8."""
        if self._content is not None:
            yield io.BytesIO(self._content)
            return
        with open_bytes(self.path) as stream:
            if self._has_mark:
                stream.read(len(codecs.BOM_UTF8))
            yield stream

    def head(self, lines: int = SAMPLE_LINES) -> list[bytes]:
        """The first lines, with their ends. Comments above them come besides."""
        head: list[bytes] = []
        with self.open() as stream:
            for line in (line for piece in stream for line in piece.splitlines(keepends=True)):
                lines += line.startswith(b"#") and len(head) < _MOST_COMMENTS
                head.append(line)
                if len(head) >= lines:
                    break
        return head

    def settle_encoding(self) -> None:
        """Make sure that all of the file is UTF-8, converting it if it is not."""
        if self._content is None:
            with self.open() as stream:
                if all(map(_is_utf8, blocks(stream, 1 << 20))):
                    return
            self._content = decode(read_bytes(self.path), self.path, None, _REMEDY).encode()

    def rewrite(self, change: Callable[[bytes], bytes], if_any_of: bytes) -> None:
        """Change the text, once, if it has one of these characters."""
        with self.open() as stream:
            is_needed = any(mark in block for block in blocks(stream, 1 << 20) for mark in if_any_of)
        if is_needed and not self._is_rewritten:
            self.settle_encoding()
            with self.open() as stream:
                self._content, self._is_rewritten = change(stream.read()), True

    def lines(self) -> Iterator[str]:
        """Each line, ending in `\\n` however it ends in the file."""
        with self.open() as stream, io.TextIOWrapper(stream, encoding="utf-8", errors="replace") as text:
            yield from text


class LineNumbers:
    """The line of each row. Only messages and proofs ask, so the file is scanned only as far as they do."""

    def __init__(self, scan: Callable[[], Iterable[int]]) -> None:
        self._scan = scan
        self._lines = array("q")

    def __call__(self, row: int) -> int:
        if row >= len(self._lines):
            self._lines = array("q", islice(self._scan(), 4 * row + 1))
        return self._lines[row] if row < len(self._lines) else row + 1  # The file has changed since it was read.


def blocks(stream: BinaryIO, size: int) -> Iterator[bytes]:
    """The rest of a stream in pieces of whole lines."""
    while block := stream.read(size):
        yield block + stream.readline()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
