"""Following a stream: a timeline in pieces, each given as soon as the rows so far decide it.

The stream's predicate is dynamic, and its gate opens as time advances. After each batch of rows the goal is asked again
from the first undecided instant on. What the search delays says, for each binding, where the undecided part now begins.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from limette.api.follow_state import FollowState
from limette.api.question import Question
from limette.api.stream import Stream
from limette.base.intervals import INFINITY, Interval
from limette.program.analysis.calls import calls
from limette.queries.run import Run
from limette.results.answers import Timeline, Track
from limette.search.events import Delayed
from limette.syntax import show
from limette.tables import TableSource
from limette.tables.stdin import Batch
from limette.terms import Term, variables

ROWS_WORTH_CARRYING = 20_000
"""Carrying the state forward compiles rules anew, which pays once this many rows have been gone over."""


class _Frontier:
    """For each binding, the first instant that is not decided."""

    def __init__(self, delayed: Iterable[Delayed], otherwise: int) -> None:
        self._otherwise = otherwise
        self._patterns: dict[tuple[int, ...], dict[str, int]] = {}
        for element in delayed:
            bound = tuple(at for at, value in enumerate(element.values) if not variables(value))
            starts, key = self._patterns.setdefault(bound, {}), _key(element.values, bound)
            starts[key] = min(starts.get(key, otherwise), element.instants.first)
        self.earliest = min([otherwise, *(start for starts in self._patterns.values() for start in starts.values())])

    def of(self, values: tuple[Term, ...]) -> int:
        if variables(list(values)):
            return self.earliest
        starts = (starts.get(_key(values, bound), self._otherwise) for bound, starts in self._patterns.items())
        return min(starts, default=self._otherwise)


def _key(values: tuple[Term, ...], positions: tuple[int, ...]) -> str:
    return show([values[at] for at in positions]) if positions else ""


def follow(
    stream: Stream, batches: Iterable[TableSource], ask: Callable[[Interval], Question], instants: Interval
) -> Iterator[Timeline]:
    """The pieces after each batch, and after the last. Only the last says what is incomplete."""
    given, missing, retention = _Frontier((), instants.first), None, _Retention(stream)

    def pieces(is_last: bool) -> Timeline:
        nonlocal given, missing
        question = ask(instants._replace(first=given.earliest))
        timeline, delayed = question.timeline(), question.run.delayed
        decided = _Frontier(() if is_last else delayed, instants.last + 1)
        clipped = (_clipped(track, given.of(track.values), decided.of(track.values) - 1) for track in timeline.tracks)
        timeline.tracks = [track for track in clipped if track.starts]
        missing = missing or (timeline.incomplete if is_last else "; ".join(question.run.missing) or None)
        given, timeline.incomplete = decided, missing if is_last else None
        retention.review(question.run, min(decided.earliest, INFINITY))
        return timeline

    with closing(retention):
        for batch in batches:
            stream.add(batch)
            if stream.predicates and not (isinstance(batch, Batch) and retention.defers(batch)):
                yield pieces(False)
            if given.earliest > instants.last:
                break
        stream.end()
        yield pieces(True)


class _Retention:
    """Decides which rows of a stream are kept."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._carrier: FollowState | None = None
        self._rows_reviewed = 0
        self._rows_since_carrying = 0

    def close(self) -> None:
        if self._carrier is not None:
            self._carrier.release()

    def defers(self, batch: Batch) -> bool:
        """If all rows are kept and more are waiting, the goal is asked only when they have doubled."""
        stream = self._stream
        return stream.keep_from == -INFINITY and stream.rows < 2 * self._rows_reviewed and batch.is_followed()

    def review(self, run: Run, first_asked: int) -> None:
        stream, module = self._stream, run.query.module
        analysis, self._rows_reviewed = module.program.analysis, stream.rows
        if not stream.predicates or analysis.mode.rewritten or analysis.graph.foreign_callees():
            return
        reaches = analysis.graph.reach(calls(module, run.query.goal), stream.predicates).values()
        reach = min(reaches, default=None)
        if reach is None or first_asked == INFINITY:
            stream.keep_from = INFINITY
        elif reach.first > -INFINITY:
            stream.keep_from = reach.plus(Interval(first_asked, INFINITY)).first
        elif len(stream.predicates) == 1:
            self._rows_since_carrying += stream.rows
            if self._rows_since_carrying > ROWS_WORTH_CARRYING:
                self._carrier, self._rows_since_carrying = self._carrier or FollowState(stream.predicates[0]), 0
                if (needed := self._carrier.carry(run, first_asked)) is not None:
                    stream.keep_from = needed


def _clipped(track: Track, first: int, last: int) -> Track:
    steps = slice(bisect_left(track.ends, first), bisect_right(track.starts, last) if first <= last else 0)
    starts, ends = track.starts[steps], track.ends[steps]
    if starts:
        starts[0], ends[-1] = max(starts[0], first), min(ends[-1], last)
    return Track(track.values, starts, ends, track.degrees[steps], track.constraints)
