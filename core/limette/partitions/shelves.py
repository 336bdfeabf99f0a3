"""Temporary files that pass between the tasks of a job. Where a worker does not see them, the driver carries them."""

from __future__ import annotations

import errno
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from limette.errors import DataError, Location

PREFIX = ".limette-parts-"


class Parcel(NamedTuple):
    """Bytes in a file, or as `content` on their way between hosts."""

    path: str
    offset: int
    size: int
    content: bytes | None = None

    @property
    def is_seen(self) -> bool:
        return self.content is not None or Path(self.path).exists()

    def read(self) -> bytes:
        if self.content is not None:
            return self.content
        with Path(self.path).open("rb") as file:
            file.seek(self.offset)
            return file.read(self.size)


class Shelf(NamedTuple):
    folder: str

    def put(self, contents: Sequence[bytes], is_lasting: bool = False) -> list[Parcel]:
        """They go into one new file, so a task that runs twice does no harm."""
        if not Path(self.folder).is_dir():
            return [Parcel("", 0, len(content), content) for content in contents]
        path = Path(self.folder, os.urandom(8).hex())
        with writing(str(Path(self.folder).parent)), path.open("xb") as file:
            file.writelines(contents)
            if is_lasting:
                file.flush()
                os.fsync(file.fileno())
        offsets = accumulate(map(len, contents), initial=0)
        return [Parcel(str(path), offset, len(content)) for offset, content in zip(offsets, contents, strict=False)]

    def keep(self, parcels: Sequence[Parcel], is_lasting: bool = False) -> list[Parcel]:
        """In the driver, what one call of `put` has given in a worker."""
        contents = [parcel.content for parcel in parcels if parcel.content is not None]
        return self.put(contents, is_lasting) if contents else list(parcels)


@contextmanager
def new_shelf(parent: str | None = None) -> Iterator[Shelf]:
    """A shell removes it when its input ends, so that it also goes if this process is killed."""
    with writing(parent):
        folder = str(Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent)).absolute())
    command = ["/bin/sh", "-c", 'read -r line; rm -rf "$0" 2>/dev/null || { sleep 2; rm -rf "$0"; }', folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True):
        yield Shelf(folder)


@contextmanager
def writing(folder: str | None = None) -> Iterator[None]:
    """By default, to the temporary folder."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "it is full" if is_full else (error.strerror or str(error)).lower()
        place = Location(folder or os.environ.get("TMPDIR") or "/tmp")
        raise DataError(f"cannot write the parts of the job to this folder: {cause}", place) from None
