"""A program's tables. They are read when a query first needs them, by which time `input/2` has said how."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING

from limette.base.memory_watch import Limit, TooLarge, require_room, watching
from limette.compiler.views import view_name
from limette.errors import LimetteError, LimetteWarning, ProgramError
from limette.kernel.facts.relation import Relation
from limette.program.joining import join_newest
from limette.program.predicates import Facts
from limette.program.settings import Settings
from limette.program.table_calls import Locate, TableCalls, Uses, resolved
from limette.tables import Clock, FactTable, Layout, TableSource
from limette.tables.facts import UnknownColumn, WordAmongNumbers
from limette.tables.layout import View
from limette.tables.settled import Settled
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.holding import OpenRows
    from limette.program.modules import Module
    from limette.tables.rows import Rows


@dataclass(slots=True, eq=False)
class Input:
    """One source of a table. It gives facts of the table's own predicate, and of each view that is called."""

    module: Module
    name: str
    source: TableSource
    facts: dict[View, Facts | None] = field(default_factory=dict)
    """None stands for facts that have been taken back, to be read again."""
    columns: dict[View, list[str]] = field(default_factory=dict)
    """The names of each one's arguments, as the source has them."""
    has_gaps: bool = False
    """Whether any cell that has been read was missing."""
    parent: Input | None = None
    """The table that it takes its rows from."""
    later_sources: list[TableSource] = field(default_factory=list)
    """Of the tables whose facts have been joined to its own."""
    open_rows: OpenRows | None = None
    """Of all tables of a held predicate, if this is the first."""

    @property
    def sources(self) -> list[TableSource]:
        return [self.source, *self.later_sources]


class Inputs:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._seconds = 0.0
        self.layouts: dict[str, Layout] = {}
        self._commands: dict[str, tuple[Module, Term]] = {}
        self.tables: list[Input] = []
        self.calls = TableCalls()
        self.memory: Limit | None = None

    @property
    def clock(self) -> Clock | None:
        """What instants stand for: the finest tick of the inputs and the setting, in the zone."""
        clocks = [self._settings.clock, *(layout.clock for layout in self.layouts.values())]
        ticks = [clock.tick for clock in clocks if clock is not None]
        return Clock(min(ticks), self._settings.zone) if ticks else None

    def add(self, module: Module, name: str, source: TableSource) -> None:
        self.tables.append(Input(module, name, source))

    def layout(self, name: str, called: Sequence[View] = ()) -> Layout:
        """How a table is to be read, with the program's tick and zone."""
        layout = self.layouts.get(name) or Layout(name)
        if layout.origin in self.layouts:
            layout = layout.within(self.layouts[layout.origin])
        layout = layout.timed(self._settings.clock, self.clock)
        return replace(layout, called=tuple(dict.fromkeys(column for view in called for column in view or ())))

    def taking_from(self, name: str) -> list[str]:
        """The tables that take their rows from this one."""
        return [layout.name for layout in self.layouts.values() if layout.origin == name]

    def is_blank(self, name: str) -> bool:
        """Whether it names a table with neither rows nor columns, which is then empty at any arity."""
        known = (table.facts.get(None) for table in self.tables if table.name == name)
        return any(facts and not facts.relation.rows and not facts.relation.arity for facts in known)

    def inherit(self, old: Module, new: Module) -> None:
        """Give a module the tables of another."""
        given = [table for table in self.tables if table.module is old and table.parent is None]
        self.tables += [Input(new, table.name, source) for table in given for source in table.sources]

    def forget(self, module: Module) -> None:
        self.tables = [table for table in self.tables if table.module is not module]

    def declarations(self, module: Module) -> list[Term]:
        """The `input/2` commands that a module has given, or that its tables follow."""
        names = {table.name for table in self.tables if table.module is module}
        return [command for name, (owner, command) in self._commands.items() if owner is module or name in names]

    def declare(self, module: Module, template: Term, options: Term) -> None:
        layout = Layout.from_terms(template, options)
        if layout.origin and (self.taking_from(layout.name) or self.layouts.get(layout.origin, Layout("")).origin):
            raise ProgramError(f"from({layout.origin}) has to name the table itself, and not one that has from too")
        self._commands[layout.name] = module, Struct("input", (template, options))
        if self.layouts.get(layout.name) == layout:
            return
        before, self.layouts[layout.name] = self.clock, layout
        self.read_again(layout.name if self.clock == before else None)
        module.program.reconsider()

    def read_again(self, name: str | None = None) -> None:
        """Take back the facts of the tables with this name, or of all, since they are now to be read otherwise."""
        for table in self.tables:
            if name in (None, table.name, table.parent and table.parent.name):
                _take_back(table)

    def read(self) -> None:
        """Give every table's own predicate its facts. A column that calls by name have spared may stay text."""
        for tables in self.by_predicate():
            name = tables[0].name
            while True:
                try:
                    self._read(tables, Uses(is_positional=not self.taking_from(name)))
                    break
                except WordAmongNumbers as error:
                    if not all(any(table.facts.values()) for table in tables):
                        raise
                    layout = self.layouts.get(name) or Layout(name)
                    self.layouts[name] = replace(layout, text=(*layout.text, error.column))
                    warnings.warn(f"{error}. The column is kept as text", LimetteWarning, stacklevel=2)

    def prepare(self, module: Module, goal: Term, locate: Locate = lambda offset: None) -> Term:
        """Read what a goal and the rules call. Their calls by name then go to views, as in the goal that is given."""
        if self.tables:
            groups = self.by_predicate()
            uses = self.calls.uses(module, goal, {table.name for table in self.tables}, locate)
            for tables in groups:
                self._read(tables, uses[tables[0].name])
            self.calls.resolve_rules(module.program)
        return resolved(module, goal)

    def by_predicate(self) -> list[list[Input]]:
        self._derive()
        groups: dict[tuple[Module, str], list[Input]] = {}
        for table in self.tables:
            groups.setdefault((table.module, table.name), []).append(table)
        return list(groups.values())

    def _derive(self) -> None:
        """Give each table that has the option `from` the sources of the one that it names."""
        origins = {name: layout.origin for name, layout in self.layouts.items() if layout.origin}
        self.tables = [each for each in self.tables if not each.parent or origins.get(each.name) == each.parent.name]
        for origin in origins.values():
            self.separate([table for table in self.tables if table.name == origin])
        known = {(table.parent, table.name) for table in self.tables} if origins else set()
        for name, origin in origins.items():
            parents = [each for each in self.tables if each.name == origin and not each.source.is_stored]
            self.tables += [
                Input(each.module, name, each.source, parent=each) for each in parents if (each, name) not in known
            ]

    def _read(self, tables: list[Input], uses: Uses) -> None:
        if self.taking_from(tables[0].name) and not (uses.is_positional or uses.views or tables[0].facts):
            return
        started = time.monotonic()
        while True:
            try:
                self._read_views(tables, views_of(tables, uses))
                break
            except UnknownColumn as error:
                if error.view not in uses.views:  # An earlier query has called it, before this table came.
                    for table in tables:
                        _take_back(table)
                        table.facts.pop(error.view, None)
                elif (locate := uses.views.pop(error.view)) is not None:
                    raise ProgramError(str(error), locate()) from None
        self._seconds += time.monotonic() - started

    def _read_views(self, tables: list[Input], views: list[View]) -> None:
        if not any(_lacking(table, views) for table in tables):
            return
        if any(table.later_sources and _lacking(table, views) for table in tables):
            self.separate(tables)
        layout = self.layout(tables[0].name, views)
        settled = Settled(arguments=tables[0].columns[None] if tables[0].facts.get(None) else None)

        def read(table: Input) -> Rows:
            return self._rows(table, layout, _lacking(table, views), settled)

        if layout.hold is None:
            self._add_each(tables, views, read)
        elif not self._hold_on(tables, views, read, layout.hold_length):
            self._hold_all(tables, views, read, layout.hold_length)

    def _add_each(self, tables: list[Input], views: list[View], read: Callable[[Input], Rows | None]) -> bool:
        """Whether all have been read. Small ones are joined as they come, in the list too."""
        done: list[Input] = []
        for table in tables.copy():
            done.append(table)
            if lacking := _lacking(table, views):
                if (rows := read(table)) is None:
                    return False
                self._add(table, lacking, rows)
                while not (table.parent or self.taking_from(table.name)) and (absorbed := join_newest(done)):
                    for group, each in product((done, tables, self.tables), absorbed):
                        group.remove(each)
        return True

    def _hold_on(
        self, tables: list[Input], views: list[View], read: Callable[[Input], Rows], length: int | None
    ) -> bool:
        """Whether it has been enough to read the new tables, since their rows come after all of the same keys."""
        from limette.tables.holding import hold, series_of

        open_rows = tables[0].open_rows
        if (
            open_rows is None
            or open_rows.views != views
            or any(each.facts and _lacking(each, views) for each in tables)
        ):
            return False

        def read_on(table: Input) -> Rows | None:
            hold([rows := read(table)], length)
            if not open_rows.precede(series := series_of([rows])):
                return None
            open_rows.give_way(tables[: tables.index(table)], series)
            return rows

        return self._add_each(tables, views, read_on)

    def _hold_all(
        self, tables: list[Input], views: list[View], read: Callable[[Input], Rows], length: int | None
    ) -> None:
        from limette.program.holding import OpenRows
        from limette.tables.holding import hold, series_of

        were_read, tables[0].open_rows = [any(table.facts.values()) for table in tables], None
        if not all(were_read):  # New rows may end any of the earlier ones.
            self.separate(tables)
            for table in tables:
                _take_back(table)
        parts = {table: read(table) for table in tables if _lacking(table, views)}
        hold(list(parts.values()), length)
        # Where one table has followed a query, more are likely to.
        is_growing = any(were_read) and all(_lacking(table, views) == views for table in tables)
        open_rows = OpenRows(views, series_of(list(parts.values()))) if is_growing else None
        self._add_each(tables, views, parts.pop)
        tables[0].open_rows = open_rows

    def separate(self, tables: list[Input]) -> None:
        """Make those that have been joined tables of their own again, in this list too, to be read anew."""
        for table in tables.copy() if any(table.later_sources for table in tables) else ():
            _take_back(table)
            later, table.later_sources = [Input(table.module, table.name, each) for each in table.later_sources], []
            for group in (tables, self.tables):
                after = group.index(table) + 1
                group[after:after] = later

    def _rows(self, table: Input, layout: Layout, views: list[View], settled: Settled) -> Rows:
        """A source that has never been readable is reported once, and dropped."""
        try:
            with watching(self.memory, _origin(table)):
                rows = table.source.rows(layout, views, settled)
                require_room(rows.count * sum(_fact_bytes(len(view)) for view in rows.views))
            if None in views:
                table.module.check_definable(table.name, len(rows.names[views.index(None)]))
        except LimetteError as error:
            if not isinstance(error, UnknownColumn | TooLarge) and not (table.parent or any(table.facts.values())):
                self.tables.remove(table)
            raise
        return rows

    def _add(self, table: Input, views: list[View], rows: Rows) -> None:
        table.has_gaps |= rows.has_gaps
        for at, view in enumerate(views):
            read = rows.facts(at, may_skip=True)
            table.facts[view], table.columns[view] = (facts := as_facts(table.module, read)), read.names
            table.module.add(view_name(table.name, view), facts.relation.arity, facts)

    def take_seconds(self) -> float:
        """How long reading has taken since the last call."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds


def views_of(tables: Sequence[Input], uses: Uses) -> list[View]:
    """What is to be read of one predicate's tables. All columns are, unless it is only called by name."""
    views: list[View] = [*uses.views, *(view for table in tables for view in table.facts)]
    return list(dict.fromkeys([None, *views] if uses.is_positional or not views else views))


def _lacking(table: Input, views: list[View]) -> list[View]:
    return [view for view in views if not table.facts.get(view) and (view or not table.source.is_stored)]


def as_facts(module: Module, table: FactTable) -> Facts:
    constants = module.program.store.constants
    times = table.starts, table.ends, table.degrees
    relation = Relation.from_columns(constants, table.rows, table.columns, *times, table.skipped)
    return Facts(relation, origin=table.origin, row_number=table.row_number)


def _fact_bytes(arity: int) -> int:
    """A fact has a word for each argument, its two bounds and its degree."""
    return 8 * (arity + 3)


def _origin(table: Input) -> str:
    return table.source.path or f"table {table.name}"


def _take_back(table: Input) -> None:
    for view, facts in table.facts.items():
        if facts is not None:
            predicate = table.module.own(view_name(table.name, view), facts.relation.arity)
            if facts in predicate.parts:
                table.module.remove(predicate, facts)
            table.facts[view] = None
