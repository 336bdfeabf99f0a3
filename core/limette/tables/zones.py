"""Between a zone's wall clock and UTC, a column at a time. All times are microseconds since 1970.

The offsets come from `zoneinfo`, as those of the `Clock` do. Arrow's own know no summer time after 2037.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from itertools import groupby, pairwise
from typing import NamedTuple

from limette.tables import arrow
from limette.tables.dates import DAY, EPOCH, SECOND
from limette.tables.sheet import Coded

_FIRST_DAY, _LAST_DAY = -719_160, 2_932_893
"""Within Python's calendar, with days to spare."""


class UnclearTime(Exception):
    def __init__(self, row: int, problem: str) -> None:
        self.row = row
        self.problem = problem


class _Changes(NamedTuple):
    """For each row, the offset before and after the nearest change of the zone's clocks, and when that is."""

    before: arrow.Array
    after: arrow.Array
    moment: arrow.Array


def _changes(times: arrow.Array, zone: tzinfo) -> _Changes:
    def offset(second: int) -> int:
        return ((EPOCH + timedelta(seconds=second)).astimezone(zone).utcoffset() or timedelta()) // timedelta.resolution

    def near(day: int) -> tuple[int, int, int]:
        day = max(_FIRST_DAY, min(day, _LAST_DAY))
        seconds = range((day - 1) * DAY // SECOND, (day + 2) * DAY // SECOND)
        before, after = offset(seconds[0]), offset(seconds[-1])
        at = 0 if before == after else bisect_left(seconds, True, key=lambda second: offset(second) != before)
        return before, after, seconds[at] * SECOND

    days = Coded.of(arrow.floor_divide(times, DAY))
    found = list(map(near, days.values))
    return _Changes(*(days.look_up([each[at] for each in found], "q") for at in range(3)))


def to_wall_clock(moments: arrow.Array, zone: tzinfo) -> arrow.Array:
    before, after, change = _changes(moments, zone)
    return arrow.call("add", moments, arrow.call("if_else", arrow.call("less", moments, change), before, after))


class _Neighbour(NamedTuple):
    """The time next to a run of repeated times, and how many rows in a row have it."""

    time: int
    rows: int


@dataclass
class RepeatedHour:
    """What a stream's earlier rows say about the hour that is repeated when the clocks go back."""

    before: _Neighbour | None = None
    times: list[int] = field(default_factory=list)
    """The latest rows, if they lie in that hour, and for each whether it was taken to be in its second pass."""
    passes: list[bool] = field(default_factory=list)
    is_guessed: bool = False
    """Whether the hour has gone by without showing which pass its rows were in."""

    def may_end(self) -> bool:
        """Whether a file that ended here would be read as the stream has been."""
        return not self.times or _settled(self.times, self.before, None) == self.passes


def to_utc(times: arrow.Array, zone: tzinfo, stream: RepeatedHour | None) -> arrow.Array:
    """Raises `UnclearTime` for a time that the zone skips, or repeats without the order of the rows settling it."""
    before, after, change = _changes(times, zone)
    early, late = arrow.call("subtract", times, before), arrow.call("subtract", times, after)
    fits_early, fits_late = arrow.call("less", early, change), arrow.call("greater_equal", late, change)
    if (row := arrow.first(arrow.call("invert", arrow.call("or", fits_early, fits_late)))) is not None:
        raise UnclearTime(row, f"does not exist in {zone}, where the clocks went forward then")
    repeated = arrow.call("and", fits_early, fits_late)
    if stream is not None or arrow.first(repeated) is not None:
        present = arrow.call("indices_nonzero", arrow.whole(arrow.call("is_valid", times)))
        shown, twice = (arrow.whole(arrow.call("take", each, present)) for each in (times, repeated))
        try:
            passes = _passes(arrow.view(shown), arrow.call("indices_nonzero", twice).to_pylist(), stream)
        except UnclearTime as unclear:
            raise UnclearTime(present[unclear.row].as_py(), unclear.problem.format(zone)) from None
        is_first = arrow.call("equal", arrow.numbers(passes, "q"), 0)
        fits_early = arrow.call("replace_with_mask", arrow.whole(fits_early), arrow.whole(repeated), is_first)
    return arrow.call("if_else", fits_early, early, late)


_UNSETTLED = "occurs twice in {}, and the order of the rows does not show which is meant; write its offset"


def _passes(times: memoryview[int], repeated: list[int], stream: RepeatedHour | None) -> list[bool]:
    """For each of the repeated rows, whether it is in the second pass."""

    def neighbour(row: int, step: int) -> _Neighbour | None:
        if not 0 <= row < len(times):
            return stream.before if stream and row < 0 else None
        end = row
        while 0 <= end < len(times) and times[end] == times[row]:
            end += step
        is_continued = stream and stream.before and end < 0 and stream.before.time == times[row]
        return _Neighbour(times[row], abs(end - row) + (stream.before.rows if is_continued else 0))  # type: ignore[union-attr]

    runs: list[range] = []
    for row in repeated:
        is_next = runs and runs[-1].stop == row and abs(times[row] - times[row - 1]) < DAY
        runs.append(range(runs.pop().start if is_next else row, row + 1))
    if stream is None:
        passes = []
        for run in runs:
            found = _settled(list(times[run.start : run.stop]), neighbour(run.start - 1, -1), neighbour(run.stop, 1))
            if found is None:
                raise UnclearTime(run.start, _UNSETTLED)
            passes += found
        return passes

    passes = []
    if stream.times and not (runs and runs[0].start == 0):
        runs.insert(0, range(0))
    for run in runs:
        stream.before = neighbour(run.start - 1, -1)
        known = len(stream.times)
        stream.times += times[run.start : run.stop]
        stream.passes = _so_far(stream.times, stream.before)
        passes += stream.passes[known:]
        if run.stop < len(times):
            found = _settled(stream.times, stream.before, neighbour(run.stop, 1))
            if found not in (None, stream.passes):
                raise UnclearTime(
                    run.stop, "ends an hour that {} repeats, which the stream read wrongly; write offsets"
                )
            stream.times, stream.is_guessed = [], found is None
    if not stream.times:
        stream.before = neighbour(len(times) - 1, -1)
    return passes


def _settled(times: list[int], before: _Neighbour | None, after: _Neighbour | None) -> list[bool] | None:
    """The passes of a whole run: the times turn back once, or one time has twice the rows of the time next to it."""
    is_backwards = all(
        (each.time > times[0]) == is_before for each, is_before in ((before, True), (after, False)) if each
    ) and bool(before or after)
    if is_backwards:
        found = _settled(times[::-1], after, before)
        return found and found[::-1]
    turns = [at for at, (earlier, later) in enumerate(pairwise(times), 1) if later < earlier]
    if len(set(times)) == 1 and len(times) in ([2 * each.rows for each in (before, after) if each] or [2]):
        turns = [len(times) // 2]
    return [at >= turns[0] for at in range(len(times))] if len(turns) == 1 else None


def _so_far(times: list[int], before: _Neighbour | None) -> list[bool]:
    """The passes of a run that may go on. A stream cannot wait an hour, so it is in the first until it turns back."""
    turn = next((at for at, (earlier, later) in enumerate(pairwise(times), 1) if later < earlier), len(times))
    equal = len(list(next(groupby(times))[1]))
    if before and times[0] - before.time >= DAY // 24 and equal > before.rows:  # Hourly rows never turn back.
        turn = before.rows
    return [at >= turn for at in range(len(times))]
