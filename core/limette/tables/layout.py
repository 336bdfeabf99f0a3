"""What `input/2` says about a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from limette.base.intervals import INFINITY
from limette.errors import ProgramError
from limette.tables.clock import Clock, find_zone
from limette.tables.dates import ORDERS, spelling_of
from limette.terms import Struct, Term

ColumnName: TypeAlias = str | int
"""A column's name, or its position counted from 1."""
View: TypeAlias = tuple[str, ...] | None
"""The columns that a call names, or None for the table's own arguments."""


class Timing(NamedTuple):
    """The tick that a table's rows cover, and that of the program's instants. Both have the program's zone."""

    own: Clock
    finest: Clock


class Hold(NamedTuple):
    """`length` is a number of instants, or a duration."""

    keys: tuple[ColumnName, ...]
    length: int | str | None = None


class Condition(NamedTuple):
    """A row is picked if it has one of the values in this column."""

    column: ColumnName
    values: tuple[str | int | float, ...]


@dataclass(frozen=True)
class Layout:
    """How a table's cells become facts of the predicate `name`. What is None is left to the table."""

    name: str
    arguments: tuple[ColumnName, ...] | None = None
    time: tuple[ColumnName, ...] = ()
    start: tuple[ColumnName, ...] = ()
    end: tuple[ColumnName, ...] = ()
    before: tuple[ColumnName, ...] = ()
    degree: ColumnName | None = None
    clock: Clock | None = None
    zone: str | None = None
    dates: str | None = None
    hold: Hold | None = None
    missing: str = "skip"
    na: tuple[str, ...] = ("NA",)
    text: tuple[ColumnName, ...] = ()
    number: tuple[ColumnName, ...] = ()
    float: tuple[ColumnName, ...] = ()
    spaces: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: int | None = None
    """The line that names the columns, or 0 if none does."""
    sheet: str | int | None = None
    where: tuple[Condition, ...] = ()
    origin: str | None = None
    """The table whose rows it takes, if that has another name."""
    is_timeless: bool = False
    """Whether even a column that is called `time` or `degree` has no such meaning."""
    program_timing: Timing | None = None
    called: tuple[str, ...] = ()
    """The columns that the program calls by name."""

    @property
    def special(self) -> dict[str, tuple[ColumnName, ...]]:
        """The columns that it names for time and degree."""
        named = {"time": self.time, "start": self.start, "end": self.end, "before": self.before}
        named["degree"] = () if self.degree is None else (self.degree,)
        return {role: names for role, names in named.items() if names}

    @property
    def named_columns(self) -> list[str]:
        """All that it or a call names."""
        special = (name for names in self.special.values() for name in names)
        named = (*(self.arguments or ()), *special, *(self.hold.keys if self.hold else ()), *self.called)
        named += tuple(condition.column for condition in self.where)
        return [
            name for name in dict.fromkeys((*named, *self.text, *self.number, *self.float)) if isinstance(name, str)
        ]

    @property
    def timing(self) -> Timing | None:
        return self.program_timing or (Timing(self.clock, self.clock) if self.clock else None)

    @property
    def pattern(self) -> str | None:
        """How dates are spelled, as for `strptime`."""
        return self.dates if self.dates and "%" in self.dates else None

    @property
    def hold_length(self) -> int | None:
        """For how many instants a held row lasts at most."""
        length = self.hold and self.hold.length
        if not isinstance(length, str):
            return length or None
        if self.timing is None:
            raise ProgramError(f"{self.name} is held for {length}, which needs a tick, such as tick('1min')")
        if (ticks := self.timing.finest.ticks_in(length)).denominator != 1 or not 0 < ticks < INFINITY:
            raise ProgramError(f"{self.name} is held for {length}, which is not whole ticks of {self.timing.finest}")
        return int(ticks)

    def within(self, origin: Layout) -> Layout:
        """With the options of the table that it takes its rows from, wherever it has none of its own."""
        unsaid = Layout(self.name)
        own = {name: value for name, value in vars(self).items() if value != getattr(unsaid, name)}
        if own.keys() & {"time", "start", "end", "before"}:
            own = {"time": (), "start": (), "end": (), "before": (), "hold": origin.hold if self.time else None} | own
        own |= {name: getattr(self, name) for name in ("name", "arguments", "text", "number", "float")}
        return replace(replace(origin, **own), where=origin.where + self.where)

    def timed(self, usual: Clock | None, finest: Clock | None) -> Layout:
        """As a program reads it, whose instants have the `finest` tick. The `usual` one serves if it names none."""
        if finest is None:
            for option in ("dates", "zone"):
                if getattr(self, option) is not None:
                    written = _show(Struct(option, (getattr(self, option),)))
                    raise ProgramError(f"{written} of {self.name} needs a tick, such as tick('1h')")
            return self
        own = replace(finest, tick=(self.clock or usual or finest).tick)
        if own.tick % finest.tick:
            raise ProgramError(f"the tick of {self.name}, {own}, is not a multiple of the finest tick, {finest}")
        return replace(self, program_timing=Timing(own, finest))

    @classmethod
    def from_terms(cls, template: Term, options: Term) -> Layout:
        """The layout for `input(template, options)`."""
        if not isinstance(template, str | Struct):
            raise ProgramError(f"input/2 expects a predicate with columns, such as p(a, b), not {_show(template)}")
        if not isinstance(options, list):
            raise ProgramError(f"input/2 expects a list of options, not {_show(options)}")
        fields: dict[str, Any] = {}
        if isinstance(template, Struct):
            fields["arguments"] = _checked(_columns, [list(template.args)], template)
        for option in options:
            _add_option(fields, option)
        fields = {{"tick": "clock", "from": "origin"}.get(option, option): value for option, value in fields.items()}
        layout = cls(template if isinstance(template, str) else template.name, **fields)
        layout._check()
        return layout

    def _check(self) -> None:
        if self.origin == self.name:
            raise ProgramError(
                f"{self.name} cannot take its rows from itself; leave from out, or give the file another name"
            )
        if self.end and self.before:
            raise ProgramError("input/2 takes end(Column) or before(Column), but not both")
        if self.hold and (self.start or self.end or self.before):
            raise ProgramError("hold gives each row its end, so it takes time(Column), and no start, end or before")
        if self.time and (self.start or self.end or self.before):
            raise ProgramError("input/2 takes time(Column), or start(Column) and end(Column), but not both")
        for column in self.text:
            if column in (*self.number, *self.float):
                raise ProgramError(f"column {column} cannot be both text and number")


def suggestion(word: str, candidates: Iterable[str], most: int = 60) -> str:
    """The end of a message about an unknown word: the nearest candidate, or else all of them."""
    from difflib import get_close_matches

    known = {candidate.casefold(): candidate for candidate in candidates if candidate}
    if nearest := get_close_matches(word.casefold(), known, n=1):
        return f"did you mean {known[nearest[0]]}?"
    shown = [*list(known.values())[:most], *["..."] * (len(known) > most)]
    return f"there are {', '.join(shown) or 'none with names'}"


def _add_option(fields: dict[str, Any], option: Term) -> None:
    name = option.name if isinstance(option, Struct) else _show(option)
    if name not in _OPTIONS:
        raise ProgramError(f"input/2 has no option {_show(option)}; {suggestion(name, _OPTIONS)}")
    if not isinstance(option, Struct) or len(option.args) > 1 + (name == "hold"):
        raise ProgramError(f"the option {name} of input/2 takes one argument{' or two' * (name == 'hold')}")
    value = _checked(_OPTIONS[name], option.args, option)
    if name in ("text", "number", "float", "where"):
        fields[name] = fields.get(name, ()) + value
    elif fields.setdefault(name, value) != value:
        raise ProgramError(f"input/2 is given the option {name} twice")


def _checked(read: Callable[..., Any], values: Sequence[Term], whole: Term) -> Any:
    try:
        return read(*values)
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


def _time_columns(term: Term) -> tuple[ColumnName, ...]:
    if not 1 <= len(columns := _columns(term)) <= 7:
        raise ValueError("expected a column, or a list such as [date, time] or [year, month, day, hour]")
    return columns


def _dates(term: Term) -> str:
    if isinstance(term, str) and "%" in term:
        spelling_of(term)
        return str(term)
    try:
        return _one_of(*ORDERS, "unix", "unix_ms", "unix_us", "unix_ns", "spreadsheet", "instants")(term)
    except ValueError as error:
        raise ValueError(f"{error}, or a pattern such as '%d.%m.%Y %H:%M'") from None


def _conditions(term: Term) -> tuple[Condition, ...]:
    match term:
        case Struct(",", parts) | [*parts] if parts:
            return tuple(condition for part in parts for condition in _conditions(part))
        case Struct("=", (column, value)):
            values = value if isinstance(value, list) else [value]
            if values and values == (plain := [each for each in values if isinstance(each, str | int | float)]):
                return (Condition(_column(column), tuple(plain)),)
    raise ValueError("expected Column = Value, where the value is an atom, a number or a list of them")


def _table(term: Term) -> str:
    if isinstance(term, str):
        return term
    raise ValueError("expected the name of a table")


def _sheet(term: Term) -> str | int:
    try:
        return _column(term)
    except ValueError:
        raise ValueError("expected the name of a sheet, in quotes if it has capitals, or its position from 1") from None


def _zone(term: Term) -> str:
    find_zone(name := term if isinstance(term, str) else _show(term))
    return str(name)


def _hold(keys: Term, length: Term | None = None) -> Hold:
    if isinstance(length, str):
        Clock.from_text("1us").ticks_in(length)
    elif length is not None and not (isinstance(length, int) and 0 < length < INFINITY):
        raise ValueError("a row is held for a positive number of instants, or for a duration such as 10min")
    return Hold(_columns(keys), length)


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


_OPTIONS: dict[str, Callable[..., Any]] = {
    "time": _time_columns,
    "start": _time_columns,
    "end": _time_columns,
    "before": _time_columns,
    "degree": _column,
    "tick": lambda term: Clock.from_text(term if isinstance(term, str) else ""),
    "zone": _zone,
    "dates": _dates,
    "hold": _hold,
    "missing": _one_of("keep", "skip"),
    "na": _markers,
    "text": _columns,
    "number": _columns,
    "float": _columns,
    "spaces": _one_of("keep", "trim"),
    "decimal": _one_of("point", "comma"),
    "delimiter": _delimiter,
    "encoding": _encoding,
    "header": _header,
    "sheet": _sheet,
    "where": _conditions,
    "from": _table,
}
