"""A job on disk, so that it outlasts its driver. docs/internals/checkpoints.md specifies the format.

The results so far are appended to one file. Another, which is replaced whole, says how much of that counts, and holds
the frontier: the elements that are left. Results keep their meaning in every release. Elements name compiled code, so
only the build that packed them takes them up; any other runs an unfinished job from its start.
"""

from __future__ import annotations

import fcntl
import os
import time
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import msgpack

from limette.errors import LimetteWarning
from limette.results.formats import replacing
from limette.scheduling import Checkpoints, Element, Fingerprint, News
from limette_distributed.protocol.messages import Delivery, Item

MAGIC = "limette-checkpoint"
VERSION = 1

_SAVE_SECONDS = 2.0
_WORK_PER_SAVE = 20
_CHUNK_BYTES = 1 << 20
_KINDS: dict[str, Any] = {"element": Element, "news": News}


class Checkpoint:
    """The next job of a series. It has the directory to itself until it is closed."""

    def __init__(self, series: Checkpoints, fingerprint: Fingerprint) -> None:
        self.frontier: tuple[Item, ...] | None = None
        """What is left to do, or None if that is everything."""
        self._series = series
        self._state = series.next_file("state")
        self._fingerprint = fingerprint
        self._length = self._checksum = 0
        self._due = time.monotonic() + _SAVE_SECONDS
        with self._series.using():
            series.check_directory()
            if series.resumes and series.next_file("parts").exists():
                raise series.refusal("the checkpoint is of another job: the program, its data or the query has changed")
            series.jobs += 1
            self._results = self._state.with_suffix(".results").open("a+b")
        try:
            with self._series.using():
                fcntl.flock(self._results, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if series.resumes and self._state.exists():
                    self._load()
                else:
                    self._save()
                self._results.truncate(self._length)
        except BaseException:
            self.close()
            raise

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def saved_batches(self) -> Iterator[bytes]:
        with self._series.using():
            self._results.seek(0)
            yield from msgpack.Unpacker(self._results, max_buffer_size=0)

    def record(self, delivery: Delivery) -> None:
        with self._series.using():
            for batch in delivery.batches:
                self._results.write(packed := msgpack.packb(batch))
                self._length, self._checksum = self._length + len(packed), zlib.crc32(packed, self._checksum)
            if delivery.end is None and (delivery.last or delivery.frontier is not None):
                self.frontier = delivery.frontier or ()
                self._save()

    def close(self) -> None:
        with self._series.using():
            self._results.close()

    def _save(self) -> None:
        started = time.monotonic()
        self._results.flush()
        os.fsync(self._results.fileno())
        frontier = self.frontier and [(type(item).__name__.lower(), *item) for item in self.frontier]
        fields = {"length": self._length, "checksum": self._checksum, "frontier": frontier}
        body = msgpack.packb(self._fingerprint._asdict() | fields)
        with replacing(str(self._state)) as file:
            file.write(msgpack.packb([MAGIC, VERSION, body, zlib.crc32(body)]))
        self._due = started + max(_SAVE_SECONDS, _WORK_PER_SAVE * (time.monotonic() - started))

    def _load(self) -> None:
        try:
            state = self._read_state()
            saved, now = Fingerprint(*map(state.__getitem__, Fingerprint._fields)), self._fingerprint
            if not now.matches(saved):
                raise self._series.refusal(
                    "the checkpoint is of another job: the program, its data or the query has changed"
                )
            if state["frontier"] and saved.build != now.build:
                problem = "the checkpoint is from another version of Limette, so its unfinished query starts over"
                warnings.warn(f"{self._state.parent}: {problem}", LimetteWarning, stacklevel=1)
                self._save()
                return
            self.frontier = state["frontier"] and tuple(_KINDS[kind](*fields) for kind, *fields in state["frontier"])
            self._length, self._checksum = state["length"], state["checksum"]
            if self._results_checksum() != self._checksum or any(getattr(i, "ending", 0) for i in self.frontier or ()):
                raise ValueError
        except (ValueError, TypeError, KeyError, msgpack.UnpackException):
            raise self._series.refusal("the checkpoint is damaged") from None

    def _read_state(self) -> Any:
        magic, version, *parts = msgpack.unpackb(self._state.read_bytes())
        if magic == MAGIC and version != VERSION:
            raise self._series.refusal(
                f"the checkpoint has format {version!r}, and this Limette reads format {VERSION}"
            )
        body, checksum = parts
        if magic != MAGIC or zlib.crc32(body) != checksum:
            raise ValueError
        return msgpack.unpackb(body, use_list=False)

    def _results_checksum(self) -> int:
        self._results.seek(0)
        checksum = 0
        for start in range(0, self._length, _CHUNK_BYTES):
            checksum = zlib.crc32(self._results.read(min(_CHUNK_BYTES, self._length - start)), checksum)
        return checksum
