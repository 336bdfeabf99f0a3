"""Answers as a Prolog toplevel shows them, one a line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.output.values import is_free, name_variables
from limette.results import Track
from limette.terms import Struct, Term, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.dialects.prolog.writer import PrologPrinter
    from limette.results import Answers

_VALUE_PRIORITY = 699


def answer_lines(answers: Answers, printer: PrologPrinter) -> Iterator[str]:
    names, is_proved = list(answers.variables), False
    for answer in answers:
        name_variables(names, Track.of(answer, names))
        bound = [name for name in names if not is_free(name, answer[name])]
        parts = [f"{name} = {printer.show(answer[name], _VALUE_PRIORITY)}" for name in bound]
        parts += [printer.show(_as_goal(constraint)) for constraint in answer.constraints]
        yield f"{', '.join(parts) or 'true'}.\n"
        is_proved = True
    if not is_proved:
        yield "not decided.\n" if answers.incomplete else "false.\n"


def _as_goal(constraint: Term) -> Term:
    """An inequality as a call of `dif/2`, without the places in which its sides have since become the same."""
    match constraint:
        case Struct("<>", (list() as left, list() as right)) if len(left) == len(right):
            pairs = [pair for pair in zip(left, right, strict=True) if pair[0] != pair[1]]
            if pairs:
                return Struct("dif", pairs[0] if len(pairs) == 1 else tuple(map(list, zip(*pairs, strict=True))))
    return Struct("dif", arguments(constraint)) if name_and_arity(constraint) == ("<>", 2) else constraint
