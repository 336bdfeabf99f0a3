"""Answers that wait in a temporary file, since there are too many to hold."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field

from limette.base.portable import flatten, pickled
from limette.results.columns import Columns, Track


class Scratch:
    """Columns in a file without a name, which goes when this object does."""

    def __init__(self) -> None:
        import tempfile

        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, columns: Columns) -> range:
        start, content = self._file.tell(), memoryview(pickled(columns))
        while content:
            content = content[self._file.write(content) :]
        return range(start, self._file.tell())

    def get(self, place: range) -> Columns:
        import pickle

        return pickle.loads(os.pread(self._file.fileno(), len(place), place.start))  # type: ignore[no-any-return]


@dataclass
class Spool:
    """A timeline without variables, as portions that are read one at a time. A track may go on in the next portion."""

    rows: int = 0
    """So many of the answers count."""
    _scratch: Scratch = field(default_factory=Scratch)
    _places: list[range] = field(default_factory=list)

    def __iter__(self) -> Iterator[Track | Columns]:
        for portion in self._portions():
            yield from [portion] if portion.is_flat else portion.tracks()

    def add(self, portion: Columns) -> None:
        self._places.append(self._scratch.put(portion))
        self.rows += len(portion)

    def tracks(self) -> list[Track]:
        """Each of them whole."""
        tracks: list[Track] = []
        for portion in self._portions():
            more = list(portion.tracks())
            if tracks and more and _have_one_binding(last := tracks[-1], more[0]):
                rest = more.pop(0)
                last.starts += rest.starts
                last.ends += rest.ends
                last.degrees += rest.degrees
            tracks += more
        return tracks

    def _portions(self) -> Iterator[Columns]:
        room = self.rows
        for place in self._places:
            if room > 0:
                yield (portion := self._scratch.get(place)[:room])
                room -= len(portion)


def _have_one_binding(a: Track, b: Track) -> bool:
    """To Python, 1 and 1.0 are equal."""
    return repr(flatten(a.values, as_written=False)) == repr(flatten(b.values, as_written=False))
