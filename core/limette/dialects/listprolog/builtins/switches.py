"""The modes that a program turns on and off. Backtracking leaves them alone, and each query starts afresh."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.listprolog.builtins import builtin
from limette.dialects.listprolog.language import ListProlog
from limette.dialects.listprolog.notation import as_lists, written
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search


def switches(search: Search) -> dict[str, str]:
    """Inner programs share those of the outermost."""
    languages = (module.language for module in search.program.modules.values())
    return next(language for language in languages if isinstance(language, ListProlog)).switches


@builtin("$turn(+Switch, +State)", effect=True, safe=True)
def turn(search: Search, switch: str, state: str) -> None:
    switches(search)[switch] = state


@builtin("$is_on(+Switch)", effect=True, safe=True)
def is_on(search: Search, switch: str) -> bool:
    return switches(search)[switch] == "on"


@builtin("$port(+Port, ?Goal)")
def port(search: Search, name: str, goal: Term) -> None:
    if is_on(search, "trace"):
        search.write(f"{written(as_lists([name, goal]))}\n")
