"""Fuzzy computed answers: what a query reports, and how that is shown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

from limette.dialects.fasill.formulas import identical
from limette.dialects.fasill.printer import show_together
from limette.results.answers import Answer, Answers, Timeline
from limette.syntax import ReadTerm
from limette.terms import Struct, Term, Var, arguments, variables

_OUTCOME = "(degree)"


class _Outcome(Var):
    """A query's further variable, for the degree and the substitution."""

    __slots__ = ("is_answered",)

    def __init__(self) -> None:
        super().__init__("Outcome")
        self.is_answered = False


@dataclass(slots=True)
class FuzzyAnswer(Answer):
    """`truth` is the degree as the lattice has it, and `substitution` has all variables of the query, even `_`."""

    truth: Term = 1.0
    substitution: dict[str, Term] = field(default_factory=dict, repr=False, compare=False)

    def __str__(self) -> str:
        names = {value: name for name, value in self.substitution.items() if isinstance(value, Var)}
        anonymous = cast(list[Term], self.substitution.get("_", []))
        names = {value: "_" for value in anonymous if isinstance(value, Var)} | names
        ordered = sorted(self.substitution)
        truth, *values = show_together([self.truth, *map(self.substitution.__getitem__, ordered)], names)
        pairs = ", ".join(
            f"{name}/{'_' if name == '_' else value}" for name, value in zip(ordered, values, strict=True)
        )
        return f"<{truth}, {{{pairs}}}>"


def as_query(read: ReadTerm) -> ReadTerm:
    others: list[Term] = [[name, variable] for name, variable in read.variables.items()]
    anonymous: list[Term] = [variable for variable in variables(read.term) if variable.name == "_"]
    if anonymous:
        others.append(["_", anonymous])
    outcome = _Outcome()
    query = Struct("$query", (read.term, others, outcome))
    return read._replace(term=query, variables={**read.variables, _OUTCOME: outcome})


def present(answers: Answers, bottom: Term) -> Answers:
    reported = dict(answers.variables)
    outcome = cast(_Outcome, reported.pop(_OUTCOME))

    def rows() -> Iterator[Answer]:
        with answers:
            for answer in answers:
                found = cast(Struct, answer.bindings.pop(_OUTCOME))
                if found.name == "found" or not outcome.is_answered:
                    outcome.is_answered = True
                    yield _fuzzy(answer, found.args[0], cast("list[tuple[str, Term]]", found.args[1]), bottom)

    return Answers(arguments(answers.goal)[0], reported, rows(), answers.clock)


def _fuzzy(answer: Answer, truth: Term, others: list[tuple[str, Term]], bottom: Term) -> FuzzyAnswer:
    """A degree that is no number from 0 to 1 counts as 1 unless it is bottom, and is reported as a constraint."""
    constraints = answer.constraints
    if isinstance(truth, int | float) and 0 <= truth <= 1:
        degree = float(truth)
    else:
        degree, constraints = float(not identical(truth, bottom)), (Struct("truth_degree", (truth,)), *constraints)
    return FuzzyAnswer(
        answer.bindings, answer.start, answer.end, degree, constraints, answer.clock, truth, dict(others)
    )


def present_timeline(timeline: Timeline) -> Timeline:
    reported = {name: variable for name, variable in timeline.variables.items() if name != _OUTCOME}
    tracks = [replace(track, values=track.values[:-1]) for track in timeline.tracks]
    return Timeline(arguments(timeline.goal)[0], reported, tracks, timeline.clock, timeline.incomplete)
