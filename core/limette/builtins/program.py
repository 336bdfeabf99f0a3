"""Commands that set up a program."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.errors import Halt
from limette.tables import Layout
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search import Search


@builtin("input(+Template, +Options)", command=True)
def input_with(search: Search, template: Term, options: Term) -> None:
    """Say which columns of a table are the arguments of its facts, and which hold their time and degree."""
    search.program.inputs.declare(Layout.from_terms(template, options))


@builtin("input(+Template)", command=True)
def input_(search: Search, template: Term) -> None:
    """The same as `input/2` without options."""
    input_with(search, template, [])


@builtin("set(+Setting, +Value)", command=True)
def set_(search: Search, name: str, value: Term) -> None:
    """Change a setting."""
    search.program.set(name, value)


@builtin("quit", command=True)
def quit_(search: Search) -> None:
    """End the program, or leave the shell."""
    raise Halt
