"""A program's tables. They are read when a query first needs them, by which time `input/2` has said how."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from limette.errors import ProgramError
from limette.kernel.facts.relation import Relation
from limette.program.predicates import Facts
from limette.program.settings import Settings
from limette.tables import Clock, Layout, TableSource
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.modules import Module


@dataclass(slots=True)
class _Input:
    module: Module
    name: str
    source: TableSource
    facts: Facts | None = None


class Inputs:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._seconds = 0.0
        self.layouts: dict[str, Layout] = {}
        self._commands: dict[str, tuple[Module, Term]] = {}
        self._tables: list[_Input] = []

    @property
    def clock(self) -> Clock | None:
        """What instants stand for: the finest tick of the inputs and the setting, in the zone."""
        clocks = [self._settings.clock, *(layout.clock for layout in self.layouts.values())]
        ticks = [clock.tick for clock in clocks if clock is not None]
        return Clock(min(ticks), self._settings.zone) if ticks else None

    def add(self, module: Module, name: str, source: TableSource) -> None:
        self._tables.append(_Input(module, name, source))

    def is_blank(self, name: str) -> bool:
        """Whether it names a table with neither rows nor columns, which is then empty at any arity."""
        known = (table.facts.relation for table in self._tables if table.name == name and table.facts is not None)
        return any(not relation.rows and not relation.arity for relation in known)

    def inherit(self, old: Module, new: Module) -> None:
        """Give a module the tables of another."""
        self._tables += [_Input(new, table.name, table.source) for table in self._tables if table.module is old]

    def forget(self, module: Module) -> None:
        self._tables = [table for table in self._tables if table.module is not module]

    def declarations(self, module: Module) -> list[Term]:
        """The `input/2` commands that a module has given, or that its tables follow."""
        names = {table.name for table in self._tables if table.module is module}
        return [command for name, (owner, command) in self._commands.items() if owner is module or name in names]

    def declare(self, module: Module, template: Term, options: Term) -> None:
        layout = Layout.from_terms(template, options)
        for other in self.layouts.values():
            if other.name != layout.name and layout.clock and other.clock and layout.clock != other.clock:
                raise ProgramError(f"{layout.name} and {other.name} have different ticks, but all facts share one time")
        self._commands[layout.name] = module, Struct("input", (template, options))
        if self.layouts.get(layout.name) == layout:
            return
        before, self.layouts[layout.name] = self.clock, layout
        self.read_again(layout.name if self.clock == before else None)
        module.program.reconsider()

    def read_again(self, name: str | None = None) -> None:
        """Take back the facts of the tables with this name, or of all, since they are now to be read otherwise."""
        for table in self._tables:
            if name in (None, table.name) and table.facts is not None:
                predicate = table.module.own(table.name, table.facts.relation.arity)
                if table.facts in predicate.parts:
                    table.module.remove(predicate, table.facts)
                table.facts = None

    def read(self) -> None:
        """Read those that have not been. One that cannot be read is reported once, and dropped."""
        for table in [table for table in self._tables if table.facts is None]:
            started = time.monotonic()
            self._tables.remove(table)
            rows = table.source.read(self.layouts.get(table.name) or Layout(table.name))
            table.module.check_definable(table.name, len(rows.columns))
            constants = table.module.program.store.constants
            relation = Relation.from_columns(constants, rows.rows, rows.columns, rows.starts, rows.ends, rows.degrees)
            table.facts = Facts(relation, origin=rows.origin, row_number=rows.row_number)
            table.module.add(table.name, relation.arity, table.facts)
            self._tables.append(table)
            self._seconds += time.monotonic() - started

    def take_seconds(self) -> float:
        """How long reading has taken since the last call."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds
