"""Explanations for the answers of one query."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, NOW, TOLERANCE, Interval
from limette.compiler.instruments import is_private, unwrapped
from limette.errors import UsageError
from limette.proofs.ancestry import Ancestry
from limette.proofs.claims import Claim
from limette.proofs.prover import Prover
from limette.proofs.replay import Derivation, Replay, Unrepeatable
from limette.proofs.shortfalls import Critic
from limette.proofs.stretches import with_gaps
from limette.results.proof import Proof
from limette.terms import Struct, Term, Var, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.queries.query import Query
    from limette.queries.run import Conditions
    from limette.results.answers import Answer

_LEVELS = 4
"""How many predicates deep `whynot` goes."""


class Explainer:
    """It works in this process, from the program as it is when it is asked, wherever the answers were found."""

    def __init__(self, query: Query, conditions: Conditions) -> None:
        if is_private(query.module, unwrapped(query.goal)):
            raise UsageError(f"queries in {query.module.language.name} cannot be explained")
        self._query = query
        self._conditions = conditions
        self._replay = Replay(query.module.program, conditions)
        self._derivations: Iterator[Derivation] = iter(())
        self._next_number = 0

    def proof(self, answer: Answer, number: int | None) -> Proof:
        """Answers that are one for each derivation have a `number`, from 0 on, which tells equal ones apart."""
        prover = self._prover()
        start, end = -INFINITY if answer.start is None else answer.start, INFINITY if answer.end is None else answer.end
        claim = self._claim(Interval(start, end), answer.degree).given(self._bindings(answer).items())
        claim = replace(claim, constraints=answer.constraints)
        return prover.root(claim, None if number is None else self._derivation(answer, number))

    def whynot(self, instants: Interval, degree: float) -> Proof:
        prover, claim = self._prover(), self._claim(instants, max(degree, 2 * TOLERANCE))
        claim = claim.about(unwrapped(claim.formula))
        shortfalls = Critic(prover, Ancestry(), _LEVELS).shortfalls(claim)
        if not shortfalls:
            return prover.root(claim)
        if len(shortfalls) == 1 and (shortfalls[0].start, shortfalls[0].end) == claim.bounds:
            return shortfalls[0]
        least = min(step.degree for step in with_gaps(prover.replay.steps(claim.at(instants, 0)), instants))
        return claim.at(instants, least).node("formula", shortfalls, note="at the instants below")

    def _claim(self, instants: Interval, degree: float) -> Claim:
        return Claim(self._query.module, self._query.goal, self._query.values, instants, degree)

    def _bindings(self, answer: Answer) -> dict[Var, Term]:
        return {variable: answer[name] for name, variable in self._query.variables.items() if name in answer.bindings}

    def _prover(self) -> Prover:
        program = self._query.module.program
        if self._replay.revision != program.store.revision:
            self._replay, self._next_number = Replay(program, self._conditions), 0
        return Prover(self._replay)

    def _derivation(self, answer: Answer, number: int) -> Derivation | None:
        """The query runs once more, recording, and keeps step with the proofs that are asked for."""
        if not 0 < self._next_number <= number:
            reported = [self._query.values[variable] for variable in self._bindings(answer)]
            self._derivations, self._next_number = self._replay.each_derivation(self._claim(NOW, 0), reported), 0
        passed, self._next_number = number - self._next_number, number + 1
        try:
            derivation = next((each for count, each in enumerate(self._derivations) if count == passed), None)
        except Unrepeatable:
            return None
        is_same = derivation is not None and _is_answer(derivation, answer, list(self._bindings(answer).values()))
        return derivation if is_same else None


def _is_answer(derivation: Derivation, answer: Answer, values: list[Term]) -> bool:
    """Strategies, gates and changes to the program can give the second run other answers."""
    if abs(derivation.degree - answer.degree) > TOLERANCE or (answer.start, answer.end) != derivation.instants:
        return False
    return _is_variant(derivation.reported, values)


def _is_variant(first: Term, second: Term) -> bool:
    """Whether the terms differ at most in which variables they have. They may be cyclic."""
    pending, seen = [(first, second)], set()
    while pending:
        a, b = pending.pop()
        if (id(a), id(b)) in seen or (isinstance(a, Var) and isinstance(b, Var)):
            continue
        seen.add((id(a), id(b)))
        if isinstance(a, list) and isinstance(b, list) and len(a) == len(b):
            pending += zip(a, b, strict=True)
        elif isinstance(a, Struct) and name_and_arity(a) == name_and_arity(b):
            pending += zip(a.args, arguments(b), strict=True)
        elif isinstance(a, list | Struct) or repr(a) != repr(b):
            return False
    return True
