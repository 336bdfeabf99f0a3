"""What rules are made of. An operator's span is of offsets from the present, so the past is negative."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from limette.dialects.datalogmtl.spans import Span
from limette.terms import Term, Var

TOP, BOTTOM = "Top", "Bottom"


@dataclass(frozen=True)
class Atom:
    name: str
    args: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Window:
    """A box, which needs its operand throughout the span, or else a diamond."""

    is_box: bool
    span: Span
    operand: Formula


@dataclass(frozen=True)
class Link:
    """`Since` or `Until`: the right side holds somewhere in the span, and the left side strictly in between."""

    is_since: bool
    span: Span
    left: Formula
    right: Formula


@dataclass(frozen=True)
class Conjunction:
    parts: tuple[Formula, ...]


Formula: TypeAlias = Atom | Window | Link | Conjunction


class Implication(NamedTuple):
    head: Atom
    body: Formula


def subformulas(formula: Formula) -> Iterator[Formula]:
    yield formula
    match formula:
        case Window(operand=operand):
            yield from subformulas(operand)
        case Link(left=left, right=right):
            yield from subformulas(left)
            yield from subformulas(right)
        case Conjunction(parts):
            for part in parts:
                yield from subformulas(part)


def atoms_of(formula: Formula) -> list[Atom]:
    return [part for part in subformulas(formula) if isinstance(part, Atom)]


def spans_of(formula: Formula) -> list[Span]:
    return [part.span for part in subformulas(formula) if isinstance(part, Window | Link)]


def variables_of(*formulas: Formula) -> list[Var]:
    args = (arg for formula in formulas for atom in atoms_of(formula) for arg in atom.args)
    return list(dict.fromkeys(arg for arg in args if isinstance(arg, Var)))


def bound_by(formula: Formula) -> set[Var]:
    """The variables that get a value wherever it holds. At the distance 0, a link does not look at its left side."""
    match formula:
        case Link(span=span, right=right) if span.has_zero:
            return bound_by(right)
        case Conjunction(parts):
            return set().union(*map(bound_by, parts))
    return set(variables_of(formula))
