"""The call graph of the predicates that programs define."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar

from limette.base.intervals import ALWAYS, INFINITY, NOW, Interval
from limette.program.analysis.calls import Call, call_finder, calls

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Part, Predicate, Rule
    from limette.terms import Term

_WRITING = {"output", "streams"}
_Node = TypeVar("_Node")


class Graph:
    """A predicate of any other module counts as calling something unknown. `known` spares walking rules again."""

    def __init__(self, modules: Iterable[Module], known: Mapping[Rule, list[Call]]) -> None:
        self.rule_calls: dict[Rule, list[Call]] = {}
        self.calls: dict[Predicate, list[Call]] = {}
        self._callers: defaultdict[Predicate | None, set[Predicate]] = defaultdict(set)
        for module in modules:
            calls_in = call_finder(module)
            for predicate in list(module.predicates.values()):
                for rule in predicate.proper_rules:
                    self.rule_calls[rule] = known[rule] if rule in known else calls_in(rule.shape.body)
                self._add(predicate)

    def with_rules(self, bodies: Mapping[Part, Term], helpers: Iterable[Predicate]) -> Graph:
        """The graph in which some rules have other bodies, which may call these further predicates."""
        graph = Graph((), {})
        for predicate in (*self.calls, *helpers):
            for rule in predicate.proper_rules:
                is_same = rule in self.rule_calls and rule not in bodies
                made = self.rule_calls[rule] if is_same else calls(predicate.module, bodies.get(rule, rule.shape.body))
                graph.rule_calls[rule] = made
            graph._add(predicate)
        return graph

    def _add(self, predicate: Predicate) -> None:
        self.calls[predicate] = [call for rule in predicate.proper_rules for call in self.rule_calls[rule]]
        for call in self.calls[predicate]:
            self._callers[call.callee].add(predicate)

    def callees(self, predicate: Predicate) -> list[Predicate]:
        return [call.callee for call in self.calls[predicate] if call.callee is not None and call.callee in self.calls]

    def dependents(self, predicates: Iterable[Predicate | None]) -> set[Predicate]:
        """These and all that may call them. None stands for the calls that are only known when they are reached."""
        pending = list(predicates)
        found = set(pending)
        while pending:
            callers = self._callers.get(pending.pop(), set()) - found
            found |= callers
            pending += callers
        return {predicate for predicate in found if predicate is not None}

    def foreign_callees(self) -> list[Predicate]:
        """The predicates that are called from the graph but are neither in it nor builtin."""
        return [callee for callee in self._callers if callee and not callee.builtin and callee not in self.calls]

    def with_effects(self) -> set[Predicate]:
        """The predicates that may read, write or change anything, or call what is not known."""
        return self.dependents(
            c
            for c in self._callers
            if c is None or (c.builtin and (c.builtin.has_effect or c.builtin.topic in _WRITING))
        )

    def reach(
        self, start: Iterable[Call], targets: Iterable[Predicate], stops: Collection[Predicate] = ()
    ) -> dict[Predicate, Interval]:
        """For each target that the calls lead to, not through one of `stops`, how far in time they may look at it."""
        found: dict[Predicate, Interval] = {}
        # A bound that moves more often than this is taken to be driven by a cycle.
        targets, moves, patience = list(targets), defaultdict[object, int](int), len(self.calls) + 8
        pending = [(call, NOW) for call in start]
        while pending:
            call, before = pending.pop()
            for callee in targets if call.callee is None else [call.callee]:
                new = ALWAYS if call.callee is None else before.plus(call.offsets)
                old = found.get(callee, new)
                if new.is_empty or (callee in found and old.first <= new.first and new.last <= old.last):
                    continue
                for bound, has_moved in ("first", new.first < old.first), ("last", new.last > old.last):
                    moves[callee, bound] += has_moved
                found[callee] = Interval(
                    -INFINITY if moves[callee, "first"] > patience else min(old.first, new.first),
                    INFINITY if moves[callee, "last"] > patience else max(old.last, new.last),
                )
                pending += [(inner, found[callee]) for inner in self.calls.get(callee, ()) if callee not in stops]
        return {target: found[target] for target in targets if target in found}


def components(nodes: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]) -> Iterator[list[_Node]]:
    """The strongly connected components, each after those that it leads to (Tarjan 1972, without recursion)."""
    lowest: dict[_Node, float] = {}
    open_nodes: list[_Node] = []
    for root in nodes:
        path: list[tuple[_Node, int, Iterator[_Node]]] = []
        following: _Node | None = None if root in lowest else root
        while following is not None or path:
            if following is not None:
                lowest[following] = len(open_nodes)
                path.append((following, len(open_nodes), iter(successors(following))))
                open_nodes.append(following)
            node, place, remaining = path[-1]
            following = next((successor for successor in remaining if successor not in lowest), None)
            if following is None:
                path.pop()
                lowest[node] = min(lowest[other] for other in (node, *successors(node)))
                if lowest[node] == place:
                    yield open_nodes[place:]
                    lowest.update(dict.fromkeys(open_nodes[place:], float("inf")))
                    del open_nodes[place:]
