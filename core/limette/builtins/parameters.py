"""Declaring parameters, and changing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.program.parameters import Declaration
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("parameter(+Name, +Value, +Range)", command=True, safe=True)
def parameter(search: Search, name: str, value: Term, bounds: Term) -> None:
    """Declare a number that `limette fit` may tune within the range `Low:High`. Integer bounds make it an integer."""
    search.program.parameters.declare(Declaration(str(search.program.current.name), name, value, bounds))


@builtin("set_parameter(+Name, +Value)", command=True, safe=True)
def set_parameter(search: Search, name: str, value: Term) -> None:
    """Give a parameter another value within its range."""
    search.program.parameters.set(name, value)


@builtin("$require_parameter(+Name)")
def require_parameter(search: Search, name: str) -> None:
    search.program.parameters.named(name)
