"""Copies of a program's predicates that also say how they succeeded.

A copy has the same clauses, cuts included, and so the same derivations in the same order. It takes two more arguments:
how many more levels to record, and the record. Operators, builtins, and memoized or gated predicates are called as they
are, and only their degree is noted.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, Interval
from limette.compiler import goals as g
from limette.compiler.binders import free_variables
from limette.compiler.horn import Goals
from limette.compiler.instruments import Instrument, is_operator, is_private
from limette.kernel.vm.store import Clause, Procedure
from limette.program.predicates import Facts, Part, Predicate
from limette.program.units import Unit, assemble_clause, compile_clause
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.modules import Module


@dataclass
class RecordedClause:
    """What the records of one clause refer to. That of a goal has no predicate and no part."""

    module: Module
    predicate: Predicate | None = None
    part: Part | None = None
    variables: list[Var] = field(default_factory=list)
    subgoals: list[Term] = field(default_factory=list)


class Subgoal(NamedTuple):
    """`record` is the term that says how it succeeded, if that was recorded."""

    formula: Term
    degree: float
    record: Term | None


class Record(NamedTuple):
    """One use of a clause. `subgoals` are those of the branches that were taken."""

    layout: RecordedClause
    head: list[Term]
    values: list[tuple[Var, Term]]
    subgoals: list[Subgoal]


class Recordings:
    """The copies for one state of one program. Each is compiled when it is first called."""

    def __init__(self) -> None:
        self._layouts: list[RecordedClause] = []
        self._copies: dict[Predicate, Procedure] = {}

    def read(self, record: Term) -> Record:
        number, head, values, outcomes = arguments(record)
        assert isinstance(number, int) and isinstance(head, list)
        assert isinstance(values, list) and isinstance(outcomes, list)
        layout, subgoals = self._layouts[number], []
        for formula, outcome in zip(layout.subgoals, outcomes, strict=True):
            match outcome:
                case Struct(_, (reached, inner)):
                    degree = float(reached) if isinstance(reached, int | float) else 1.0
                    subgoals.append(Subgoal(formula, degree, None if isinstance(inner, Var) else inner))
        return Record(layout, head, list(zip(layout.variables, values, strict=True)), subgoals)

    def goal(self, module: Module, formula: Term, parameters: Sequence[Var], opens: Predicate | None) -> Procedure:
        """A copy of a goal. It goes into the rules of `opens` even if that is memoized or gated."""
        procedure = self._new_procedure(module, "$goal", len(parameters))
        procedure.define([self._clause(RecordedClause(module), parameters, formula, ALWAYS, opens)])
        return procedure

    def copy_of(self, predicate: Predicate) -> Procedure:
        if predicate not in self._copies:
            copy = self._copies[predicate] = self._new_procedure(predicate.module, predicate.name, predicate.arity)
            copy.linker = lambda: copy.define(list(self._clauses(predicate)))
        return self._copies[predicate]

    @staticmethod
    def _new_procedure(module: Module, name: str, arity: int) -> Procedure:
        return Procedure(module.program.store, name, arity + 2, None)

    def _clauses(self, predicate: Predicate) -> Iterator[Clause]:
        for part in predicate.parts:
            for _, (head, body, instants, degree) in predicate.shapes(part):
                weakened = body if degree == 1 else Struct(",", (body, struct("$weaken", degree)))
                yield self._clause(
                    RecordedClause(predicate.module, predicate, part), arguments(head), weakened, instants
                )
            if predicate.is_scanned(part):
                yield self._scan(predicate, part)

    def _scan(self, predicate: Predicate, facts: Facts) -> Clause:
        module = predicate.module
        rows = Procedure(module.program.store, predicate.name, predicate.arity, None)
        rows.define([predicate.scan(facts)])
        args: list[Term] = [Var() for _ in range(predicate.arity)]
        head = [*args, Var(), struct("$", self._number(RecordedClause(module, predicate, facts)), args, [], [])]
        return assemble_clause(Unit(module, ("goal", facts)), head, [g.Call(rows, args)], Var(), ALWAYS)[0]

    def _clause(
        self,
        layout: RecordedClause,
        head: Sequence[Term],
        body: Term,
        instants: Interval,
        opens: Predicate | None = None,
    ) -> Clause:
        recorder = _Recorder.over(layout.module.language.lowering)
        lower = partial(recorder, recordings=self, layout=layout, number=self._number(layout), opens=opens)
        return compile_clause(Unit(layout.module, ("goal", body, True)), head, body, instants, lower)[0]

    def _number(self, layout: RecordedClause) -> int:
        self._layouts.append(layout)
        return len(self._layouts) - 1


class _Recorder(Instrument["Module"]):
    def __init__(
        self,
        module: Module,
        clause: Term,
        *,
        recordings: Recordings,
        layout: RecordedClause,
        number: int,
        opens: Predicate | None,
    ) -> None:
        super().__init__(module, clause)
        self._recordings, self._layout, self._number, self._opens = recordings, layout, number, opens
        self._levels = Var()
        self._outcomes: list[Term] = []
        self._is_in_subgoal = False
        layout.variables = free_variables(clause, self.occurrences, module)

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        head, goals = super().clause(head, body)
        record = struct("$", self._number, list(head), [*self._layout.variables], self._outcomes)
        return [*head, self._levels, record], goals

    def goal(self, term: Term) -> Goals:
        key = name_and_arity(term)
        is_connective = key in self.constructs and not is_operator(self.module, term)
        if self._is_in_subgoal or is_connective or is_private(self.module, term):
            return super().goal(term)
        self._is_in_subgoal = True
        goals, before, degree = super().goal(term), Var(), Var()
        self._is_in_subgoal = False
        *goals, note = self.watched(term, goals, degree)
        measured = [self.system("$take_degree", before), *goals, self.system("$take_degree", degree)]
        return [*measured, g.Weaken(before), g.Weaken(degree), note]

    def watched(self, goal: Term, goals: Goals, degree: Var) -> Goals:
        record, outcome, key = Var(), Var(), name_and_arity(goal)
        if key and key not in self.constructs and goals and isinstance(goals[-1], g.Call):
            goals = [*goals[:-1], *self._recorded(goals[-1], record)]
        self._layout.subgoals.append(goal)
        self._outcomes.append(outcome)
        return [*goals, g.Unify(outcome, struct("$", degree, record))]

    def _recorded(self, call: g.Call, record: Var) -> Goals:
        unit = call.procedure.stub.origin
        assert isinstance(unit, Unit)
        predicate = unit.module.own(call.procedure.name, call.procedure.arity)
        if predicate.builtin is not None:
            return [] if _is_only_effect(predicate) else [call]
        if not predicate.parts or ((predicate.is_memoized or predicate.is_dynamic) and predicate is not self._opens):
            return [call]
        fewer = Var()
        copy = g.Call(self._recordings.copy_of(predicate), [*call.args, fewer, record])
        return [
            g.If([g.Compare(">", self._levels, 0)], [g.Evaluate(fewer, struct("-", self._levels, 1)), copy], [call])
        ]


def _is_only_effect(predicate: Predicate) -> bool:
    """Whether a builtin changes something but gives nothing back, so that a derivation is the same without it."""
    assert predicate.builtin is not None
    is_command = predicate.builtin.is_command and not set(predicate.builtin.modes) & set("-?@")
    return is_command or (predicate.arity == 1 and predicate.name in ("assert", "asserta", "assertz"))
