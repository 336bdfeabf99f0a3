"""Commands that set up a program."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import error, permission_error
from limette.builtins import builtin
from limette.errors import Halt
from limette.loading.saved_tables import StoredTable
from limette.syntax import show
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search

_HOST_SETTINGS = ("nthreads", "distribute", "debug")
"""They start processes, or read the keyboard."""


@builtin("input(+Template, +Options)", command=True, safe=True)
def input_with(search: Search, template: Term, options: Term) -> None:
    """Say which columns of a table are the arguments of its facts, and which hold their time and degree."""
    search.program.inputs.declare(search.program.current, template, options)


@builtin("input(+Template)", command=True, safe=True)
def input_(search: Search, template: Term) -> None:
    """The same as `input/2` without options."""
    input_with(search, template, [])


@builtin("stored_table(+Table, +Names, +Holder)", command=True, safe=True)
def stored_table(search: Search, table: str, names: list[Term], holder: str) -> None:
    """Let calls by name go to the facts of `Holder`, whose arguments have these names. `save` and `pack` write it."""
    module = search.program.current
    search.program.inputs.add(module, table, StoredTable(module, holder, list(map(str, names))))


@builtin("set(+Setting, +Value)", command=True, safe=True)
def set_(search: Search, name: str, value: Term) -> None:
    """Change a setting."""
    if search.program.environment.is_safe and name in _HOST_SETTINGS:
        raise permission_error("change", "unsafe_setting", name)
    search.program.set(name, value)


@builtin("default(+Time)", command=True, safe=True)
def default(search: Search, time: str) -> None:
    """After `default(always)`, each clause in the rest of the file holds always, unless it starts by saying when."""
    environment = search.program.environment
    if time != "always":
        raise error("system_error", f"default takes always, not {show(time)}")
    if not (environment.loading and search.program.current.is_native):
        raise error("system_error", "default(always) is for the rest of a Limette file, and none is being loaded")
    environment.holds_always = True


@builtin("quit", command=True, safe=True)
def quit_(search: Search) -> None:
    """End the program, or leave the shell."""
    raise Halt
