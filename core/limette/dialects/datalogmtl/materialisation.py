"""Filling whole tables from the facts upwards, which costs far less than a table for each tuple that is asked about."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from limette.base.intervals import ALWAYS
from limette.dialects.datalogmtl.translation import Parts, interval_term
from limette.program.analysis.graph import components
from limette.program.predicates import Rule
from limette.terms import PredicateIndicator, Term, Var, name_and_arity, struct, subterms

_WINDOWS = {("!", 2), ("?", 2), ("$since", 3), ("$until", 3)}


def materialisation(parts: Parts, goals: Sequence[Term]) -> Iterator[Term]:
    """Goals that fill the tables which these goals need, for all time, and then fail.

    What rests on a cycle through time may have no end, so it is left to be worked out where it is asked for.
    """
    mentions = defaultdict[PredicateIndicator, list[PredicateIndicator]](list)
    for key, part in parts:
        if isinstance(part, Rule):
            mentions[key] += _mentioned(part.shape.body)
    calls = {key: [other for other in others if other in mentions] for key, others in mentions.items()}
    endless: set[PredicateIndicator] = set()
    for component in components([key for key in _mentioned(list(goals)) if key in calls], calls.__getitem__):
        needed = {other for key in component for other in mentions[key]}
        if needed & endless or (needed & _WINDOWS and needed.issuperset(component)):
            endless.update(component)
        else:
            for name, arity in component:
                call = struct(name, *(Var() for _ in range(arity)))
                yield struct(",", struct("?", interval_term(ALWAYS), call), "fail")


def _mentioned(term: Term) -> list[PredicateIndicator]:
    return list(filter(None, map(name_and_arity, subterms(term))))
