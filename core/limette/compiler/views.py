"""Calls of a table by the names of its columns.

`w(temp: T, station: S)` becomes a plain call of a *view*: the predicate `'w(temp:_, station:_)'/2`, whose facts are
those two columns. Its name says all there is to know about it, so the call can always be shown as it was written.
"""

from __future__ import annotations

from functools import cache

from limette.errors import ParseError
from limette.syntax import quote_atom, read_term
from limette.terms import NamedCall, Struct, Term, transform


def named_columns(call: Term) -> tuple[str, ...] | None:
    """The columns, if all the arguments are `column: Term`."""
    columns = []
    for argument in call.args if isinstance(call, Struct) else ():
        match argument:
            case Struct(":", (str() as column, _)):
                columns.append(column)
            case _:
                return None
    return tuple(columns) or None


def view_name(table: str, columns: tuple[str, ...] | None) -> str:
    """Without columns, it is the table's own predicate."""
    return f"{_spelled(table)}({', '.join(f'{_spelled(name)}:_' for name in columns)})" if columns else table


def _spelled(atom: str) -> str:
    """A sign would run together with the colon."""
    text = quote_atom(atom)
    return text if text[0].isalpha() or text[0] == "'" else "'{}'".format(atom.replace("\\", "\\\\"))


def viewed(name: str) -> tuple[str, tuple[str, ...]] | None:
    """The table and the columns, if it is the name of a view."""
    return _parsed(name) if name.endswith(":_)") else None


def table_of(name: str) -> str:
    """The table behind a predicate's name, be it a view or the table's own."""
    return view[0] if (view := viewed(name)) else name


@cache
def _parsed(name: str) -> tuple[str, tuple[str, ...]] | None:
    try:
        call = read_term(name).term
    except ParseError:
        return None
    return (call.name, columns) if isinstance(call, Struct) and (columns := named_columns(call)) else None


def as_view_call(call: Struct) -> Struct:
    values = tuple(argument.args[1] for argument in call.args if isinstance(argument, Struct))
    return Struct(view_name(call.name, named_columns(call)), values, call.offset)


def as_named_call(call: Term) -> Struct | None:
    """The call as it was written, if it is one of a view."""
    if not isinstance(call, Struct) or (view := viewed(call.name)) is None or len(view[1]) != len(call.args):
        return None
    return NamedCall(view[0], tuple(Struct(":", pair) for pair in zip(view[1], call.args, strict=True)), call.offset)


def with_named_calls(formula: Term) -> Term:
    """The formula with its calls of views as they were written."""
    return transform(formula, as_named_call)
