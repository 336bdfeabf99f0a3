"""How formulas are held as terms: `&prod(A, B)` has the name `&prod`, and the constant `#s` is the atom `#s`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import cast

from limette.terms import Struct, Term, Var, substitute, subterms, transform

CONJUNCTION, DISJUNCTION = "&", "|"
SUPREMUM = "$sup"
"""Of two similarities, one of which is symbolic."""
OPEN = "$open"
"""Marks a degree that is still a formula, because a part of it is symbolic, unbound or outside the lattice."""

_LABELLED = re.compile(r"(?:[&|@]|#[&|@?/]?)[^\W\d]\w*")
_PREFIXES = {"&": "and_", "|": "or_", "@": "agr_"}


def is_labelled(name: str) -> bool:
    return _LABELLED.fullmatch(name) is not None


def is_symbolic(name: str) -> bool:
    return name == SUPREMUM or (name.startswith("#") and is_labelled(name))


def is_symbolic_constant(term: Term) -> bool:
    return isinstance(term, str) and is_symbolic(term)


def is_connective(term: Term) -> bool:
    """Whether the term applies a connective or an aggregator."""
    return isinstance(term, Struct) and (term.name in (CONJUNCTION, DISJUNCTION, SUPREMUM) or is_labelled(term.name))


def sign(connective: str) -> str:
    """`&` for any conjunction, and `|` for any disjunction."""
    return connective.removeprefix("#")[0]


def truth_function(connective: str) -> str:
    """The lattice's predicate for a labelled connective."""
    return _PREFIXES[connective[0]] + connective[1:]


def is_ground(term: Term) -> bool:
    return not any(isinstance(part, Var) for part in subterms(term))


def identical(a: Term, b: Term) -> bool:
    """Unlike Python, this tells 0 from 0.0."""
    return a == b and repr(a) == repr(b)


def select(formula: Term, wanted: Callable[[Term], bool], hole: Var) -> tuple[Term, Term] | None:
    """The leftmost part that is wanted and under nothing but connectives, and the formula with a hole in its place."""
    found: list[Term] = []

    def replacement(part: Term) -> Term | None:
        if not found and wanted(part):
            found.append(part)
            return hole
        return None if is_connective(part) and not found else part

    rest = transform(formula, replacement)
    return (found[0], rest) if found else None


def simplified(formula: Term, top: Term, bottom: Term) -> Term:
    """Without the conjunctions and disjunctions that top or bottom decides. It is the same object if there are none."""
    neutral = {CONJUNCTION: top, DISJUNCTION: bottom}

    def shorter(part: Term) -> Term | None:
        if not (isinstance(part, Struct) and is_connective(part) and len(part.args) == 2):
            return None
        for one, other in part.args, part.args[::-1]:
            if sign(part.name) == CONJUNCTION and identical(one, bottom):
                return bottom
            if sign(part.name) in neutral and identical(one, neutral[sign(part.name)]):
                return other
        return None

    while selected := select(formula, lambda part: shorter(part) is not None, hole := Var()):
        formula = substitute(selected[1], {hole: cast(Term, shorter(selected[0]))})
    return formula
