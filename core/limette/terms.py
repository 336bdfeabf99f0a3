"""Terms as Python values: what the reader makes, the compiler takes and answers hold.

An atom is a `str`, a number an `int` or a `float`, and a proper list a `list`. Only a list with an open or improper
tail is made of `CONS` structures, so that each term has one representation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

CONS = "[|]"
CONSTANT_TYPES = frozenset((str, int, float))
MAX_NODES = 100_000_000
"""Of a term that is written out or compiled. With shared subterms, it takes very little memory to be larger."""
_SMALL = 128
"""So many nodes make no trouble, whatever their shape."""
_SUSPECT = 1 << 16
"""After so many nodes, a walk makes sure that it will end."""


PredicateIndicator: TypeAlias = tuple[str, int]
"""A name and an arity."""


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
        return isinstance(other, Struct) and self.name == other.name and _are_equal(self, other)

    def __hash__(self) -> int:
        nodes = _top_nodes(self)
        return hash(tuple(len(n) if isinstance(n, list) else n.name if isinstance(n, Struct) else n for n in nodes))

    def __reduce__(self) -> tuple[Any, ...]:
        if len(_top_nodes(self)) < _SMALL:
            return Struct, (self.name, self.args, self.offset)
        return _rebuild, (_flatten(self),)

    def __repr__(self) -> str:
        return f"Struct({self.name!r}, {self.args!r})" if len(_top_nodes(self)) < _SMALL else f"<Struct {self}>"

    def __str__(self) -> str:
        from limette.syntax import show  # The printer is built on this module.

        return show(self)


class NamedCall(Struct):
    """A call of a table whose arguments are all `column: Term`. It differs from any other such term only in print."""

    __slots__ = ()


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


def _parts(term: Term) -> Sequence[Term]:
    return term.args if isinstance(term, Struct) else term if isinstance(term, list) else ()


def _top_nodes(term: Term) -> list[Term]:
    """All nodes of a small term, or the first of any other, level by level."""
    nodes = [term]
    for node in nodes:
        if isinstance(node, Struct | list):
            nodes += _parts(node)[: _SMALL - len(nodes)]
    return nodes


def _are_equal(left: Term, right: Term) -> bool:
    pending, met = [(left, right)], set()
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if not isinstance(left, Struct | list):
            if left != right:
                return False
        elif (id(left), id(right)) not in met:
            if isinstance(left, Struct):
                is_alike = isinstance(right, Struct) and left.name == right.name
            else:
                is_alike = isinstance(right, list)
            if not is_alike or len(_parts(left)) != len(_parts(right)):
                return False
            met.add((id(left), id(right)))
            pending += zip(_parts(left), _parts(right), strict=True)
    return True


_FlatNode: TypeAlias = "tuple[str | None, int | None, list[Term | tuple[int]]]"
"""A name, or None for a list; an offset; and the parts, where `(n,)` stands for the nth such node."""


def _flatten(term: Struct) -> list[_FlatNode]:
    """The form in which a term is pickled without recursion."""
    compounds = _distinct_compounds(term)
    numbers = {identity: (number,) for number, identity in enumerate(compounds)}
    return [
        (getattr(node, "name", None), getattr(node, "offset", None), [numbers.get(id(p), p) for p in _parts(node)])
        for node in compounds.values()
    ]


def _rebuild(flat: list[_FlatNode]) -> Term:
    nodes: list[Struct | list[Term]] = [[] if name is None else Struct(name, (), offset) for name, offset, _ in flat]
    for node, (*_, parts) in zip(nodes, flat, strict=True):
        terms = (nodes[part[0]] if isinstance(part, tuple) else part for part in parts)
        if isinstance(node, Struct):
            node.args = tuple(terms)
        else:
            node.extend(terms)
    return nodes[0]


def check_size(term: Term, *, may_be_cyclic: bool = False) -> None:
    """Refuse a term that a walk over all its nodes would not get through. It takes time by the term's memory."""
    from limette.errors import ProgramError  # Errors are built on this module.

    sizes: dict[int, int] = {}
    pending = [(term, False)]
    while pending:
        term, has_parts_done = pending.pop()
        if has_parts_done:
            sizes[id(term)] = 1 + sum(sizes.get(id(part)) or 1 for part in _parts(term))
            if sizes[id(term)] > MAX_NODES:
                raise ProgramError(f"a term is too large: written out, it would have over {MAX_NODES:,} parts")
        elif id(term) not in sizes:
            sizes[id(term)] = 0
            pending.append((term, True))
            pending.extend((part, False) for part in _parts(term) if isinstance(part, Struct | list))
        elif sizes[id(term)] == 0 and not may_be_cyclic:
            raise ProgramError("a term is cyclic, where a finite one is needed")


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
    pending, whole, steps = [term], term, 0
    while pending:
        if (steps := steps + 1) == _SUSPECT:
            check_size(whole)
        term = pending.pop()
        yield term
        if isinstance(term, Struct):
            pending.extend(reversed(term.args))
        elif isinstance(term, list):
            pending.extend(reversed(term))


def _distinct_compounds(term: Term) -> dict[int, Struct | list[Term]]:
    """By their identities, so that one that is shared, or part of a cycle, comes only once."""
    pending, found = [term], dict[int, "Struct | list[Term]"]()
    while pending:
        if isinstance(term := pending.pop(), Struct | list) and id(term) not in found:
            found[id(term)] = term
            pending.extend(reversed(_parts(term)))
    return found


def variables(term: Term) -> list[Var]:
    """The distinct variables of a term, in order of first occurrence."""
    found: dict[Var, None] = {}
    pending, seen = [term], set()
    while pending:
        if isinstance(term := pending.pop(), Var):
            found[term] = None
        elif isinstance(term, (Struct, list)) and id(term) not in seen:  # A term may be shared, or part of a cycle.
            seen.add(id(term))
            pending += reversed(_parts(term))
    return list(found)


def name_and_arity(term: Term) -> PredicateIndicator | None:
    """The predicate that a term would call, if it is an atom or a compound term."""
    if isinstance(term, Struct):
        return term.name, len(term.args)
    return (term, 0) if isinstance(term, str) else None


def arguments(term: Term) -> tuple[Term, ...]:
    return term.args if isinstance(term, Struct) else ()


def operands(term: Term, operator: str) -> list[Term]:
    """What a binary operator joins, however it is nested, left to right."""
    found, pending, whole, steps = [], [term], term, 0
    while pending:
        if (steps := steps + 1) == _SUSPECT:
            check_size(whole)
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
    """A copy in which each outermost subterm that has a replacement is replaced."""
    done: list[Term] = []
    pending, whole, steps = [(term, False)], term, 0
    while pending:
        if (steps := steps + 1) == _SUSPECT:
            check_size(whole)
        term, has_parts_done = pending.pop()
        parts = _parts(term)
        if has_parts_done:
            start = len(done) - len(parts)
            if not isinstance(term, Struct):
                done[start:] = [done[start:]]
            elif term.name == CONS and len(parts) == 2:
                done[start:] = [make_list(done[start:-1], done[-1])]
            else:
                done[start:] = [type(term)(term.name, tuple(done[start:]), term.offset)]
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
    pending, whole, steps = [(general, specific)], general, 0
    while pending:
        if (steps := steps + 1) == _SUSPECT:
            check_size(whole)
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
