"""From the survey of the rows to the parts: on which axis, where they end, and which rows each has to read."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from limette.partitions.axes import HIGHEST, LOWEST, Axis, Position, Range, Sample, Spread, TimeAxis
from limette.partitions.safety import Unsplittable
from limette.partitions.tasks import Lot

_COST_OF_DEALING = 0.25
"""Of a row, as a share of evaluating it."""
_READS_PER_ROW = 2.5
"""If the parts would read each row more often than this, the rows are dealt out first."""


class Cutting:
    """The parts on one axis that are left to do, of about `size` rows each."""

    def __init__(self, number: int, axis: Axis, lots: Sequence[Lot], size: int, done: Sequence[Range] = ()) -> None:
        self.number = number
        self.axis = axis
        self._size = size
        self._spreads = [(lot, self._spread(lot)) for lot in lots]
        self._beginnings = {min(spread.extents)[0] for _, spread in self._spreads if spread.extents}
        marks = [Sample(position, position, 0) for position in self._beginnings]
        self._samples = sorted(
            self._wanted([*marks, *(each for _, spread in self._spreads for each in spread.samples)])
        )
        self.parts = [part for gap in gaps(done) for part in self._cut(gap, size)]
        self._needed = {
            table: tuple(zip(*(axis.needed(table, part) for part in self.parts), strict=True)) or ((), ())
            for table in {lot.table for lot in lots}
        }
        self.readers = [
            sorted({part for extent in spread.extents for part in self._reading(lot.table, *extent)})
            for lot, spread in self._spreads
        ]
        """For each lot, the numbers of the parts that it may have rows for."""
        self.loads = [0.0] * len(self.parts)
        """About how many rows each part has, with the overlap."""
        for lot, spread in self._spreads:
            for first, last, rows in spread.samples:
                for part in self._reading(lot.table, first, last):
                    self.loads[part] += rows

    @property
    def needs_dealing(self) -> bool:
        reads = sum(lot.rows * len(parts) for (lot, _), parts in zip(self._spreads, self.readers, strict=True))
        return reads > _READS_PER_ROW * sum(lot.rows for lot, _ in self._spreads)

    def cost(self, workers: int) -> tuple[bool, float]:
        """Whether a part may be too large for its worker, and about how long all take, in rows."""
        work, largest = sum(self.loads) / workers, max(self.loads, default=0)
        return largest > 3 * self._size, max(work, largest) + _COST_OF_DEALING * work * self.needs_dealing

    def halves(self, part: Range) -> list[Range]:
        """Just the part itself if it cannot be cut."""
        samples = self._within(part)
        if len(parts := self._cut(part, sum(sample.rows for sample in samples) / 2)) > 1:
            return parts
        if isinstance(self.axis, TimeAxis) and part.low > LOWEST and part.high < HIGHEST:
            middle = 0, (part.low[1] + part.high[1]) // 2
            reach = max(last - first for first, last in self.axis.reach.values())
            if middle[1] - part.low[1] > reach:  # Otherwise the overlap is most of it.
                return [Range(part.low, middle), Range(middle, part.high)]
        return [part]

    def _spread(self, lot: Lot) -> Spread:
        if isinstance(spread := lot.spreads[self.number], Unsplittable):
            raise spread
        return spread

    def _wanted(self, samples: list[Sample]) -> Iterable[Sample]:
        """No part ends outside the instants that are asked for."""
        if not isinstance(self.axis, TimeAxis):
            return samples
        first, last = self.axis.during
        return (sample for sample in samples if first < sample.first[1] <= last and abs(sample.first[1]) < 2**62)

    def _within(self, part: Range) -> list[Sample]:
        return self._samples[bisect_left(self._samples, (part.low,)) : bisect_left(self._samples, (part.high,))]

    def _cut(self, whole: Range, size: float) -> list[Range]:
        """A part rather ends where a lot begins, so that it need not read that one too."""
        samples = self._within(whole)
        total = sum(sample.rows for sample in samples)
        even, edges, before, since = total / max(math.ceil(total / max(size, 1)), 1), [whole.low], 0.0, 0.0
        for position, group in groupby(samples, lambda sample: sample.first):
            rows = sum(sample.rows for sample in group)
            is_due = position in self._beginnings and since > 0.75 * even
            if since and (is_due or since + rows / 2 > 1.1 * even) and total - before > even / 4:
                edges.append(position)
                since = 0.0
            before, since = before + rows, since + rows
        return [Range(*pair) for pair in pairwise([*edges, whole.high])]

    def _reading(self, table: int, first: Position, last: Position) -> range:
        lows, highs = self._needed[table]
        return range(bisect_right(highs, first), bisect_right(lows, last))


def gaps(done: Iterable[Range]) -> list[Range]:
    """What these parts leave."""
    edges = [LOWEST, *(edge for part in sorted(done) for edge in part), HIGHEST]
    return [Range(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]
