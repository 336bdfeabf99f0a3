"""How each cycle of predicates is to be solved.

- A cycle within one instant is tabled, and iterated to its least fixpoint.
- One that steps only back in time, or only ahead, is solved by one pass in the order of time, on a `Course`.
- One that steps both ways is saturated. So is one that only joins, if a recursion that it calls goes the other way:
  that may have no end, and then a pass would have no beginning.
- What is left is tabled too, with a limit on its answers, since it may creep on for ever. That is a cycle that looks
  both ways and is not monotone, or that has a call which cannot be rerouted.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, INFINITY, NOW, Interval
from limette.program.analysis.calls import Call
from limette.program.analysis.courses import Course, edges_of, members_with_tables, ranked, shifts_for
from limette.program.analysis.graph import Graph, components
from limette.program.analysis.growth import Growth
from limette.program.analysis.instants import instants_allowed
from limette.terms import Var, arguments, operands

if TYPE_CHECKING:
    from limette.program.predicates import Predicate


@dataclass(frozen=True)
class Recursion:
    """The plan for the predicates of one component."""

    members: tuple[Predicate, ...]
    tabled: frozenset[Predicate]
    """Those that have ordinary memo tables."""
    course: Course | None = None
    is_saturated: bool = False
    is_restless: bool = False
    notes: dict[str, object] = field(default_factory=dict, compare=False)
    """What its solver has worked out for later calls."""

    @property
    def holders(self) -> tuple[Predicate, ...]:
        """The members whose tables a pass or a saturation makes."""
        return self.course.tabled if self.course else self.members if self.is_saturated else ()

    @property
    def written_members(self) -> list[Predicate]:
        """Those that are no helpers."""
        return [member for member in self.members if (member.name, member.arity) not in member.module.helpers]

    @property
    def directions(self) -> set[int]:
        """Those in which its answers may go on without end."""
        return {self.course.direction} if self.course else {1, -1} if self.is_saturated or self.is_restless else set()


def plan_recursion(
    graph: Graph, marked: Collection[Predicate], automatic: Collection[Predicate]
) -> Iterator[Recursion]:
    """Plans for the components with a marked predicate, and for those of `automatic` that can safely be memoized."""
    growth, acting = Growth(graph), graph.with_effects()
    unexamined: deque[list[Predicate]] = deque()
    directions: dict[Predicate, set[int]] = {}
    for component in components(graph.calls, graph.callees):
        unexamined.append(component)
        members = frozenset(component)
        inner = [call for predicate in component for call in graph.calls[predicate] if call.callee in members]
        chosen = members.intersection(marked)
        if inner and all(member in automatic and member not in acting for member in members):
            while unexamined:
                growth.add(unexamined.popleft())
            if growth.is_worth_a_table(members) and not _counts_all_instants(graph, members):
                chosen = members
        below = {way for member in members for callee in graph.callees(member) for way in directions.get(callee, ())}
        if chosen:
            yield (plan := _plan(graph, tuple(sorted(component, key=repr)), chosen, below))
            below |= plan.directions
        directions.update(dict.fromkeys(members, below) if below else {})


def _counts_all_instants(graph: Graph, members: Collection[Predicate]) -> bool:
    """A rule that begins by reading the instant can be asked about one, but has no first instant to step from.

    It has one after all if comparisons bound the instant, there and wherever else the recursion reads it.
    """
    for rule in (rule for member in members for rule in member.proper_rules):
        made = graph.rule_calls[rule]
        steps = [call.offsets for call in made if call.callee in members]
        if _has_no_start(rule.shape.interval, steps) and _enumerates_instants(made[0]):
            reached = graph.reach(made, graph.calls)
            if any(_reads_without_start(graph, predicate, steps) for predicate in reached):
                return True
    return False


def _reads_without_start(graph: Graph, predicate: Predicate, steps: list[Interval]) -> bool:
    return any(
        _has_no_start(rule.shape.interval, steps)
        and _has_no_start(instants_allowed(predicate.module, operands(rule.shape.body, ",")), steps)
        and any(_enumerates_instants(call) or _is_builtin(call, "calendar") for call in graph.rule_calls[rule])
        for rule in predicate.proper_rules
    )


def _has_no_start(instants: Interval, steps: list[Interval]) -> bool:
    return any(
        (first < 0 and instants.first == -INFINITY) or (last > 0 and instants.last == INFINITY) for first, last in steps
    )


def _enumerates_instants(call: Call) -> bool:
    return _is_builtin(call, "ct") and [type(argument) for argument in arguments(call.goal)] == [Var]


def _is_builtin(call: Call, name: str) -> bool:
    return call.callee is not None and call.callee.builtin is not None and call.callee.name == name


def _plan(graph: Graph, members: tuple[Predicate, ...], chosen: frozenset[Predicate], below: set[int]) -> Recursion:
    """`below` has the directions of the recursions that it calls."""
    among = frozenset(members)
    made = [(member, call) for member in members for call in graph.calls[member]]
    inner = [call for _, call in made if call.callee in among]
    if all(call.offsets == NOW or (call.is_monotone and call.offsets == ALWAYS) for call in inner):
        return Recursion(members, chosen)
    if all(call.is_direct for call in inner):
        is_monotone = all(call.is_monotone for call in inner)
        only_joins = is_monotone and not any(call.callee is None or call.callee.builtin for _, call in made)
        for direction in (way for way in (1, -1) if not (only_joins and -way in below)):
            edges = edges_of(made, among, direction)
            if (shifts := shifts_for(members, edges)) is not None:
                course = ranked(Course(direction, shifts), edges, members_with_tables(graph, members))
                return Recursion(members, among.difference(course.tabled), course)
        if is_monotone:
            return Recursion(members, frozenset(), is_saturated=True)
    return Recursion(members, chosen, is_restless=True)
