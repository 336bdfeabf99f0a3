"""Whether a cycle's inputs repeat after the last fact, so that a state which comes again repeats for ever."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, Interval
from limette.compiler.binders import all_subformulas, is_window_builtin
from limette.compiler.intervals import constant_interval
from limette.program.analysis.calls import operand_offsets
from limette.terms import Struct

if TYPE_CHECKING:
    from limette.program.analysis.graph import Graph
    from limette.program.analysis.recursion import Recursion
    from limette.program.predicates import Predicate

_READING_THE_CLOCK = {"ct", "di", "si", "calendar", "episode"}
_INTERVAL_AT = {"!": 0, "?": 0, "%": 0, "$spread": 0, "$since": 1, "$until": 1}


def recursions_below(
    graph: Graph, plans: Mapping[Predicate, Recursion], members: Collection[Predicate]
) -> list[Predicate]:
    """The members of the other recursions through time that these may call."""
    reached = graph.reach([call for member in members for call in graph.calls[member]], plans)
    return [predicate for predicate in reached if predicate not in members and plans[predicate].directions]


def settling_time(
    graph: Graph, plans: Mapping[Predicate, Recursion], members: Collection[Predicate], below: Collection[Predicate]
) -> int | None:
    """How many instants a change can take to go through all the rules, if there is a bound.

    There is none if they look at the clock, or without bound at what a recursion through time gives.
    """
    if any(plans[predicate].is_restless for predicate in below):
        return None
    inner, total = [call for member in members for call in graph.calls[member]], 0
    endless = graph.dependents([*members, *below])
    for predicate in {*members, *graph.reach(inner, graph.calls)}:
        if any(call.callee in endless and INFINITY in map(abs, call.offsets) for call in graph.calls[predicate]):
            return None
        for callee in (call.callee for call in graph.calls[predicate]):
            if callee is None or (callee.name in _READING_THE_CLOCK if callee.builtin else callee not in graph.calls):
                return None
        for rule in predicate.proper_rules:
            for formula in all_subformulas(rule.shape.body, predicate.module):
                if (offsets := _offsets(formula, predicate)) is None:
                    return None
                total += max((abs(bound) for bound in offsets if abs(bound) < INFINITY), default=0)
    return total


def _offsets(formula: object, owner: Predicate) -> Interval | None:
    """None if they are not known, or if the formula adds up endlessly many instants."""
    if not isinstance(formula, Struct):
        return Interval(0, 0)
    if is_window_builtin(formula, owner.module):
        offsets = operand_offsets(formula)
        return None if INFINITY in map(abs, offsets) else offsets
    if (formula.name, len(formula.args)) not in owner.module.constructs:
        return Interval(0, 0)
    at = _INTERVAL_AT.get(formula.name)
    return operand_offsets(formula) if at is None else constant_interval(formula.args[at])
