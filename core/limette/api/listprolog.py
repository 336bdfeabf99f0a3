"""List Prolog on Python's own lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

from limette.api.engine import Engine
from limette.dialects.listprolog.language import ListProlog, result_of
from limette.dialects.listprolog.notation import written
from limette.errors import GoalError, UsageError
from limette.strings import String
from limette.terms import Term

_TAGS = ("n", "v", "t")


class Atom(str):
    """An atom, where a plain `str` would be a string."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Atom({super().__repr__()})"


def interpret(
    debug: str | bool,
    query: Sequence[Any],
    functions: Sequence[Any],
    *,
    types: Sequence[Any] | None = None,
    modes: Sequence[Any] | None = None,
    max_answers: int | None = None,
) -> list[Any]:
    """The results of a query: for each answer, the list of its bindings `[["v", name], value]`.

    A `str` is a string, except in a name `["n", "p"]`, a variable `["v", "x"]` or a type `["t", "number"]`. With
    `debug` "on", each call is traced. A query with endless answers needs `max_answers`.
    """
    if debug not in ("on", "off", True, False):
        raise UsageError(f'debug must be "on" or "off", not {debug!r}')
    if (types is None) != (modes is None):
        raise UsageError("types and modes must be given together")
    if max_answers is not None and not (isinstance(max_answers, int) and max_answers >= 0):
        raise UsageError(f"max_answers must be a count or None, not {max_answers!r}")
    lists = [functions] if types is None else [types, modes, functions]
    try:
        program = "".join(f"{written(_to_term(part))}.\n" for part in lists)
        goal = written(_to_term([[["n", "trace"]], query] if debug in ("on", True) else query))
    except RecursionError:
        raise UsageError("the lists are nested too deeply, or hold themselves") from None
    with Engine() as engine:
        engine.load_text(program, dialect=ListProlog.name)
        with engine.query(goal) as answers:
            results = [_from_term(result_of(answer)) for answer in islice(answers, max_answers)]
    if answers.incomplete:
        raise GoalError(answers.incomplete)
    return results


def _to_term(value: object) -> Term:
    match value:
        case Atom():
            return str(value)
        case str():
            return String(value)
        case bool():
            return "true" if value else "false"
        case int() | String():
            return value
        case float() if math.isfinite(value):
            return value
        case [str() as tag, name] if tag in _TAGS:
            return [str(tag), str(name) if isinstance(name, str) else _to_term(name)]
        case list() | tuple():
            return [_to_term(item) for item in value]
    raise UsageError(f"{value!r} is not List Prolog data: give a string, an Atom, a finite number or a list")


def _from_term(term: Term) -> Any:
    made: dict[int, list[Any]] = {}  # By identity, as a result may be cyclic.
    result: list[Any] = []
    unfilled = [([term], result)]
    for items, copy in unfilled:
        is_tagged = len(items) == 2 and items[0] in _TAGS
        for item in items:
            if not isinstance(item, list):
                is_atom = isinstance(item, str) and not is_tagged
                copy.append(Atom(item) if is_atom else item.text if isinstance(item, String) else item)
                continue
            if id(item) not in made:
                made[id(item)] = []
                unfilled.append((item, made[id(item)]))
            copy.append(made[id(item)])
    return result[0]
