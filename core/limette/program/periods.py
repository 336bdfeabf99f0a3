"""Periods of recursions through time, from which instants far from all facts are answered.

Beyond the facts, a cycle's answers during a long enough window decide all that lies further out, provided that its
inputs repeat. So if such a window comes again, the rest is periodic. That holds for a cycle that steps both ways too,
even if it was saturated only within a frame of time: what repeats is then a model, and all of it can be derived
(Wałęga, Zawidzki, Wang and Cuenca Grau 2023).

A `side` is 1 for the future and -1 for the past. Its *times* are the instants multiplied by it.
"""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import lcm
from operator import xor
from typing import NamedTuple

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.kernel.facts.relation import Relation
from limette.kernel.recurrence.repetition import note_changes, repeated
from limette.kernel.tabling.memo import Memo, Result

SIDES = (1, -1)
_SPARE_CHANGES = 4096
"""So many are unrolled around the instants that are asked for, since a proof will look at them."""
_MOST_CHANGES = 1 << 25


class Period(NamedTuple):
    """From the time `start` on, all comes again after `length`. If the start is infinite, nothing is known."""

    start: int
    length: int = 1

    def joined(self, other: Period) -> Period:
        return Period(max(self.start, other.start), lcm(self.length, other.length))


def oriented(instants: Interval, side: int) -> Interval:
    """From instants to times, or back."""
    return instants if side > 0 else instants.negated()


def changes_of(results: Iterable[Result], side: int, times: Interval) -> dict[int, int]:
    """For each of these times but the first at which something changes, a hash of the change."""
    changes: dict[int, int] = {}
    for rows in (rows for result in results for rows in (result.rows, result.faults) if rows is not None):
        note_changes(rows, side, *times, changes)
    return changes


def find_period(changes: Mapping[int, int], times: Interval, width: int, beat: int) -> Period | None:
    """`width` is that of a window that decides all. The inputs come again after `beat`."""
    moments = sorted(changes)
    for start, following in pairwise([times.first, *moments, times.last + 1]):
        if following - start >= width + beat:
            return Period(start)
    moments = moments[len(moments) // 3 :]  # The first may well come before the period begins.
    states, gaps = accumulate((changes[moment] for moment in moments), xor), (b - a for a, b in pairwise(moments))
    steps = array("Q", (word for step in zip(states, gaps, strict=False) for word in step)).tobytes()
    size = bisect_left(moments, moments[0] + width) if moments else 0
    found = 0
    while size < len(moments) and (found := steps.find(steps[: 16 * size], found + 1)) > 0:
        if found % 16 == 0 and (length := moments[found // 16] - moments[0]) % beat == 0:
            return Period(moments[0], length)
    return None


class PeriodicTable:
    """The answers to a call for all time. `result` goes on for ever on the sides where they come to rest."""

    def __init__(self, result: Result, periods: Mapping[int, Period]) -> None:
        self._periods = periods
        self._changes: dict[int, int] = {}
        for side, (start, length) in periods.items():
            lap = Interval(start, start + length - 1)
            covered = oriented(Interval(result.start, result.end), side)._replace(last=lap.last)
            if changes := changes_of([result], side, lap):
                self._changes[side] = len(changes) + 1
            else:
                covered = covered._replace(last=INFINITY)
            result = self._unrolled(result, side, covered)
        self.result = result

    @property
    def keeps_changing(self) -> bool:
        return bool(self._changes)

    def covering(self, instants: Interval, patience: int) -> tuple[Result, bool]:
        """And whether it is cut short, after as many changes as the patience allows."""
        result, is_cut_short = self.result, False
        spare = min(self._periods[side].length * (_SPARE_CHANGES // count) for side, count in self._changes.items())
        unrolled = instants = instants.plus(Interval(-spare, spare))
        for side, count in self._changes.items():
            (start, length), times = self._periods[side], oriented(unrolled, side)
            first = max(start, times.first)
            if times.last == INFINITY or (times.last - first) // length * count > _MOST_CHANGES:
                last = min(first + (patience // count + 1) * length, INFINITY)
                unrolled, is_cut_short = oriented(times._replace(last=last), side), True
        covered = Interval(result.start, result.end)
        for side in self._changes:
            if oriented(unrolled, side).last > oriented(covered, side).last:
                result = self._unrolled(result, side, oriented(unrolled, side))
        if is_cut_short:
            result = Result(result.rows, *instants, result.effort, result.faults)
        return result, is_cut_short

    def _unrolled(self, result: Result, side: int, times: Interval) -> Result:
        def unrolled(rows: Relation) -> Relation:
            is_same = oriented(Interval(*rows.span()), side).last < self._periods[side].start
            return rows if is_same else repeated(rows, side, *self._periods[side], *times)

        faults = None if result.faults is None else unrolled(result.faults)
        return Result(unrolled(result.rows), *oriented(times, side), result.effort, faults)


@dataclass
class Prospects:
    """What is known of a memo's tables far out. It goes when they do."""

    periods: dict[int, Period] = field(default_factory=lambda: dict.fromkeys(SIDES, Period(-INFINITY)))
    """For each side, one that all have that reach beyond its start."""
    tables: dict[bytes, PeriodicTable] = field(default_factory=dict)
    outdated: object = None
    """What `resumption.py` keeps of the tables before these."""

    @staticmethod
    def of(memo: Memo) -> Prospects:
        if not isinstance(memo.prospects, Prospects):
            memo.prospects = Prospects()
        return memo.prospects

    def note(self, result: Result, periods: Mapping[int, Period]) -> None:
        """A new table, and its periods as far as they are known."""
        spans = [Interval(*rows.finite_span()) for rows in (result.rows, result.faults) if rows is not None]
        for side in SIDES:
            last = oriented(Interval(result.start, result.end), side).last
            last = max(oriented(span, side).last for span in spans) if last == ALWAYS.last else last
            self.periods[side] = self.periods[side].joined(periods.get(side) or Period(last + 1))
