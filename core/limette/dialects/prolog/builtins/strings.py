"""Strings, and the kinds of characters. Predicates on atoms are shared with Limette."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, domain_error
from limette.builtins.output import character
from limette.builtins.text import character_of, to_number
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import Pairs, each_of, text_of
from limette.dialects.prolog.builtins.streams import into_sink
from limette.dialects.prolog.lowering import in_library
from limette.dialects.prolog.reader import TEXTS
from limette.strings import String
from limette.syntax.literals import SYMBOL_CHARACTERS
from limette.terms import Struct, Term, Var, name_and_arity, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_TESTS: dict[str, Callable[[str], bool]] = {
    "alnum": str.isalnum,
    "alpha": str.isalpha,
    "csym": lambda letter: letter.isalnum() or letter == "_",
    "csymf": lambda letter: letter.isalpha() or letter == "_",
    "ascii": str.isascii,
    "white": " \t".__contains__,
    "cntrl": lambda letter: letter < " " or letter == "\x7f",
    "digit": str.isdecimal,
    "space": str.isspace,
    "lower": str.islower,
    "upper": str.isupper,
    "punct": lambda letter: letter.isprintable() and not (letter.isalnum() or letter.isspace()),
    "graph": lambda letter: letter.isprintable() and not letter.isspace(),
    "print": str.isprintable,
    "end_of_line": "\n\r".__contains__,
    "newline": "\n".__eq__,
    "period": ".!?".__contains__,
    "quote": "'\"`".__contains__,
    "end_of_file": lambda letter: False,
    "prolog_var_start": lambda letter: letter.isupper() or letter == "_",
    "prolog_atom_start": lambda letter: letter.isalpha() and not letter.isupper(),
    "prolog_identifier_continue": lambda letter: letter.isalnum() or letter == "_",
    "prolog_symbol": SYMBOL_CHARACTERS.__contains__,
    "paren": "()[]{}".__contains__,
}
_RELATIONS: dict[str, Callable[[str], str | int | None]] = {
    "digit": lambda letter: int(letter) if letter in string.digits else None,
    "xdigit": lambda letter: int(letter, 16) if letter in string.hexdigits else None,
    "upper": lambda letter: letter.lower() if letter.isupper() else None,
    "lower": lambda letter: letter.upper() if letter.islower() else None,
    "to_lower": str.upper,
    "to_upper": str.lower,
}
"""For each kind with an argument, that argument's value, if the character is of the kind."""
_ENUMERATED = range(256)


@builtin("string(@Term)")
def is_string(search: Search, reference: Var) -> bool:
    """The term is a string."""
    return isinstance(search.bridge.open(reference), String)


@builtin("$text_as(+Kind, ?Text, +Culprit, -Converted)")
def text_as(search: Search, kind: str, text: Term, culprit: Struct) -> Term:
    """Any text as an `atom`, a `string`, `codes` or `chars`."""
    try:
        return TEXTS[kind](text_of(text))
    except Thrown as thrown:
        raise thrown.blame(*culprit.args) from None  # type: ignore[arg-type]


@builtin("string_concat(?Front, ?Back, ?Whole)")
def string_concat(search: Search, front: Term, back: Term, whole: Term) -> Pairs | Term | bool:
    """`atom_concat/3`, with strings for what it finds."""
    if isinstance(front, Var) or isinstance(back, Var):
        return in_library("$split_in_two", front, back, whole)
    text = text_of(front) + text_of(back)
    return ((whole, String(text)),) if isinstance(whole, Var) else text_of(whole) == text


@builtin("string_length(+Text, -Length)")
def string_length(search: Search, text: Term) -> int:
    """The number of characters."""
    return len(text_of(text))


@builtin("string_upper(+Text, -Upper)")
def string_upper(search: Search, text: Term) -> String:
    """The string in capitals."""
    return String(text_of(text).upper())


@builtin("string_lower(+Text, -Lower)")
def string_lower(search: Search, text: Term) -> String:
    """The string in small letters."""
    return String(text_of(text).lower())


@builtin("string_code(+Position, +Text, -Code)")
def string_code(search: Search, position: int, text: Term) -> int | None:
    """The code of the character at a position, counted from 1."""
    if position < 0:
        raise domain_error("not_less_than_zero", position)
    letter = text_of(text)[position - 1 : position] if position else ""
    return ord(letter) if letter else None


@builtin("number_string(?Number, ?String)")
def number_string(search: Search, number: Term, text: Term) -> Pairs | bool:
    """The string that spells a number. It fails for one that spells none."""
    if isinstance(text, Var):
        return ((text, String(text_of(number))),)
    value = to_number(text_of(text).strip())
    return value is not None and ((number, value),)


@builtin("split_string(+Text, +Separators, +Padding, -Parts)")
def split_string(search: Search, text: Term, separators: Term, padding: Term) -> list[Term]:
    """The strings between any of the separating characters, without any of the padding ones at their ends."""
    between, around = text_of(separators), text_of(padding)
    whole, parts, start = text_of(text).strip(around), [], 0
    while True:
        while start < len(whole) and whole[start] in around:
            start += 1
        separator = re.compile(f"[{re.escape(between)}]").search(whole, start) if between else None
        parts.append(whole[start : separator.start() if separator else None].rstrip(around))
        if separator is None:
            return [*map(String, parts)]
        start = separator.end()


@builtin("normalize_space(+Sink, +Text)")
def normalize_space(search: Search, sink: Term, text: Term) -> Pairs:
    """Give `atom(A)`, `string(S)`, `codes(Cs)` or `chars(Cs)` the text with single blanks between its words."""
    return into_sink(sink, " ".join(text_of(text).split()))


@builtin("char_type(?Character, ?Kind)")
def char_type(search: Search, item: Term, kind: Term) -> Term:
    """The character is of a kind such as `alpha`, `space`, `digit(Weight)` or `upper(Lower)`."""
    return _classified(item, kind, str)


@builtin("code_type(?Code, ?Kind)")
def code_type(search: Search, item: Term, kind: Term) -> Term:
    """Like `char_type/2`, with codes."""
    return _classified(item, kind, ord)


def _classified(item: Term, kind: Term, spell: Callable[[str], Term]) -> Term:
    name, arity = name_and_arity(kind) or (None, 0)
    if not (isinstance(kind, Var) or name in (_TESTS if arity == 0 else _RELATIONS if arity == 1 else ())):
        raise domain_error("char_type", kind)
    match kind:
        case Struct("to_lower" | "to_upper", (str() | int() as other,)) if isinstance(item, Var):
            converted = _letter(other).lower() if name == "to_lower" else _letter(other).upper()
            return each_of(item, [spell(converted[0])])
        case Struct("upper" | "lower" | "to_lower" | "to_upper", (str() | int() as other,)):
            kind = struct(kind.name, spell(_letter(other)))

    def kinds(letter: str) -> Iterator[Term]:
        yield from (known for known, test in _TESTS.items() if name in (None, known) and test(letter))
        for known, relation in _RELATIONS.items():
            if name in (None, known) and (value := relation(letter)) is not None:
                yield struct(known, value if isinstance(value, int) else spell(value if len(value) == 1 else letter))

    if isinstance(item, Var):
        return each_of([item, kind], [[spell(chr(code)), known] for code in _ENUMERATED for known in kinds(chr(code))])
    return each_of(kind, ["end_of_file"] if item in (-1, "end_of_file") else list(kinds(_letter(item))))


def _letter(item: Term) -> str:
    return character(item) if isinstance(item, int) else character_of(str(item) if isinstance(item, String) else item)
