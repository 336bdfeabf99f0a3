"""Counting in ticks: durations become numbers, and dates that bound an interval become instants."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.syntax import show
from limette.syntax.durations import duration_text
from limette.syntax.notation import RULE_COMMANDS
from limette.tables import Clock
from limette.terms import Struct, Term, Var, arguments, name_and_arity, subterms, transform

if TYPE_CHECKING:
    from fractions import Fraction

NO_TICK = "give an input a tick, or use set(tick, '1h') or --tick"

INTERVAL_AT = {("!", 2): 0, ("?", 2): 0, ("%", 3): 0, ("$since", 3): 1, ("$until", 3): 1, ("aggregate", 4): 1}
_AT_THE_SAME_INSTANT = {",", ",@M", ",@S", ";", ";@W", ";@M", "->", "not", "\\+", "|", ":-", "{}", "open", "close"}
_AT_THE_SAME_INSTANT |= {"$exists", "$forall", "$findall"}


def has_durations(term: Term) -> bool:
    return any(map(duration_text, subterms(term)))


def with_ticks(term: Term, clock: Clock | None) -> Term:
    """The term with a number for each duration, or the term itself if it has none."""

    def replacement(part: Term) -> Term | None:
        match part:
            case Struct("input", (_, list())) | Struct("set", ("tick", _)):  # These say what a tick is.
                return transform(part, duration_text)
            case Struct("parameter", (str(), _, Struct(":", _))) | Struct("set_parameter", (str(), _)):
                return part  # A parameter is counted when it is read.
            case Struct(name, _) if name in RULE_COMMANDS:  # The rule is counted when it is added.
                return part
            case Struct("-", (length,)) if duration_text(length):
                return _number(-_ticks(length, clock))
            case Struct() if duration_text(part):
                return _number(_ticks(part, clock))
            case Struct(name, args) if (name, len(args)) in INTERVAL_AT:
                for bound in filter(duration_text, _magnitudes(args[INTERVAL_AT[name, len(args)]])):
                    if _ticks(bound, clock).denominator != 1:
                        problem = f"it is not a whole number of ticks, and the tick is {clock}"
                        raise Malformed(f"{show(bound)} cannot be a bound: {problem}", bound)
        return None

    return transform(term, replacement) if has_durations(term) else term


def _magnitudes(interval: Term) -> Iterator[Term]:
    for bound in _bounds(interval):
        yield arguments(bound)[0] if name_and_arity(bound) in (("-", 1), ("+", 1)) else bound


def _bounds(interval: Term) -> tuple[Term, ...]:
    return arguments(interval) if name_and_arity(interval) == (":", 2) else (interval, interval)


def _ticks(length: Term, clock: Clock | None) -> Fraction:
    if clock is None:
        raise Malformed(f"{show(length)} is a duration, which needs a tick; {NO_TICK}", length)
    try:
        return clock.ticks_in(duration_text(length) or "")
    except ValueError as error:
        raise Malformed(str(error), length) from None


def _number(ticks: Fraction) -> int | float:
    return int(ticks) if ticks.denominator == 1 else float(ticks)


def is_date(term: Term) -> bool:
    """Whether it is an atom that starts like an ISO date."""
    return isinstance(term, str) and re.match(r"[0-9]{4}-", term) is not None


def with_instants(term: Term, clock: Clock | None) -> Term:
    """A clause or a query with instants for the dates in its outermost intervals, or itself if there are none.

    Only those intervals start from instant 0, so that their offsets are instants.
    """
    dated: list[Term] = []

    def replacement(part: Term) -> Term | None:
        if not isinstance(part, Struct):
            return part
        at = INTERVAL_AT.get((part.name, len(part.args)))
        if at is None or not _takes_dates(part) or not any(map(is_date, _bounds(part.args[at]))):
            return None if part.name in _AT_THE_SAME_INSTANT else part
        dated.append(part)
        first, last = _bounds(part.args[at])
        interval = Struct(":", (_instant(first, False, clock, part), _instant(last, True, clock, part)), part.offset)
        return Struct(part.name, (*part.args[:at], interval, *part.args[at + 1 :]), part.offset)

    replaced = transform(term, replacement)
    return replaced if dated else term


def _takes_dates(window: Struct) -> bool:
    """Not `since` and `until`, which have distances, nor a program's own `aggregate/4`, in which a date is data."""
    match window:
        case Struct("aggregate", ("count" | Struct(), _, str() | Struct(), Var())):
            return True
    return window.name in ("!", "?", "%")


def _instant(bound: Term, is_last: bool, clock: Clock | None, formula: Struct) -> Term:
    if not (isinstance(bound, str) and is_date(bound)):
        return bound
    if clock is None:
        raise Malformed(f"{show(bound)} is a date, which needs a tick; {NO_TICK}", formula)
    try:
        return clock.instants_of(bound)[is_last]
    except ValueError as error:
        raise Malformed(f"{show(bound)} cannot be a bound: {error}", formula) from None
