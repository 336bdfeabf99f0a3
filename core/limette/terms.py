"""Terms as Python values: what the reader makes, the compiler takes and answers hold.

An atom is a `str`, a number an `int` or a `float`, and a proper list a `list`. Only a list with an open or improper
tail is made of `CONS` structures, so that each term has one representation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

CONS = "[|]"


class Var:
    """A logic variable. Two variables are the same only if they are the same object."""

    __slots__ = ("name",)

    def __init__(self, name: str = "_") -> None:
        self.name = name

    def __repr__(self) -> str:
        return self.name


class Struct:
    """A compound term. `offset` is where it stood in its source text, if anywhere, and is no part of its value."""

    __slots__ = ("args", "name", "offset")
    __match_args__ = ("name", "args")

    def __init__(self, name: str, args: tuple[Term, ...], offset: int | None = None) -> None:
        self.name = name
        self.args = args
        self.offset = offset

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Struct) and self.name == other.name and self.args == other.args

    def __hash__(self) -> int:
        return hash((self.name, *(tuple(arg) if isinstance(arg, list) else arg for arg in self.args)))

    def __repr__(self) -> str:
        return f"Struct({self.name!r}, {self.args!r})"

    def __str__(self) -> str:
        from limette.syntax import show  # The printer is built on this module.

        return show(self)


Term: TypeAlias = "str | int | float | Var | Struct | list[Term]"


def struct(name: str, *args: Term) -> Term:
    """The term `name(args...)`, which is an atom if there are no arguments."""
    return Struct(name, args) if args else name


def make_list(items: Sequence[Term], tail: Term) -> Term:
    """The list `[items...|tail]`."""
    if isinstance(tail, list):
        return [*items, *tail]
    for item in reversed(items):
        tail = Struct(CONS, (item, tail))
    return tail


def subterms(term: Term) -> Iterator[Term]:
    """The term and all that it contains, left to right."""
    pending = [term]
    while pending:
        term = pending.pop()
        yield term
        if isinstance(term, Struct):
            pending.extend(reversed(term.args))
        elif isinstance(term, list):
            pending.extend(reversed(term))


def variables(term: Term) -> list[Var]:
    """The distinct variables of a term, in order of first occurrence."""
    return list(dict.fromkeys(part for part in subterms(term) if isinstance(part, Var)))
