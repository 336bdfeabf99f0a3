"""Strings. Where a command reads one, an atom or a number will do as well."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, TypeAlias

from limette.dialects.listprolog.builtins import builtin
from limette.dialects.listprolog.notation import word
from limette.strings import String
from limette.syntax.literals import read_number
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_Outcome: TypeAlias = "bool | tuple[tuple[Term, Term], ...]"
_NUMBER = re.compile(r"\s*([-+]?)([0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)\s*")


@builtin("letters(?Text)")
def letters(search: Search, term: Term) -> bool:
    """The text has nothing but letters."""
    text = word(term)
    return text is not None and all(map(str.isalpha, text))


@builtin("string_length(?Text, -Length)")
def string_length(search: Search, term: Term) -> int | None:
    """The number of characters in a text."""
    return None if (text := word(term)) is None else len(text)


@builtin("stringtonumber(?String, -Number)")
def string_to_number(search: Search, string: Term) -> Term | None:
    """The number that a string spells. The empty string stays as it is."""
    text = word(string)
    if text == "":
        return String("")
    parts = _NUMBER.fullmatch(text or "")
    try:
        return parts and read_number(parts[2]) * (-1 if parts[1] == "-" else 1)
    except ValueError:
        return None


@builtin("atom_string(?Atom, ?String)")
def atom_string(search: Search, atom: Term, string: Term) -> _Outcome:
    """An atom and the string of its characters. Either gives the other."""
    if (text := word(atom)) is not None:
        return ((string, String(text)),)
    return (text := word(string)) is not None and ((atom, text),)


@builtin("get_lang_word(?Word, -Translation)")
def get_lang_word(search: Search, term: Term) -> str | None:
    """A word of the interpreter in its current language, which is English, as an atom."""
    return word(term)


@builtin("$concatenate(?Front, ?Back, ?Whole)")
def concatenate(search: Search, front: Term, back: Term, whole: Term) -> _Outcome:
    """Any two give the third."""
    match word(front), word(back), word(whole):
        case str(start), str(end), str(text):
            return text == start + end
        case str(start), str(end), None:
            return ((whole, String(start + end)),)
        case str(start), None, str(text) if isinstance(back, Var):
            return text.startswith(start) and ((back, String(text.removeprefix(start))),)
        case None, str(end), str(text) if isinstance(front, Var):
            return text.endswith(end) and ((front, String(text.removesuffix(end))),)
    return False


@builtin("$split(+Text, +Length, -Front, -Back)")
def split(search: Search, whole: Term, length: int) -> tuple[String, String] | None:
    text = word(whole)
    return None if text is None or length > len(text) else (String(text[:length]), String(text[length:]))
