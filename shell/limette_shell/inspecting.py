"""`limette inspect`: what a table holds, and an `input` line that reads it."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from limette import DataError, ParseError, UsageError
from limette.syntax import read_term, show, show_rule
from limette.tables import Clock, open_table, table_name
from limette.tables.stdin import whole_input
from limette.tables.survey import Survey, TimeSurvey, survey
from limette.terms import Struct, Term, struct
from limette_shell.options import Parser, composed

_LONGEST_EXAMPLE = 32
_ROLES = ("time", "start", "end", "before", "degree")


def inspect(words: list[str]) -> int:
    parser = Parser(
        prog="limette inspect",
        description="Show a table's columns and times, and an input line to paste into a program.",
        allow_abbrev=False,
    )
    parser.add_argument("table", metavar="TABLE", help="a file, a folder, a pattern or -, perhaps after NAME=")
    parser.add_argument("options", nargs="*", metavar="OPTION", help="an option of input/2, such as 'header(3)'")
    given = parser.parse_args(words)
    named = re.fullmatch(r"(\w+)=(.+)", given.table, re.DOTALL)
    path = named[2] if named and not os.access(given.table, os.F_OK) else given.table
    name = composed(named[1] if named and path != given.table else "table" if path == "-" else table_name(path))
    source = whole_input(sys.stdin.fileno()) if path == "-" else open_table(path)
    try:
        found = survey(source, name, list(map(_option, given.options)))
    except DataError as error:
        raise DataError(re.sub(r" \(`limette inspect .*\)$", "", error.message), error.location) from None
    for line in _report(found, name, path):
        sys.stdout.buffer.write(f"{line.rstrip()}\n".encode(sys.stdout.encoding, "backslashreplace"))
    return 0


def _option(text: str) -> Term:
    try:
        return read_term(composed(text)).term
    except ParseError as error:
        raise UsageError(f"{text} is not an option of input/2, such as 'header(3)': {error.message}") from None


def _report(found: Survey, name: str, path: str) -> Iterator[str]:
    yield f"{path}: {found.rows:,} row{'s' * (found.rows != 1)}"
    yield ""
    rows = [("column", "kind", "gaps", "examples")]
    for column in found.columns:
        examples = [_brief(_printable(each) if column.kind in _ROLES else show(each)) for each in column.examples]
        rows.append((_printable(column.name), column.kind, f"{column.gaps:,}", ", ".join(examples)))
    names, kinds, gaps = (max(len(row[at]) for row in rows) for at in range(3))
    yield from (f"{row[0]:{names}}  {row[1]:{kinds}}  {row[2]:>{gaps}}  {row[3]}" for row in rows)
    yield ""
    yield _span(found.times) if found.times else "No column gives a time, so the facts hold always."
    yield from (f"note: {_printable(note.splitlines()[0])}" for note in found.notes)
    named = [each for each in found.arguments if isinstance(each, str)]
    if named and any(column.gaps for column in found.columns if column.kind not in (*_ROLES, "empty")):
        call = f"{show(name)}({show(named[-1])}: X)"
        yield f"A row with a gap gives no fact. A call by name, such as {call}, minds only the gaps in its own columns."
    yield ""
    yield show_rule(Struct("?-", (struct("input", struct(name, *found.arguments), found.options),)))


def _span(times: TimeSurvey) -> str:
    if times.clock is None:
        usual = f", usually {times.spacing:,} apart" if times.spacing else ""
        return f"The instants run from {times.first} to {times.last}{usual}."
    finest = replace(times.clock, tick=timedelta.resolution)
    usual = f", usually {_length(times.spacing)} apart" if times.spacing else ""
    return f"The times run from {finest.to_iso(times.first)} to {finest.to_iso(times.last)}{usual}."


def _length(microseconds: int) -> str:
    """Odd lengths are rounded to seconds or milliseconds."""
    unit = 10**6 if microseconds >= 10**7 else 10**3 if microseconds >= 10**4 else 1
    return str(Clock(timedelta(microseconds=round(microseconds / unit) * unit)))


def _printable(text: Term) -> str:
    """A file's control characters must not reach the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def _brief(text: str) -> str:
    return text if len(text) <= _LONGEST_EXAMPLE else f"{text[: _LONGEST_EXAMPLE - 3]}..."
