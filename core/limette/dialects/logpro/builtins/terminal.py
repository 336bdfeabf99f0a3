"""Reading and writing, and what `#count` and `#trace` show."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from limette import streams
from limette.dialects.logpro.answers import binding
from limette.dialects.logpro.builtins import builtin, complaint, session
from limette.dialects.logpro.printer import Printer, fill
from limette.strings import String
from limette.terms import Struct, Term, Var
from limette.thrown import Thrown

if TYPE_CHECKING:
    from limette.search import Search


def printer(search: Search) -> Printer:
    """A printer for the running builtin's arguments, which knows the query's variables by their names."""
    names = {}
    for variable, attribute in search.bridge.attributes():
        match attribute:
            case Struct("::", (_, Struct("$bound", (str() as name, _)))):
                names[variable] = name
    return Printer(session(search).operators, names)


@builtin("$print(+Terms, +Ending)")
def print_terms(search: Search, terms: list[Term], ending: str) -> None:
    words = printer(search).words
    items = [[term.text] if isinstance(term, String) else words(term) for term in terms]
    streams.write(search, fill(items, session(search).width) + ending)


@builtin("read(-Line)", effect=True)
def read(search: Search) -> String:
    """The next line of the input."""
    search.program.output.flush()
    line = search.program.environment.streams.input.read_line()
    if line is None:
        raise complaint("there is no more input", "read", Var())
    return String(line)


@builtin("$reset_count", effect=True, safe=True)
def reset_count(search: Search) -> None:
    session(search).inferences = 0


@builtin("$count_inference", effect=True, safe=True)
def count_inference(search: Search) -> None:
    session(search).inferences += 1


@builtin("$inferences(-Count)")
def inferences(search: Search) -> int:
    return session(search).inferences


@builtin("$descend(+Depth)", effect=True, safe=True)
def descend(search: Search, depth: int) -> None:
    session(search).depth = depth + 1


@builtin("$show_match(+Clause, +Variables, -Depth)", effect=True, safe=True)
def show_match(search: Search, clause: Struct, named: list[Term]) -> int:
    """Write the clause whose head has matched, and at a terminal wait for a reply."""
    language, text = session(search), printer(search)
    head, *goals = map(text.show, clause.args)
    lines = [f":: {language.depth} {head} :- {', '.join(goals)}."]
    if language.trace == "all":
        pairs = [pair for pair in named if isinstance(pair, list)]
        lines.append(f":: {fill([binding(str(name), text.words(value)) for name, value in pairs], language.width)}")
    search.program.output.flush()
    print(*lines, sep="\n", file=sys.stderr)
    if sys.stdin.isatty() and sys.stderr.isatty():
        print(">> ", end="", file=sys.stderr, flush=True)
        if search.program.environment.streams.keyboard.read_line() in (None, "."):
            raise Thrown("$stop")
    return language.depth
