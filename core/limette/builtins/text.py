"""Atoms and numbers as text. A string is a list of character codes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from limette.base.error_terms import domain_error, error, instantiation_error, type_error
from limette.builtins import builtin
from limette.builtins.dates import in_ticks
from limette.builtins.output import character, text_of
from limette.errors import ParseError
from limette.strings import String
from limette.syntax import read_term, show
from limette.syntax.literals import read_number
from limette.terms import CONS, Struct, Term, Var, struct

if TYPE_CHECKING:
    from limette.search.search import Search

Pairs: TypeAlias = tuple[tuple[Term, Term], ...]

_NUMBER = re.compile(
    r"\s*([-+]?)(0'(?:[^\\']|''|\\.+)|0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+|[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)"
)
_NOT_FINITE = {"+inf": math.inf, "-inf": -math.inf, "nan": math.nan}


def constant_text(term: Term) -> str:
    """The text of an atom, a number or a dialect's string."""
    if isinstance(term, str | String):
        return str(term)
    if isinstance(term, int | float) or term == []:
        return show(term)
    raise type_error("atomic", term)


def any_text(term: Term) -> str:
    """The text of a constant or a string."""
    return _spelled(term, _code) if isinstance(term, list) else constant_text(term)


def to_number(text: str) -> int | float | None:
    match = _NUMBER.fullmatch(text)
    try:
        value = read_number(match[2]) if match else _NOT_FINITE.get(text)
    except (ValueError, TypeError):
        return None
    return -value if value is not None and match and match[1] == "-" else value


def _code(item: Term) -> str:
    if isinstance(item, int):
        return character(item)
    raise type_error("integer", item)


def character_of(item: Term) -> str:
    if isinstance(item, str) and len(item) == 1:
        return item
    raise type_error("character", item)


def items_of(term: Term) -> list[Term]:
    if isinstance(term, list):
        return term
    end: Term = term
    seen = set()
    while isinstance(end, Struct) and end.name == CONS and id(end) not in seen:
        seen.add(id(end))
        end = end.args[-1]
    raise instantiation_error() if isinstance(end, Var) else type_error("list", term)


def _spelled(term: Term, letter: Callable[[Term], str]) -> str:
    return str(term) if isinstance(term, String) else "".join(map(letter, items_of(term)))


def _codes(text: str) -> list[Term]:
    return list(map(ord, text))


def _number_in(text: str) -> int | float:
    number = to_number(text)
    if number is None:
        raise error("syntax_error", f"{show(text)} is not a number")
    return number


def _number_text(number: Term) -> str:
    if not isinstance(number, int | float):
        raise type_error("number", number)
    return show(number)


def _is_to_be_read(number: Term, spelling: Term) -> bool:
    """A number has many spellings, so a given one is read and compared."""
    is_given = isinstance(spelling, list) and not any(isinstance(item, Var) for item in spelling)
    return isinstance(number, Var) or (is_given and isinstance(number, int | float))


@builtin("name(?Constant, ?String)")
def name(search: Search, constant: Term, string: Term) -> Pairs:
    """The string that spells a constant. One that spells a number gives the number."""
    if not isinstance(constant, Var):
        return ((string, _codes(constant_text(constant))),)
    number = to_number(text := _spelled(string, _code))
    return ((constant, text if number is None else number),)


@builtin("number_string(?Number, ?String)")
@builtin("number_codes(?Number, ?String)")
def number_codes(search: Search, number: Term, string: Term) -> Pairs:
    """The string that spells a number. One that spells none is a syntax error."""
    if _is_to_be_read(number, string):
        return ((number, _number_in(_spelled(string, _code))),)
    return ((string, _codes(_number_text(number))),)


@builtin("number_chars(?Number, ?Characters)")
def number_chars(search: Search, number: Term, characters: Term) -> Pairs:
    """Like `number_codes/2`, with atoms of one character."""
    if _is_to_be_read(number, characters):
        return ((number, _number_in(_spelled(characters, character_of))),)
    return ((characters, list(_number_text(number))),)


@builtin("atom_codes(?Atom, ?String)")
def atom_codes(search: Search, atom: Term, string: Term) -> Pairs:
    """The string that spells an atom."""
    return ((atom, _spelled(string, _code)) if isinstance(atom, Var) else (string, _codes(constant_text(atom))),)


@builtin("atom_chars(?Atom, ?Characters)")
def atom_chars(search: Search, atom: Term, characters: Term) -> Pairs:
    """Like `atom_codes/2`, with atoms of one character."""
    if isinstance(atom, Var):
        return ((atom, _spelled(characters, character_of)),)
    return ((characters, list(constant_text(atom))),)


@builtin("char_code(?Character, ?Code)")
def char_code(search: Search, letter: Term, code: Term) -> Pairs:
    """The Unicode number of an atom of one character."""
    if isinstance(letter, Var):
        return ((letter, _code(code)),)
    if not isinstance(code, Var):
        _code(code)
    return ((code, ord(character_of(letter))),)


@builtin("atom_length(+Atom, ?Length)")
def atom_length(search: Search, atom: Term, length: Term) -> Pairs:
    """The number of characters."""
    text = constant_text(atom)
    _count(length)
    return ((length, len(text)),)


@builtin("atom_number(?Atom, ?Number)")
def atom_number(search: Search, atom: Term, number: Term) -> Pairs | bool:
    """The number that an atom spells. It fails if there is none."""
    if isinstance(atom, Var):
        return ((atom, _number_text(number)),)
    if not isinstance(atom, str | String):
        raise type_error("atom", atom)
    value = to_number(str(atom))
    return value is not None and ((number, value),)


@builtin("upcase_atom(+Atom, -Upper)")
def upcase_atom(search: Search, atom: Term) -> str:
    """The atom in capitals."""
    return constant_text(atom).upper()


@builtin("downcase_atom(+Atom, -Lower)")
def downcase_atom(search: Search, atom: Term) -> str:
    """The atom in small letters."""
    return constant_text(atom).lower()


@builtin("atom_concat(?Front, ?Back, ?Whole)")
def atom_concat(search: Search, front: Term, back: Term, whole: Term) -> Pairs | Term | bool:
    """One atom followed by another. Given only the whole, it gives each way to split it."""
    first, second = (None if isinstance(part, Var) else constant_text(part) for part in (front, back))
    if first is not None and second is not None:
        return ((whole, first + second),) if isinstance(whole, Var) else constant_text(whole) == first + second
    text = constant_text(whole)
    if first is not None:
        return text.startswith(first) and ((back, text[len(first) :]),)
    if second is not None:
        return text.endswith(second) and ((front, text.removesuffix(second)),)
    return struct("$splits", text, len(text), front, back)


@builtin("sub_atom(+Atom, ?Before, ?Length, ?After, ?Part)")
def sub_atom(search: Search, atom: Term, before: Term, length: Term, after: Term, part: Term) -> Term | bool:
    """A part of an atom, with the numbers of characters before it, in it and after it."""
    text, (start, size, rest) = constant_text(atom), map(_count, (before, length, after))
    if isinstance(part, Var):
        return struct("$parts", text, len(text), before, length, after, part)
    wanted = constant_text(part)
    if size not in (None, len(wanted)):
        return False
    start = len(text) - len(wanted) - rest if start is None and rest is not None else start
    if start is None:
        starts = [found.start() for found in re.finditer(f"(?={re.escape(wanted)})", text)]
    else:
        starts = [start] if start >= 0 and text.startswith(wanted, start) else []
    places: list[Term] = [[at, len(wanted), len(text) - at - len(wanted)] for at in starts]
    return struct("member", [before, length, after], places)


@builtin("$slice(+Text, +Start, +Length, -Part)")
def slice_of(search: Search, text: str, start: int, length: int) -> str:
    return text[start : start + length]


def _count(term: Term) -> int | None:
    if isinstance(term, Var):
        return None
    if not isinstance(term, int):
        raise type_error("integer", term)
    if term < 0:
        raise domain_error("not_less_than_zero", term)
    return term


@builtin("atomic_list_concat(+Constants, -Atom)")
def concatenated(search: Search, constants: Term) -> str:
    """The texts of atoms and numbers in a row."""
    return "".join(map(constant_text, items_of(constants)))


@builtin("atomic_list_concat(?Constants, +Separator, ?Atom)")
def joined(search: Search, constants: Term, separator: Term, atom: Term) -> Pairs:
    """The texts of atoms and numbers with a separator between them. Given the atom, it splits it."""
    between = constant_text(separator)
    if isinstance(constants, list) and not any(isinstance(item, Var) for item in constants):
        return ((atom, between.join(map(constant_text, constants))),)
    if isinstance(atom, Var) or not between:
        items_of(constants)
        raise instantiation_error()
    return ((constants, list(constant_text(atom).split(between))),)


@builtin("parse(?Atom, ?Term)")
def parse(search: Search, atom: Term, term: Term) -> Pairs:
    """The term that an atom or a string is the text of. Without the atom, it gives the term's text."""
    if isinstance(atom, Var):
        return ((atom, text_of(search, term, quoted=True)),)
    try:
        return ((term, in_ticks(search, read_term(any_text(atom)).term)),)
    except ParseError as mistake:
        raise error("syntax_error", mistake.message) from None


@builtin("term_to_atom(?Term, ?Atom)")
def term_to_atom(search: Search, term: Term, atom: Term) -> Pairs:
    """`parse/2` with the arguments the other way round."""
    return parse(search, atom, term)
