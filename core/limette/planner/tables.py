"""Statistics of a predicate's facts. Each is gathered when it is first asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, NOW
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.statistics import column_range, distinct_values, sample_steps, sample_values, storage_of
from limette.planner.situations import Time
from limette.planner.values import ATOM, FLOAT, INTEGER, NUMBER, OTHER, Value, value_of
from limette.program.predicates import Facts
from limette.terms import Term

if TYPE_CHECKING:
    from limette.program.predicates import Predicate

_SAMPLE = 256
_LISTED = 64
"""So few rows are looked at one by one, as befits a table of limits."""


@dataclass
class _Seen:
    """For each column of a relation, how many rows have been looked at, and what was in them."""

    storage: object
    columns: dict[int, tuple[int, Value]] = field(default_factory=dict)


def _contents(relation: Relation, column: int) -> Value:
    summaries = relation.summaries = relation.summaries or {}
    seen = summaries.get("contents")
    if not isinstance(seen, _Seen) or seen.storage is not storage_of(relation):
        seen = summaries["contents"] = _Seen(storage_of(relation))
    rows, value = seen.columns.get(column, (0, None))
    if value is None or rows != relation.rows:
        integers, floats, atoms, others, low, high = column_range(relation, column, rows)
        new = Value(INTEGER * integers | FLOAT * floats | ATOM * atoms | OTHER * others, low, high)
        value = new if value is None else value.either(new)
        seen.columns[column] = relation.rows, value
    return value


class Column:
    def __init__(self, table: Table, number: int) -> None:
        self._table = table
        self._number = number

    @cached_property
    def sample(self) -> list[Term]:
        constants = self._table.predicate.module.program.store.constants
        return [
            value
            for relation, size in self._table.shares
            for value in sample_values(constants, relation, self._number, size)
        ]

    @cached_property
    def numbers(self) -> list[float]:
        return sorted(value for value in self.sample if isinstance(value, int | float) and value == value)


class Table:
    """`earlier` is what an outdated plan took the same facts to be. Bounds that have grown since are given room."""

    def __init__(self, predicate: Predicate, earlier: Table | None) -> None:
        self.predicate = predicate
        self.relations = _relations(predicate)
        self.rows = sum(relation.rows for relation in self.relations)
        self.is_stream = any(isinstance(part, Facts) and part.is_live for part in predicate.parts)
        self._earlier = earlier._values if earlier else {}
        self._values: dict[int, Value] = {}
        self._columns: dict[int, Column] = {}
        self._is_listed = self._is_finite = False

    def still_holds(self) -> bool:
        """Whether all that has been said of it is still true, and its size about the same."""
        relations = _relations(self.predicate)
        rows = sum(relation.rows for relation in relations)
        if self._is_finite and not _are_finite(relations):
            return False
        if self._is_listed:
            return relations == self.relations and rows == self.rows
        if not self.rows / 4 - _LISTED <= rows <= 2 * self.rows:
            return False
        now = ((_contents(relation, at), value) for at, value in self._values.items() for relation in relations)
        return all(
            new.kinds | old.kinds == old.kinds
            and (not new.kinds & NUMBER or old.low <= new.low <= new.high <= old.high)
            for new, old in now
        )

    def value(self, number: int) -> Value:
        if number not in self._values:
            value = _contents(self.relations[0], number)
            for relation in self.relations[1:]:
                value = value.either(_contents(relation, number))
            if (earlier := self._earlier.get(number)) is not None and value.kinds & NUMBER:
                value = _with_room(value, earlier)
            if not value.kinds & NUMBER:
                value = Value(value.kinds)
            self._values[number] = value._replace(distinct=self._distinct(number), column=self._column(number))
        return self._values[number]

    def is_finite(self) -> bool:
        """Whether each row has a first and a last instant."""
        self._is_finite = _are_finite(self.relations)
        return self._is_finite

    def share_of(self, number: int, constant: Term) -> float | None:
        """How many of the rows have a value, if it is common enough for a sample to tell."""
        sample = self._column(number).sample
        return count / len(sample) if (count := sample.count(constant)) > 2 else None

    def _column(self, number: int) -> Column:
        return self._columns.setdefault(number, Column(self, number))

    def listed(self, given: list[Value]) -> list[list[Value]] | None:
        """The rows that have these constants, if the table is that small."""
        if self.rows > _LISTED or self.is_stream or all(value.constant is None for value in given):
            return None
        self._is_listed, constants = True, self.predicate.module.program.store.constants
        rows = (relation.row(constants, row)[0] for relation in self.relations for row in range(relation.rows))
        fitting = (
            row
            for row in rows
            if all(value.constant in (None, cell) or cell != cell for value, cell in zip(given, row, strict=True))
        )
        return [[value_of(cell, {}) for cell in row] for row in fitting]

    @cached_property
    def shares(self) -> list[tuple[Relation, int]]:
        """How much of a sample each relation gives."""
        largest = sorted(self.relations, key=lambda relation: -relation.rows)[:_SAMPLE]
        return [(relation, math.ceil(_SAMPLE * relation.rows / self.rows)) for relation in largest]

    def _distinct(self, number: int) -> float:
        largest = self.shares[0][0]
        distinct = distinct_values(largest, number)
        return distinct * self.rows / largest.rows if distinct > largest.rows / 2 or number < 0 else distinct

    @cached_property
    def _steps(self) -> list[tuple[int, int, float]]:
        return [step for relation, size in self.shares for step in sample_steps(relation, size)]

    @cached_property
    def is_graded(self) -> bool:
        return any(degree < 1 for _, _, degree in self._steps)

    @cached_property
    def is_only_at_zero(self) -> bool:
        """Such facts in a text are warned of if they are called at other instants."""
        texts = (part for part in self.predicate.parts if isinstance(part, Facts) and part.source is not None)
        return any(part.relation.span() == NOW for part in texts)

    @cached_property
    def _timing(self) -> tuple[float, float, float] | None:
        """The instants that it spans, the mean length of a row, and the number of different starts."""
        finite = [bound for start, end, _ in self._steps for bound in (start, end) if abs(bound) < INFINITY]
        if not finite:
            return None
        first, last = min(finite), max(finite)
        length = sum(min(end, last) - max(start, first) + 1 for start, end, _ in self._steps) / len(self._steps)
        return last - first + 1, length, self._distinct(-1)

    def meet(self, time: Time) -> tuple[float, Time]:
        """How many rows a derivation meets in time, and what they leave of its instants."""
        if self._timing is None:
            return self.rows, time
        span, length, starts = self._timing
        share = min(1, max(1 / starts, length / span) + (time.width - 1) / span)
        if length < time.width:
            time = time._replace(width=length, span=span, density=min(1, starts / span))
        return self.rows * share, time


def _relations(predicate: Predicate) -> list[Relation]:
    return [part.relation for part in predicate.parts if isinstance(part, Facts) and part.relation.rows]


def _are_finite(relations: list[Relation]) -> bool:
    return all(abs(bound) < INFINITY for relation in relations for bound in relation.span())


def _with_room(value: Value, earlier: Value) -> Value:
    """A counter in a stream would otherwise outdate each plan at once. The sign is kept, since proofs rest on it."""
    low, high = min(value.low, earlier.low), max(value.high, earlier.high)
    room = high - low
    if earlier.kinds & NUMBER and low < earlier.low:
        low = low / 2 if low >= 0 else low - room
    if earlier.kinds & NUMBER and high > earlier.high:
        high = high / 2 if high <= 0 else high + room
    return value._replace(kinds=value.kinds | earlier.kinds, low=low, high=high) if earlier.kinds & NUMBER else value
