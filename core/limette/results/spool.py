"""Answers that wait in a temporary file, since there are too many to hold."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from typing import Any, Self

from limette.base.portable import flatten, pickled, rebuild
from limette.results.columns import Columns, Track


class Scratch:
    """Values in a file without a name, which goes when this object does."""

    def __init__(self) -> None:
        import tempfile

        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, value: object) -> range:
        start = self._file.tell()
        self._file.write(pickled(value))
        self._file.flush()
        return range(start, self._file.tell())

    def get(self, place: range) -> Any:
        import pickle

        return pickle.loads(os.pread(self._file.fileno(), len(place), place.start))


class Spool:
    """A timeline without variables, as portions that are read one at a time. A track may go on in the next portion."""

    def __init__(self) -> None:
        self._scratch = Scratch()
        self._places: list[range] = []

    def __iter__(self) -> Iterator[Track | Columns]:
        for portion in self.portions():
            yield from [portion] if isinstance(portion, Columns) else portion

    def add(self, portion: list[Track] | Columns) -> None:
        if isinstance(portion, Columns):
            numbers = [*portion.values, portion.starts, portion.ends, portion.degrees]
            stored: object = portion.terms, [(each.format, each.tobytes()) for each in numbers]
        else:  # Terms may be too deep for pickle.
            stored = [(flatten(each.values, may_pickle=True), each.starts, each.ends, each.degrees) for each in portion]
        self._places.append(self._scratch.put(stored))

    def portions(self) -> Iterator[list[Track] | Columns]:
        for stored in map(self._scratch.get, self._places):
            if isinstance(stored, list):
                yield [Track(rebuild(nodes, may_pickle=True), *steps) for nodes, *steps in stored]
            else:
                *values, starts, ends, degrees = (memoryview(content).cast(code) for code, content in stored[1])
                yield Columns(values, stored[0], starts, ends, degrees)

    def tracks(self) -> Iterator[Track]:
        """Each of them whole."""
        last: Track | None = None
        for portion in self.portions():
            for number, track in enumerate(portion.tracks() if isinstance(portion, Columns) else portion):
                if number == 0 and last is not None and _have_one_binding(last, track):
                    last.starts += track.starts
                    last.ends += track.ends
                    last.degrees += track.degrees
                    continue
                yield from [last] if last else ()
                last = track
        yield from [last] if last else ()

    def first(self, count: int) -> Self:
        """So many of its answers."""
        kept = type(self)()
        for portion in self.portions():
            kept.add(first_answers(portion, count))
            count -= len(portion) if isinstance(portion, Columns) else sum(len(track.starts) for track in portion)
            if count <= 0:
                break
        return kept


def first_answers(content: list[Track] | Columns, count: int) -> list[Track] | Columns:
    if isinstance(content, Columns):
        return content[:count]
    kept = []
    for track in content:
        if count > 0:
            kept.append(track[:count])
            count -= len(track.starts)
    return kept


def _have_one_binding(a: Track, b: Track) -> bool:
    """To Python, 1 and 1.0 are equal."""
    return repr(flatten(a.values, as_written=False)) == repr(flatten(b.values, as_written=False))
