"""Reading and writing, and what `#count` and `#trace` show."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown
from limette.dialects.logpro.answers import binding
from limette.dialects.logpro.builtins import builtin, complaint, session
from limette.dialects.logpro.printer import Printer, fill
from limette.program import io
from limette.strings import String
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.dialects.logpro.operators import Operators
    from limette.search.search import Search


def printer(search: Search, operators: Operators) -> Printer:
    """A printer for the running builtin's arguments, which knows the query's variables by their names."""
    names = {}
    for variable, attribute in search.bridge.attributes():
        match attribute:
            case Struct("::", (_, Struct("$bound", (str() as name, _)))):
                names[variable] = name
    return Printer(operators, names)


@builtin("$print(+Module, +Terms, +Ending)")
def print_terms(search: Search, module: str, terms: list[Term], ending: str) -> None:
    language = session(search, module)
    words = printer(search, language.operators).words
    items = [[term.text] if isinstance(term, String) else words(term) for term in terms]
    io.write(search, fill(items, language.width) + ending)


@builtin("read(-Line)", effect=True)
def read(search: Search) -> String:
    """The next line of the input."""
    search.program.output.flush()
    line = search.program.environment.files.input.read_line()
    if line is None:
        raise complaint("there is no more input", "read", Var())
    return String(line)


@builtin("$reset_count(+Module)", effect=True, safe=True)
def reset_count(search: Search, module: str) -> None:
    session(search, module).inferences = 0


@builtin("$count_inference(+Module)", effect=True, safe=True)
def count_inference(search: Search, module: str) -> None:
    session(search, module).inferences += 1


@builtin("$inferences(+Module, -Count)")
def inferences(search: Search, module: str) -> int:
    return session(search, module).inferences


@builtin("$descend(+Module, +Depth)", effect=True, safe=True)
def descend(search: Search, module: str, depth: int) -> None:
    session(search, module).depth = depth + 1


@builtin("$show_match(+Module, +Clause, +Variables, -Depth)", effect=True, safe=True)
def show_match(search: Search, module: str, clause: list[Term], named: list[Term]) -> int:
    """Write the clause whose head has matched, and at a terminal wait for a reply."""
    language = session(search, module)
    text = printer(search, language.operators)
    head, *goals = map(text.show, clause)
    lines = [f":: {language.depth} {head} :- {', '.join(goals)}."]
    if language.trace == "all" and named:
        pairs = [pair for pair in named if isinstance(pair, list)]
        lines.append(f":: {fill([binding(str(name), text.words(value)) for name, value in pairs], language.width)}")
    search.program.output.flush()
    print(*lines, sep="\n", file=sys.stderr)
    if sys.stdin.isatty() and sys.stderr.isatty():
        print(">> ", end="", file=sys.stderr, flush=True)
        if search.program.environment.files.keyboard.read_line() in (None, "."):
            raise Thrown("$stop")
    return language.depth
