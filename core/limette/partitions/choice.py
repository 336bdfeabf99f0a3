"""Whether a timeline is partitioned: which tables are large, and on which axes the rules allow them to be cut.

The program is analysed with *stand-ins* for the large tables, which have their columns but none of their rows.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from limette.base.intervals import Interval
from limette.compiler.views import view_name
from limette.partitions.axes import Axis, KeyAxis, TimeAxis
from limette.partitions.keys import key_positions, places_reached
from limette.partitions.rows import taken
from limette.partitions.safety import Reached, Unsplittable
from limette.partitions.shelves import Shelf, new_shelf, writing
from limette.partitions.sizes import Candidate, need_for_parts
from limette.partitions.tasks import Table
from limette.search.limits import MemoryLimit
from limette.tables import Layout, TableSource, arrow
from limette.tables.layout import View, suggestion
from limette.tables.pieces import Piece, cut
from limette.tables.rows import Rows
from limette.tables.settled import Settled
from limette.tables.sheet import name_key

if TYPE_CHECKING:
    from limette.program.predicates import Predicate
    from limette.program.program import Program


class StandIn(TableSource):
    def __init__(self, source: TableSource, piece: Piece) -> None:
        super().__init__(source.open_sheet, source.path)
        self.has_times = False
        self.held_by: set[str] = set()
        """Those of its arguments' columns that are keys of `hold`."""
        self._piece = piece.without_rows()

    def rows(self, layout: Layout, views: Sequence[View], settled: Settled) -> Rows:
        with warnings.catch_warnings(action="ignore"):
            rows, own = self._piece.read(layout, list(views), settled.arguments)
        settled.arguments, self.has_times = own.arguments, rows.starts is not None
        for names, columns in zip(rows.names, rows.views, strict=True):
            held = (at for at, cells in enumerate(columns) if any(cells is key for key in rows.keys or ()))
            self.held_by.update(_title(names, at) for at in held)
        return taken(rows, arrow.numbers([], "q"))


@dataclass(eq=False)
class Large:
    """A table that may be cut, with the pieces of each of its sources."""

    candidate: Candidate
    files: list[list[Piece]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.candidate.inputs[0].name

    @property
    def stand_ins(self) -> list[StandIn]:
        return [table.source for table in self.candidate.inputs if isinstance(table.source, StandIn)]

    @contextmanager
    def standing_in(self, piece_rows: int, memory: int, shelf: Shelf) -> Iterator[None]:
        """Meanwhile, reading has this much memory anew, as each task has. The libraries may have taken all the rest."""
        inputs, candidate = self.candidate.inputs, self.candidate
        program, sources = inputs[0].module.program, [table.source for table in inputs]
        with writing():
            self.files = self.files or [cut(source, candidate.layout, piece_rows, shelf.folder) for source in sources]
        program.inputs.read_again(self.name)
        limit, program.inputs.memory = program.inputs.memory, MemoryLimit(memory)
        try:
            for table, pieces in zip(inputs, self.files, strict=True):
                table.source = StandIn(table.source, pieces[0])
            yield
        finally:
            program.inputs.memory = limit
            program.inputs.read_again(self.name)
            for table, source in zip(inputs, sources, strict=True):
                table.source = source

    def is_timed_by(self, column: str) -> bool:
        """Whether it gives the times of the rows, and is no argument."""
        special, read = self.candidate.layout.special, self.candidate.inputs[0].columns.values()
        times = {name_key(str(name)) for role in special.keys() - {"degree"} for name in special[role]}
        return name_key(column) in (times or {"start", "end"}) - {name_key(name) for names in read for name in names}

    def predicates(self, reached: Reached) -> dict[View, Predicate]:
        """Those of its views that the goal comes to."""
        first = self.candidate.inputs[0]
        known = {
            view: first.module.own(view_name(first.name, view), facts.relation.arity)
            for view, facts in first.facts.items()
            if facts is not None
        }
        return {view: predicate for view, predicate in known.items() if predicate in reached.predicates}

    def table(self, reached: Reached) -> Table:
        first, views = self.candidate.inputs[0], list(self.predicates(reached))
        layout = first.module.program.inputs.layout(first.name, list(first.facts))
        return Table(str(first.module.name), layout, views, first.columns.get(None))


@contextmanager
def standing_in(program: Program, memory: MemoryLimit) -> Iterator[None]:
    """Meanwhile, the tables that call for parts have stand-ins."""
    need = need_for_parts(program, memory, None)
    with ExitStack() as stack:
        if need is not None:
            shelf = stack.enter_context(new_shelf())
            for candidate in need.candidates:
                stack.enter_context(Large(candidate).standing_in(need.part_rows(memory.allowed), memory.allowed, shelf))
        yield


def axes_for(reached: Reached, tables: Sequence[Large], during: Interval, by: str | None) -> list[Axis]:
    """The safe ones, or just the one that is asked for. Raises `Unsplittable` if there is none."""
    makers: list[Callable[[], Axis]] = []
    if by is not None and any(large.is_timed_by(by) for large in tables):
        by = "time"
    if by != "time":
        makers += (partial(_key_axis, reached, tables, name) for name in _possible_keys(reached, tables, by))
    if by in (None, "time"):
        makers.append(partial(_time_axis, reached, tables, during))
    axes, refusals = [], []
    for make in makers:
        try:
            axes.append(make())
        except Unsplittable as refusal:
            refusals.append(refusal)
    if axes:
        return axes[:1] if by else axes
    if by is None:
        keys = f"by key, {refusals[0]}" if len(refusals) > 1 else "the goal has no variable that could be a key"
        raise Unsplittable(f"{keys}; by time, {refusals[-1]}")
    if refusals:
        raise refusals[0]
    columns = [name for large in tables for names in large.candidate.inputs[0].columns.values() for name in names]
    if name_key(by) in map(name_key, columns):
        raise Unsplittable("no variable of the goal stands for that column")
    raise Unsplittable(f"the rules read no such column of {tables[0].name}; {suggestion(by, [*columns, 'time'])}")


def _possible_keys(reached: Reached, tables: Sequence[Large], by: str | None) -> list[str]:
    """The goal's variables that stand for a column of the tables, or for the one that is asked for."""
    titles = {
        (predicate, at): name_key(_title(names, at))
        for large in tables
        for view, predicate in large.predicates(reached).items()
        for names in [large.candidate.inputs[0].columns[view]]
        for at in range(len(names))
    }
    wanted = {place for place, title in titles.items() if by is None or title == name_key(by)}
    variables = reached.query.variables
    found = [name for name, variable in variables.items() if wanted & places_reached(reached, variable)]
    namesakes = [name for name in variables if by is not None and name_key(name) == name_key(by)]
    return sorted(found, key=lambda name: name not in namesakes) or namesakes


def _key_axis(reached: Reached, tables: Sequence[Large], name: str) -> KeyAxis:
    variable = reached.query.variables[name]
    predicates = [large.predicates(reached) for large in tables]
    positions = key_positions(reached, variable, [each for some in predicates for each in some.values()])
    columns, titles = {}, []
    for number, (large, views) in enumerate(zip(tables, predicates, strict=True)):
        named = large.candidate.inputs[0].columns
        found = {_title(named[view], positions[each]) for view, each in views.items()}
        if len(found) > 1:
            raise Unsplittable(f"{name} stands for several columns of {large.name}: {', '.join(sorted(found))}")
        titles.append(title := found.pop())
        columns[number] = 0, positions[next(iter(views.values()))]
        if large.candidate.layout.hold is not None and title not in large.stand_ins[0].held_by:
            raise Unsplittable(f"a row of {large.name} is held until the next, which may have another {title}")
    return KeyAxis(titles[0], f"{name} reaches every call of {_names(tables)} in that column", variable, columns)


def _time_axis(reached: Reached, tables: Sequence[Large], during: Interval) -> TimeAxis:
    predicates = [list(large.predicates(reached).values()) for large in tables]
    offsets, reach = reached.time_reach([each for some in predicates for each in some]), {}
    for number, (large, some) in enumerate(zip(tables, predicates, strict=True)):
        layout, found = large.candidate.layout, [offsets[each] for each in some if each in offsets] or [Interval(0, 0)]
        if not all(source.has_times for source in large.stand_ins):
            raise Unsplittable(f"the rows of {large.name} have no times")
        if layout.hold is not None and layout.hold_length is None:
            raise Unsplittable(f"a row of {large.name} may be held for ever; hold(Keys, Length) would bound that")
        held = (layout.hold_length or 1) - 1
        reach[number] = Interval(min(each.first for each in found) - held, max(each.last for each in found))
    first, last = min(each.first for each in reach.values()), max(each.last for each in reach.values())
    return TimeAxis(
        "time", f"the rules look at {_names(tables)} only within {first}:{last} of an instant", reach, during
    )


def _title(names: list[str], position: int) -> str:
    return names[position] or str(position + 1)


def _names(tables: Sequence[Large]) -> str:
    return " and ".join(large.name for large in tables)
