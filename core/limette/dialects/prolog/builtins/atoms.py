"""The system library's predicates on atoms, with the errors that the standard names and Prolog's way with floats.

`kernel/primitives/text.pyx` does the usual cases, and calls the private ones here for the rest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, type_error
from limette.builtins import text as shared
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import Pairs, text_of
from limette.dialects.prolog.reader import TEXTS
from limette.dialects.prolog.writer import show_float
from limette.strings import String
from limette.terms import CONS, Struct, Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


def _constant(term: Term) -> Term:
    if isinstance(term, Struct) or (isinstance(term, list) and term):
        raise type_error("atom", term)
    return show_float(term) if isinstance(term, float) else term


def _spell(kind: str, atom: Term, spelling: Term) -> Pairs:
    """Codes, characters and strings are all accepted as a spelling."""
    if not (isinstance(spelling, Var | list | String) or (isinstance(spelling, Struct) and spelling.name == CONS)):
        raise type_error("list", spelling)
    if isinstance(atom, Var):
        return ((atom, text_of(spelling)),)
    text = shared.constant_text(_constant(atom))
    return ((spelling, TEXTS["string" if isinstance(spelling, String) else kind](text)),)


def _spell_number(search: Search, number: Term, codes: Term) -> Pairs:
    if isinstance(number, float) and isinstance(codes, Var):
        return ((codes, TEXTS["codes"](show_float(number))),)
    return shared.number_codes(search, number, String(text_of(codes)) if isinstance(number, Var) else codes)


def _spelt(search: Search, name: str, first: Term, *others: Term) -> Pairs | Term | bool:
    if name == "number_codes":
        return _spell_number(search, first, *others)
    if name == "atom_length":
        return shared.atom_length(search, _constant(first), *others)
    if name == "atom_concat":
        return shared.atom_concat(search, *map(_constant, (first, *others)))
    return _spell(name.removeprefix("atom_"), first, *others)


@builtin("$spell(+Goal)")
def spell(search: Search, goal: Struct) -> Pairs | Term | bool:
    try:
        return _spelt(search, goal.name, *goal.args)
    except Thrown as thrown:
        raise thrown.blame(goal.name, len(goal.args)) from None


@builtin("sub_atom(+Atom, ?Before, ?Length, ?After, ?Part)")
def sub_atom(search: Search, atom: Term, before: Term, length: Term, after: Term, part: Term) -> Term | bool:
    """A part of an atom, with the numbers of characters before it, in it and after it."""
    return shared.sub_atom(search, _constant(atom), before, length, after, _constant(part))


@builtin("$without_arguments(+Name, -Compound)")
def without_arguments(search: Search, name: str) -> Term:
    return Struct(name, ())
