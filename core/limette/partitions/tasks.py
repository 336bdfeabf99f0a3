"""What workers do for a partitioned job: survey a piece of a table, deal it out to the parts, and evaluate a part."""

from __future__ import annotations

import os
import pickle
import time
import warnings
from array import array
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import repeat
from operator import eq, not_, or_
from random import Random
from typing import Any, NamedTuple, Self, TypeAlias

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.base.memory_watch import watching
from limette.compiler.rules import Shape
from limette.compiler.views import view_name
from limette.errors import DataError, Location
from limette.kernel.results.columns import timeline_columns
from limette.kernel.results.merging import add_columns, has_variables
from limette.kernel.results.query_table import QueryTable
from limette.parallel.batches import Batches
from limette.partitions.axes import Axis, Range, Spread, TimeAxis
from limette.partitions.folders import PartFile, as_parquet
from limette.partitions.rows import joined, taken
from limette.partitions.safety import Unsplittable
from limette.partitions.shelves import Parcel, Shelf
from limette.program.inputs import as_facts
from limette.program.predicates import Rule
from limette.program.program import Program
from limette.queries.query import Query
from limette.queries.run import Conditions, GatheredRun
from limette.results.columns import Columns
from limette.search.events import Ending, Exhausted
from limette.search.limits import Deadline, MemoryLimit, give_back_memory, resident_memory
from limette.search.search import Plan, Search
from limette.syntax import ReadTerm, Source
from limette.tables import Layout, arrow
from limette.tables.holding import hold
from limette.tables.layout import View
from limette.tables.pieces import Piece
from limette.tables.rows import Rows
from limette.tables.settled import Habits
from limette.terms import Term

Holder: TypeAlias = Piece | Parcel
"""Where some rows are: still in the table's file, or pickled."""

_WORTH_GIVING_BACK = 16 << 20  # bytes


@dataclass(frozen=True)
class Table:
    """A large table, with the views that the goal comes to. `arguments` are those of its first file."""

    module: str
    layout: Layout
    views: list[View]
    arguments: list[str] | None

    def rows(self, holder: Holder) -> Rows:
        if isinstance(holder, Parcel):
            return pickle.loads(holder.read())  # type: ignore[no-any-return]
        with warnings.catch_warnings(action="ignore"):  # The survey has told them.
            return holder.read(self.layout, self.views, self.arguments)[0]


@dataclass(frozen=True)
class Common:
    """What all tasks of a job share. `image` is the pickled program, without the rows of the large tables."""

    image: bytes
    goal: ReadTerm
    parameters: dict[str, Term]
    instants: Interval
    minimum: float
    tables: list[Table]
    axes: list[Axis]
    piece_rows: int
    memory: int
    is_saved: bool
    """Whether the batches go into a checkpoint."""
    directory: str
    shelf: Shelf
    output: Shelf | None


class Unseen(NamedTuple):
    """In place of a result: the worker does not see this kind of holder."""

    kind: type


@dataclass(frozen=True)
class Task:
    holders: Sequence[tuple[int, Holder]]
    """Each with the number of its table."""

    def __call__(self, common: Common) -> Any:
        with suppress(OSError):  # Paths may be relative.
            os.chdir(common.directory)
        for _, holder in self.holders:
            if not holder.is_seen:
                return Unseen(type(holder))
        before = resident_memory()
        try:
            return self.perform(common)
        finally:
            if resident_memory() - before > min(common.memory // 8, _WORTH_GIVING_BACK):
                give_back_memory()

    def perform(self, common: Common) -> Any:
        raise NotImplementedError

    def carrying(self, common: Common, kinds: set[type]) -> Self:
        """With the rows themselves in place of these kinds of holder."""

        def carried(table: int, holder: Holder) -> Holder:
            if type(holder) not in kinds:
                return holder
            check_seen(holder)
            content = holder.read() if isinstance(holder, Parcel) else _pickled(common.tables[table].rows(holder))
            return Parcel("", 0, len(content), content)

        return replace(self, holders=[(table, carried(table, holder)) for table, holder in self.holders])


@dataclass
class Lot:
    """Some rows of a table, and where they are on each axis, or why that axis cannot be used."""

    table: int
    holder: Holder
    rows: int
    span: Interval
    spreads: list[Spread | Unsplittable]


@dataclass
class Findings:
    lots: list[Lot] = field(default_factory=list)
    names: list[list[str]] | None = None
    habits: dict[int, Habits] = field(default_factory=dict)
    warnings: list[Warning] = field(default_factory=list)
    error: DataError | None = None


@dataclass(frozen=True)
class Survey(Task):
    """Reads one piece. Unless that was quick, or if it `keeps` them anyway, its rows are put on the shelf."""

    seed: int
    keeps: bool = False

    @property
    def piece(self) -> Piece:
        piece = self.holders[0][1]
        assert isinstance(piece, Piece)
        return piece

    def perform(self, common: Common) -> Findings:
        number, piece = self.holders[0][0], self.piece
        table, random = common.tables[number], Random(self.seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                with watching(MemoryLimit(common.memory), piece.stretches[0].path if piece.stretches else "a frame"):
                    rows, settled = piece.read(table.layout, table.views, table.arguments)
            except DataError as error:
                return Findings(error=error)
        told = [each.message for each in caught if isinstance(each.message, Warning)]
        findings = Findings([], rows.names, settled.columns, told)
        stays = piece.is_quick and not self.keeps
        for some in [rows] if stays else _slices(rows, common.piece_rows):
            holder = piece if stays else common.shelf.put([_pickled(some)])[0]
            spreads = [_spread(axis, number, some, random) for axis in common.axes]
            findings.lots.append(Lot(number, holder, some.count, _finite_span(some), spreads))
        return findings


@dataclass(frozen=True)
class Deal(Task):
    """Puts the rows of one lot on the shelf, as a parcel for each part."""

    axis: int
    parts: Sequence[Range]
    lot: int

    def perform(self, common: Common) -> dict[int, Parcel]:
        ((table, holder),) = self.holders
        rows = common.tables[table].rows(holder)
        dealt = {
            part: _pickled(taken(rows, some)) for part, some in common.axes[self.axis].deal(table, rows, self.parts)
        }
        return dict(zip(dealt, common.shelf.put([*dealt.values()]), strict=True))


class Outcome(NamedTuple):
    """`columns` or `batch` has the timeline, or if there is a `file`, only the steps that may go on in another part."""

    batch: bytes | None = None
    ending: Ending | None = None
    inferences: int = 0
    file: PartFile | None = None
    columns: Columns | None = None


@dataclass(frozen=True)
class Evaluate(Task):
    """`span` is that of all the rows, and `seconds` is what is left of the time limit. `label` is for its file."""

    axis: int
    part: Range
    span: Interval
    seconds: float | None = None
    label: bytes | None = None

    def perform(self, common: Common) -> Outcome:
        started, memory, axis = time.monotonic(), MemoryLimit(common.memory), common.axes[self.axis]
        program: Program = pickle.loads(common.image).restore()
        if not self._load(common, program, memory):
            return Outcome(ending=Exhausted(str(memory), None))
        goal, instants = axis.question(common.goal.term, common.instants, self.part)
        query = Query(program.current, common.goal._replace(term=goal), Source("<query>", ""), common.parameters)
        with closing(Search(program, Plan(len(query.variables), True, memory.size), memory, is_worker=True)) as search:
            search.codec.may_pickle = not common.is_saved
            search.deadline = None if self.seconds is None else Deadline(started + self.seconds, "the time limit")
            query.start(search, instants, common.minimum)
            while not search.finished:
                search.advance()
                if search.deadline and time.monotonic() > search.deadline.time and not search.finished:
                    search.end(Exhausted(search.deadline.limit, None))
            file = None
            if not search.failed and isinstance(axis, TimeAxis):
                _check_for_constraints(search)
            if not search.failed and common.output is not None:
                file = self._write(query, search, axis.seams(self.part), common.output)
            columns = None if common.is_saved else _take_columns(search)
            try:
                return Outcome(*Batches(search).drain(), search.inferences, file, columns)
            except DataError as error:
                raise Unsplittable(error.message) from None

    def _load(self, common: Common, program: Program, memory: MemoryLimit) -> bool:
        for number, table in enumerate(common.tables):
            found = []
            for rows in (table.rows(holder) for owner, holder in self.holders if owner == number):
                for _, some in common.axes[self.axis].deal(number, rows, [self.part]):
                    found.append(rows if len(some) == rows.count else taken(rows, some))
                del rows
                if memory.is_passed:
                    return False
            if found:
                rows, module = joined(found), program.modules[table.module]
                del found
                if table.layout.hold is not None:
                    hold([rows], table.layout.hold_length)
                for at, view in enumerate(table.views):
                    facts = as_facts(module, rows.facts(at))
                    module.add(view_name(table.layout.name, view), facts.relation.arity, facts)
        # Whether a timeline is endless is judged from the last fact of all, not from this part's.
        program.current.add("$span", 0, Rule("$span", Shape("$span", "true", self.span)))
        return True

    def _write(
        self, query: Query, search: Search, seams: tuple[int | None, int | None], shelf: Shelf
    ) -> PartFile | None:
        """Take the answers out to a file, except for those that begin or end at these instants."""
        content = GatheredRun(query, Conditions(), _take_table(search)).content()
        if seams != (None, None):
            answers = content if isinstance(content, Columns) else Columns.of(content, search.plan.width)
            flags = bytes(map(or_, map(eq, answers.starts, repeat(seams[0])), map(eq, answers.ends, repeat(seams[1]))))
            add_columns(_table_of(search), search.machine, answers.picked(flags))
            inner = answers.picked(bytes(map(not_, flags)))
            content = inner if inner.is_flat else list(inner.tracks())
        return as_parquet(query, content, shelf, self.label)


def check_seen(holder: Holder) -> None:
    """In the driver, which has seen it before."""
    if not holder.is_seen:
        path = holder.path if isinstance(holder, Parcel) else holder.stretches[0].path
        raise DataError("this file, or one near it, has changed or gone while the job ran", Location(path))


def _table_of(search: Search) -> QueryTable:
    assert isinstance(search.machine.results, QueryTable)
    return search.machine.results


def _take_table(search: Search) -> QueryTable:
    table, search.machine.results = _table_of(search), QueryTable(search.plan.width)
    return table


def _take_columns(search: Search) -> Columns | None:
    """The timeline, if it is flat. That is far quicker to send and to merge than a batch."""
    found = timeline_columns(_table_of(search), search.machine)
    if found is None or not (columns := Columns(*found)).is_flat:
        return None
    _take_table(search)
    return columns


def _check_for_constraints(search: Search) -> None:
    """The cases that `not` tells apart depend on all the values that it has met, at whatever instant."""
    if has_variables(table := _table_of(search)) and any(track[1] for track in table.timelines(search.machine)):
        raise Unsplittable("its answers have constraints, as `not` leaves on a variable without a value")


def _spread(axis: Axis, table: int, rows: Rows, random: Random) -> Spread | Unsplittable:
    try:
        return axis.spread(table, rows, random)
    except Unsplittable as refusal:
        return refusal


def _finite_span(rows: Rows) -> Interval:
    bounds = [0]
    for column in (rows.starts, rows.ends)[: 1 + (rows.ends is not rows.starts)] if rows.starts is not None else ():
        found = arrow.extremes(column)
        if ALWAYS.first in found or INFINITY in found:
            found = arrow.extremes(arrow.null_where(arrow.outside(column, 1 - INFINITY, INFINITY - 1), column))
        bounds += found
    return Interval(min(bounds), max(bounds))


def _slices(rows: Rows, size: int) -> Iterator[Rows]:
    if rows.count <= 2 * size:
        yield rows
        return
    for first in range(0, rows.count, size):
        yield taken(rows, arrow.numbers(array("q", range(first, min(first + size, rows.count))), "q"))


def _pickled(rows: Rows) -> bytes:
    return pickle.dumps(replace(rows, row_number=int), protocol=5)
