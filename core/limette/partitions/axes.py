"""The two ways to cut a job. Each gives every row a *position*, and a part is a range of positions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.partitions.safety import Unsplittable
from limette.tables import arrow
from limette.tables.rows import Rows
from limette.tables.sheet import Coded
from limette.terms import SYSTEM_LIBRARY, Struct, Term, Var, join, struct

Position: TypeAlias = tuple[int, Any]
"""A number or an instant as `(0, value)`, and an atom as `(1, value)`. They sort as terms do."""
LOWEST: Position = -1, 0
HIGHEST: Position = 2, 0

_SAMPLES = 256


class Range(NamedTuple):
    """The positions from `low` on, up to but not including `high`."""

    low: Position = LOWEST
    high: Position = HIGHEST


class Sample(NamedTuple):
    """It stands for so many rows, which have the positions from `first` to `last`."""

    first: Position
    last: Position
    rows: float


class Spread(NamedTuple):
    """Where the rows of a piece are. None is outside of the `extents`."""

    samples: list[Sample]
    extents: list[tuple[Position, Position]]


@dataclass(frozen=True)
class Axis(ABC):
    """Tables are known by their numbers."""

    name: str
    reason: str

    @abstractmethod
    def spread(self, table: int, rows: Rows, random: Random) -> Spread: ...

    @abstractmethod
    def needed(self, table: int, part: Range) -> Range:
        """The positions of the rows that a part reads."""

    @abstractmethod
    def question(self, goal: Term, instants: Interval, part: Range) -> tuple[Term, Interval]:
        """What a part asks, so that it gives only its own answers."""

    @abstractmethod
    def _as_integers(self, table: int, rows: Rows, ranges: list[Range]) -> tuple[Any, Any, list[Interval]]:
        """The first and the last position of each row, and the ranges, in a form that Arrow can compare."""

    def seams(self, part: Range) -> tuple[int | None, int | None]:
        """The start and the end at which an answer may go on in another part."""
        return None, None

    def deal(self, table: int, rows: Rows, parts: Sequence[Range]) -> Iterator[tuple[int, arrow.Array]]:
        """Each part that has rows, with their numbers in order. The parts are halved, so no row meets all of them."""
        firsts, lasts, wanted = self._as_integers(table, rows, [self.needed(table, part) for part in parts])
        pending = [(0, len(parts), None, firsts, lasts)]
        while pending:
            low, high, numbers, firsts, lasts = pending.pop()
            from_first = arrow.call("greater_equal", lasts, wanted[low].first)
            mask = arrow.call("and", from_first, arrow.call("less_equal", firsts, wanted[high - 1].last))
            kept = arrow.call("indices_nonzero", arrow.whole(mask))
            numbers = kept if numbers is None else arrow.call("take", numbers, kept)
            if len(kept) and high - low == 1:
                yield low, numbers
            elif len(kept):
                starts, middle = arrow.call("take", firsts, kept), (low + high) // 2
                ends = starts if lasts is firsts else arrow.call("take", lasts, kept)
                pending += (middle, high, numbers, starts, ends), (low, middle, numbers, starts, ends)


@dataclass(frozen=True)
class KeyAxis(Axis):
    variable: Var
    columns: dict[int, tuple[int, int]]
    """For each table, a view and the position of the key in it."""

    def spread(self, table: int, rows: Rows, random: Random) -> Spread:
        keys, positions = self._keys(table, rows)
        if len(positions) <= _SAMPLES:
            counts = ((pair["values"], pair["counts"]) for pair in arrow.call("value_counts", keys.codes).to_pylist())
            samples = [Sample(positions[code], positions[code], count) for code, count in counts if code is not None]
            return Spread(samples, [(sample.first, sample.last) for sample in samples])
        (codes,), weight = _sampled(random, keys.codes)
        samples = [Sample(positions[code], positions[code], weight) for code in codes if code is not None]
        return Spread(samples, [(min(positions), max(positions))])

    def needed(self, table: int, part: Range) -> Range:
        return part

    def question(self, goal: Term, instants: Interval, part: Range) -> tuple[Term, Interval]:
        bounds = [("@>=", part.low)] * (part.low != LOWEST) + [("@<", part.high)] * (part.high != HIGHEST)
        tests = (struct(name, self.variable, _least_term(position)) for name, position in bounds)
        return join(",", [goal, *(Struct("::", (SYSTEM_LIBRARY, test)) for test in tests)]), instants

    def _as_integers(self, table: int, rows: Rows, ranges: list[Range]) -> tuple[Any, Any, list[Interval]]:
        keys, positions = self._keys(table, rows)
        edges = sorted({edge for each in ranges for edge in each})
        ranks = keys.look_up(array("q", [bisect_right(edges, position) for position in positions]), "q")
        return ranks, ranks, [Interval(bisect_right(edges, low), bisect_right(edges, high) - 1) for low, high in ranges]

    def _keys(self, table: int, rows: Rows) -> tuple[Coded, list[Position]]:
        view, position = self.columns[table]
        cells = rows.views[view][position]
        keys = cells if isinstance(cells, Coded) else Coded.of(pa.chunked_array([arrow.whole(cells)]))
        if not set(map(type, keys.values)) <= {str, int, float}:
            raise Unsplittable(f"the column {self.name} has other values than atoms and numbers")
        return keys, [(int(type(value) is str), value) for value in keys.values]


@dataclass(frozen=True)
class TimeAxis(Axis):
    reach: dict[int, Interval]
    """For each table, how far from an instant its rows can bear on the goal there."""
    during: Interval

    def spread(self, table: int, rows: Rows, random: Random) -> Spread:
        if rows.starts is None:
            raise Unsplittable(f"{rows.origin} has no times")
        (starts, ends), weight = _sampled(random, rows.starts, rows.ends)
        pairs = (pair for pair in zip(starts, ends, strict=True) if None not in pair)
        extent = (0, arrow.extremes(rows.starts)[0]), (0, arrow.extremes(rows.ends)[1])
        return Spread([Sample((0, start), (0, end), weight) for start, end in pairs], [extent] if rows.count else [])

    def needed(self, table: int, part: Range) -> Range:
        first, last = self.instants(part).plus(self.reach[table])
        return Range((0, first), (0, last + 1))

    def question(self, goal: Term, instants: Interval, part: Range) -> tuple[Term, Interval]:
        return goal, self.instants(part)

    def seams(self, part: Range) -> tuple[int | None, int | None]:
        first, last = self.instants(part)
        return None if part.low == LOWEST else first, None if part.high == HIGHEST else last

    def instants(self, part: Range) -> Interval:
        first = ALWAYS.first if part.low == LOWEST else part.low[1]
        last = INFINITY if part.high == HIGHEST else part.high[1] - 1
        return Interval(max(first, self.during.first), min(last, self.during.last))

    def _as_integers(self, table: int, rows: Rows, ranges: list[Range]) -> tuple[Any, Any, list[Interval]]:
        return rows.starts, rows.ends, [Interval(low[1], high[1] - 1) for low, high in ranges]


def _sampled(random: Random, *columns: Any) -> tuple[list[list[Any]], float]:
    """Some rows of the columns, and for how many each stands."""
    count = len(columns[0])
    numbers = arrow.numbers(random.sample(range(count), min(count, _SAMPLES)), "q")
    return [arrow.call("take", column, numbers).to_pylist() for column in columns], count / max(len(numbers), 1)


def _least_term(position: Position) -> Term:
    """An integer has the position of its float, which comes before it."""
    value: Term = position[1]
    return float(value) if isinstance(value, int) and abs(value) < 2**1000 and float(value) == value else value
