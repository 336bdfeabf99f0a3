"""How a cycle is gone through in the order of time (see `kernel/recurrence/passes.pyx`).

What counts is the sum of the offsets round each cycle. If none is positive, each predicate can get a *shift* of its
clock, so that no call looks ahead (as in the retiming of circuits; Leiserson and Saxe 1991). Then it no longer matters
in which rule a `prev` or a `next` was written. A cycle that looks ahead is the same with time mirrored.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import INFINITY, Interval
from limette.program.analysis.calls import Call, calls, has_cut
from limette.program.analysis.generality import enumerates
from limette.program.analysis.graph import Graph, components
from limette.terms import Term, Var, arguments, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate, Rule


class Edge(NamedTuple):
    """A call within a cycle, and how far it looks in the direction of the course."""

    caller: Predicate
    callee: Predicate
    ahead: int


@dataclass(frozen=True)
class Course:
    """`direction` is 1 from the past to the future, and -1 the other way."""

    direction: int
    shifts: Mapping[Predicate, int] = field(hash=False)
    ranks: Mapping[Predicate, int] = field(default_factory=dict, hash=False)
    """At one time of the clock, a member reads only those of its own rank or a lower one."""
    cyclic: frozenset[Predicate] = frozenset()
    """The members that may need their own rank."""
    tabled: tuple[Predicate, ...] = ()
    """The others run within the jobs of their callers."""
    committing: frozenset[Predicate] = frozenset()
    """The members that have a cut."""
    listable: tuple[Predicate, ...] = ()
    """Those with tables whose answers without arguments stand for all calls."""
    general: tuple[Predicate, ...] = ()
    """Those of them that are asked only so, since a table for each value would go through the same rows."""

    def ahead(self, offsets: Interval) -> int:
        return ahead(offsets, self.direction)

    def lag(self, caller: Predicate, callee: Predicate, looks_ahead: int) -> int:
        """How far back on the clock a call looks, at least."""
        return -INFINITY if looks_ahead >= INFINITY else self.shifts[caller] - self.shifts[callee] - looks_ahead


def ahead(offsets: Interval, direction: int) -> int:
    return offsets.last if direction > 0 else -offsets.first


def edges_of(made: Iterable[tuple[Predicate, Call]], members: Collection[Predicate], direction: int) -> list[Edge]:
    return [
        Edge(caller, call.callee, ahead(call.offsets, direction))
        for caller, call in made
        if call.callee is not None and call.callee in members and not call.offsets.is_empty
    ]


def shifts_for(members: Collection[Predicate], edges: Collection[Edge]) -> dict[Predicate, int] | None:
    """The least with which no call looks ahead, unless a cycle does (Bellman and Ford)."""
    shifts = dict.fromkeys(members, 0)
    for _ in range(len(members) + 1):
        is_settled = True
        for caller, callee, looks_ahead in edges:
            if shifts[caller] < shifts[callee] + looks_ahead:
                shifts[caller], is_settled = shifts[callee] + looks_ahead, False
        if is_settled:
            return shifts if max(shifts.values()) < INFINITY else None
    return None


def ranked(course: Course, edges: Iterable[Edge], tabled: Sequence[Predicate]) -> Course:
    at_once: dict[Predicate, list[Predicate]] = {member: [] for member in course.shifts}
    for edge in edges:
        if course.lag(*edge) == 0:
            at_once[edge.caller].append(edge.callee)
    groups = list(components(at_once, at_once.__getitem__))
    listable = tuple(filter(_is_listable, tabled))
    return Course(
        course.direction,
        course.shifts,
        {member: rank for rank, group in enumerate(groups) for member in group},
        frozenset(member for group in groups for member in group if len(group) > 1 or member in at_once[member]),
        tuple(tabled),
        frozenset(member for member in at_once if any(has_cut(rule.shape.body) for rule in member.proper_rules)),
        listable,
        tuple(filter(_scans_for_each_value, listable)),
    )


def _is_listable(member: Predicate) -> bool:
    module, shapes = member.module, (rule.shape for rule in member.proper_rules)
    return (member.name, member.arity) in module.helpers or all(
        enumerates(module, body, {*variables(head), *scanned_variables(module, body)}) for head, body, *_ in shapes
    )


def _scans_for_each_value(member: Predicate) -> bool:
    """As `clipped(F) :- happens(E), terminates(E, F)` does, whose first call gains nothing from a value for F."""
    shapes = (rule.shape for rule in member.proper_rules)
    rules = ((variables(shape.head), scanned_variables(member.module, shape.body)) for shape in shapes)
    return any(given and scanned and scanned.isdisjoint(given) for given, scanned in rules)


def scanned_variables(module: Module, body: Term) -> set[Var]:
    """Those of its first call, if that may give them values."""
    match calls(module, body):
        case [Call(goal, callee, _, True), *_] if callee is not None and callee.builtin is None:
            return {variable for variable in variables(goal) if variable.name != "_"}
    return set()


def members_with_tables(graph: Graph, members: Sequence[Predicate]) -> list[Predicate]:
    """A helper that is given values would need a table for each, so it gets none, unless a cycle needs one."""
    in_windows = {c.callee for member in members for c in graph.calls[member] if c.offsets.first != c.offsets.last}
    helpers: list[Predicate] = []
    for member in members:
        if member not in in_windows and any(_is_given_values(graph, rule) for rule in member.proper_rules):
            helpers += [] if _is_recursive(graph, [*helpers, member]) else [member]
    return [member for member in members if member not in helpers]


def _is_recursive(graph: Graph, predicates: list[Predicate]) -> bool:
    callees = {caller: [callee for callee in graph.callees(caller) if callee in predicates] for caller in predicates}
    return any(len(group) > 1 or group[0] in callees[group[0]] for group in components(callees, callees.__getitem__))


def _is_given_values(graph: Graph, rule: Rule) -> bool:
    """Whether a call must say what an argument is, or else means something different."""
    found: list[Term] = []
    for goal, callee, _, is_monotone, _ in graph.rule_calls[rule]:
        if is_monotone and callee is not None and (callee.builtin is None or callee.name == "="):
            found.append(goal)
        elif is_monotone and callee is not None and callee.name == "is":
            found.append(arguments(goal)[0])
    return has_cut(rule.shape.body) or not set(variables(found)).issuperset(variables(rule.shape.head))
