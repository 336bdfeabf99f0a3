"""Checking the arguments of builtins, with the errors that the standard asks for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from limette.base.error_terms import domain_error, instantiation_error, type_error
from limette.builtins.output import character
from limette.builtins.text import character_of, constant_text, items_of
from limette.dialects.prolog.lowering import in_library
from limette.dialects.prolog.writer import show_float
from limette.strings import String
from limette.terms import CONS, Struct, Term, Var, operands

Pairs: TypeAlias = tuple[tuple[Term, Term], ...]
BOOLEAN = ("true", "false")


def atom_of(term: Term) -> str:
    if not isinstance(term, str):
        raise type_error("atom", term)
    return term


def integer_of(term: Term) -> int:
    if not isinstance(term, int):
        raise type_error("integer", term)
    return term


def text_of(term: Term) -> str:
    """The text of an atom, a number, a string, or a list of codes or characters."""
    if isinstance(term, list) or (isinstance(term, Struct) and term.name == CONS):
        return "".join(character(item) if isinstance(item, int) else character_of(item) for item in items_of(term))
    return show_float(term) if isinstance(term, float) else constant_text(term)


def file_name(file: Term) -> str:
    """A path may be written as `folder/file`."""
    parts = operands(file, "/")
    if not all(isinstance(part, str | String) for part in parts):
        raise instantiation_error() if isinstance(file, Var) else domain_error("source_sink", file)
    return "/".join(map(str, parts))


def options_of(options: Term, domain: str, allowed: Mapping[str, Sequence[str] | None]) -> Iterator[tuple[str, Term]]:
    """The names and values in a list of options. Where `allowed` lists no values, any will do."""
    for option in items_of(options):
        match option:
            case Struct(name, (value,)) if name in allowed and (
                allowed[name] is None or value in (allowed[name] or ())
            ):
                yield name, value
            case Var() | Struct(_, (Var(),)):
                raise instantiation_error()
            case _:
                raise domain_error(domain, option)


def each_of(pattern: Term, solutions: list[Term]) -> Term:
    """The goal with which a builtin gives several solutions."""
    return in_library("member", pattern, solutions)
