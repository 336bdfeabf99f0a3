"""Letting the comparisons after `ct/1` bound the time before it is enumerated.

`ct(T), T >= 0, T < 5` would go through endlessly many instants, but holds at five at most.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, INFINITY, Interval, bound_number
from limette.program.analysis.borders import with_operands
from limette.program.analysis.calls import calls
from limette.program.analysis.periodic import calendar_last
from limette.terms import Struct, Term, Var, join, name_and_arity, operands, struct, subterms

if TYPE_CHECKING:
    from limette.program.modules import Module

_DISTANCES = {"<": (-INFINITY, -1), "=<": (-INFINITY, 0), ">": (1, INFINITY), ">=": (0, INFINITY)}
_DISTANCES |= dict.fromkeys(("=:=", "=", "=="), (0, 0))
"""For each comparison of integers, what its left side less its right side may be."""


def with_time_bounded(module: Module, body: Term) -> Term:
    """The body as it runs: what goes through the instants one by one is asked about as few as can be."""
    if module.is_native and ("ct", 1) in map(name_and_arity, subterms(body)):
        body = _guarded(module, body)
    return calendar_last(module, body)


def instants_allowed(module: Module, conjuncts: Sequence[Term]) -> Interval:
    """By a leading `ct/1` and the comparisons with integers that directly follow it."""
    first, last = ALWAYS
    match conjuncts[0]:
        case Struct("ct", (Var() as instant,)) if _is_builtin(module, conjuncts[0]):
            for test in conjuncts[1:]:
                if (allowed := _allowed_by(test, instant)) is None or not _is_builtin(module, test):
                    break
                first, last = max(first, allowed.first), min(last, allowed.last)
    return Interval(first, last)


def _guarded(module: Module, formula: Term) -> Term:
    if not isinstance(formula, Struct):
        return formula
    if name_and_arity(formula) != (",", 2):
        return with_operands(formula, lambda operand: _guarded(module, operand), module)
    conjuncts, guarded = operands(formula, ","), list[Term]()
    for at, conjunct in enumerate(conjuncts):
        if (allowed := instants_allowed(module, conjuncts[at:])) != ALWAYS:
            guarded.append("fail" if allowed.is_empty else struct("$during", *map(bound_number, allowed)))
        guarded.append(_guarded(module, conjunct))
    return join(",", guarded)


def _allowed_by(test: Term, instant: Var) -> Interval | None:
    match test:
        case Struct("between", (int() as first, int() as last, number)) if number is instant:
            return Interval(first, last) if _is_near(first) and _is_near(last) else None
        case Struct(name, (left, int() as bound)) if left is instant and name in _DISTANCES and _is_near(bound):
            return Interval(*_DISTANCES[name]).plus(Interval(bound, bound))
        case Struct(name, (int() as bound, right)) if right is instant and name in _DISTANCES and _is_near(bound):
            return Interval(*_DISTANCES[name]).negated().plus(Interval(bound, bound))
    return None


def _is_near(bound: int) -> bool:
    return abs(bound) < INFINITY - 1


def _is_builtin(module: Module, goal: Term) -> bool:
    return all(call.callee and call.callee.builtin for call in calls(module, goal))
