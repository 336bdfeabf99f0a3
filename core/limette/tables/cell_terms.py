"""The terms that typed cells stand for, and the column that holds some terms."""

from __future__ import annotations

from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from limette.tables import arrow
from limette.tables.sheet import Cells, Coded, identity
from limette.terms import Struct, Term, Var, subterms


def gathered(cells: Coded, terms: list[Any], as_one_type: bool = True) -> Cells:
    """The column in which each value has become its term. `as_one_type` makes integers among floats floats."""
    if as_one_type and set(map(type, terms)) - {type(None)} == {int, float}:
        terms = among_floats(terms)
    present = [term for term in terms if term is not None]
    kinds = set(map(type, present))
    if kinds <= {int} and all(-(2**63) <= term < 2**63 for term in present):
        return cells.look_up(terms, "q")
    if kinds == {float}:
        return cells.look_up(terms, "d")
    distinct = {identity(term): term for term in present}
    if len(distinct) == len(terms):
        return Coded(cells.codes, terms)
    codes = {key: code for code, key in enumerate(distinct)}
    recoded = cells.look_up([None if term is None else codes[identity(term)] for term in terms], "i")
    return Coded(recoded, list(distinct.values()))


def among_floats(terms: list[Any]) -> list[Any]:
    """Integers as floats, except those that might be rounded. Each stands alone, as it has to in a stream."""
    return [float(term) if type(term) is int and abs(term) < arrow.EXACT_FLOATS else term for term in terms]


def term_of(value: Any) -> Term:
    """The ground term for a Python value."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return "".join(value)  # A plain str, also for a subclass.
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and int(value.as_tuple().exponent) >= 0 else float(value)
    if isinstance(value, date | time):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, timedelta):
        return value.total_seconds()
    if type(value).__name__ == "UUID":
        return str(value)
    if hasattr(value, "start_time"):  # A pandas period.
        return term_of(value.start_time)
    if isinstance(value, list | tuple):
        return ["missing" if item is None else term_of(item) for item in value]
    if isinstance(value, Struct | Var):
        for part in subterms(value):
            if isinstance(part, bool) or not isinstance(part, str | int | float | list | Struct):
                raise ValueError("it holds a variable" if isinstance(part, Var) else f"it holds {part!r}")
        return value
    if type(value).__module__ == "numpy":
        is_short_float = value.dtype.kind == "f" and not value.shape  # By way of text, so that 0.1 stays 0.1.
        return float(str(value)) if is_short_float else term_of(value.tolist())
    raise ValueError(f"Limette has no values of type {type(value).__name__}")
