"""Dates, and what the library needs from Python for the calendar."""

from __future__ import annotations

from datetime import MAXYEAR, MINYEAR
from functools import lru_cache
from importlib import import_module
from itertools import takewhile
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, domain_error, error, instantiation_error, type_error
from limette.base.intervals import INFINITY, Interval, bound_number
from limette.builtins import builtin
from limette.compiler.horn import Malformed
from limette.compiler.ticks import NO_TICK, with_ticks
from limette.kernel.facts.relation import Relation
from limette.syntax import show
from limette.tables import Clock
from limette.tables.calendar import FIELDS, Stretch, period, stretches
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.program.program import Program
    from limette.search.search import Search

import_module("limette.kernel.primitives.calendar")  # It registers itself.

_STRETCHES_PER_PAGE = 64
_KEPT_PAGES = 1024
_KEPT_RELATIONS = 32768
"""About four years of minutes."""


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
    return _length(clock, field), bound_number(first), bound_number(last)


@builtin("$turn_page(+Field, ?Value, -Rows, -Following)")
def turn_page(search: Search, field: str, value: Term) -> tuple[Relation, int] | None:
    """The stretches around the first of the current instants, and the instant after them. This page is then open."""
    program, clock, (first, last) = search.program, _clock(search), search.machine.instants
    if INFINITY in (-first, last):
        problem = "the calendar has no end, and nothing else bounds the time; use --during"
        raise error("system_error", problem).blame("calendar", 2)
    size = _STRETCHES_PER_PAGE * _length(clock, field)
    if (first := max(first, _years(clock).first)) > min(last, _years(clock).last):
        return None
    start = first - first % size
    end, rows = _rows(program, clock, field, start, size)
    kind = value if isinstance(value, str) else isinstance(value, int)
    program.environment.open_pages[field, kind] = program.store.revision, start, end, rows
    return rows, end + 1


def _rows(program: Program, clock: Clock, field: str, start: int, size: int) -> tuple[int, Relation]:
    """A page's last instant and its rows. They are kept, since a query goes through the time once for each key."""
    revision, pages = program.environment.calendar_pages
    if revision != program.store.revision or len(pages) > _KEPT_RELATIONS:
        pages = {}
        program.environment.calendar_pages = program.store.revision, pages
    if (field, start) not in pages:
        found, rows = _page(clock, field, start, size), Relation(1)
        for begin, until, known in found:
            rows.append(program.store.constants, [known], begin, until, 1, 0)
        pages[field, start] = max([start + size - 1, *(stretch[1] for stretch in found)]), rows
    return pages[field, start]


@lru_cache(_KEPT_PAGES)
def _page(clock: Clock, field: str, start: int, size: int) -> list[Stretch]:
    """The last stretch goes on beyond the page, so that none is cut in two."""
    found = stretches(clock, field, Interval(start, start + 2 * size))
    return list(takewhile(lambda stretch: stretch[0] < start + size, found))


def _length(clock: Clock, field: str) -> int:
    return max(1, FIELDS[field].length // clock.tick)


@lru_cache(1)
def _years(clock: Clock) -> Interval:
    """The instants that have dates, with a margin."""
    return Interval(period(clock, "year", MINYEAR + 1).first, period(clock, "year", MAXYEAR - 1).last)
