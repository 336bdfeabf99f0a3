"""Constants that no cell of a table equals, though one is the same but for its case, its quotes or being a number."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from limette.compiler.views import viewed
from limette.kernel.facts.columns import atoms_in, has_cell
from limette.loading.pitfalls import Pitfall, replaced
from limette.program.analysis.calls import Call
from limette.program.predicates import Facts, Predicate
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, subterms

if TYPE_CHECKING:
    from limette.program.analysis.graph import Graph

_Argument: TypeAlias = tuple[Predicate, int]
_COMPARISONS = ("=", "==", "\\=", "\\==", "<>")
_SMALL = 2**47
"""Such integers are one word in the kernel."""
_CONSTANTS_PER_COLUMN = 64
"""Each costs a pass over the column. A program that asks about more than these is not being typed."""


class Suspect(NamedTuple):
    """A constant of a call in a rule or a query, with the arguments that it stands in or is compared with."""

    whole: Term
    call: Struct
    constant: Term
    places: list[_Argument]


class NearMisses:
    """It remembers what it has seen of the rules in one call graph, and of their tables.

    Rows that are yet to come may have any constant, except in these `streams`, which count as they are now.
    """

    def __init__(self, graph: Graph, streams: Collection[Predicate] = ()) -> None:
        self._graph, self._streams = graph, streams
        self._reached: dict[_Argument, list[_Argument]] = {}
        self._looked_up: dict[_Argument, dict[str, tuple[Term, _Argument] | None]] = {}
        self._spellings: dict[tuple[Facts, int], dict[object, str]] = {}

    def among(self, whole: Term, calls: list[Call]) -> Iterator[Pitfall]:
        """Those in the calls of a rule or a query."""
        return filter(None, map(self.pitfall, suspects(whole, calls)))

    def pitfall(self, suspect: Suspect) -> Pitfall | None:
        whole, call, constant, places = suspect
        found = [self._near_miss(place, constant) for place in places]
        if not (found and all(found) and found[0] is not None):
            return None
        cell, (table, _) = found[0]
        written = f'"{_text(constant)}"' if isinstance(constant, list) else show(constant)
        so_far = " so far" * (table in self._streams)
        problem = f"{_name(table)} has no {written} in that column{so_far}, but it has {show(cell)}"
        return Pitfall(call.offset, problem, _mended(whole, call, constant, cell))

    def is_awaited(self, suspect: Suspect) -> bool:
        """Whether the constant gets to a stream, and nothing that it is matched with equals it."""
        places = [each for place in suspect.places for each in self._matched_with(place)]
        is_streamed = any(predicate in self._streams for predicate, _ in places)
        return is_streamed and not any(self._has(place, suspect.constant) for place in places)

    def forget_rows(self) -> None:
        self._looked_up.clear()
        self._spellings = {key: known for key, known in self._spellings.items() if not key[0].is_live}

    def _near_miss(self, argument: _Argument, constant: Term) -> tuple[Term, _Argument] | None:
        """A cell that is like the constant, and its column, if nothing that the argument is matched with equals it."""
        known, key = self._looked_up.setdefault(argument, {}), show(constant)
        if key not in known and len(known) < _CONSTANTS_PER_COLUMN:
            places = self._matched_with(argument)
            tables = [
                (facts, place)
                for place in places
                for facts in _facts(place[0])
                if facts.origin is not None or (facts.is_live and place[0] in self._streams)
            ]
            similar = ((self._similar(facts, place, constant), place) for facts, place in tables)
            is_missed = tables and not any(self._has(place, constant) for place in places)
            known[key] = next(((c, place) for c, place in similar if c is not None), None) if is_missed else None
        return known.get(key)

    def _has(self, place: _Argument, constant: Term) -> bool:
        """Whether a fact or a head has the constant there, or a row that is yet to come may."""
        predicate, at = place
        constants = predicate.module.program.store.constants
        return any(_is_same(arguments(rule.shape.head)[at], constant) for rule in predicate.rules) or any(
            (facts.is_live and predicate not in self._streams)
            or (not isinstance(constant, list) and has_cell(facts.relation, constants, at, constant))
            for facts in _facts(predicate)
        )

    def _matched_with(self, argument: _Argument) -> list[_Argument]:
        """The argument itself, and all that rules hand it on to."""
        if argument not in self._reached:
            found = self._reached[argument] = [argument]
            for predicate, position in found:
                for rule in predicate.proper_rules:
                    if isinstance(variable := arguments(rule.shape.head)[position], Var):
                        places = _places(variable, self._graph.rule_calls.get(rule, []))
                        found += [place for place in dict.fromkeys(places) if place not in found]
        return self._reached[argument]

    def _similar(self, facts: Facts, place: _Argument, constant: Term) -> Term | None:
        constants, column, key = place[0].module.program.store.constants, place[1], _folded(_text(constant))
        if (facts, column) not in self._spellings:
            atoms = atoms_in(facts.relation, constants, column)
            self._spellings[facts, column] = {_folded(atom): atom for atom in reversed(atoms)}
        numbers = (key, float(key)) if isinstance(key, int) else (key,) if isinstance(key, float) else ()
        cells = (number for number in numbers if has_cell(facts.relation, constants, column, number))
        return next(cells, self._spellings[facts, column].get(key))


def suspects(whole: Term, calls: list[Call]) -> Iterator[Suspect]:
    for call in calls:
        if isinstance(call.goal, Struct):
            yield from (Suspect(whole, call.goal, *each) for each in _constants(call, calls))


def _constants(call: Call, calls: list[Call]) -> Iterator[tuple[Term, list[_Argument]]]:
    """Each constant of a call, with the arguments that it stands in or is compared with."""
    if call.callee is None or not call.is_direct:
        return
    args = arguments(call.goal)
    if call.callee.builtin is None:
        yield from ((arg, [(call.callee, at)]) for at, arg in enumerate(args) if _is_constant(arg))
        return
    match call.goal:
        case Struct(name, (Var() as variable, other) | (other, Var() as variable)) if name in _COMPARISONS:
            items = [other]
        case Struct("member" | "memberchk", (Var() as variable, list() as items)):
            pass
        case _:
            return
    yield from ((item, _places(variable, calls)) for item in items if _is_constant(item))


def _places(variable: Var, calls: list[Call]) -> list[_Argument]:
    return [
        (call.callee, at)
        for call in calls
        if call.callee is not None and call.callee.builtin is None and call.is_direct
        for at, argument in enumerate(arguments(call.goal))
        if argument is variable
    ]


def _is_constant(term: Term) -> bool:
    """Text in double quotes is a list of character codes."""
    if isinstance(term, list):
        return bool(term) and all(isinstance(code, int) and ord(" ") <= code <= sys.maxunicode for code in term)
    return isinstance(term, str) or (isinstance(term, int | float) and abs(term) < _SMALL)


def _text(constant: Term) -> str:
    if isinstance(constant, list):
        return "".join(chr(code) for code in constant if isinstance(code, int))
    return constant if isinstance(constant, str) else show(constant)


def _folded(text: str) -> object:
    """What is left of a cell without its case and its type."""
    with suppress(ValueError):
        if abs(number := float(text)) < _SMALL:
            return int(number) if number.is_integer() else number
    return text.casefold()


def _facts(predicate: Predicate) -> list[Facts]:
    return [part for part in predicate.parts if isinstance(part, Facts)]


def _is_same(term: Term, constant: Term) -> bool:
    return type(term) is type(constant) and term == constant


def _name(table: Predicate) -> str:
    return view[0] if (view := viewed(table.name)) else table.name


def _mended(whole: Term, call: Struct, constant: Term, cell: Term) -> Term:
    """The call as it was written is the term that stands at the same place in the text."""

    def respelt(term: Term) -> Term:
        if _is_same(term, constant):
            return cell
        if isinstance(term, Struct):
            return Struct(term.name, tuple(map(respelt, term.args)))
        return list(map(respelt, term)) if isinstance(term, list) else term

    candidates = (part for part in subterms(whole) if isinstance(part, Struct) and part.offset == call.offset)
    written = next(candidates, whole)
    return replaced(whole, written, respelt(written))
