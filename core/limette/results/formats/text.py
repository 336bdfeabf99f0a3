"""Limette's own way of showing results: a timeline as facts that load again, and answers as bindings."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from limette.base.intervals import INFINITY
from limette.results.answers import Result, Track
from limette.results.formats.values import constraint_texts, is_free, is_plain, name_variables
from limette.syntax import quote_atom, show, show_rule
from limette.tables import Clock
from limette.terms import Struct, Term, Var, struct, subterms

# These look like atoms, but no fact can define them.
_CONTROL = frozenset(("true", "fail", "false", "!", "{}", "`", "call", "catch", "findall", "sp", "dp"))


def facts(result: Result, dates: bool) -> Callable[[Track], str]:
    """Shows tracks as facts. With `dates`, a comment says when each holds."""
    clause = _clause_maker(result.goal, result.variables)
    clock = result.clock if dates else None

    def show_track(track: Track) -> str:
        rest = clause(track)
        return "".join(
            f"{'' if degree == 1 else f'{degree!r} | '}{show_interval(start, end)} ! {rest}"
            f"{f'  % {show_period(start, end, clock)}' if clock and (start, end) != (-INFINITY, INFINITY) else ''}\n"
            for start, end, degree in zip(track.starts, track.ends, track.degrees, strict=True)
        )

    return show_track


def bindings(result: Result, dates: bool) -> Callable[[Track], str]:
    """Shows answers as bindings, with the degree unless it is 1 and the interval unless it is instant 0."""
    names = list(result.variables)

    def show_answer(track: Track) -> str:
        text = _equations(names, track, result.print_mode) or "yes"
        notes = ", ".join(_notes(track, result.clock if dates else None))
        return f"{text}  ({notes})\n" if notes else f"{text}\n"

    return show_answer


def track_label(result: Result, track: Track) -> str:
    """What a track is called in a picture: its bindings, or the goal if there are none."""
    return _equations(list(result.variables), track) or show(result.goal)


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


def _notes(track: Track, clock: Clock | None) -> Iterator[str]:
    start, end, degree = track.starts[0], track.ends[0], track.degrees[0]
    if degree != 1:
        yield f"degree {degree:.12g}"
    if (start, end) != (0, 0):
        yield f"during {show_interval(start, end)}"
        if clock and (start, end) != (-INFINITY, INFINITY):
            yield show_period(start, end, clock)


def show_interval(start: int, end: int) -> str:
    return f"{'-i' if start == -INFINITY else start}:{'+i' if end == INFINITY else end}"


def show_period(start: int, end: int, clock: Clock) -> str:
    first, last = (clock.to_iso(instant) or "..." for instant in (start, end))
    return first if start == end else f"{first} to {last}"


def _clause_maker(goal: Term, variables: dict[str, Var]) -> Callable[[Track], str]:
    """Gives the text of a track's fact after its interval, with the full stop."""
    head = goal if _is_atom(goal) else struct("answer", *variables.values())
    names, reported = list(variables), list(variables.values())
    template = _template(head, reported)

    def clause(track: Track) -> str:
        if template and is_plain(track):
            return template.format(*map(_show, track.values))
        name_variables(names, track)
        rule = _substitute(head, dict(zip(reported, track.values, strict=True)))
        if track.constraints:
            *others, body = track.constraints
            for constraint in reversed(others):
                body = Struct(",", (constraint, body))
            rule = Struct(":-", (rule, body))
        return show_rule(Struct("!", (0, rule))).removeprefix("0 ! ")

    return clause


def _is_atom(goal: Term) -> bool:
    if not isinstance(goal, str | Struct) or (goal if isinstance(goal, str) else goal.name) in _CONTROL:
        return False
    return isinstance(goal, str) or not show(goal, priority=0).startswith("(")


def _template(head: Term, reported: list[Var]) -> str | None:
    """A format string for a head whose arguments are all constants or variables."""
    if not isinstance(head, Struct) or any(isinstance(argument, Struct | list) for argument in head.args):
        return None

    def slot(argument: Term) -> str:
        if isinstance(argument, Var):
            return f"{{{reported.index(argument)}}}" if argument in reported else argument.name
        return _escaped(show(argument))

    return f"{_escaped(quote_atom(head.name))}({', '.join(map(slot, head.args))})."


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _substitute(term: Term, values: dict[Var, Term]) -> Term:
    built: list[Term] = []
    for part in reversed(list(subterms(term))):
        if isinstance(part, Struct):
            part = Struct(part.name, tuple(built.pop() for _ in part.args))
        elif isinstance(part, list):
            part = [built.pop() for _ in part]
        elif isinstance(part, Var):
            part = values.get(part, part)
        built.append(part)
    return built[0]
