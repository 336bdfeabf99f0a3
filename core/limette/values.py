"""Python values as terms, for parameters. A value is data: a string is an atom, never source text."""

from __future__ import annotations

from numbers import Integral, Real

from limette.errors import UsageError
from limette.terms import Opaque, Struct, Term, Var


def to_term(value: object) -> Term:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str | int | float | Struct | Var | Opaque):
        return value
    if isinstance(value, list | tuple):
        return [to_term(item) for item in value]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    raise UsageError(f"{value!r} is not a term: give a string, a number, a list or a Struct")
