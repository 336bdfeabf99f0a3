"""Warnings for a query, and for the mistakes in rules that show only once it is known how they are called."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.loading.lint import bodies, warn
from limette.loading.near_misses import NearMisses, Suspect, suspects
from limette.loading.pitfalls import Pitfall, early_tests, written_pitfalls
from limette.program.analysis.calls import calls
from limette.program.analysis.graph import Graph
from limette.program.predicates import Predicate, Rule
from limette.program.table_calls import Locate
from limette.syntax import ReadTerm, Source
from limette.terms import Term, Var, arguments, name_and_arity, variables

if TYPE_CHECKING:
    from limette.program.modules import Module

_Mode = tuple[Predicate, frozenset[int]]
"""A predicate, and the positions of the arguments that a call leaves free."""
_MOST_AWAITED = 16
"""Each costs a pass over a stream's rows after every batch."""


class QueryLinter:
    """It looks at a rule once for each way of calling it, until the rules change, and warns of each place once."""

    def __init__(self) -> None:
        self._said: set[tuple[Rule, int | None]] = set()
        self._start_over(Graph((), {}))

    def _start_over(self, graph: Graph) -> None:
        self._graph = graph
        self._near_misses = NearMisses(graph)
        self._modes: set[_Mode] = set()
        self._pending: list[_Mode] = []
        self._compared: set[Rule] = set()

    def lint(self, module: Module, read: ReadTerm, goal: Term, source: Source, given: list[Var]) -> None:
        """`goal` is what was compiled of the query, and `given` are the variables that have values."""
        if not module.is_native or (whole := read.written) is None:
            return
        if (graph := module.program.analysis.graph) is not self._graph:
            self._start_over(graph)
        for pitfall in (
            *written_pitfalls(module, whole, [whole]),
            *self._early_tests(module, whole, whole, set(given)),
            *self._near_misses.among(whole, calls(module, goal) if module.program.inputs.tables else []),
        ):
            warn(source.locate(pitfall.offset or read.start), pitfall.problem, pitfall.mended)
        while self._pending:
            predicate, free = self._pending.pop()
            for rule in predicate.proper_rules if predicate.module.is_native else ():
                for pitfall in self._pitfalls(predicate.module, rule, free):
                    if (rule, pitfall.offset) not in self._said:
                        self._said.add((rule, pitfall.offset))
                        warn(rule.locate(pitfall.offset), pitfall.problem, pitfall.mended)

    def _pitfalls(self, module: Module, rule: Rule, free: frozenset[int]) -> Iterator[Pitfall]:
        if rule.shape.body == "true":
            return
        given = arguments(rule.shape.head)
        bound, named = set(variables([arg for at, arg in enumerate(given) if at not in free])), set(variables([*given]))
        for body in bodies(rule.term):
            said_on_loading = {pitfall.offset for pitfall in early_tests(module, rule.term, body, named)}
            pitfalls = self._early_tests(module, rule.term, body, bound)
            yield from (pitfall for pitfall in pitfalls if pitfall.offset not in said_on_loading)
        if module.program.inputs.tables and rule not in self._compared:
            self._compared.add(rule)
            yield from self._near_misses.among(rule.term, self._graph.rule_calls.get(rule, []))

    def _early_tests(self, module: Module, whole: Term, body: Term, bound: set[Var]) -> Iterator[Pitfall]:
        """It also notes the calls, and those within the goals that builtins are given."""

        def note(atom: Term, bound: set[Var]) -> None:
            key = name_and_arity(atom)
            callee = module.find(*key) if key else None
            if callee is not None and callee.builtin is None:
                free = (at for at, arg in enumerate(arguments(atom)) if isinstance(arg, Var) and arg not in bound)
                self._meet((callee, frozenset(free)))
            elif callee is None or callee.builtin is None or not {":", "&"}.isdisjoint(callee.builtin.modes):
                for call in calls(module, atom):
                    if call.callee is not None and call.callee.builtin is None:
                        self._meet((call.callee, frozenset()))

        return early_tests(module, whole, body, bound, note)

    def _meet(self, mode: _Mode) -> None:
        if mode not in self._modes:
            self._modes.add(mode)
            self._pending.append(mode)


class StreamLinter:
    """It watches the constants that get to a stream, each until a row has it, or has one that is nearly it."""

    def __init__(self, read: ReadTerm, source: Source) -> None:
        self._read, self._source = read, source
        self._near_misses: NearMisses | None = None
        self._awaited: list[tuple[Suspect, Locate]] = []

    def lint(self, module: Module, goal: Term, streams: list[Predicate]) -> None:
        """After each batch. `goal` is what was compiled of the query."""
        if self._near_misses is None:
            graph = module.program.analysis.graph
            self._near_misses, self._awaited = NearMisses(graph, streams), list(self._suspects(module, goal, graph))
        self._near_misses.forget_rows()
        awaited, self._awaited = self._awaited, []
        for suspect, locate in awaited:
            if not self._near_misses.is_awaited(suspect):
                continue
            if pitfall := self._near_misses.pitfall(suspect):
                warn(locate(pitfall.offset), pitfall.problem, pitfall.mended)
            else:
                self._awaited.append((suspect, locate))
        del self._awaited[_MOST_AWAITED:]

    def _suspects(self, module: Module, goal: Term, graph: Graph) -> Iterator[tuple[Suspect, Locate]]:
        made = calls(module, goal)
        for suspect in suspects(self._read.written or goal, made if module.is_native else []):
            yield suspect, lambda offset: self._source.locate(offset or self._read.start)
        for predicate in graph.reach(made, graph.calls):
            for rule in predicate.proper_rules if predicate.module.is_native else ():
                yield from ((each, rule.locate) for each in suspects(rule.term, graph.rule_calls.get(rule, [])))
