"""Output files, which appear whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, cast

from limette.errors import DataError, Location, UsageError
from limette.tables.sources import named_format

LINE_FORMATS = ("text", "jsonl", "json", "csv", "tsv")
BINARY_FORMATS = ("parquet", "arrow", "xlsx")
FORMATS = LINE_FORMATS + BINARY_FORMATS
_ALIASES = {"ndjson": "jsonl", "feather": "arrow", "pq": "parquet"}
_PICTURE_FORMATS = ("png", "svg", "pdf")


def format_of(path: str) -> str:
    """The format that a file's extension asks for."""
    _, dot, extension = path.lower().removesuffix(".gz").rpartition(".")
    if dot and (format := _ALIASES.get(extension, extension)) in FORMATS:
        return format
    if named_format(path):
        raise UsageError(
            f"results are not written as .{extension}; the formats are {', '.join(FORMATS)}, perhaps with .gz"
        )
    return "text"


def is_report(path: str) -> bool:
    return path.lower().endswith((".html", ".htm"))


def picture_format_of(path: str) -> str:
    extension = path.lower().rpartition(".")[2]
    if extension not in _PICTURE_FORMATS:
        raise UsageError(f"the name of a plot must end in .png, .svg or .pdf, or in .html for a report, unlike {path}")
    return extension


def require_plotting() -> None:
    from importlib.util import find_spec

    if find_spec("matplotlib") is None:
        raise UsageError("plots need matplotlib; install it with `pip install matplotlib`")


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file, gzipped if its name says so, only if the block ends without an exception.

    A device or a pipe is written directly. A failure to write is a `DataError`.
    """
    try:
        with _staged(path) as stream:
            if not path.lower().endswith(".gz"):
                yield stream
                return
            import gzip

            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as zipped:
                yield cast(BinaryIO, zipped)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"cannot write the file: {(error.strerror or str(error)).lower()}", Location(path)) from None


@contextmanager
def _staged(path: str) -> Iterator[BinaryIO]:
    from pathlib import Path

    given = Path(path)
    if given.exists() and not given.is_file():
        with given.open("wb") as stream:
            yield stream
        return
    target = given.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as stream:
            with suppress(OSError):  # There may be no such file yet, or no modes on this file system.
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


@contextmanager
def growing(path: str) -> Iterator[BinaryIO]:
    """A file that is written in place, for output that others read while it comes."""
    try:
        with open(path, "wb") as file:  # noqa: PTH123
            yield file
    except OSError as error:
        raise DataError(f"cannot write the file: {(error.strerror or str(error)).lower()}", Location(path)) from None
