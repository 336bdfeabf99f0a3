"""Following a stream: a timeline in pieces, each given as soon as the rows so far decide it.

The stream's predicate is dynamic, and its gate opens as time advances. After each batch of rows the goal is asked again
from the first undecided instant on. What the search delays says, for each binding, where the undecided part now begins.
"""

from __future__ import annotations

import warnings
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from limette.api.follow_state import FollowState
from limette.api.question import Question
from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.builtins.gates import change_gates
from limette.errors import DataError, LimetteWarning, Location
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.streaming import take_in
from limette.program import gates
from limette.program.analysis.calls import calls
from limette.program.modules import Module
from limette.program.predicates import Facts, Predicate
from limette.queries.run import Run
from limette.results.answers import Timeline, Track
from limette.search.events import Delayed
from limette.syntax import show
from limette.tables import Column, FactTable, Layout, TableSource
from limette.tables.stdin import Batch
from limette.terms import Term, Var, struct, variables

ROWS_WORTH_CARRYING = 20_000
"""Carrying the state forward compiles rules anew, which pays once this many rows have been gone over."""


class Stream:
    """The facts of one predicate, as they arrive. A row may start up to `lateness` instants before the newest one."""

    def __init__(self, module: Module, name: str, lateness: int) -> None:
        self._module = module
        self._layout = module.program.inputs.layouts.get(name) or Layout(name)
        self._lateness = lateness
        self._facts: Relation | None = None
        self._float_columns: set[int] = set()
        self._newest = -INFINITY
        self._late_rows = 0
        self.predicate: Predicate | None = None
        self.keep_from = -INFINITY
        if self._layout.arguments is not None:
            self._declare(len(self._layout.arguments))

    @property
    def rows(self) -> int:
        return self._facts.rows if self._facts else 0

    def add(self, source: TableSource) -> None:
        table = source.read(self._layout)
        if not table.rows:
            if table.columns and self._facts is None:
                self._declare(len(table.columns))
            return
        facts = self._facts or self._declare(len(table.columns))
        if table.starts is None:
            raise DataError("rows that are followed need a time; name its column in input/2", Location(table.origin))
        if len(table.columns) != facts.arity:
            problem = f"these rows have {len(table.columns)} values, but the earlier ones had {facts.arity}"
            raise DataError(problem, Location(table.origin, table.row_number(0)))
        constants = self._module.program.store.constants
        new = Relation.from_columns(
            constants, table.rows, self._columns(table), table.starts, table.ends, table.degrees
        )
        self._newest, late = take_in(facts, new, self.keep_from, self._newest, self._lateness)
        if late and not self._late_rows:
            self._warn("a row came too late, and gives no fact")
        self._late_rows += late
        self._open(ALWAYS._replace(last=max(-INFINITY, self._newest - self._lateness - 1)))

    def end(self) -> None:
        if self._late_rows > 1:
            self._warn(f"{self._late_rows:,} rows in all came too late")
        if self._facts is None:
            raise DataError(f"no row of {self._layout.name} has come, and input/2 does not say what its columns are")
        self._open(ALWAYS)

    def _warn(self, problem: str) -> None:
        hint = f"rows may be {self._lateness} instants behind the newest; --lateness allows more"
        warnings.warn(f"{self._layout.name}: {problem}: {hint}", LimetteWarning, stacklevel=3)

    def _declare(self, arity: int) -> Relation:
        self._facts, self.predicate = Relation(arity), self._module.make_dynamic(self._layout.name, arity)
        self._module.add(self._layout.name, arity, Facts(self._facts, is_live=True))
        return self._facts

    def _columns(self, table: FactTable) -> list[Column]:
        """A column that has had a fraction stays floats, as it would in one file."""
        self._float_columns.update(at for at, column in enumerate(table.columns) if column.values.format == "d")
        return [
            Column(memoryview(array("d", column.values)), None)
            if at in self._float_columns and column.values.format == "q"
            else column
            for at, column in enumerate(table.columns)
        ]

    def _open(self, instants: Interval) -> None:
        assert self.predicate is not None
        pattern = struct(self.predicate.name, *(Var() for _ in range(self.predicate.arity)))
        change_gates(self._module, [gates.Gate(pattern, instants, 0)], gates.opened)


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
            if stream.predicate is not None and not (isinstance(batch, Batch) and retention.defers(batch)):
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
        if stream.predicate is None or analysis.mode.rewritten or analysis.graph.foreign_callees():
            return
        reach = analysis.graph.reach(calls(module, run.query.goal), [stream.predicate]).get(stream.predicate)
        if reach is None or first_asked == INFINITY:
            stream.keep_from = INFINITY
        elif reach.first > -INFINITY:
            stream.keep_from = reach.plus(Interval(first_asked, INFINITY)).first
        else:
            self._rows_since_carrying += stream.rows
            if self._rows_since_carrying > ROWS_WORTH_CARRYING:
                self._carrier, self._rows_since_carrying = self._carrier or FollowState(stream.predicate), 0
                if (needed := self._carrier.carry(run, first_asked)) is not None:
                    stream.keep_from = needed


def _clipped(track: Track, first: int, last: int) -> Track:
    steps = slice(bisect_left(track.ends, first), bisect_right(track.starts, last) if first <= last else 0)
    starts, ends = track.starts[steps], track.ends[steps]
    if starts:
        starts[0], ends[-1] = max(starts[0], first), min(ends[-1], last)
    return Track(track.values, starts, ends, track.degrees[steps], track.constraints)
