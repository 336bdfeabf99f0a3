"""The link from a timeline to the tables that its rules read. It costs nothing until a report asks for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Self

from limette.base.intervals import Interval
from limette.compiler.binders import occurrences
from limette.program.analysis.calls import Call, calls
from limette.program.predicates import Facts, Predicate
from limette.queries.query import Query
from limette.results.answers import Timeline
from limette.results.readings import Readings
from limette.syntax import ReadTerm
from limette.terms import Term, Var, arguments, struct


class TablesRead:
    """`ask` gives the timeline of another query under the same limits."""

    def __init__(self, query: Query, ask: Callable[[Query, Interval], Timeline]) -> None:
        self._query = query
        self._ask = ask

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A timeline that is pickled leaves its engine behind."""
        return type(None), ()

    def tables(self, during: tuple[int, int]) -> list[Readings]:
        """The facts that have times, as they are now."""
        inputs = self._query.module.program.inputs
        inputs.prepare(self._query.module, self._query.goal)  # A partitioned job has left its large tables unread.
        tables = inputs.tables
        headed = {facts: (table.name, table.columns[view]) for table in tables for view, facts in table.facts.items()}
        found = []
        for predicate, used in self._used_arguments().items():
            parts = (part for part in predicate.parts if isinstance(part, Facts))
            timed = next((facts for facts in parts if not Interval(*facts.relation.finite_span()).is_empty), None)
            if timed is not None and predicate.module.is_native:
                variables = {f"argument {at + 1}": Var() for at in range(predicate.arity)}
                name, titles = headed.get(timed, (predicate.name, list(variables)))
                call = ReadTerm(struct(predicate.name, *variables.values()), variables, 0, 0)
                timeline = self._ask(Query(predicate.module, call, self._query.source, {}), Interval(*during))
                found.append(Readings(name, titles, sorted(used), timeline.to_arrow()))
        return found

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
