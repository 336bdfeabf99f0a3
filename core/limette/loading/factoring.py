"""Saying the same with fewer facts.

Ground facts with equal arguments make one step function. For each degree that it takes, one fact covers each maximal
interval on which the function is at least that high, and no smaller set of facts does. Facts are only merged with
their neighbours, so a rule between them is tried at the same point as before.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import groupby
from typing import TypeAlias

from limette.kernel.facts.columns import count_rows
from limette.kernel.facts.relation import Relation
from limette.loading.editing import remove_rules
from limette.loading.loader import is_plain_fact
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.syntax import Source, show
from limette.terms import Term, arguments

_Span: TypeAlias = tuple[int, int, float]


def factor(predicate: Predicate) -> None:
    """Its rules get new numbers, unless there is nothing to gain."""
    parts: list[Part] = []
    for are_facts, run in groupby(predicate.parts, lambda part: isinstance(part, Facts) or is_plain_fact(part.shape)):
        neighbours = list(run)
        parts += [_merged(predicate, neighbours)] if are_facts else neighbours
    if count_rules(parts) < count_rules(predicate.parts):
        remove_rules(predicate)
        for part in parts:
            predicate.module.add(predicate.name, predicate.arity, part)


def count_rules(parts: Iterable[Part]) -> int:
    return sum(1 if isinstance(part, Rule) else count_rows(part.relation) for part in parts)


def _merged(predicate: Predicate, run: Iterable[Part]) -> Facts:
    constants = predicate.module.program.store.constants
    spans: defaultdict[str, list[_Span]] = defaultdict(list)
    values_of: dict[str, tuple[Term, ...]] = {}

    def note(values: tuple[Term, ...], start: int, end: int, degree: float) -> None:
        if degree:
            values_of.setdefault(key := show(list(values)), values)  # As text, 1 and 1.0 differ.
            spans[key].append((start, end, degree))

    for part in run:
        if isinstance(part, Rule):
            note(arguments(part.shape.head), *part.shape.interval, part.shape.degree)
            continue
        for row in range(part.relation.rows):
            values, _, start, end, degree = part.relation.row(constants, row)
            note(values, start, end, degree)
    relation = Relation(predicate.arity)
    for key, values in values_of.items():
        for span in sorted(_levels(_steps(spans[key]))):
            relation.append(constants, values, *span, 0)
    return Facts(relation, source=Source("<factor>", ""))


def _steps(spans: list[_Span]) -> Iterator[tuple[int, float]]:
    """The greatest degree from each instant on at which it may change. The last is 0."""
    waiting = sorted(spans, reverse=True)
    holding: list[tuple[float, int]] = []
    for instant in sorted({start for start, _, _ in spans} | {end + 1 for _, end, _ in spans}):
        while waiting and waiting[-1][0] == instant:
            _, end, degree = waiting.pop()
            heappush(holding, (-degree, end))
        while holding and holding[0][1] < instant:
            heappop(holding)
        yield instant, -holding[0][0] if holding else 0.0


def _levels(steps: Iterable[tuple[int, float]]) -> Iterator[_Span]:
    rising: list[tuple[int, float]] = []
    for instant, degree in steps:
        since = instant
        while rising and rising[-1][1] > degree:
            since, level = rising.pop()
            yield since, instant - 1, level
        if degree > (rising[-1][1] if rising else 0):
            rising.append((since, degree))
