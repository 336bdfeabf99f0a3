"""Following streams: a timeline in pieces, each given as soon as the rows so far decide it.

The streams' predicates are dynamic, and their gates open as time advances. After each batch of rows the goal is asked
again from the first undecided instant on. What the search delays says, for each binding, where the undecided part now
begins.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Self

from limette.api.follow_state import FollowState
from limette.api.question import Question
from limette.api.stream import Stream
from limette.base.intervals import INFINITY, Interval
from limette.errors import UsageError
from limette.loading.query_lint import StreamLinter
from limette.program.analysis.calls import calls
from limette.queries.query import Query
from limette.queries.run import Run
from limette.results.answers import Timeline, Track
from limette.search.events import Delayed
from limette.syntax import show
from limette.tables import Clock, TableSource, open_table
from limette.tables.python_values import to_instant
from limette.terms import Term, variables

ROWS_WORTH_CARRYING = 20_000
"""Carrying the state forward compiles rules anew, which pays once this many rows, besides its own, are gone over."""


class Monitor:
    """A goal that is followed while the rows of some streams arrive. `Engine.monitor` makes one.

    Each method returns the answers that it has newly decided, so each piece of the timeline comes once.
    """

    def __init__(
        self,
        streams: dict[str, Stream],
        ask: Callable[[Interval], Question],
        instants: Interval,
        clock: Clock | None,
        linter: StreamLinter | None = None,
    ) -> None:
        self._streams = streams
        self._ask = ask
        self._instants = instants
        self._clock = clock
        self._linter = linter
        self._given = _Frontier((), instants.first)
        self._retention = _Retention(list(streams.values()))
        self._missing: str | None = None
        self._is_closed = False

    def push(self, name: str, rows: object) -> Timeline:
        """Add rows to a stream. They may be anything that `Engine.add_facts` takes."""
        self._add(name, rows)
        return self._pieces()

    def advance(self, instant: int | date) -> Timeline:
        """Say that all streams are complete before an instant, or before the one in which a date falls."""
        self._check_open()
        following = to_instant(instant, self._clock)
        for stream in self._streams.values():
            stream.advance(following)
        return self._pieces()

    def close(self) -> Timeline:
        """Say that all streams have ended. Only this last timeline says whether the whole is incomplete."""
        self._check_open()
        self._is_closed = True
        try:
            for stream in self._streams.values():
                self._end(stream)
            return self._pieces()
        finally:
            self._retention.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Give up whatever is undecided."""
        self._is_closed = True
        self._retention.release()

    def _add(self, name: str, rows: object) -> None:
        self._check_open()
        if name not in self._streams:
            raise UsageError(f"the monitor has no stream {name}; it has: {', '.join(self._streams)}")
        self._streams[name].add(rows if isinstance(rows, TableSource) else open_table(rows))

    def _end(self, stream: Stream) -> None:
        """One that nothing calls, and that has had no rows, is no loss if there are others."""
        if stream.complete < INFINITY and (stream.predicates or not self._has_predicates):
            stream.end()

    @property
    def _has_predicates(self) -> bool:
        return any(stream.predicates for stream in self._streams.values())

    def _check_open(self) -> None:
        if self._is_closed:
            raise UsageError("the monitor is closed")

    @property
    def _is_decided(self) -> bool:
        return self._given.earliest > self._instants.last

    def _pieces(self) -> Timeline:
        instants, given, is_last = self._instants, self._given, self._is_closed
        question = self._ask(instants._replace(first=given.earliest))
        self._lint(question.run.query)
        self._retention.restate(question.run.query)
        timeline = question.timeline()
        decided = self._given = _Frontier(() if is_last else question.run.delayed, instants.last + 1)
        clipped = (_clipped(track, given.of(track.values), decided.of(track.values) - 1) for track in timeline.tracks)
        timeline.tracks = [track for track in clipped if track.starts]
        self._missing = self._missing or (timeline.incomplete if is_last else "; ".join(question.run.missing) or None)
        timeline.incomplete = self._missing if is_last else None
        self._retention.review(question.run, min(decided.earliest, INFINITY))
        return timeline

    def _lint(self, query: Query) -> None:
        fed = [predicate for stream in self._streams.values() for predicate in stream.predicates]
        if self._linter is not None and fed:
            self._linter.lint(query.module, query.goal, fed)

    def _follow(self, news: Iterable[bool]) -> Iterator[Timeline]:
        """The pieces after each change to the streams, and after the last.

        Each item of `news` stands for a change, and says whether more rows are waiting already.
        """
        with self:
            for is_backlogged in news:
                if self._has_predicates and not (is_backlogged and self._retention.can_wait):
                    yield self._pieces()
                if self._is_decided:
                    break
            yield self.close()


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


class _Retention:
    """Decides which rows of the streams are kept."""

    def __init__(self, streams: list[Stream]) -> None:
        self._streams = streams
        self._carrier: FollowState | None = None
        self._rows_reviewed = 0
        self._rows_since_carrying = 0

    def release(self) -> None:
        carrier, self._carrier = self._carrier, None
        if carrier is not None:
            carrier.release()

    @property
    def can_wait(self) -> bool:
        """While all rows are kept, the goal need be asked only when they have doubled."""
        keeps_all = any(stream.keep_from == -INFINITY for stream in self._streams)
        return keeps_all and sum(stream.rows for stream in self._streams) < 2 * self._rows_reviewed

    def restate(self, query: Query) -> None:
        """Have the query's own windows use what stands for their past."""
        if self._carrier is not None and self._carrier.goal is not None:
            query.restate(self._carrier.goal)

    def review(self, run: Run, first_asked: int) -> None:
        module, self._rows_reviewed = run.query.module, sum(stream.rows for stream in self._streams)
        analysis, fed = module.program.analysis, [each for stream in self._streams for each in stream.predicates]
        if analysis.mode.rewritten or analysis.graph.foreign_callees():
            return
        reaches = analysis.graph.reach(calls(module, run.query.goal), fed) if first_asked < INFINITY else {}
        needed = {each: reach.plus(Interval(first_asked, INFINITY)).first for each, reach in reaches.items()}
        if -INFINITY in (reach.first for reach in reaches.values()):
            self._rows_since_carrying += self._rows_reviewed
            if self._rows_since_carrying > ROWS_WORTH_CARRYING + (self._carrier.size if self._carrier else 0):
                self._carrier, self._rows_since_carrying = self._carrier or FollowState(fed), 0
                needed |= self._carrier.carry(run, first_asked) or {}
        for stream in self._streams:
            first = min((needed.get(each, INFINITY) for each in stream.predicates), default=-INFINITY)
            if first > -INFINITY:  # Otherwise it stays where the state was last carried to.
                stream.keep_from = first


def _clipped(track: Track, first: int, last: int) -> Track:
    steps = slice(bisect_left(track.ends, first), bisect_right(track.starts, last) if first <= last else 0)
    starts, ends = track.starts[steps], track.ends[steps]
    if starts:
        starts[0], ends[-1] = max(starts[0], first), min(ends[-1], last)
    return Track(track.values, starts, ends, track.degrees[steps], track.constraints)
