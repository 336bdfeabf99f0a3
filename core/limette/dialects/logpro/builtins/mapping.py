"""The updateable mapping: a stack of values for each key, which backtracking leaves alone.

It holds copies, and keys that differ only in the names of their variables are the same.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.logpro.builtins import builtin, in_session
from limette.syntax import show
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.search.search import Search


def _values(search: Search, qualified: Term) -> list[Term]:
    language, key = in_session(search, qualified)
    return language.mapping.setdefault(show(key, mode="functors"), [])


@builtin("map_Lookup(&Key, -Value)", effect=True, safe=True)
def look_up(search: Search, key: Term) -> Term | None:
    """The newest value at a key. It fails if there is none."""
    return values[-1] if (values := _values(search, key)) else None


@builtin("map_All(&Key, -Values)", effect=True, safe=True)
def all_values(search: Search, key: Term) -> Term:
    """The list of the values at a key, the newest first."""
    listed: Term = "nil"
    for value in _values(search, key):
        listed = Struct(":", (value, listed))
    return listed


@builtin("map_Add(&Key, ?Value)", effect=True, safe=True)
def add(search: Search, key: Term, value: Term) -> None:
    """Put a value on top of those at a key."""
    _values(search, key).append(value)


@builtin("map_Enter(&Key, ?Value)", effect=True, safe=True)
def enter(search: Search, key: Term, value: Term) -> None:
    """Make a value the only one at a key."""
    _values(search, key)[:] = [value]


@builtin("map_Remove(&Key)", effect=True, safe=True)
def remove(search: Search, key: Term) -> None:
    """Take away the newest value at a key, if there is one."""
    del _values(search, key)[-1:]
