"""The terminal, files, the clock and chance."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from limette.base.textfiles import read_text
from limette.dialects.listprolog.builtins import builtin
from limette.dialects.listprolog.notation import as_lists, word, written
from limette.program import io
from limette.strings import String
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("writeln(?Value)")
def writeln(search: Search, value: Term) -> None:
    """Write a value without quotes, and end the line."""
    io.write(search, f"{written(as_lists(value), quoted=False)}\n")


@builtin("read_string(-Line)", effect=True)
def read_string(search: Search) -> String:
    """The next line of the input, which is empty at its end."""
    search.program.output.flush()
    return String(search.program.environment.files.input.read_line() or "")


@builtin("string_from_file(-Text, ?File)", effect=True)
def string_from_file(search: Search, file: Term) -> String | None:
    """The text of a file."""
    name, program = word(file), search.program
    return None if name is None else String(read_text(program.environment.path(name), program.settings.encoding))


@builtin("random(-Number)", effect=True, safe=True)
def random_number(search: Search) -> float:
    """A random number between 0 and 1."""
    from random import random

    return random()


@builtin("date(-Year, -Month, -Day, -Hour, -Minute, -Seconds)", effect=True, safe=True)
def date(search: Search) -> tuple[int | float, ...]:
    """The local date and time. The seconds have a fraction."""
    now = time.time()
    *parts, seconds = time.localtime(now)[:6]
    return *parts, seconds + now % 1
