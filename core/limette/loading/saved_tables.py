"""Tables in a saved module. Their rows are saved as facts, and `stored_table/3` says what the arguments are called.

Calls by name may see more than those facts have: rows with gaps, and columns that `input/2` does not list. Then all
that they see is saved too, as facts of a second predicate.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.errors import LimetteWarning
from limette.kernel.facts.columns import to_columns
from limette.program.inputs import Input, as_facts
from limette.program.predicates import Facts, Predicate
from limette.tables import Column, FactTable, Layout, TableSource
from limette.tables.facts import GAP
from limette.tables.layout import View
from limette.tables.settled import Settled
from limette.terms import Term, struct

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.tables.rows import Rows


class StoredTable(TableSource):
    """The facts of the predicate `holder`, whose arguments have these names."""

    is_stored = True

    def __init__(self, module: Module, holder: str, names: list[str]) -> None:
        self.path = None
        self._module, self.holder, self.names = module, holder, names

    def rows(self, layout: Layout, views: Sequence[View], settled: Settled) -> Rows:
        from limette.tables.stored import stored_rows

        parts = self._module.own(self.holder, len(self.names)).parts
        written = [part for part in parts if isinstance(part, Facts) and part.origin is None]
        return stored_rows(f"table {layout.name}", self.names, list(map(self._table, written)), views)

    def _table(self, facts: Facts) -> FactTable:
        rows, columns, starts, ends, degrees = to_columns(facts.relation, self._module.program.store.constants)
        return FactTable(rows, [Column(*each) for each in columns], starts, ends, degrees, "", int, self.names)


def saved_tables(module: Module) -> tuple[list[Term], list[Predicate]]:
    """The commands that name the columns of a module's tables, and the further predicates that they refer to."""
    module.program.inputs.prepare(module, "true")
    commands: list[Term] = []
    holders = second_predicates(module)
    for tables in module.program.inputs.by_predicate():
        name = tables[0].name
        if tables[0].module is not module:
            continue
        stored = [table.source for table in tables if isinstance(table.source, StoredTable)]
        commands += [struct("stored_table", name, [*each.names], each.holder) for each in stored]
        tables = [table for table in tables if not table.source.is_stored and any(table.columns.get(None, ()))]
        if not tables:
            continue
        names, holder = tables[0].columns[None], name
        if not _is_whole(module, tables):
            holder = f"{name} by name" + "'" * len(stored)
            names, facts = _with_gaps(tables)
            holders.append(Predicate(module, holder, len(names)))
            holders[-1].parts = dict.fromkeys(facts)
        commands.append(struct("stored_table", name, [*names], holder))
    return commands, holders


def second_predicates(module: Module) -> list[Predicate]:
    """Those that have been loaded for calls by name alone. They are saved again, but not listed."""
    tables = (table for table in module.program.inputs.tables if table.module is module)
    stored = (
        table.source for table in tables if isinstance(table.source, StoredTable) and table.source.holder != table.name
    )
    return [module.own(each.holder, len(each.names)) for each in stored]


def _called_columns(tables: list[Input]) -> list[str]:
    """The arguments, and then any other columns that are called."""
    columns = tables[0].columns
    return list(dict.fromkeys(filter(None, (name for view in (None, *columns) for name in columns[view]))))


def _is_whole(module: Module, tables: list[Input]) -> bool:
    """Whether the table's own predicate has all that calls by name see, and nothing else."""
    names = tables[0].columns[None]
    parts = [part for part in module.own(tables[0].name, len(names)).parts if isinstance(part, Facts)]
    is_alone = parts == [table.facts[None] for table in tables]
    return is_alone and not any(table.has_gaps for table in tables) and set(_called_columns(tables)) <= set(names)


def _with_gaps(tables: list[Input]) -> tuple[list[str], list[Facts]]:
    from limette.tables.holding import hold

    module, arguments = tables[0].module, tables[0].columns[None]
    names = [name for name in _called_columns(tables) if arguments.count(name) < 2]
    layout = module.program.inputs.layout(tables[0].name, [tuple(names)])
    with warnings.catch_warnings(action="ignore", category=LimetteWarning):  # They have been given.
        parts = [source.rows(layout, [tuple(names)], Settled()) for table in tables for source in table.sources]
    hold(parts, layout.hold_length)
    return names, [as_facts(module, rows.keeping_gaps(GAP).facts(0)) for rows in parts]
