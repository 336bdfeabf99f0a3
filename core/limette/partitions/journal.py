"""The checkpoint of a partitioned job, which is its finished parts. docs/internals/checkpoints.md has the format."""

from __future__ import annotations

import fcntl
import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import msgpack

from limette.base.portable import flatten, rebuild
from limette.partitions.axes import Range
from limette.scheduling import Checkpoints, Fingerprint

MAGIC = "limette-parts"
VERSION = 1


class Finished(NamedTuple):
    """A part, its batch of results, and the name and the rows of its file in the output folder."""

    part: Range
    batch: bytes | None
    file: str | None
    rows: int


class Journal:
    """The next job of a series. It has its file to itself until it is closed."""

    def __init__(self, series: Checkpoints, fingerprint: Fingerprint) -> None:
        self.axis: str | None = None
        """By what the job has been partitioned, once a part is finished."""
        self._series = series
        self._path = series.next_file("parts")
        self._fingerprint = fingerprint
        self._start = 0
        with series.using():
            series.check_directory()
            self._file = self._path.open("a+b")
        series.jobs += 1
        try:
            with self._series.using():
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._read_header()
        except BaseException:
            self.close()
            raise

    def saved(self) -> Iterator[Finished]:
        """A record that the end of the last run has cut short is dropped."""
        with self._series.using():
            self._file.seek(length := self._start)
            reader = msgpack.Unpacker(self._file, max_buffer_size=0)
            with suppress(ValueError, TypeError, msgpack.UnpackException):
                for body, checksum in reader:
                    if zlib.crc32(body) != checksum:
                        break
                    length = self._start + reader.tell()
                    self.axis, nodes, *rest = msgpack.unpackb(body, unicode_errors="surrogatepass")
                    yield Finished(Range(*rebuild(nodes)), *rest)
            self._file.truncate(length)

    def record(self, axis: str, finished: Finished) -> None:
        fields = [axis, flatten(tuple(finished.part)), *finished[1:]]
        self._append([body := msgpack.packb(fields, unicode_errors="surrogatepass"), zlib.crc32(body)])

    def label(self, axis: str | None, part: Range) -> bytes:
        """What tells the file of this part from those of other parts and of other jobs."""
        fields = [*self._fingerprint, axis, flatten(tuple(part))]
        return hashlib.sha256(msgpack.packb(fields, unicode_errors="surrogatepass")).hexdigest().encode()

    def discard(self) -> None:
        """The job is going to run in another way."""
        self._series.jobs -= 1
        self._series.resumes &= self._series.jobs > 0
        with self._series.using():
            self._path.unlink()

    def close(self) -> None:
        self._file.close()

    def _read_header(self) -> None:
        self._file.seek(0)
        reader = msgpack.Unpacker(self._file)
        try:
            header = next(reader, None) if self._series.resumes else None
            magic, version, *fields = header or (None, None)
        except (ValueError, TypeError, msgpack.UnpackException):
            raise self._series.refusal("the checkpoint is damaged") from None
        if header is None:
            self._file.truncate(0)
            self._append([MAGIC, VERSION, *self._fingerprint])
            self._start = os.fstat(self._file.fileno()).st_size
            return
        if magic == MAGIC and version != VERSION:
            raise self._series.refusal(
                f"the checkpoint has format {version!r}, and this Limette reads format {VERSION}"
            )
        if magic != MAGIC or len(fields) != len(Fingerprint._fields):
            raise self._series.refusal("the checkpoint is damaged")
        if not self._fingerprint.matches(saved := Fingerprint(*fields)):
            raise self._series.refusal(
                "the checkpoint is of another job: the program, its data or the query has changed, "
                "or only one of the two writes to a folder"
            )
        self._fingerprint, self._start = saved, reader.tell()  # Labels stay the same when another release goes on.

    def _append(self, record: Any) -> None:
        with self._series.using():
            self._file.write(msgpack.packb(record))
            self._file.flush()
            os.fsync(self._file.fileno())
