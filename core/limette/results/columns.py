"""Answers in bulk: the steps of one binding, and the columns of many."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, repeat
from typing import TYPE_CHECKING, Any

from limette.base.intervals import INFINITY, TOLERANCE
from limette.base.portable import flatten, rebuild
from limette.kernel.results.columns import changes, moved, to_cells, to_terms
from limette.kernel.results.merging import renumber
from limette.terms import CONSTANT_TYPES, Term

if TYPE_CHECKING:
    from limette.results.answers import Answer


@dataclass(slots=True)
class Track:
    """The steps of one binding, in order of time. Infinite bounds are `-INFINITY` and `INFINITY`."""

    values: tuple[Term, ...]
    starts: array[int]
    ends: array[int]
    degrees: array[float]
    constraints: tuple[Term, ...] = ()

    @classmethod
    def of(cls, answer: Answer, names: Iterable[str]) -> Track:
        """The track whose only step is this answer."""
        return cls(
            tuple(answer.bindings[name] for name in names),
            array("q", [-INFINITY if answer.start is None else answer.start]),
            array("q", [INFINITY if answer.end is None else answer.end]),
            array("d", [answer.degree]),
            answer.constraints,
        )

    def __getitem__(self, steps: slice) -> Track:
        return Track(self.values, self.starts[steps], self.ends[steps], self.degrees[steps], self.constraints)

    def bindings(self) -> Iterator[tuple[Term, ...]]:
        """The values of each step."""
        return repeat(self.values, len(self.starts))

    def beyond(self, earlier: Track) -> Track:
        """The parts of the steps that are truer than the earlier track is there."""
        news = Track(self.values, array("q"), array("q"), array("d"), self.constraints)
        for start, end, degree in zip(self.starts, self.ends, self.degrees, strict=True):
            overlapping = range(bisect_left(earlier.ends, start), bisect_right(earlier.starts, end))
            known = [step for step in overlapping if earlier.degrees[step] >= degree - TOLERANCE]
            firsts = [start, *(earlier.ends[step] + 1 for step in known)]
            lasts = [*(earlier.starts[step] - 1 for step in known), end]
            for first, last in zip(firsts, lasts, strict=True):
                if first <= last:
                    news.starts.append(first)
                    news.ends.append(last)
                    news.degrees.append(degree)
        return news


@dataclass(slots=True)
class Columns:
    """Answers that bind their variables to atoms and numbers, without an object for each.

    There is a column of `values` for each variable. `kernel/results/columns.pyx` says how they refer to `terms`.
    While they are merged, these may be any terms.
    """

    values: list[memoryview]
    terms: list[Term]
    starts: memoryview
    ends: memoryview
    degrees: memoryview[float]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> Columns:
        values = [column[rows] for column in self.values]
        return Columns(values, self.terms, self.starts[rows], self.ends[rows], self.degrees[rows])

    def __reduce__(self) -> tuple[Any, ...]:
        """With only the terms that it uses, and flat, since they may be too deep for pickle."""
        values, used = [bytearray(column) for column in self.values], dict[int, int]()
        for column in values:
            renumber(memoryview(column).cast("Q"), used)
        terms = flatten([self.terms[number] for number in used], may_pickle=True)
        return _unpickled, (values, terms, bytes(self.starts), bytes(self.ends), bytes(self.degrees))

    @property
    def is_flat(self) -> bool:
        """Whether all its terms are atoms and numbers."""
        return CONSTANT_TYPES.issuperset(map(type, self.terms))

    @classmethod
    def of(cls, tracks: Iterable[Track], width: int) -> Columns:
        """Without their constraints. They have `width` values."""
        starts, ends, degrees, words = array("q"), array("q"), array("d"), [bytearray() for _ in range(width)]
        terms: list[Term] = []
        for track in tracks:
            binding = to_cells(track.values, terms)
            for number, column in enumerate(words):
                column += binding[number : number + 1].tobytes() * len(track.starts)
            starts += track.starts
            ends += track.ends
            degrees += track.degrees
        return _of_buffers(words, terms, starts, ends, degrees)

    def picked(self, flags: Sequence[int]) -> Columns:
        """The rows whose flags are set."""
        columns: list[Any] = [*self.values, self.starts, self.ends, self.degrees]
        *values, starts, ends, degrees = (array(column.format, compress(column, flags)) for column in columns)
        return _of_buffers(values, self.terms, starts, ends, degrees)

    @classmethod
    def joined(cls, parts: Sequence[Columns]) -> Columns:
        """One or more, one after the other."""
        if len(parts) == 1:
            return parts[0]
        terms: list[Term] = []
        values = []
        for part in parts:
            values.append([moved(column, len(terms)) for column in part.values])
            terms += part.terms
        return cls(
            [_joined(column, "Q") for column in zip(*values, strict=True)],
            terms,
            _joined([part.starts for part in parts], "q"),
            _joined([part.ends for part in parts], "q"),
            _joined([part.degrees for part in parts], "d"),
        )

    def bindings(self) -> Iterator[tuple[Term, ...]]:
        """The values of each row."""
        columns = [to_terms(column, self.terms) for column in self.values]
        return zip(*columns, strict=True) if columns else repeat((), len(self))

    def tracks(self) -> Iterator[Track]:
        """One for each run of rows with the same values."""
        starts, ends = array("q", self.starts.tobytes()), array("q", self.ends.tobytes())
        degrees = array("d", self.degrees.tobytes())
        columns = [to_terms(column, self.terms) for column in self.values]
        for first, limit in pairwise([*changes(self.values, len(self)), len(self)]):
            values = tuple([column[first] for column in columns])
            yield Track(values, starts[first:limit], ends[first:limit], degrees[first:limit])


def _of_buffers(values: Sequence[Any], terms: list[Term], starts: Any, ends: Any, degrees: Any) -> Columns:
    def view(buffer: Any, code: Any) -> memoryview[Any]:
        return memoryview(buffer).cast("B").cast(code)

    return Columns([view(each, "Q") for each in values], terms, view(starts, "q"), view(ends, "q"), view(degrees, "d"))


def _unpickled(values: list[bytearray], nodes: list[Any], *steps: bytes) -> Columns:
    return _of_buffers(values, rebuild(nodes, may_pickle=True), *steps)


def _joined(buffers: Sequence[memoryview[Any]], code: Any) -> memoryview[Any]:
    return memoryview(b"".join(buffers)).cast(code)
