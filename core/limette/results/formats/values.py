"""How the terms of an answer are shown, in every format."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from limette.results.columns import Track
from limette.syntax import show
from limette.tables.own_output import SourceText
from limette.terms import CONSTANT_TYPES, Struct, Term, Var, variables


def is_plain(track: Track) -> bool:
    """Whether a track binds all its variables to atoms and numbers."""
    return not track.constraints and CONSTANT_TYPES.issuperset(map(type, track.values))


def name_variables(names: Sequence[str], track: Track) -> None:
    """Give each unbound variable one name for the whole answer: that of the first query variable that is just it."""
    named: dict[Var, str] = {}
    for name, value in zip(names, track.values, strict=True):
        if isinstance(value, Var):
            named.setdefault(value, name)
    fresh = (f"_G{number}" for number in count(1))
    pending, seen = [*reversed(track.constraints), *reversed(track.values)], set()
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            term.name = named[term] = named.get(term) or next(fresh)
        elif isinstance(term, Struct | list) and id(term) not in seen:  # Terms may share parts, or be cyclic.
            seen.add(id(term))
            parts = term.args if isinstance(term, Struct) else term
            if not CONSTANT_TYPES.issuperset(map(type, parts)):
                pending += reversed(parts)


def is_free(name: str, value: Term) -> bool:
    """Whether a query variable is bound to nothing, once variables are named."""
    return isinstance(value, Var) and value.name == name


def cell_of(value: Term) -> str | int | float:
    if isinstance(value, str | int | float):
        return value
    return SourceText(show(value)) if isinstance(value, Struct | list) and not variables(value) else show(value)


def cells(names: Sequence[str], track: Track) -> Sequence[str | int | float]:
    """A track's values for a table: numbers and atoms as they are, `_` if free, and other terms as source text."""
    if not is_plain(track):
        name_variables(names, track)
    return ["_" if is_free(name, value) else cell_of(value) for name, value in zip(names, track.values, strict=True)]


def constraint_texts(track: Track) -> list[str]:
    """The source text of each constraint, once variables are named."""
    return [show(constraint, priority=999) for constraint in track.constraints]
