"""The files that a program reads and writes, and which of them are current. All languages share them.

Streams hold bytes, so that text, which is UTF-8, and packed terms can follow each other in one file. Failures are
thrown as error terms, which a program can catch.
"""

from __future__ import annotations

import codecs
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from limette.base.error_terms import Thrown, domain_error, error, existence_error, permission_error
from limette.base.textfiles import marked_encoding
from limette.errors import DataError, Location
from limette.terms import Term

if TYPE_CHECKING:
    from limette.program.caller import Caller

KEYBOARD, SCREEN = "input", "output"
"""The names of the standard streams."""


@contextmanager
def system_errors(action: str, name: Term, kind: str = "file") -> Iterator[None]:
    """Throw the operating system's refusals as error terms."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise existence_error(kind, name) from None
    except PermissionError:
        raise permission_error(action, kind, name) from None
    except OSError as failure:
        raise error("system_error", f"cannot {action} {name}: {(failure.strerror or str(failure)).lower()}") from None
    except ValueError:  # A name with a zero byte.
        raise domain_error(f"{kind}_name", name) from None


class InputStream:
    """It reads no further than the line that it needs, so that it can share the keyboard."""

    def __init__(self, name: str, file: BinaryIO | None = None) -> None:
        self.name = name
        self._file = file
        self._ahead = bytearray()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def look_ahead(self) -> bytes:
        """Fetch another line, which stays unread. It is empty at the end."""
        with system_errors("read", self.name):
            line = self._file.readline() if self._file else _keyboard_line()
        self._ahead += line
        return line

    def peek(self, size: int | None = None) -> bytes:
        """The next bytes, or fewer at the end. Without a size, all that have been fetched."""
        while size is not None and len(self._ahead) < size and self.look_ahead():
            pass
        return bytes(self._ahead[:size])

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        del self._ahead[:size]
        return data

    def peek_character(self) -> str:
        """The next character, which is empty at the end."""
        first = self.peek(1)
        return self._decoded(self.peek(1 + sum(first >= lead for lead in (b"\xc0", b"\xe0", b"\xf0"))))

    def read_character(self) -> str:
        character = self.peek_character()
        self.read(len(character.encode()))
        return character

    def read_line(self) -> str | None:
        """The rest of the line without its ending, or None at the end."""
        while b"\n" not in self._ahead and self.look_ahead():
            pass
        line = self.read(self._ahead.find(b"\n") + 1 or len(self._ahead))
        return self._decoded(line).rstrip("\r\n") if line else None

    def read_clause(self, find_end: Callable[[str], int | None]) -> str:
        """The text up to the offset that `find_end` gives once it has seen a full stop, or else all that is left."""
        line = self.peek()
        while (end := find_end(self._ahead.decode(errors="surrogateescape")) if b"." in line else None) is None:
            if not (line := self.look_ahead()):
                break
        clause = self._ahead.decode(errors="surrogateescape")[:end]
        return self._decoded(self.read(len(clause.encode(errors="surrogateescape"))))

    def _decoded(self, data: bytes) -> str:
        try:
            return data.decode()
        except UnicodeDecodeError:
            raise error("syntax_error", f"{self.name} is not UTF-8 text") from None


def _keyboard_line() -> bytes:
    if sys.stdin is None:
        return b""
    return sys.stdin.buffer.readline() if hasattr(sys.stdin, "buffer") else sys.stdin.readline().encode()


@dataclass(eq=False)
class OutputStream:
    """A file, or without one the screen."""

    name: str
    file: BinaryIO | None = None

    def write(self, search: Caller, text: str) -> None:
        if self.file is None:
            search.write(text)
        else:
            self.write_bytes(search, text.encode(errors="backslashreplace"))

    def write_bytes(self, search: Caller, data: bytes) -> None:
        if self.file is None:
            raise permission_error("write bytes to", "text_stream", self.name)
        search.note_effect("a predicate that writes to a file")
        with system_errors("write", self.name):
            self.file.write(data)

    def flush(self) -> None:
        if self.file is not None:
            with system_errors("write", self.name):
                self.file.flush()

    def close(self) -> None:
        if self.file is not None:
            with system_errors("write", self.name):
                self.file.close()


def open_input(name: str, path: Path) -> InputStream:
    """A file from its start, past any byte-order mark."""
    with system_errors("read", name):
        file = path.open("rb")
        head = file.peek(4)[:4]
        if head.startswith(codecs.BOM_UTF8):
            file.read(len(codecs.BOM_UTF8))
        elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            with file:
                text = file.read().decode(marked_encoding(head) or "", "replace")
            return InputStream(name, io.BytesIO(text.encode()))
    return InputStream(name, file)


def open_output(name: str, path: Path, appends: bool = False) -> OutputStream:
    with system_errors("write", name):
        return OutputStream(name, cast(BinaryIO, path.open("ab" if appends else "wb")))


class OpenFiles:
    """A file that is opened by name stays open, and is taken up where it was left, until it is closed."""

    def __init__(self) -> None:
        self.keyboard = self.input = InputStream(KEYBOARD)
        self.screen = self.output = OutputStream(SCREEN)
        self._inputs: dict[Path, InputStream] = {}
        self._outputs: dict[Path, OutputStream] = {}

    @property
    def is_redirected(self) -> bool:
        return self.output.file is not None

    def reader(self, name: str, path: Path) -> InputStream:
        if name == KEYBOARD:
            return self.keyboard
        if (path := path.absolute()) not in self._inputs:
            self.flush()
            self._inputs[path] = open_input(name, path)
        return self._inputs[path]

    def writer(self, name: str, path: Path, appends: bool) -> OutputStream:
        if name == SCREEN:
            return self.screen
        if (path := path.absolute()) not in self._outputs:
            self._outputs[path] = open_output(name, path, appends)
        return self._outputs[path]

    def close(self, stream: InputStream | OutputStream) -> None:
        """If it was current, the keyboard or the screen takes its place."""
        self.input = self.keyboard if self.input is stream else self.input
        self.output = self.screen if self.output is stream else self.output
        self._inputs = {path: other for path, other in self._inputs.items() if other is not stream}
        self._outputs = {path: other for path, other in self._outputs.items() if other is not stream}
        stream.close()

    def flush(self) -> None:
        """This also happens outside any derivation, so a failure is no error term."""
        for stream in (self.output, *self._outputs.values()):
            try:
                stream.flush()
            except Thrown:
                with suppress(Thrown):
                    self.close(stream)
                raise DataError("what was written has not all reached the file", Location(stream.name)) from None


def write(search: Caller, text: str) -> None:
    """Write to the current output."""
    search.program.environment.files.output.write(search, text)
