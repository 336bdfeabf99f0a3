"""Putting claims to the machine, in a way that leaves no trace."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from limette.base.intervals import Interval
from limette.builtins.constraints import inequalities
from limette.errors import LimetteError
from limette.kernel.facts.relation import Relation
from limette.kernel.memory.records import Records
from limette.kernel.tabling.timeline_table import TimelineTable
from limette.kernel.vm.provenance import matching_rows
from limette.kernel.vm.store import Procedure
from limette.loading.lint import take_missed
from limette.proofs.claims import Claim, unbound_in
from limette.proofs.recording import Record, Recordings
from limette.search.events import Delayed, Exhausted, Failure, Incomplete
from limette.search.search import Plan, Search
from limette.terms import Struct, Term, Var, join

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program
    from limette.queries.run import Conditions

_RECORDED_LEVELS = 10
"""A record grows with its depth, and what lies deeper can still be asked for."""
_PATIENCE = 2_000_000
"""Inferences to wait for further derivations once a claim has enough: there may be no end of them."""


class Unrepeatable(Exception):
    """The machine cannot answer, for the reason in the text."""


class Uncaught(Unrepeatable):
    """The claim raises an error."""


class Step(NamedTuple):
    """A stretch of constant degree, for these values of the terms that were asked about."""

    instants: Interval
    degree: float
    values: tuple[Term, ...] = ()


class Row(NamedTuple):
    number: int
    instants: Interval
    degree: float


@dataclass
class Derivation:
    """One of many. Only those that are shown are turned into Python values."""

    instants: Interval
    replay: Replay
    rows: Relation
    row: int

    @cached_property
    def _content(self) -> tuple[tuple[Term, ...], Any, int, int, float]:
        return self.replay.read(self.rows, self.row)

    @property
    def degree(self) -> float:
        return self._content[-1]

    @property
    def record(self) -> Record:
        return self.replay.recordings.read(self._content[0][0])

    @property
    def reported(self) -> list[Term]:
        return list(self._content[0][1:])

    @property
    def constraints(self) -> tuple[Term, ...]:
        values, attributes = self._content[:2]
        return tuple(each.formula for each in inequalities(unbound_in(list(values)), attributes)) if attributes else ()

    @property
    def is_general(self) -> bool:
        """Whether the reported variables are still unbound and distinct."""
        return self.rows.arity == 1 or unbound_in(self.reported) == self.reported


class _SilentSearch(Search):
    is_replay = True

    def write(self, text: str) -> None:
        pass

    def note_effect(self, predicate: str) -> None:
        raise Unrepeatable(f"it calls {predicate}, which is not run for an explanation")


class Replay:
    """Asks about one state of a program. `inferences` and `questions` count what that has taken."""

    def __init__(self, program: Program, conditions: Conditions) -> None:
        self.revision = program.store.revision
        self.recordings = Recordings()
        self.inferences = self.questions = 0
        self._program = program
        self._conditions = conditions
        self._deadline: float | None = None
        self._search = self._new_search()
        self._goals: dict[tuple[object, ...], tuple[Claim, Procedure]] = {}

    def begin(self) -> None:
        """Start the clock for one explanation."""
        timeout = self._conditions.timeout
        self._deadline = None if timeout is None else time.monotonic() + timeout

    def derivations(self, claim: Claim) -> list[Derivation]:
        """Those that reach the claim's degree at some of its instants. They report its unbound variables."""
        unbound = claim.unbound
        found: list[Derivation] = []
        patience = self.inferences + _PATIENCE
        with closing(self._derive(self._search, claim, unbound, claim.predicate is not None)) as batches:
            for batch in batches:
                found += batch
                if self.inferences > patience:
                    if covering(found, claim.instants) is not None:
                        break
                    patience = self.inferences + max(_PATIENCE, 100 * len(found))
        return found

    def each_derivation(self, claim: Claim, reported: Sequence[Term]) -> Iterator[Derivation]:
        """In the order of a query's answers, and lazily."""
        search = self._new_search()
        search.machine.answers_one_by_one = True
        for batch in self._derive(search, claim, reported, opens=False):
            yield from batch

    def steps(self, claim: Claim, reported: Sequence[Term] = ()) -> list[Step]:
        """Where it reaches its degree, and how truly it holds there, in order of time."""
        if claim.instants.is_empty:
            return []
        search, parameters = self._search, claim.parameters
        goal = claim.module.compiled_goal(claim.formula, parameters).closure(claim.values[v] for v in parameters)
        table = search.machine.results = TimelineTable(len(reported))
        search.plan = Plan(len(reported), True, search.plan.max_memory)
        for _ in self._run(search, goal, reported, claim):
            pass
        steps = [
            Step(Interval(start, end), degree, values)
            for values, _, starts, ends, degrees in table.timelines(search.machine)
            for start, end, degree in zip(starts, ends, degrees, strict=True)
        ]
        return sorted(steps, key=lambda step: step.instants.first)

    def solve(self, left: Term, right: Term, reported: Sequence[Term], claim: Claim) -> tuple[Term, ...] | None:
        """The reported terms once two terms, which may hold backquotes, are unified under a claim's values."""
        equation = Claim(self._program.system, Struct("=", (left, right)), claim.values, Interval(0, 0), 0)
        return next((step.values for step in self.steps(equation, reported)), None)

    def rows(self, relation: Relation, values: Sequence[Term], instants: Interval) -> list[Row]:
        """Those that match the values and touch the instants."""
        found = matching_rows(self._search.machine, relation, values, *instants)
        return [Row(number, Interval(start, end), degree) for number, start, end, degree in found]

    def read(self, rows: Relation, row: int) -> tuple[tuple[Term, ...], Any, int, int, float]:
        return rows.row(self._search.machine, row)

    def _new_search(self) -> Search:
        memory = self._conditions.memory
        return _SilentSearch(self._program, Plan(0, False, memory.size), memory)

    def _derive(
        self, search: Search, claim: Claim, reported: Sequence[Term], opens: bool
    ) -> Generator[list[Derivation], None, None]:
        parameters, record = claim.parameters, Var()
        key = claim.module, id(claim.formula), opens, *parameters
        if key not in self._goals:  # The claim is kept so that its formula's identity stays taken.
            opened = claim.predicate if opens else None
            self._goals[key] = claim, self.recordings.goal(claim.module, claim.formula, parameters, opened)
        goal = self._goals[key][1].closure([*(claim.values[v] for v in parameters), _RECORDED_LEVELS, record])
        search.plan = Plan(1 + len(reported), False, search.plan.max_memory)
        search.machine.results = Relation(search.plan.width, Records())
        for batch in self._run(search, goal, [record, *reported], claim):
            yield [
                Derivation(Interval(*instants), self, rows, row)
                for rows in batch
                for row, instants in enumerate(rows.intervals())
            ]

    def _run(self, search: Search, goal: Term, reported: Sequence[Term], claim: Claim) -> Iterator[list[Relation]]:
        """The rows of each slice."""
        self.questions += 1
        search.start(join(",", [*claim.constraints, goal]), list(reported), claim.instants, claim.degree)
        is_complete = True
        try:
            while not search.finished:
                before = search.inferences
                search.advance()
                self.inferences += search.inferences - before
                take_missed(self._program)  # The user has not made these calls, so they deserve no warning.
                events = search.take_events()
                for event in (event for event in events if not isinstance(event, Relation)):
                    is_complete = False
                    if search.plan.is_timeline or not isinstance(event, Delayed | Incomplete):
                        raise (Uncaught if isinstance(event, Failure) else Unrepeatable)(_reason(event, claim.module))
                yield [event for event in events if isinstance(event, Relation)]
                if not search.finished:
                    self._check_limits()
        finally:
            if not (is_complete and search.finished):  # It may hold unfinished tables.
                search.close()
                self._search = self._new_search() if search is self._search else self._search

    def _check_limits(self) -> None:
        if self._conditions.is_interrupted():
            raise Unrepeatable("the search was interrupted")
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise Unrepeatable(f"the search met the time limit of {self._conditions.timeout:g} s")


def _reason(event: object, module: Module) -> str:
    match event:
        case Failure(cause=LimetteError(message=message)):
            return f"it raises an error: {message}"
        case Failure(cause=ball) if not isinstance(ball, LimetteError):
            return f"it raises an error: {module.language.describe(module, ball)}"
        case Exhausted(limit=limit):
            return f"the search met {limit}"
        case Incomplete(reason=reason):
            return reason
    return f"it waits for the gate of {event}"


def covering(derivations: Sequence[Derivation], instants: Interval) -> list[Interval] | None:
    """The fewest stretches, each within one derivation, that make up the instants, if they can be made up."""
    waiting = sorted((derivation.instants for derivation in derivations), reverse=True)
    stretches, first = [], instants.first
    while first <= instants.last:
        reach = first - 1
        while waiting and waiting[-1].first <= first:
            reach = max(reach, waiting.pop().last)
        if reach < first:
            return None
        stretches.append(Interval(first, min(reach, instants.last)))
        first = reach + 1
    return stretches
