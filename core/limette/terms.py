"""Terms as Python values: what the reader makes, the compiler takes and answers hold.

An atom is a `str`, a number an `int` or a `float`, and a proper list a `list`. Only a list with an open or improper
tail is made of `CONS` structures, so that each term has one representation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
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


class Opaque:
    """A constant that programs can pass around but not write down."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class LibraryName(Opaque):
    """The name of a library's module. It is no atom, so that programs cannot reach a library's private predicates."""

    name: str

    def __repr__(self) -> str:
        return self.name


SYSTEM_LIBRARY = LibraryName("system")

Term: TypeAlias = "str | int | float | Var | Struct | list[Term] | Opaque"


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


def name_and_arity(term: Term) -> tuple[str, int] | None:
    """The predicate that a term would call, if it is an atom or a compound term."""
    if isinstance(term, Struct):
        return term.name, len(term.args)
    return (term, 0) if isinstance(term, str) else None


def arguments(term: Term) -> tuple[Term, ...]:
    return term.args if isinstance(term, Struct) else ()


def operands(term: Term, operator: str) -> list[Term]:
    """What a binary operator joins, however it is nested, left to right."""
    found, pending = [], [term]
    while pending:
        term = pending.pop()
        if isinstance(term, Struct) and term.name == operator and len(term.args) == 2:
            pending += reversed(term.args)
        else:
            found.append(term)
    return found


def join(operator: str, terms: Sequence[Term]) -> Term:
    """The terms under a binary operator, nested to the right."""
    result = terms[-1]
    for term in reversed(terms[:-1]):
        result = Struct(operator, (term, result))
    return result


def transform(term: Term, replacement: Callable[[Term], Term | None]) -> Term:
    """A copy in which each outermost subterm that has a replacement is replaced. The term must not be cyclic."""
    done: list[Term] = []
    pending: list[tuple[Term, bool]] = [(term, False)]
    while pending:
        term, has_parts_done = pending.pop()
        parts = term if isinstance(term, list) else arguments(term)
        if has_parts_done:
            start = len(done) - len(parts)
            if not isinstance(term, Struct):
                done[start:] = [done[start:]]
            elif term.name == CONS and len(parts) == 2:
                done[start:] = [make_list(done[start:-1], done[-1])]
            else:
                done[start:] = [Struct(term.name, tuple(done[start:]), term.offset)]
        elif (replaced := replacement(term)) is not None:
            done.append(replaced)
        elif parts:
            pending.append((term, True))
            pending.extend((part, False) for part in reversed(parts))
        else:
            done.append(term)
    return done[0]


def substitute(term: Term, values: Mapping[Var, Term]) -> Term:
    return transform(term, lambda part: values.get(part) if isinstance(part, Var) else None) if values else term


def subsumes(general: Term, specific: Term) -> bool:
    """Whether binding variables of the general term alone can make the two equal. They must share none."""
    values: dict[Var, Term] = {}
    pending = [(general, specific)]
    while pending:
        general, specific = pending.pop()
        if isinstance(specific, list) and specific and isinstance(general, Struct):
            specific = Struct(CONS, (specific[0], specific[1:]))
        if isinstance(general, Var):
            if values.setdefault(general, specific) != specific:
                return False
        elif isinstance(general, list) and isinstance(specific, list) and len(general) == len(specific):
            pending += zip(general, specific, strict=True)
        elif isinstance(general, Struct) and name_and_arity(general) == name_and_arity(specific):
            pending += zip(general.args, arguments(specific), strict=True)
        elif type(general) is not type(specific) or isinstance(general, Struct | list) or general != specific:
            return False
    return True
