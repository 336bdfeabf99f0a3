"""The facts of a table whose rows are still arriving. Its predicates are dynamic, and their gates open with time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from limette.base.intervals import ALWAYS, INFINITY
from limette.builtins.gates import change_gates
from limette.compiler.views import named_columns, view_name
from limette.errors import DataError, Location, ProgramError
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.streaming import take_in
from limette.program import gates
from limette.program.analysis.calls import calls
from limette.program.inputs import as_facts, views_of
from limette.program.modules import Module
from limette.program.predicates import Facts, Predicate
from limette.program.table_calls import Uses, limette_rules
from limette.tables import FactTable, TableSource
from limette.tables.facts import UnknownColumn, located
from limette.tables.layout import View
from limette.terms import Term, Var, struct


class Stream:
    """As `goal` and the rules call it, or the tables that take their rows from it.

    A row may start up to `lateness` instants before the newest one.
    """

    def __init__(self, module: Module, name: str, lateness: int, goal: Term) -> None:
        from limette.tables.feed import Feed

        inputs = module.program.inputs
        inputs.prepare(module, goal)
        derived = inputs.taking_from(name)
        uses = inputs.calls.uses(module, goal, [name, *derived], lambda offset: None)
        names = [each for each in uses if uses[each].views or uses[each].is_positional] or [name]
        self._tables = [_LiveTable(module, each, lateness, goal, uses[each]) for each in names]
        self._clock: Feed | None = None
        """Rows that no table picks still show that time has passed."""
        if all(table.layout.where for table in self._tables):
            times = replace(self._tables[0].layout, where=(), hold=None, degree=None, text=(), number=(), float=())
            self._clock = Feed(replace(times, called=()), [], lateness, is_quiet=True)
        self.keep_from = -INFINITY
        """Rows that end before it may be dropped."""
        inputs.calls.resolve_rules(module.program)

    @property
    def predicates(self) -> list[Predicate]:
        """Empty as long as neither a call nor a row has shown how many arguments there are."""
        return [predicate for table in self._tables for predicate in table.facts]

    @property
    def rows(self) -> int:
        return max((facts.rows for table in self._tables for facts in table.facts.values()), default=0)

    @property
    def complete(self) -> int:
        """The last instant for which no more rows can come."""
        return self._tables[0].complete

    def add(self, source: TableSource) -> None:
        for table in self._tables:
            table.take(partial(table.feed.add, source), self.keep_from)
        if self._clock is not None:
            self._clock.add(source)
        if self._clock is not None or len(self._tables) > 1:
            self.advance(max(feed.following for feed in (self._clock, *(each.feed for each in self._tables)) if feed))

    def advance(self, instant: int) -> None:
        """No more rows will start before this instant."""
        for table in self._tables:
            table.take(partial(table.feed.advance, instant), self.keep_from)

    def end(self) -> None:
        for table in self._tables:
            table.take(table.feed.end, self.keep_from)
            if not table.facts:
                name = table.layout.name
                raise DataError(f"no row of {name} has come, and input/2 does not say what its columns are")


class _LiveTable:
    """The predicates of one name: its own and its views."""

    def __init__(self, module: Module, name: str, lateness: int, goal: Term, uses: Uses) -> None:
        from limette.tables.feed import Feed

        self._module, self._name = module, name
        self._places = {view: place for view, place in uses.views.items() if place is not None}
        self._views = views_of([], Uses(dict(self._places), uses.is_positional))
        self.layout = layout = module.program.inputs.layout(name, self._views)
        self.feed = Feed(layout, self._views, lateness)
        self.facts: dict[Predicate, Relation] = {}
        self._arity: int | None = None
        self._arities = {len(layout.arguments)} if layout.arguments is not None else _arities(module, name, goal)
        for view in self._views:
            for arity in sorted(self._arities) if view is None else [len(view)]:
                self._declare(view, arity)

    @property
    def complete(self) -> int:
        return self.feed.following - (abs(self.feed.following) < INFINITY)

    def take(self, read: Callable[[], list[FactTable]], keep_from: int) -> None:
        """Add the facts that a step of the feed gives, and open the gates as far as it has come."""
        self._module.program.workers.recall()
        try:
            tables = read()
        except UnknownColumn as error:
            raise ProgramError(str(error), self._places[error.view]()) from None
        for view, table in zip(self._views, tables, strict=False):
            if view is not None or self._fits(table):
                facts = self._declare(view, len(table.columns))
                take_in(facts, as_facts(self._module, table).relation, keep_from)
        if self.complete > -INFINITY:
            patterns = (struct(each.name, *(Var() for _ in range(each.arity))) for each in self.facts)
            instants = ALWAYS._replace(last=self.complete)
            change_gates(self._module, [gates.Gate(pattern, instants, 0) for pattern in patterns], gates.opened)
        for predicate in self.facts:
            self._module.program.changed(predicate)

    def _fits(self, table: FactTable) -> bool:
        """Not if its rows all lack a column that is still to come."""
        arity, expected = len(table.columns), {self._arity} if self._arity is not None else self._arities
        if self.feed.is_sparse and self._arity is None and arity < min(expected, default=1):
            return False
        if expected and arity not in expected:
            columns = f" ({', '.join(table.names)})" if any(table.names) else ""
            earlier = "the earlier ones had" if self._arity is not None else f"{self._name} is called with"
            problem = f"these rows have {arity} values{columns}, but {earlier} {min(expected)}"
            place = located(table.origin, table.row_number(0)) if table.rows else Location(table.origin)
            raise DataError(f"{problem}; list the arguments in input/2, or call the columns by name", place)
        self._arity = arity
        return True

    def _declare(self, view: View, arity: int) -> Relation:
        module, name = self._module, view_name(self._name, view)
        if (predicate := module.own(name, arity)) not in self.facts:
            for part in [part for part in predicate.parts if isinstance(part, Facts) and part.is_live]:
                module.remove(predicate, part)  # An earlier stream has left it.
                module.program.declarations.gates[predicate.key] = []
                predicate.gates_have_changed()
            module.make_dynamic(name, arity)
            self.facts[predicate] = Relation(arity)
            module.add(name, arity, Facts(self.facts[predicate], is_live=True))
        return self.facts[predicate]


def _arities(module: Module, name: str, goal: Term) -> set[int]:
    """With how many arguments the name is called, where no rule answers the call."""
    bodies = [(module, goal), *((owner, rule.shape.body) for owner, _, rule in limette_rules(module.program))]
    made = (call for owner, body in bodies for call in calls(owner, body) if not named_columns(call.goal))
    callees = (call.callee for call in made if call.callee and call.callee.name == name and call.is_direct)
    return {each.arity for each in callees if each.module is module and not each.proper_rules}
