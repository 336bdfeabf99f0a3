"""Limette's own way of showing results: a timeline as facts that load again, and answers as bindings."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache, partial

from limette.base.intervals import INFINITY
from limette.kernel.results.lines import Field, LineWriter, Trait
from limette.results.answers import Result
from limette.results.columns import Columns, Track
from limette.results.formats.templates import Template, filled, line_writer, separated
from limette.results.formats.values import constraint_texts, is_free, is_plain, name_variables
from limette.syntax import quote_atom, show, show_rule
from limette.tables import Clock
from limette.terms import Struct, Term, Var, struct, subterms

# These look like atoms, but no fact can define them.
_CONTROL = frozenset(("true", "fail", "false", "!", "{}", "`", "call", "catch", "findall", "sp", "dp"))


class Dates(IntEnum):
    """Where text has dates, if there is a tick."""

    NOWHERE = 0
    AS_COMMENTS = 1
    AS_BOUNDS = 2


def facts(result: Result, dates: Dates) -> Callable[[Track | Columns], str]:
    """Shows answers as facts."""
    names, reported = list(result.variables), list(result.variables.values())
    head = result.goal if _is_atom(result.goal) else struct("answer", *reported)
    dates = dates if result.clock else Dates.NOWHERE

    def line(clause: Template, traits: int) -> Template:
        degree: Template = [Field.DEGREE, " | "] if traits & Trait.GRADED else []
        period = _period(traits, "  % ") if dates == Dates.AS_COMMENTS else []
        return [*degree, *_interval(traits, dates), " ! ", *clause, *period, "\n"]

    plain_head = _head_template(head, reported)
    plain = _writer(partial(line, plain_head), _show, result, dates)
    general = _writer(partial(line, [0]), _show, result, dates)

    def show_part(part: Track | Columns) -> str:
        if isinstance(part, Columns):
            return filled(plain, part, *part.values) if plain_head else "".join(map(show_part, part.tracks()))
        if plain_head and is_plain(part):
            return filled(plain, part, *map(_show, part.values))
        name_variables(names, part)
        return filled(general, part, _clause(head, reported, part))

    return show_part


def bindings(result: Result, dates: Dates) -> Callable[[Track | Columns], str]:
    """Shows answers as bindings, with the degree unless it is 1 and the interval unless it is instant 0."""
    names = list(result.variables)
    dates = dates if result.clock else Dates.NOWHERE

    def line(equations: Template, traits: int) -> Template:
        notes: list[Template] = [["degree ", Field.ROUNDED_DEGREE]] if traits & Trait.GRADED else []
        if not traits & Trait.AT_ZERO:
            period = _period(traits, ", ") if dates == Dates.AS_COMMENTS else []
            notes.append(["during ", *_interval(traits, dates), *period])
        return [*equations, "  (", *separated(notes, ", "), ")\n"] if notes else [*equations, "\n"]

    equations = separated([[f"{name} = ", number] for number, name in enumerate(names)], ", ") or ["yes"]
    plain = _writer(partial(line, equations), partial(_show, priority=699), result, dates)
    general = _writer(partial(line, [0]), _show, result, dates)

    def show_part(part: Track | Columns) -> str:
        if isinstance(part, Track):
            return filled(general, part, _equations(names, part, result.print_mode) or "yes")
        is_normal = result.print_mode == "normal"
        return filled(plain, part, *part.values) if is_normal else "".join(map(show_part, part.tracks()))

    return show_part


def track_label(result: Result, track: Track) -> str:
    """What a track is called in a picture: its bindings, or the goal if there are none."""
    return _equations(list(result.variables), track) or show_rule(result.goal).removesuffix(".").rstrip()


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _equations(names: list[str], track: Track, mode: str = "normal") -> str:
    if not is_plain(track):
        name_variables(names, track)
    pairs = zip(names, track.values, strict=True)
    written = partial(_show, priority=699) if mode == "normal" else partial(show, priority=699, mode=mode)
    parts = [f"{name} = {written(value)}" for name, value in pairs if not is_free(name, value)]
    return ", ".join(parts + constraint_texts(track))


def _show(value: Term, priority: int = 999) -> str:
    """`show`, with short cuts for the values that most answers hold."""
    if isinstance(value, str):
        return _show_atom(value, priority)
    return repr(value) if isinstance(value, int | float) and abs(value) < 1e300 else show(value, priority=priority)


@lru_cache(1 << 12)
def _show_atom(atom: str, priority: int) -> str:
    return show(atom, priority=priority)


def _writer(line: Callable[[int], Template], show: Callable[[Term], str], result: Result, dates: Dates) -> LineWriter:
    """A bound beyond the calendar stays a number."""
    spellings = ("'{}'", "{}") if dates == Dates.AS_BOUNDS else ("{}", "...")
    return line_writer(line, show, result.clock if dates else None, *spellings)


def _interval(traits: int, dates: Dates) -> Template:
    start, end = (Field.START_DATE, Field.END_DATE) if dates == Dates.AS_BOUNDS else (Field.START, Field.END)
    return ["-i" if traits & Trait.NO_START else start, ":", "+i" if traits & Trait.NO_END else end]


def _period(traits: int, opening: str) -> Template:
    if traits & Trait.NO_START and traits & Trait.NO_END:
        return []
    return [opening, Field.START_DATE, *(() if traits & Trait.MOMENTARY else (" to ", Field.END_DATE))]


def show_interval(start: int, end: int) -> str:
    return f"{'-i' if start == -INFINITY else start}:{'+i' if end == INFINITY else end}"


def show_period(start: int, end: int, clock: Clock) -> str:
    first, last = (clock.to_iso(instant) or "..." for instant in (start, end))
    return first if start == end else f"{first} to {last}"


def _clause(head: Term, reported: list[Var], track: Track) -> str:
    """The text of a track's fact after its interval, with the full stop, once its variables are named."""
    rule = _substitute(head, dict(zip(reported, track.values, strict=True)))
    if track.constraints:
        *others, body = track.constraints
        for constraint in reversed(others):
            body = Struct(",", (constraint, body))
        rule = Struct(":-", (rule, body))
    return show_rule(Struct("!", (0, rule))).removeprefix("0 ! ")


def _is_atom(goal: Term) -> bool:
    if not isinstance(goal, str | Struct) or (goal if isinstance(goal, str) else goal.name) in _CONTROL:
        return False
    return isinstance(goal, str) or not show(goal, priority=0).startswith("(")


def _head_template(head: Term, reported: list[Var]) -> Template:
    """Empty, unless the head's arguments are all constants or variables."""
    if not isinstance(head, Struct) or any(isinstance(argument, Struct | list) for argument in head.args):
        return []

    def slot(argument: Term) -> Template:
        if isinstance(argument, Var):
            return [reported.index(argument) if argument in reported else argument.name]
        return [show(argument)]

    return [f"{quote_atom(head.name)}(", *separated(map(slot, head.args), ", "), ")."]


def _substitute(term: Term, values: dict[Var, Term]) -> Term:
    built: list[Term] = []
    for part in reversed(list(subterms(term))):
        if isinstance(part, Struct):
            part = type(part)(part.name, tuple(built.pop() for _ in part.args))
        elif isinstance(part, list):
            part = [built.pop() for _ in part]
        elif isinstance(part, Var):
            part = values.get(part, part)
        built.append(part)
    return built[0]
