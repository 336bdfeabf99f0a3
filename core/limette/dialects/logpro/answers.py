"""LogPro's answers, which list the query's variables from the last that was bound to the first.

A query reports one more variable than it has, for the order of binding and the count of inferences.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, cast

from limette.dialects.logpro.lowering import conjunction
from limette.dialects.logpro.printer import Printer, Words, fill
from limette.dialects.logpro.reader import Statement
from limette.results.answers import Answer, Answers, Timeline
from limette.syntax import ReadTerm
from limette.terms import Struct, Term, Var, join, operands

if TYPE_CHECKING:
    from limette.dialects.logpro.language import LogPro

_NOTES = "$notes"


@dataclass(slots=True)
class Solution(Answer):
    """`order` names the variables as they were bound. `inferences` is there under `#count on`."""

    order: tuple[str, ...] = ()
    inferences: int | None = None


def annotated(query: Statement, language: LogPro) -> ReadTerm:
    """The goal to prove for a query."""
    log, notes, body = Var("Log"), Var(_NOTES), conjunction(query.goals)
    named: Term = [[name, variable] for name, variable in query.variables.items()]
    body = body if language.trace == "off" else Struct("$stoppable", (body,))
    goal = join(",", [Struct("$begin", (named, log)), body, Struct("$end", (log, notes))])
    return ReadTerm(goal, {**query.variables, _NOTES: notes}, query.start, query.end)


def solutions(answers: Answers) -> Answers:
    def rows() -> Iterator[Answer]:
        with answers:
            for answer in answers:
                *order, count = cast("list[Any]", answer.bindings.pop(_NOTES))
                found = {part.name: getattr(answer, part.name) for part in fields(answer)}
                yield Solution(**found, order=tuple(order), inferences=None if count == "none" else count)

    return Answers(_asked(answers.goal), _reported(answers.variables), rows(), answers.clock)


def without_notes(timeline: Timeline) -> Timeline:
    tracks = [replace(track, values=track.values[:-1]) for track in timeline.tracks]
    goal, variables = _asked(timeline.goal), _reported(timeline.variables)
    return Timeline(goal, variables, tracks, timeline.clock, timeline.incomplete)


def _asked(goal: Term) -> Term:
    return join(",", operands(goal, ",")[1:-1])


def _reported(variables: dict[str, Var]) -> dict[str, Var]:
    return {name: variable for name, variable in variables.items() if name != _NOTES}


def solution_text(solution: Solution, language: LogPro) -> str:
    """Variables that are left unbound and equal take the name of the last of them."""
    bindings = solution.bindings
    names = {value: name for name, value in bindings.items() if isinstance(value, Var)}
    printer = Printer(language.operators, names)
    items = [
        binding(name, printer.words(bindings[name]))
        for name in dict.fromkeys([*reversed(solution.order), *bindings])
        if not (isinstance(value := bindings[name], Var) and names[value] == name)
    ]
    heading = "" if solution.inferences is None else f"After {solution.inferences} inferences\n"
    return f"{heading}{fill(items, language.width) or 'yes'}\n"


def binding(name: str, value: Words) -> Words:
    return [f"{name} = {value[0]}", *value[1:]]
