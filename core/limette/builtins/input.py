"""Reading from the current input, and choosing where that is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import error
from limette.builtins import builtin
from limette.builtins.dates import in_ticks
from limette.builtins.output import write
from limette.errors import ParseError
from limette.syntax import Source, is_complete, read_clause, skip_clause
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search

END_OF_FILE = "end_of_file"


@builtin("see(+File)", command=True)
def see(search: Search, name: str) -> None:
    """Make a file the current input, from its start unless it is still open. `input` is the keyboard."""
    environment = search.program.environment
    environment.files.input = environment.files.reader(name, environment.path(name))


@builtin("seeing(-File)", effect=True, safe=True)
def seeing(search: Search) -> str:
    """The name of the current input."""
    return search.program.environment.files.input.name


@builtin("seen", command=True, safe=True)
def seen(search: Search) -> None:
    """Close the current input, and read from the keyboard again."""
    streams = search.program.environment.files
    streams.close(streams.input)


@builtin("read(-Term)", effect=True)
def read(search: Search) -> Term:
    """The next term up to its full stop, or `end_of_file`. After a syntax error, reading goes on behind that term."""
    search.program.output.flush()  # It may hold a prompt.
    stream = search.program.environment.files.input
    try:
        clause = read_clause(Source(stream.name, stream.read_clause(_clause_end)), 0)
    except ParseError as mistake:
        raise error("syntax_error", mistake.message) from None
    return END_OF_FILE if clause is None else in_ticks(search, clause.term)


@builtin("read(?Prompt, -Term)", effect=True)
def read_after_prompt(search: Search, prompt: Term) -> Term:
    """Write a prompt, and read a term."""
    write(search, prompt)
    return read(search)


@builtin("keyin(-Code)", effect=True)
def keyin(search: Search) -> int:
    """The code of the next character, or -1 at the end."""
    search.program.output.flush()
    character = search.program.environment.files.input.read_character()
    return ord(character) if character else -1


def _clause_end(text: str) -> int | None:
    end = skip_clause(Source("", text), 0)
    return end if is_complete(text[:end]) else None
