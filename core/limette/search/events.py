"""What a search finds, and why it may end early."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from limette.base.intervals import Interval
from limette.errors import LimetteError
from limette.kernel.facts.relation import Relation
from limette.program.units import UnitName
from limette.syntax import show
from limette.terms import Term


class Place(NamedTuple):
    """Where a machine was: in which unit of which module, and at which offset of the source text."""

    module: str
    unit: UnitName
    offset: int | None


class Failure(NamedTuple):
    """A thrown term that nothing caught, or an error of Limette's own."""

    cause: Term | LimetteError
    place: Place | None


class Exhausted(NamedTuple):
    """The search has met a limit."""

    limit: str
    place: Place | None


class Refused(NamedTuple):
    """The search has come to a side effect that must not run in a shared search."""

    predicate: str


class Incomplete(NamedTuple):
    """The search goes on, but will miss answers."""

    reason: str


class Delayed(NamedTuple):
    """A derivation that waits for the gate of `atom`, at the `instants` of the query and with its `values` so far."""

    element: bytes
    atom: Term
    instants: Interval
    values: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{show(self.atom)} during {show(self.instants.term)}"


Ending: TypeAlias = Failure | Exhausted | Refused
Event: TypeAlias = Relation | str | Incomplete | Delayed | Ending
"""Answers, output, what is missing, or why the search has ended early."""
