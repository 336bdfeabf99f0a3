"""Dates, and what the library needs from Python for the calendar."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, domain_error, error, instantiation_error, type_error
from limette.base.intervals import Interval, bound_number
from limette.builtins import builtin
from limette.compiler.horn import Malformed
from limette.compiler.ticks import NO_TICK, with_ticks
from limette.syntax import show
from limette.tables import Clock
from limette.tables.calendar import FIELDS, period, stretches
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_STRETCHES_AT_ONCE = 256


def _clock(search: Search) -> Clock:
    if (clock := search.program.inputs.clock) is None:
        raise error("system_error", f"dates need a tick; {NO_TICK}")
    return clock


def in_ticks(search: Search, term: Term) -> Term:
    """A term that has been read while a query runs, with numbers for its durations."""
    try:
        return with_ticks(term, search.program.inputs.clock)
    except Malformed as mistake:
        raise error("syntax_error", mistake.message) from None


@builtin("instant(?Date, ?Instant)")
def instant(search: Search, date: Term, instant: Term) -> tuple[tuple[Term, Term]]:
    """The instant in which a date such as `'2024-06-03 08:00'` falls, or else the date at which an instant begins."""
    clock = _clock(search)
    if isinstance(date, str):
        try:
            return ((instant, clock.instants_of(date).first),)
        except ValueError as problem:
            raise error("system_error", f"{show(date)} is no instant: {problem}") from None
    if not isinstance(date, Var):
        raise type_error("atom", date)
    if not isinstance(instant, int):
        raise instantiation_error() if isinstance(instant, Var) else type_error("integer", instant)
    if (text := clock.to_iso(instant)) is None:
        raise domain_error("instant_of_the_years_1_to_9999", instant)
    return ((date, text),)


@builtin("$calendar_field(?Field, ?Value, -Length, -First, -Last)")
def calendar_field(search: Search, field: Term, value: Term) -> tuple[int, float, float]:
    """About how many instants a value of the field lasts, and the only ones at which it can have this value."""
    try:
        clock = _clock(search)
        if isinstance(field, Var):
            raise instantiation_error()
        if not isinstance(field, str) or field not in FIELDS:
            raise error("system_error", f"the calendar has no field {show(field)}; it has {', '.join(FIELDS)}")
        if not isinstance(value, Var | (str if field == "date" else int)):
            raise type_error("atom" if field == "date" else "integer", value)
        try:
            first, last = period(clock, field, value)
        except ValueError:
            raise domain_error("date_such_as_2024-06-03", value) from None
    except Thrown as thrown:
        raise thrown.blame("calendar", 2) from None
    return max(1, FIELDS[field].length // clock.tick), bound_number(first), bound_number(last)


@builtin("$calendar_stretches(+Field, +First, +Last, -Stretches, -Following)")
def calendar_stretches(search: Search, field: str, first: int, last: int) -> tuple[list[Term], int]:
    """The first few as `'$'(Start, End, Value)`, and the instant after them."""
    found = list(islice(stretches(_clock(search), field, Interval(first, last)), _STRETCHES_AT_ONCE))
    return [Struct("$", stretch) for stretch in found], (found[-1][1] if found else last) + 1
