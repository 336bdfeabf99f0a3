"""Writing to the current output, and choosing where that is."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error
from limette.builtins import builtin
from limette.program import io
from limette.syntax import show
from limette.syntax.literals import SYMBOL_CHARACTERS
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search

_MAX_BLANKS = 1 << 24


def text_of(search: Search, term: Term, quoted: bool) -> str:
    """A term as the `print` setting has it."""
    return show(term, quoted=quoted, mode=search.program.settings.print)


def character(code: int) -> str:
    if not 0 <= code <= sys.maxunicode:
        raise error("representation_error", "character_code")
    return chr(code)


@builtin("write(?Term)")
def write(search: Search, term: Term) -> None:
    """Write a term without quotes, as the setting `print` says."""
    io.write(search, text_of(search, term, quoted=False))


@builtin("writeln(?Term)")
def writeln(search: Search, term: Term) -> None:
    """Write a term without quotes, and end the line."""
    io.write(search, text_of(search, term, quoted=False) + "\n")


@builtin("writeq(?Term)")
def writeq(search: Search, term: Term) -> None:
    """Write a term so that it can be read back."""
    io.write(search, text_of(search, term, quoted=True))


@builtin("writelnq(?Term)")
def writelnq(search: Search, term: Term) -> None:
    """Write a term so that it can be read back, and end the line."""
    io.write(search, text_of(search, term, quoted=True) + "\n")


@builtin("nl")
def nl(search: Search) -> None:
    """End the line."""
    io.write(search, "\n")


@builtin("tab(+Count)")
def tab(search: Search, count: int) -> None:
    """Write so many blanks."""
    if not 0 <= count <= _MAX_BLANKS:
        raise domain_error("not_less_than_zero" if count < 0 else "line_width", count)
    io.write(search, " " * count)


@builtin("keyout(+Code)")
def keyout(search: Search, code: int) -> None:
    """Write the character with this code."""
    io.write(search, character(code))


@builtin("tell(+File)", command=True)
def tell(search: Search, name: str) -> None:
    """Make a file the current output, emptying it unless it is still open. `output` is the screen."""
    search.program.environment.files.output = _writer(search, name, appends=False)


@builtin("append(+File)", command=True)
def append(search: Search, name: str) -> None:
    """Make the end of a file the current output."""
    search.program.environment.files.output = _writer(search, name, appends=True)


@builtin("telling(-File)", effect=True, safe=True)
def telling(search: Search) -> str:
    """The name of the current output."""
    return search.program.environment.files.output.name


@builtin("told", command=True, safe=True)
def told(search: Search) -> None:
    """Close the current output, and write to the screen again."""
    known = search.program.environment.files
    known.close(known.output)


@builtin("send(+File, ?Term)", effect=True)
def send(search: Search, name: str, term: Term) -> None:
    """Add a term without quotes to the end of a file, at once. The current output stays as it is."""
    stream = _writer(search, name, appends=True)
    stream.write(search, text_of(search, term, quoted=False))
    stream.flush()


@builtin("sendq(+File, ?Term)", effect=True)
def sendq(search: Search, name: str, term: Term) -> None:
    """Add a line to a file that `read/1` reads back as the term. The line may wait in a buffer."""
    _send_clause(search, name, text_of(search, term, quoted=True))


@builtin("sendl(+File, +Terms)", effect=True)
def sendl(search: Search, name: str, terms: list[Term]) -> None:
    """Like `sendq/2`, for several terms with blanks between them and one full stop."""
    _send_clause(search, name, " ".join(text_of(search, term, quoted=True) for term in terms))


def _send_clause(search: Search, name: str, text: str) -> None:
    _writer(search, name, appends=True).write(search, f"{text} .\n" if text[-1:] in SYMBOL_CHARACTERS else f"{text}.\n")


def _writer(search: Search, name: str, appends: bool) -> io.OutputStream:
    environment = search.program.environment
    return environment.files.writer(name, environment.path(name), appends)
