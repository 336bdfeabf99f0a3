"""Gates: for which instants and degrees the facts of a dynamic predicate are complete."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from limette.base.error_terms import instantiation_error, type_error
from limette.base.intervals import EMPTY, INFINITY, NOW, Interval
from limette.compiler.horn import Malformed
from limette.compiler.intervals import constant_interval
from limette.compiler.rules import layers
from limette.terms import Struct, Term, Var, arguments, name_and_arity, subsumes

CLOSED = 2.0
"""Above every degree, so no degree is complete."""


class Gate(NamedTuple):
    """The instances of `pattern` are complete throughout `instants`, from `degree` up. Degree 0 covers all."""

    pattern: Term
    instants: Interval
    degree: float

    @property
    def term(self) -> Term:
        timed = Struct("!", (self.instants.term, self.pattern))
        return Struct("|", (self.degree, timed)) if self.degree else timed

    def includes(self, other: Gate) -> bool:
        """Whether it covers the other gate at each instant that they share."""
        return self.degree <= other.degree and subsumes(self.pattern, other.pattern)


def read_gates(term: Term, instants: Interval = NOW, degree: float = 0) -> list[Gate]:
    """The gates that a term states. A pattern is a variable where the term means all predicates."""
    found, pattern = layers(term)
    for layer in found:
        (parameter,) = layer.args
        if layer.name == "|" and isinstance(parameter, int | float) and 0 < parameter <= 1:
            degree = max(degree, parameter)
        elif layer.name == "!":
            instants = instants.plus(_interval(parameter))
        else:
            raise type_error("gate", term)
    if name_and_arity(pattern) == (",", 2):
        return [gate for part in arguments(pattern) for gate in read_gates(part, instants, degree)]
    if not isinstance(pattern, str | Struct | Var):
        raise type_error("gate", term)
    return [Gate(pattern, instants, degree)]


def _interval(term: Term) -> Interval:
    try:
        interval = constant_interval(term)
    except Malformed:
        raise type_error("interval", term) from None
    if interval is None:
        raise instantiation_error()
    return interval


def opened(gates: list[Gate], new: Gate) -> list[Gate]:
    """The gates with one more, as few as can say the same."""
    if new.instants.is_empty:
        return gates
    first, last = new.instants
    for gate in gates:
        if gate.includes(new) and gate.instants.first <= new.instants.first and new.instants.last <= gate.instants.last:
            return gates
        if gate.includes(new) and new.includes(gate) and _touch(gate.instants, new.instants):
            first, last = min(first, gate.instants.first), max(last, gate.instants.last)
    new = new._replace(instants=Interval(first, last))
    kept = [g for g in gates if not (new.includes(g) and first <= g.instants.first and g.instants.last <= last)]
    return [*kept, new]


def closed(gates: list[Gate], shut: Gate) -> list[Gate]:
    """The gates without what `shut` covers of them."""
    return [
        gate._replace(instants=part)
        for gate in gates
        for part in gate.instants.without(shut.instants if shut.includes(gate) else EMPTY)
    ]


def _touch(a: Interval, b: Interval) -> bool:
    return a.first <= b.last + 1 and b.first <= a.last + 1


def open_to_all(gates: list[Gate]) -> Interval:
    """The longest interval in which every call may run."""

    def is_general(pattern: Term) -> bool:
        args = arguments(pattern)
        return all(isinstance(arg, Var) for arg in args) and len(set(map(id, args))) == len(args)

    general = (gate.instants for gate in gates if gate.degree == 0 and is_general(gate.pattern))
    return max(general, key=lambda instants: instants.last - instants.first, default=EMPTY)


def coverage(gates: list[Gate], goal: Term, asked: Interval) -> Iterator[tuple[Interval, float]]:
    """The instants, in stretches, with the least degree from which the goal is complete in each."""
    covering = [gate for gate in gates if subsumes(gate.pattern, goal)]
    edges = {edge for gate in covering for edge in (gate.instants.first, gate.instants.last + 1)}
    inside = sorted(edge for edge in edges if asked.first < edge <= asked.last and edge < INFINITY)
    for first, following in pairwise([asked.first, *inside, asked.last + 1]):
        degrees = (gate.degree for gate in covering if gate.instants.first <= first <= gate.instants.last)
        yield Interval(first, following - 1), min(degrees, default=CLOSED)
