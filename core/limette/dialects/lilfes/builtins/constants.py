"""Strings and numbers."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.display import escaped
from limette.dialects.lilfes.rules import inspect
from limette.strings import String
from limette.syntax import show
from limette.terms import Struct, Term, Var, make_list

if TYPE_CHECKING:
    from limette.search.search import Search

_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,4000}")
_FLOAT = re.compile(r"\s*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def constants(search: Search, elements: Var) -> list[Term | None] | None:
    """What a proper list holds, with None for each element that is no number or string."""
    inspector = inspect(search)
    items = inspector.items(inspector.top(elements))
    return None if items is None else [item.constant for item in items]


def texts(search: Search, elements: Var) -> list[str] | None:
    """The strings of a list that holds nothing else."""
    items = constants(search, elements)
    return list(map(str, items)) if items is not None and all(isinstance(item, String) for item in items) else None


@builtin("is_string(@Value)")
def is_string(search: Search, value: Var) -> bool:
    """It is a particular string."""
    return isinstance(inspect(search).top(value).constant, String)


@builtin("is_integer(@Value)")
def is_integer(search: Search, value: Var) -> bool:
    """It is a particular integer."""
    return isinstance(inspect(search).top(value).constant, int)


@builtin("is_float(@Value)")
def is_float(search: Search, value: Var) -> bool:
    """It is a particular float."""
    return isinstance(inspect(search).top(value).constant, float)


@builtin("strcat(?Front, ?Back, -Text)")
def strcat(search: Search, front: Term, back: Term) -> Term | None:
    """One string after the other."""
    return String(front.text + back.text) if isinstance(front, String) and isinstance(back, String) else None


@builtin("concatenate_string(?Front, ?Back, -Text)")
def concatenate_two(search: Search, front: Term, back: Term) -> Term | None:
    """The same as `strcat`."""
    return strcat(search, front, back)


@builtin("concatenate_string(@Parts, -Text)")
def concatenate_string(search: Search, parts: Var) -> Term | None:
    """The strings of a list, one after another."""
    return join(search, parts, String(""))


@builtin("join(@Parts, ?Separator, -Text)")
def join(search: Search, parts: Var, separator: Term) -> Term | None:
    """The strings of a list, with a separator between them."""
    found = texts(search, parts)
    return String(separator.text.join(found)) if found is not None and isinstance(separator, String) else None


@builtin("split(?Text, ?Separator, -Parts)")
def split(search: Search, text: Term, separator: Term) -> Term | None:
    """What stands between the separators. The separator is a string or a character code."""
    separator = _from_codes([separator]) or separator
    if not (isinstance(text, String) and isinstance(separator, String) and separator.text):
        return None
    return [String(part) for part in text.text.split(separator.text)]


@builtin("split(?Text, ?Separator, ?Escape, -Parts)")
def split_escaped(search: Search, text: Term, separator: Term, escape: Term) -> Term | None:
    """The same, but a separator after the escape is part of the text."""
    separator, escape = _from_codes([separator]) or separator, _from_codes([escape]) or escape
    if not (isinstance(text, String) and isinstance(separator, String) and isinstance(escape, String)):
        return None
    if not (separator.text and escape.text):
        return None
    parts = re.split(f"(?<!{re.escape(escape.text)}){re.escape(separator.text)}", text.text)
    return [String(part.replace(escape.text + separator.text, separator.text)) for part in parts]


@builtin("chop(?Text, -Shorter)")
def chop(search: Search, text: Term) -> Term | None:
    """The string without its last character."""
    return String(text.text[:-1]) if isinstance(text, String) else None


@builtin("encode_xml_string(?Text, -Encoded)")
def encode_xml_string(search: Search, text: Term) -> Term | None:
    """The string with entities for the characters that XML gives a meaning."""
    return String(escaped(text.text)) if isinstance(text, String) else None


@builtin("strlen(?Text, -Length)")
def strlen(search: Search, text: Term) -> Term | None:
    """The number of characters."""
    return len(text.text) if isinstance(text, String) else None


@builtin("replace_substring(?Text, ?Old, ?New, -Result)")
def replace_substring(search: Search, text: Term, old: Term, new: Term) -> Term | None:
    """The string with each occurrence of one part replaced."""
    if isinstance(text, String) and isinstance(old, String) and isinstance(new, String) and old.text:
        return String(text.text.replace(old.text, new.text))
    return None


@builtin("strtolist(?Text, -Codes)")
def strtolist(search: Search, text: Term) -> Term | None:
    """The codes of the characters."""
    return [ord(character) for character in text.text] if isinstance(text, String) else None


@builtin("strtodlist(?Text, @Codes, @Tail)")
def strtodlist(search: Search, text: Term, codes: Var, tail: Var) -> Term | bool:
    """The same, in front of a tail."""
    return isinstance(text, String) and Struct("$share", (codes, make_list([*map(ord, text.text)], tail)))


@builtin("listtostr(@Codes, -Text)")
def listtostr(search: Search, codes: Var) -> Term | None:
    """The string with these character codes."""
    items = constants(search, codes)
    return None if items is None else _from_codes(items)


def _from_codes(codes: list[Term | None]) -> String | None:
    characters = [chr(code) for code in codes if isinstance(code, int) and 0 <= code <= sys.maxunicode]
    return String("".join(characters)) if len(characters) == len(codes) else None


@builtin("inttostr(?Integer, -Text)")
def inttostr(search: Search, number: Term) -> Term | None:
    """Its decimal digits."""
    return String(show(number)) if isinstance(number, int) else None


@builtin("strtoint(?Text, -Integer)")
def strtoint(search: Search, text: Term) -> Term | None:
    """The integer that the string starts with."""
    found = _INTEGER.match(text.text) if isinstance(text, String) else None
    return found and int(found[0])


@builtin("floattostr(?Float, -Text)")
def floattostr(search: Search, number: Term) -> Term | None:
    """The float to six significant digits."""
    return String(f"{number:g}") if isinstance(number, float) else None


@builtin("strtofloat(?Text, -Float)")
def strtofloat(search: Search, text: Term) -> Term | None:
    """The number that the string starts with."""
    found = _FLOAT.match(text.text) if isinstance(text, String) else None
    return found and float(found[0])


def _apply(function: Callable[[float], float], number: Term) -> Term | None:
    try:
        return function(number) if isinstance(number, int | float) else None
    except (ValueError, OverflowError):
        return None


@builtin("floattoint(?Number, -Integer)")
def floattoint(search: Search, number: Term) -> Term | None:
    """The number without its fraction."""
    return _apply(math.trunc, number)


@builtin("floor(?Number, -Integer)")
def floor(search: Search, number: Term) -> Term | None:
    """The greatest integer that is not above the number."""
    return _apply(math.floor, number)


@builtin("log(?Number, -Logarithm)")
def log(search: Search, number: Term) -> Term | None:
    """The natural logarithm."""
    return _apply(math.log, number)


@builtin("exp(?Number, -Power)")
def exp(search: Search, number: Term) -> Term | None:
    """e to the power of the number."""
    return _apply(math.exp, number)
