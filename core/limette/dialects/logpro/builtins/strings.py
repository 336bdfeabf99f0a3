"""Strings, and the relations between them and terms."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, TypeAlias

from limette.dialects.logpro.builtins import builtin, complaint, in_session
from limette.dialects.logpro.builtins.terminal import printer
from limette.dialects.logpro.operators import Operators
from limette.dialects.logpro.reader import read_formula
from limette.strings import String
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_Outcome: TypeAlias = "bool | tuple[tuple[Term, Term], ...]"
_SURROGATES = range(0xD800, 0xE000)


def _text(name: str, string: Term) -> str:
    if not isinstance(string, String):
        raise complaint("the first argument must be a string", name, string, Var())
    return string.text


@builtin("len(?String, -Length)")
def length(search: Search, string: Term) -> int:
    """The number of characters in a string."""
    return len(_text("len", string))


@builtin("hd(?String, -First)")
def head(search: Search, string: Term) -> String | None:
    """The string of the first character, if there is one."""
    return String(text[0]) if (text := _text("hd", string)) else None


@builtin("tl(?String, -Rest)")
def tail(search: Search, string: Term) -> String | None:
    """The string without its first character, if it has one."""
    return String(text[1:]) if (text := _text("tl", string)) else None


@builtin("cat(?Front, ?Back, ?Whole)")
def catenate(search: Search, front: Term, back: Term, whole: Term) -> _Outcome:
    """Two strings and their catenation. Any two of them give the third."""
    match front, back, whole:
        case String(start), String(end), _:
            return ((whole, String(start + end)),)
        case String(start), _, String(text):
            return text.startswith(start) and ((back, String(text.removeprefix(start))),)
        case _, String(end), String(text):
            return text.endswith(end) and ((front, String(text.removesuffix(end))),)
    raise complaint("at least two arguments must be strings", "cat", front, back, whole)


@builtin("ascii(?String, ?Code)")
def character_code(search: Search, string: Term, code: Term) -> _Outcome:
    """The code of a string's first character, or the string of just the character with a code."""
    match string, code:
        case String(text), _ if text:
            return ((code, ord(text[0])),)
        case Var(), int(number) if 0 <= number <= sys.maxunicode and number not in _SURROGATES:
            return ((string, String(chr(number))),)
    raise complaint("there must be a string that is not empty, or a character code", "ascii", string, code)


@builtin("toString(?Term, -String)")
def to_string(search: Search, term: Term) -> String:
    """The text of a term, with operators in front of their arguments and strings without their quotes."""
    return String(printer(search, Operators()).canonical(term))


@builtin("toFormula(&String, -Term)")
def to_formula(search: Search, string: Term) -> Term | None:
    """The term that a string spells, with new variables. It fails if there is none."""
    language, string = in_session(search, string)
    return read_formula(_text("toFormula", string), language.operators)


@builtin("$name(?Atom, ?String)")
def name(search: Search, atom: Term, string: Term) -> _Outcome:
    return ((string, String(atom)),) if isinstance(atom, str) else ((atom, str(string)),)
