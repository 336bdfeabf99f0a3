"""What the planner knows of the builtins that make keys of texts. Given constants, they are finite relations."""

from __future__ import annotations

import math

from limette.planner.primitives import model
from limette.planner.situations import Situation, Step, Trait, unknown
from limette.planner.values import ATOM, INTEGER, MANY, NUMBER, UNBOUND, Value, value_of
from limette.terms import Struct, Term, Var

_CALL = 40
"""Inferences. These builtins are in Python."""
_COUNT = Value(INTEGER, 0, 2.0**32)


def _function(goal: Term, before: Situation, given: list[Term], result: Term, made: Value, is_sure: bool) -> Step:
    values = [value_of(term, before.values) for term in given]
    if not (is_sure and all(value.is_ground and not value.kinds & ~(NUMBER | ATOM) for value in values)):
        step = unknown(goal, before, Trait.NONE)
        return step._replace(after=step.after.unifying([result], [made])) if _is_fresh(result, before) else step
    distinct = min(MANY, math.prod(value.distinct for value in values))
    after = before.unifying([result], [made._replace(distinct=distinct)])
    share = 1 / max(2, min(100, distinct)) if before.is_ground(result) else 1
    return Step(goal, before, after.times(share), _CALL * before.rows)


def _is_fresh(term: Term, before: Situation) -> bool:
    return isinstance(term, Var) and value_of(term, before.values) == UNBOUND


def _is_text(result: Term, before: Situation) -> bool:
    """A result that is given is compared by its text, so that the number 1 would pass for '1'."""
    return _is_fresh(result, before) or value_of(result, before.values).kinds == ATOM


@model(2, "upcase_atom", "downcase_atom", "atomic_list_concat")
def _respelt(goal: Term, before: Situation, given: Term, result: Term) -> Step:
    takes_list = isinstance(goal, Struct) and goal.name == "atomic_list_concat"
    parts = given if takes_list and isinstance(given, list) else [given]
    return _function(goal, before, parts, result, Value(ATOM), takes_list == isinstance(given, list))


@model(3, "atom_concat")
def _concatenation(goal: Term, before: Situation, front: Term, back: Term, whole: Term) -> Step:
    return _function(goal, before, [front, back], whole, Value(ATOM), _is_text(whole, before))


@model(2, "atom_length")
def _length(goal: Term, before: Situation, atom: Term, length: Term) -> Step:
    return _function(goal, before, [atom], length, _COUNT, _is_count(length, before))


@model(5, "sub_atom")
def _part(goal: Term, before: Situation, atom: Term, *rest: Term) -> Step:
    *counts, part = rest
    unbound = [count for count in counts if not before.is_ground(count)]
    is_sure = len(unbound) <= 1 and part not in unbound and all(_is_count(count, before) for count in counts)
    step = _function(goal, before, [atom], part, Value(ATOM), is_sure and _is_text(part, before))
    return step._replace(after=step.after.unifying(counts, [_COUNT] * 3))


def _is_count(term: Term, before: Situation) -> bool:
    value = value_of(term, before.values)
    return _is_fresh(term, before) or (value.kinds == INTEGER and value.low >= 0)
