"""Files that are named by a URI, in any file system that `pyarrow.fs` knows."""

from __future__ import annotations

import re
from functools import lru_cache
from io import BufferedReader
from typing import Any


def is_uri(path: str) -> bool:
    return re.match("[a-z][a-z0-9+]+://", path) is not None


def open_raw(path: str) -> BufferedReader:
    """A local file or a URI, to be read at any offset. Raises `OSError`."""
    return BufferedReader(open_native(path)) if is_uri(path) else open(path, "rb")  # noqa: PTH123


def open_native(uri: str) -> Any:
    system, inner = _resolved(uri)
    return system.open_input_file(inner)


def info_of(uri: str) -> Any:
    """A `pyarrow.fs.FileInfo`."""
    system, inner = _resolved(uri)
    return system.get_file_info(inner)


def files_under(uri: str) -> dict[str, str]:
    """The URIs of all files in a folder and below it, by their paths from there."""
    from urllib.parse import quote

    import pyarrow.fs

    system, inner = _resolved(uri)
    base, mark, options = uri.partition("?")
    found = (info for info in system.get_file_info(pyarrow.fs.FileSelector(inner, recursive=True)) if info.is_file)
    names = (info.path.removeprefix(inner).lstrip("/") for info in found)
    return {name: f"{base.rstrip('/')}/{quote(name, '/=')}{mark}{options}" for name in names}


def _resolved(uri: str) -> tuple[Any, str]:
    """Its file system, and its path there."""
    from urllib.parse import unquote

    base, mark, options = uri.partition("?")
    root = re.match("[^/]*//[^/]*/?", base)
    assert root is not None
    system, inner = _file_system(f"{root[0]}{mark}{options}")
    return system, f"{inner.rstrip('/')}/{unquote(base[root.end() :])}".rstrip("/")


@lru_cache(maxsize=16)
def _file_system(uri: str) -> tuple[Any, str]:
    """Making one may take several requests."""
    import pyarrow.fs

    try:
        system, inner = pyarrow.fs.FileSystem.from_uri(uri)
    except pyarrow.ArrowException as error:
        raise OSError(str(error)) from None
    return system, inner
