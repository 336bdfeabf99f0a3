"""List Prolog's text, which is Prolog's for nested lists, and the lists that stand for something else.

`[v, x]` is a variable, `[n, p]` a name, `[t, number]` a type, and `[A, "|", B]` a list with the tail B.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count

from limette.dialects.prolog.reader import OPERATORS, PrologResolver, grammar
from limette.dialects.prolog.writer import PrologPrinter
from limette.errors import Location, ProgramError
from limette.strings import String
from limette.syntax import Source
from limette.syntax.reader import Reader
from limette.syntax.tokens import Token
from limette.terms import CONS, Struct, Term, Var

BAR = String("|")
_LONGEST_CULPRIT = 80


class Places:
    """Where the lists of one text stand, and the reader that takes note of it."""

    def __init__(self, source: Source | None = None) -> None:
        self.source = source
        self.reader = Reader(grammar, lambda source: _Resolver(source, self._offsets))
        self._offsets: dict[int, tuple[Term, int]] = {}

    def offset(self, term: Term) -> int | None:
        return self._offsets[id(term)][1] if id(term) in self._offsets else None

    def locate(self, term: Term) -> Location | None:
        return self.source.locate(self.offset(term) or 0) if self.source else None

    def mistake(self, expected: str, found: Term, within: Term | None = None) -> ProgramError:
        """The error for a part of a program, which is placed at what it is within if it is no list."""
        text = written(found)
        brief = text if len(text) <= _LONGEST_CULPRIT else f"{text[:_LONGEST_CULPRIT]}..."
        place = self.locate(found if isinstance(found, list) or within is None else within)
        return ProgramError(f"expected {expected}, but found {brief}", place)


class _Resolver(PrologResolver):
    def __init__(self, source: Source, offsets: dict[int, tuple[Term, int]]) -> None:
        super().__init__(source, OPERATORS, "string")
        self._offsets = offsets

    def build(self, rule: str, children: list[Token]) -> Token:
        group = super().build(rule, children)
        if rule == "square" and group.value is not None:
            self._offsets[id(group.value)] = group.value, group.start  # Keeping the list keeps its identity unique.
        return group


def word(term: Term) -> str | None:
    """The text of an atom, a string or a number."""
    if isinstance(term, int | float):
        return written(term)
    return str(term) if isinstance(term, str | String) else None


def tagged(tag: str, term: Term) -> str | None:
    """The word in `[tag, word]`, if that is what the term is."""
    return word(term[1]) if isinstance(term, list) and len(term) == 2 and term[0] == tag else None


def is_variable(term: Term) -> bool:
    """A program that is written inside a Prolog text may have Prolog's variables, also as the names of its own."""
    match term:
        case Var() | ["v", Var()]:
            return True
    return tagged("v", term) is not None


def split_at_bar(items: list[Term]) -> tuple[list[Term], Term] | None:
    """The first items and the tail. A bar anywhere but between those is just a string."""
    has_tail = len(items) > 2 and items[-2] == BAR and BAR not in items[:-2]
    return (items[:-2], items[-1]) if has_tail else None


def as_lists(term: Term, names: Mapping[Var, str] | None = None) -> Term:
    """A value as List Prolog spells it. Variables without a name are `[v, sys1]` and so on."""
    named, numbers = dict(names or {}), count(1)
    made: dict[int, list[Term]] = {}  # By identity, as values may share parts or be cyclic.
    result: list[Term] = []
    unfinished: list[tuple[Iterator[Term], list[Term]]] = [(iter([term]), result)]
    while unfinished:
        parts, items = unfinished[-1]
        for part in parts:
            if isinstance(part, Var):
                named[part] = named.get(part) or f"sys{next(numbers)}"
                items.append(["v", named[part]])
            elif not (isinstance(part, list) or _is_pair(part)):
                items.append(part)
            elif id(part) in made:
                items.append(made[id(part)])
            else:
                items.append(made.setdefault(id(part), []))
                unfinished.append((_items(part), made[id(part)]))
                break
        else:
            unfinished.pop()
    return result[0]


def _items(rest: Term) -> Iterator[Term]:
    passed = set()
    while isinstance(rest, Struct) and _is_pair(rest) and id(rest) not in passed:
        passed.add(id(rest))
        first, rest = rest.args
        yield first
    yield from rest if isinstance(rest, list) else (BAR, rest)


def _is_pair(term: Term) -> bool:
    return isinstance(term, Struct) and term.name == CONS and len(term.args) == 2


def written(term: Term, quoted: bool = True) -> str:
    return PrologPrinter(OPERATORS, quoted=quoted).show(term)
