"""What all pictures of a timeline share: the instants that they cover, and a track's degrees at their resolution."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from limette.base.intervals import INFINITY
from limette.results.answers import Timeline, Track
from limette.tables import Clock


class Extent(NamedTuple):
    """The instants from `first` to `last`. It has a clock only if all of them have dates."""

    first: int
    last: int
    clock: Clock | None

    @classmethod
    def of(cls, timeline: Timeline, others: Sequence[Track] = ()) -> Extent:
        """The finite bounds of the question and the tracks, and a margin wherever a track goes on for ever."""
        sides = (side for track in (*timeline.tracks, *others) for side in (track.starts, track.ends))
        bounds = {bound for side in sides for bound in side[:2] + side[-2:]}
        finite = bounds.union(timeline._during) - {-INFINITY, INFINITY} or {0}
        first, last = min(finite), max(finite)
        margin = max(2, (last - first) // 10)
        first, last = first - margin * (-INFINITY in bounds), last + margin * (INFINITY in bounds)
        clock = timeline.clock
        return cls(first, last, clock if clock and clock.to_datetime(first) and clock.to_datetime(last + 1) else None)

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    def instant_at(self, cell: int, cells: int) -> int:
        """The first instant of one of so many equal cells."""
        return self.first + cell * self.length // cells

    def peaks(self, track: Track, cells: int) -> list[float]:
        """The greatest degree within each cell, so that no brief answer goes unseen."""
        peaks = []
        for cell in range(cells):
            start = self.instant_at(cell, cells)
            end = max(start, self.instant_at(cell + 1, cells) - 1)
            steps = slice(bisect_left(track.ends, start), bisect_right(track.starts, end))
            peaks.append(max(track.degrees[steps], default=0.0))
        return peaks
