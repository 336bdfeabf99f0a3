"""Files as people save them: compressed or not, with any line ends, in Unicode or a Windows code page."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BufferedReader, BytesIO
from typing import BinaryIO, cast

from limette.base.memory_watch import require_room
from limette.base.uris import open_raw
from limette.errors import DataError, LimetteWarning, Location

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY|\x17rE)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_LONGEST_MARK = 8
_HEAD_BYTES = 4096
_SAMPLE_BYTES = 1 << 16
_PIECE_BYTES = 1 << 22
_BINARY_MARKS = {
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff": "an Arrow file",
    rb"PK\x03\x04|PK\x05\x06": "a zip file or a workbook",
    rb"\xd0\xcf\x11\xe0": "a workbook or another Office document",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-[12]\.": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"Obj\x01": "an Avro file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "an archive that has to be unpacked first",
    rb"\x7fELF": "an executable",
}
# Western text has its accents one or two at a time. A UTF-8 letter or a longer run means some other encoding.
_NOT_WESTERN = rb"[\xc2-\xdf][\x80-\xbf]|[\x80-\xff]{3}|[\x00\x81\x8d\x8f\x90\x9d]"


def read_text(path: str | os.PathLike[str], encoding: str = "auto") -> str:
    """The text of a file, with `\\n` for line ends and accents composed (NFC).

    `encoding` is the setting of that name. It leaves Unicode files alone, since a program may load both kinds.
    """
    with open_bytes(path) as stream:
        return as_text(stream.read(), os.fspath(path), encoding)


def as_text(data: bytes, file: str, encoding: str = "auto") -> str:
    """What `read_text` makes of a file's bytes."""
    if (kind := binary_kind(data)) is not None:
        raise DataError(f"this is {kind}, not a program or other text; give a table as NAME=FILE", Location(file))
    named = None if encoding == "auto" or _is_utf8(data) else encoding
    text = decode(data, file, named, remedy="name it, as in --set encoding=cp1251, or save the file as UTF-8")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


class InMemory(str):
    """The name of a file that is not on disk, with its content."""

    content: bytes

    def __new__(cls, name: str, content: bytes) -> InMemory:
        file = super().__new__(cls, name)
        file.content = content
        return file


@contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """The bytes of a file, decompressed if need be. A failure to open or read it is a `DataError`."""
    with _opened(path) as (stream, _):
        yield stream


def sample_of(path: str, size: int) -> tuple[bytes, int]:
    """The first of the bytes that `open_bytes` gives for a file of this size, and about how many it would give."""
    with _opened(path) as (stream, file):
        if stream is file:
            return file.read(_SAMPLE_BYTES) + file.readline(_PIECE_BYTES), size
        head = stream.read(wanted := 16 * _SAMPLE_BYTES)
        return head, len(head) if len(head) < wanted else len(head) * size // file.tell()


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """The content, and the file that it comes from."""
    place = Location(os.fspath(path))
    try:
        with BufferedReader(BytesIO(path.content)) if isinstance(path, InMemory) else open_raw(place.file) as file:
            if (compression := _compression(file.peek(_LONGEST_MARK))) is None:
                yield file, file
                return
            import lzma
            import zlib

            try:
                with _decompressed(file, compression) as stream:
                    yield stream, file
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise DataError(f"the {compression} file is damaged or cut short ({error})", place) from None
    except OSError as error:
        raise unreadable(place.file, error) from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """All that `open_bytes` gives, within the memory limit."""
    pieces = []
    with open_bytes(path) as stream:
        while piece := stream.read(_PIECE_BYTES):
            pieces.append(piece)
            require_room(len(pieces) // 2 * _PIECE_BYTES)
    return b"".join(pieces)


def is_compressed(path: str) -> bool:
    with open_raw(path) as file:
        return _compression(file.read(_LONGEST_MARK)) is not None


def _compression(head: bytes) -> str | None:
    return next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, head)), None)


def _decompressed(file: BinaryIO, compression: str) -> BinaryIO:
    if compression == "zstd":
        import pyarrow

        return BufferedReader(pyarrow.CompressedInputStream(file, "zstd"))
    return cast(BinaryIO, import_module({"xz": "lzma"}.get(compression, compression)).open(file))


def binary_kind(head: bytes) -> str | None:
    """What a file with these first bytes is, unless it may be text."""
    for mark, kind in _BINARY_MARKS.items():
        if re.match(mark, head):
            return kind
    start = head[:_HEAD_BYTES]
    has_controls = re.search(rb"[\x00-\x06].{0,63}[\x00-\x06]", start, re.DOTALL)
    is_text = marked_encoding(start) or "\ufffd" not in start.decode(errors="replace")[:-1]
    return "binary data" if has_controls and not is_text else None


def unreadable(file: str, error: OSError) -> DataError:
    """The error for a file that the system would not let us read."""
    return DataError(f"cannot read the file: {(error.strerror or str(error)).lower()}", Location(file))


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes show, by a byte-order mark or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:64:2], head[1:64:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def decode(data: bytes, file: str, encoding: str | None, remedy: str, lines_before: int = 0) -> str:
    """Text without its byte-order mark. Unmarked bytes are UTF-8, or else, with a warning, Western Windows text."""
    known = marked_encoding(data) or encoding
    try:
        return data.decode(known or "utf-8").removeprefix("\ufeff")
    except LookupError:
        raise DataError(f"there is no text encoding called {known}", Location(file)) from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(known or "utf-8", "replace")
        place = Location(file, lines_before + 1 + before.count("\n") + before.count("\r") - before.count("\r\n"))
        problem = f"byte 0x{error.object[error.start]:02X} is not {(known or 'utf-8').upper()} text"
    if known or re.search(_NOT_WESTERN, data):
        raise DataError(f"{problem}, so the file is in another encoding; {remedy}", place)
    message = f"{place}: {problem}, so the file is read as Windows-1252; if it is in another encoding, {remedy}"
    warnings.warn(message, LimetteWarning, stacklevel=2)
    return data.decode("cp1252")
