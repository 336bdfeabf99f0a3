"""The link from a timeline to the tables that its rules read. It costs nothing until a report asks for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Self

from limette.base.intervals import Interval
from limette.compiler.binders import occurrences
from limette.compiler.views import with_named_calls
from limette.partitions.requests import Request, best_result
from limette.program.analysis.calls import Call, calls
from limette.program.modules import Module
from limette.program.predicates import Facts, Predicate
from limette.queries.query import Query
from limette.queries.run import Conditions, Run
from limette.results.answers import Timeline
from limette.results.readings import Readings
from limette.syntax import ReadTerm
from limette.terms import Term, Var, arguments, struct


class _Table(NamedTuple):
    """`call` asks for all its facts, and `heading` is its readings without the rows."""

    module: Module
    call: ReadTerm
    heading: Readings
    is_large: bool


class TablesRead:
    def __init__(self, query: Query, conditions: Conditions, timeline_of: Callable[[Run, Interval], Timeline]) -> None:
        self._query = query
        self._conditions = conditions
        self._timeline_of = timeline_of

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A timeline that is pickled leaves its engine behind."""
        return type(None), ()

    def tables(self, during: tuple[int, int]) -> list[Readings]:
        """The facts that have times, as they are now. Tables that call for parts are read in parts, and thinned."""
        from limette.partitions.choice import standing_in

        module, instants = self._query.module, Interval(*during)
        with standing_in(module.program, self._conditions.memory):
            module.program.inputs.prepare(module, self._query.goal)
            found = [(table, None if table.is_large else self._whole(table, instants)) for table in self._tables()]
        return [readings or self._in_parts(table, instants) for table, readings in found]

    def _tables(self) -> Iterator[_Table]:
        from limette.partitions.choice import StandIn

        tables = self._query.module.program.inputs.tables
        owners = {facts: (table, view) for table in tables for view, facts in table.facts.items()}
        for predicate, used in self._used_arguments().items():
            for facts in (part for part in predicate.parts if isinstance(part, Facts) and predicate.module.is_native):
                table, view = owners.get(facts, (None, None))
                stand_in = table.source if table and isinstance(table.source, StandIn) else None
                if (stand_in and stand_in.has_times) or not Interval(*facts.relation.finite_span()).is_empty:
                    variables = {f"argument {at + 1}": Var() for at in range(predicate.arity)}
                    name, titles = (table.name, table.columns[view]) if table else (predicate.name, list(variables))
                    call = ReadTerm(with_named_calls(struct(predicate.name, *variables.values())), variables, 0, 0)
                    yield _Table(predicate.module, call, Readings(name, titles, sorted(used), None), bool(stand_in))
                    break

    def _compiled(self, table: _Table) -> Query:
        call = table.call._replace(term=table.module.program.inputs.prepare(table.module, table.call.term))
        return Query(table.module, call, self._query.source, {})

    def _run(self, table: _Table) -> Run:
        return Run(self._compiled(table), self._conditions, None)

    def _whole(self, table: _Table, instants: Interval) -> Readings:
        return table.heading._replace(rows=self._timeline_of(self._run(table), instants).to_arrow())

    def _in_parts(self, table: _Table, instants: Interval) -> Readings:
        from limette.partitions.folders import OutputFolder
        from limette.partitions.shelves import new_shelf
        from limette.results.formats.report.panels import thinned

        with new_shelf() as shelf:
            folder, compiled = OutputFolder(shelf.folder), partial(self._compiled, table)
            request = Request(table.module, compiled, table.call, {}, instants, 0, self._conditions, None, folder)
            folder.finish(best_result(request, partial(self._run, table), lambda run: self._timeline_of(run, instants)))
            return thinned(table.heading, folder.files)

    def _used_arguments(self) -> dict[Predicate, set[int]]:
        """For each predicate that the goal leads to, the arguments that some call does not ignore."""
        module, goal = self._query.module, self._query.goal
        module.program.analysis.refresh()
        graph, made = module.program.analysis.graph, calls(module, goal)
        rules = (rule for predicate in graph.reach(made, graph.calls) for rule in predicate.proper_rules)
        clauses: list[tuple[Term, list[Call]]] = [([goal, [*self._query.variables.values()]], made)]
        clauses += [([rule.shape.head, rule.shape.body], graph.rule_calls[rule]) for rule in rules]
        used: defaultdict[Predicate, set[int]] = defaultdict(set)
        for clause, made in clauses:
            counts = occurrences(clause)
            for call in made:
                if call.callee is not None and call.callee.builtin is None:
                    args = arguments(call.goal)[: call.callee.arity] if call.is_direct else ()
                    used[call.callee].update(
                        at for at, arg in enumerate(args) if not isinstance(arg, Var) or counts[arg] > 1
                    )
        return used
