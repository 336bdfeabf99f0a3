"""What `input/2` says about a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from limette.errors import ProgramError
from limette.tables.clock import Clock
from limette.terms import Struct, Term

ColumnName: TypeAlias = str | int
"""A column's name, or its position counted from 1."""


@dataclass(frozen=True)
class Layout:
    """How a table's cells become facts of the predicate `name`. What is None is left to the table."""

    name: str
    arguments: tuple[ColumnName, ...] | None = None
    time: ColumnName | None = None
    start: ColumnName | None = None
    end: ColumnName | None = None
    degree: ColumnName | None = None
    clock: Clock | None = None
    dates: str | None = None
    missing: str = "skip"
    na: tuple[str, ...] = ("NA",)
    text: tuple[ColumnName, ...] = ()
    number: tuple[ColumnName, ...] = ()
    spaces: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: int | None = None
    """The line that names the columns, or 0 if none does."""

    @classmethod
    def from_terms(cls, template: Term, options: Term) -> Layout:
        """The layout for `input(template, options)`."""
        if not isinstance(template, str | Struct):
            raise ProgramError(f"input/2 expects a predicate with columns, such as p(a, b), not {_show(template)}")
        if not isinstance(options, list):
            raise ProgramError(f"input/2 expects a list of options, not {_show(options)}")
        fields: dict[str, Any] = {}
        if isinstance(template, Struct):
            fields["arguments"] = _checked(_columns, list(template.args), template)
        for option in options:
            _add_option(fields, option)
        if "tick" in fields:
            fields["clock"] = fields.pop("tick")
        layout = cls(template if isinstance(template, str) else template.name, **fields)
        layout._check()
        return layout

    def _check(self) -> None:
        if self.time is not None and (self.start is not None or self.end is not None):
            raise ProgramError("input/2 takes time(Column), or start(Column) and end(Column), but not both")
        if self.dates is not None and self.clock is None:
            raise ProgramError(f"dates({self.dates}) needs a tick, such as tick('1h')")
        for column in self.text:
            if column in self.number:
                raise ProgramError(f"column {column} cannot be both text and number")


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest candidate, or else all of them."""
    from difflib import get_close_matches

    known = {candidate.casefold(): candidate for candidate in candidates if candidate}
    if nearest := get_close_matches(word.casefold(), known, n=1):
        return f"did you mean {known[nearest[0]]}?"
    return f"there are {', '.join(known.values()) or 'none with names'}"


def _add_option(fields: dict[str, Any], option: Term) -> None:
    name = option.name if isinstance(option, Struct) else _show(option)
    if name not in _OPTIONS:
        raise ProgramError(f"input/2 has no option {_show(option)}; {suggestion(name, _OPTIONS)}")
    if not isinstance(option, Struct) or len(option.args) != 1:
        raise ProgramError(f"the option {name} of input/2 takes one argument")
    value = _checked(_OPTIONS[name], option.args[0], option)
    if name in ("text", "number"):
        fields[name] = fields.get(name, ()) + value
    elif fields.setdefault(name, value) != value:
        raise ProgramError(f"input/2 is given the option {name} twice")


def _checked(read: Callable[[Term], Any], value: Term, whole: Term) -> Any:
    try:
        return read(value)
    except ValueError as error:
        raise ProgramError(f"input/2 cannot use {_show(whole)}: {error}") from None


def _show(term: Term) -> str:
    from limette.syntax import show

    return show(term)


def _column(term: Term) -> ColumnName:
    if isinstance(term, str) or (isinstance(term, int) and term >= 1):
        return term
    raise ValueError("a column is an atom or a position from 1; put quotes around a name with capitals or spaces")


def _columns(term: Term) -> tuple[ColumnName, ...]:
    return tuple(map(_column, term if isinstance(term, list) else [term]))


def _one_of(*words: str) -> Callable[[Term], str]:
    def read(term: Term) -> str:
        if isinstance(term, str) and term in words:
            return term
        raise ValueError(f"expected {', '.join(words[:-1])} or {words[-1]}")

    return read


def _markers(term: Term) -> tuple[str, ...]:
    items = term if isinstance(term, list) else [term]
    if not all(isinstance(item, str | int | float) for item in items):
        raise ValueError("expected a list of the texts that stand for a missing value")
    return tuple(map(str, items))


def _delimiter(term: Term) -> str:
    if isinstance(term, str):
        term = {"tab": "\t", "comma": ",", "semicolon": ";", "space": " "}.get(term, term)
        if len(term) == 1 and term.isascii() and term not in '"\r\n\0':
            return term
    raise ValueError("expected one ASCII character, or comma, semicolon, tab or space")


def _encoding(term: Term) -> str:
    try:
        b"a".decode(str(term), "replace")
    except (LookupError, UnicodeError):
        raise ValueError("expected the name of a text encoding, such as cp1251 or shift_jis") from None
    return str(term)


def _header(term: Term) -> int:
    if term == "none":
        return 0
    if isinstance(term, int) and term >= 1:
        return term
    raise ValueError("expected the number of the line that names the columns, or none")


_OPTIONS: dict[str, Callable[[Term], Any]] = {
    "time": _column,
    "start": _column,
    "end": _column,
    "degree": _column,
    "tick": lambda term: Clock.from_text(term if isinstance(term, str) else ""),
    "dates": _one_of("dmy", "mdy", "ymd", "unix", "spreadsheet", "instants"),
    "missing": _one_of("keep", "skip"),
    "na": _markers,
    "text": _columns,
    "number": _columns,
    "spaces": _one_of("keep", "trim"),
    "decimal": _one_of("point", "comma"),
    "delimiter": _delimiter,
    "encoding": _encoding,
    "header": _header,
}
