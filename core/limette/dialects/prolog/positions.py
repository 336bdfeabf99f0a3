"""How far a stream has been read or written."""

from __future__ import annotations

from dataclasses import astuple, dataclass

from limette.program.io import InputStream
from limette.terms import Struct, Term

TERM_NAME = "$stream_position"


@dataclass
class Position:
    """The fields are named as in `stream_position_data/3`."""

    char_count: int = 0
    line_count: int = 1
    line_position: int = 0
    byte_count: int = 0

    @property
    def term(self) -> Term:
        return Struct(TERM_NAME, astuple(self))

    @classmethod
    def of(cls, term: Term) -> Position | None:
        match term:
            case Struct(name, (int(a), int(b), int(c), int(d))) if name == TERM_NAME and 0 <= d < 1 << 63:
                return cls(a, b, c, d)
        return None

    def advance(self, text: str, size: int) -> None:
        self.char_count += len(text)
        self.byte_count += size
        if "\n" in text:
            self.line_count += text.count("\n")
            self.line_position = len(text) - text.rfind("\n") - 1
        else:
            self.line_position += len(text)


class TrackedInput(InputStream):
    """An input that keeps its position up to date."""

    def __init__(self, stream: InputStream, is_binary: bool = False) -> None:
        super().__init__(stream.name, stream._file)
        self.can_seek = self._file is not None and self._file.seekable()
        self.position = Position(byte_count=self._file.tell() if self._file and self.can_seek else 0)
        self._encoding = "latin-1" if is_binary else "utf-8"

    def read(self, size: int) -> bytes:
        data = super().read(size)
        self.position.advance(data.decode(self._encoding, "replace"), len(data))
        return data

    def seek(self, offset: int) -> None:
        assert self._file is not None
        self._file.seek(offset)
        self._ahead.clear()
