"""What programs know as `library(optparse)`: reading a command line by a list of option specifications."""

from __future__ import annotations

import re
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from limette.base.error_terms import existence_error, type_error
from limette.builtins.text import items_of
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import BOOLEAN, atom_of, options_of, text_of
from limette.dialects.prolog.builtins.syntax import plain_text
from limette.dialects.prolog.builtins.system import own_words
from limette.dialects.prolog.session import prolog_of
from limette.errors import ParseError
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_FIELDS = {
    **dict.fromkeys(("opt", "shortflags", "longflags", "default", "meta", "help")),
    "type": ("boolean", "atom", "integer", "float", "term"),
}
_SETTINGS = {"output_functor": None, "duplicated_flags": ("keepfirst", "keeplast", "keepall")}
_FLAG = re.compile(r"(--[A-Za-z][^=]*)(?:=(.*))?|(-[A-Za-z])(.+)?", re.DOTALL)


class _Option(NamedTuple):
    name: str
    kind: str
    long_flags: list[str]
    short_flags: list[str]
    default: Term
    meta: str
    help: list[str]

    @classmethod
    def of(cls, specification: Term) -> _Option:
        fields = dict(options_of(specification, "option_specification", _FIELDS))
        text = fields.get("help", [])
        return cls(
            atom_of(fields.get("opt", Var())),
            str(fields.get("type", "term")),
            [f"--{text_of(flag)}" for flag in items_of(fields.get("longflags", []))],
            [f"-{text_of(flag)}" for flag in items_of(fields.get("shortflags", []))],
            fields.get("default", Var()),
            text_of(fields.get("meta", "")),
            list(map(text_of, text if isinstance(text, list) else [text])),
        )

    def value(self, search: Search, word: str) -> Term:
        try:
            value = word if self.kind in ("atom", "boolean") else prolog_of(search).reader.read_term(word).term
        except ParseError:
            raise type_error(self.kind, word) from None
        kinds: dict[str, type] = {"integer": int, "float": float}
        if not isinstance(value, kinds.get(self.kind, object)) or (self.kind == "boolean" and value not in BOOLEAN):
            raise type_error(self.kind, word)
        return value


def _given(search: Search, options: list[_Option], words: deque[str]) -> tuple[list[tuple[str, Term]], list[Term]]:
    """The flags' values in their order, and the other words."""
    by_flag = {flag: option for option in options for flag in option.long_flags + option.short_flags}
    values: list[tuple[str, Term]] = []
    others: list[Term] = []
    while words:
        if not (parts := _FLAG.fullmatch(word := words.popleft())):
            others.append(word)
            continue
        flag, text = parts[1] or parts[3], parts[2] if parts[1] else parts[4]
        if flag not in by_flag and flag.startswith("--no-") and text is None:
            flag, text = f"--{flag[5:]}", "false"
        if (option := by_flag.get(flag)) is None:
            raise existence_error("commandline_option", flag.lstrip("-"))
        if text is None and option.kind == "boolean":
            text = words.popleft() if words and words[0] in BOOLEAN else "true"
        elif text is None:
            text = words.popleft() if words and not _FLAG.fullmatch(words[0]) else ""
        values.append((option.name, option.value(search, text)))
    return values, others


@builtin("opt_parse(+Specifications, +Words, -Options, -Others, +Settings)")
def opt_parse_with(search: Search, specified: list[Term], words: list[Term], settings: Term) -> tuple[Term, Term]:
    """`Name(Value)` for each option, and the words that belong to none. The settings are `output_functor` and
    `duplicated_flags`.
    """
    options, chosen = list(map(_Option.of, specified)), dict(options_of(settings, "opt_parse_setting", _SETTINGS))
    values, others = _given(search, options, deque(map(text_of, words)))
    names, keeps = [name for name, _ in values], chosen.get("duplicated_flags", "keeplast")
    rivals = [names[:at] if keeps == "keepfirst" else names[at + 1 :] for at in range(len(names))]
    pairs = [(option.name, option.default) for option in options if option.name not in names]
    pairs += (pair for pair, near in zip(values, rivals, strict=True) if keeps == "keepall" or pair[0] not in near)
    if "output_functor" in chosen:
        return [Struct(atom_of(chosen["output_functor"]), pair) for pair in pairs], others
    return [Struct(name, (value,)) for name, value in pairs], others


@builtin("opt_parse(+Specifications, +Words, -Options, -Others)")
def opt_parse(search: Search, specified: list[Term], words: list[Term]) -> tuple[Term, Term]:
    """`opt_parse/5` without settings."""
    return opt_parse_with(search, specified, words, [])


@builtin("opt_arguments(+Specifications, -Options, -Others)", effect=True, safe=True)
def opt_arguments(search: Search, specified: list[Term]) -> tuple[Term, Term]:
    """`opt_parse/4` for the program's own command line."""
    return opt_parse(search, specified, own_words(search))


@builtin("opt_help(+Specifications, -Text)")
def opt_help(search: Search, specified: list[Term]) -> str:
    """A table of the options that have flags."""
    rows = []
    for option in map(_Option.of, specified):
        if option.long_flags or option.short_flags:
            default = "_" if isinstance(option.default, Var) else plain_text(search, option.default)
            kind = f"{option.meta}{':' * bool(option.meta)}{option.kind}={default}"
            first, *more = option.help or [""]
            rows.append([", ".join(option.long_flags), ",".join(option.short_flags), kind, first])
            rows += (["", "", "", f"  {line}"] for line in more)
    widths = [*(max(map(len, column)) + 2 for column in list(zip(*rows, strict=True))[:3]), 0]
    return "".join("".join(map(str.ljust, row, widths)) + "\n" for row in rows)
