"""Where tables come from: files, folders, frames and rows."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from limette.base.textfiles import InMemory, open_bytes, unreadable
from limette.base.uris import files_under, info_of, is_uri
from limette.errors import DataError, Location
from limette.tables.facts import FactTable
from limette.tables.layout import Layout, View
from limette.tables.settled import Settled

if TYPE_CHECKING:
    from limette.tables.rows import Rows
    from limette.tables.sheet import Sheet

_EXTENSIONS = {
    "csv": ("csv",),
    "tsv": ("tsv",),
    "jsonl": ("jsonl", "ndjson"),
    "json": ("json", "geojson"),
    "parquet": ("parquet", "pq"),
    "arrow": ("arrow", "arrows", "feather"),
    "workbook": ("xlsx", "xlsm", "xlsb", "xls", "ods"),
    "gpx": ("gpx",),
    "zip": ("zip",),
}
_FORMATS = {extension: format for format, extensions in _EXTENSIONS.items() for extension in extensions}
_COMPRESSED = r"(?i)\.(?:gz|bz2|xz|zst|zstd)$"
_WILDCARD = r"[*?\[]"

Files = Sequence[tuple[str, dict[str, str | None]]]
"""Paths, each with the values that its folders give."""


class Stamp(NamedTuple):
    """What tells a file from another at the same path."""

    size: int
    modified: int

    @classmethod
    def of(cls, path: str) -> Stamp | None:
        """None for what is not a file, and so may not be there to be read again."""
        try:
            if is_uri(path):
                return cls(info.size, info.mtime_ns or 0) if (info := info_of(path)).is_file else None
            status = os.stat(path)  # noqa: PTH116 (pathlib is slow to import)
        except OSError:
            return None
        return cls(status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


class TableSource:
    """A table that has not been interpreted yet. It can be read any number of times, under any layout."""

    is_stored = False
    """Whether it stands for facts that the program has already, and only gives their columns names."""

    def __init__(self, open_sheet: Callable[[Layout], Sheet], path: str | None = None, files: Files = ()) -> None:
        self.open_sheet = open_sheet
        self.path = path
        """Of its file or folder, or the pattern of its files."""
        self.files = list(files) or ([] if path is None else [(path, {})])

    def rows(self, layout: Layout, views: Sequence[View], settled: Settled) -> Rows:
        """Its rows, not held yet. Raises `DataError` for what cannot be read, and warns of gaps and doubts."""
        from limette.tables.reading import read_rows

        return read_rows(self.open_sheet(layout), layout, views, settled)

    def read(self, layout: Layout, view: View = None) -> FactTable:
        """The facts of a table that is the only one of its predicate."""
        rows = self.rows(layout, [view], Settled())
        if layout.hold is not None:
            from limette.tables.holding import hold

            hold([rows], layout.hold_length)
        return rows.facts(0)


def is_table(path: str | os.PathLike[str]) -> bool:
    """Whether it is a folder, or has the extension of a table."""
    return named_format(path) is not None or is_uri(os.fspath(path)) or os.path.isdir(path)  # noqa: PTH112 (pathlib is slow to import)


def table_name(path: str | os.PathLike[str]) -> str:
    """The predicate that a table holds unless it is given another: its stem, as far as it has no wildcard."""
    path = os.path.abspath(_without_options(path))  # noqa: PTH100
    stem = _split(path)[0]
    if not is_pattern(path):
        return stem
    return re.split(_WILDCARD, stem)[0].rstrip("-_. ") or table_name(os.path.dirname(path))  # noqa: PTH120


def named_format(path: str | os.PathLike[str]) -> str | None:
    """The format that a file's extension promises."""
    return _split(path)[1]


def is_pattern(path: str) -> bool:
    return re.search(_WILDCARD, path) is not None and not (is_uri(path) or os.path.lexists(path))


def open_table(data: object) -> TableSource:
    """A path (which is only checked to exist), or a snapshot of a pandas, Polars or Arrow table or of rows."""
    if not isinstance(data, str | os.PathLike):
        from limette.tables.frames import snapshot

        return TableSource(snapshot(data))
    if isinstance(data, InMemory):
        return TableSource(partial(_open_file, lambda: data))
    path = os.fspath(data)
    try:
        if is_pattern(path) or (not info_of(path).is_file if is_uri(path) else os.path.isdir(path)):  # noqa: PTH112
            return TableSource(partial(_open_files, files := files_of(path), path), path, files)
        is_on_disk = is_uri(path) or stat.S_ISREG(os.stat(path).st_mode)  # noqa: PTH116
    except OSError as error:
        raise unreadable(path, error) from None
    return TableSource(partial(_open_file, (lambda: path) if is_on_disk else cache(partial(_drained, path))), path)


def files_of(path: str) -> list[tuple[str, dict[str, str | None]]]:
    """The files of a folder or a pattern in the order of their names, each with the values that its folders give.

    A folder `year=2024` gives one, as in Hive. Names that start with a dot or an underscore are passed over, and
    so are files without a byte, which jobs and loggers leave when they have had no rows.
    """
    from glob import escape, glob
    from urllib.parse import unquote

    found = []
    for match in glob(path, recursive=True) if is_pattern(path) else [path]:  # noqa: PTH207
        if is_uri(match):
            files = [uri for name, uri in files_under(match).items() if not re.search("(^|/)[._~]", name)]
        elif os.path.isdir(match):  # noqa: PTH112
            names = glob(f"{escape(match.rstrip(os.sep))}/**", recursive=True)  # noqa: PTH207
            files = [name for name in names if os.path.isfile(name) and not re.search("/[_~]", name[len(match) - 1 :])]  # noqa: PTH113
        else:
            found.append(match)
            continue
        found += [file for file in files if named_format(file)] or [f for f in files if "." not in f.rpartition("/")[2]]
    if not found:
        problem = "no file has such a name" if is_pattern(path) else "there is no table in this folder"
        raise DataError(problem, Location(path))

    def values(file: str) -> dict[str, str | None]:
        file = unquote(_without_options(file)) if is_uri(file) else file
        return folder_values(file if is_pattern(path) else file[len(_without_options(path)) :])

    filled = [file for file in found if not os.path.isfile(file) or os.path.getsize(file)]  # noqa: PTH113, PTH202
    return [(file, values(file)) for file in sorted(set(filled or found), key=by_numbers)]


def folder_values(path: str) -> dict[str, str | None]:
    """Those of the folders in a path that are named as in Hive."""
    from urllib.parse import unquote

    pairs = re.findall("([^/=]+)=([^/]*)/", path)
    return {unquote(key): None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text) for key, text in pairs}


def by_numbers(file: str) -> list[str | int]:
    """The order of names in which `log9` comes before `log10`."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", file))]


def _split(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """A file's stem and its table format."""
    name = re.sub(_COMPRESSED, "", os.path.basename(_without_options(path)))  # noqa: PTH119
    stem, _, extension = name.rpartition(".")
    format = _FORMATS.get(extension.lower()) if stem else None
    return (_split(stem)[0] if format == "zip" and named_format(stem) else stem or name), format


def _without_options(path: str | os.PathLike[str]) -> str:
    """A URI may end in some for its file system."""
    return os.fspath(path).partition("?")[0] if is_uri(os.fspath(path)) else os.fspath(path)


def _drained(path: str) -> InMemory:
    """A pipe can be read only once."""
    with open_bytes(path) as stream:
        return InMemory(path, stream.read())


def _open_file(file: Callable[[], str], layout: Layout) -> Sheet:
    from limette.tables.opening import open_file

    return open_file(file(), layout)


def _open_files(files: list[tuple[str, dict[str, str | None]]], origin: str, layout: Layout) -> Sheet:
    from limette.tables.opening import open_files

    return open_files(files, origin, layout)
