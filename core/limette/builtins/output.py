"""Writing terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.syntax import show
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search import Search


@builtin("write(?Term)")
def write(search: Search, term: Term) -> None:
    """Write a term without quotes."""
    search.write(show(term, quoted=False))


@builtin("writeln(?Term)")
def writeln(search: Search, term: Term) -> None:
    """Write a term without quotes, and end the line."""
    search.write(show(term, quoted=False) + "\n")


@builtin("writeq(?Term)")
def writeq(search: Search, term: Term) -> None:
    """Write a term so that it can be read back."""
    search.write(show(term))


@builtin("nl")
def nl(search: Search) -> None:
    """End the line."""
    search.write("\n")
