"""LogPro's clauses as kernel goals.

Of Prolog's control it has only the comma and the cut: `;`, `->`, `::` and `true` are names like any other.

The kernel has no occurs check. But a head in which no variable is repeated cannot make a cycle, so under `#check on`
each repetition becomes a new variable, and only the unification of the two is checked.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, construct
from limette.compiler.rules import Shape
from limette.dialects.logpro.builtins import BUILTINS, SHARED_WITH_SYSTEM
from limette.program.predicates import Part, Predicate
from limette.terms import (
    LibraryName,
    Struct,
    Term,
    Var,
    arguments,
    join,
    name_and_arity,
    operands,
    transform,
    variables,
)

if TYPE_CHECKING:
    from limette.dialects.logpro.language import LogPro
    from limette.program.modules import Module

_NAMES_HERE = {(";", 2), ("->", 2), ("\\+", 1), ("::", 2)}
_TRUE = Struct("$relation", ("true",))
_VARIADIC = ("call", "show", "write")


def conjunction(goals: Sequence[Term]) -> Term:
    """A body. The core writes `true` for an empty one, so LogPro's atom of that name is marked."""
    return join(",", [_TRUE if goal == "true" else goal for goal in goals] or ["true"])


def is_built_in(name: str, arity: int) -> bool:
    key = name, arity
    is_control = name in _VARIADIC or key in (("!", 0), ("fail", 0), ("not", 1))
    return is_control or key in SHARED_WITH_SYSTEM or BUILTINS.get(*key) is not None


class ObservedPredicate(Predicate):
    """Under `#count` or `#trace`, each clause first reports that its head has matched."""

    def shapes(self, part: Part) -> list[tuple[int, Shape]]:
        language, shapes = cast("LogPro", self.module.language), super().shapes(part)
        if not language.counts and language.trace == "off":
            return shapes
        return [(number, shape._replace(body=Struct(",", (_report(shape), shape.body)))) for number, shape in shapes]


def _report(shape: Shape) -> Term:
    goals = [] if shape.body == "true" else operands(shape.body, ",")
    written = ["true" if goal == _TRUE else goal for goal in goals]
    return Struct("$matched", ([shape.head, *written],))


class LogProLowering(HornLowering["Module"]):
    @classmethod
    def gather_marks(cls) -> None:
        super().gather_marks()
        cls.constructs = {key: method for key, method in cls.constructs.items() if key not in _NAMES_HERE}
        cls.inlined = {key: cls.inlined[key] for key in SHARED_WITH_SYSTEM}

    def __init__(self, module: Module, clause: Term) -> None:
        super().__init__(module, clause)
        self.language = cast("LogPro", module.language)
        self._depth: Term = 0
        """How deep in the proof the clause is, if it is traced."""

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        head, checks = self._without_repetitions(head) if self.language.checks_occurrence else (head, [])
        return head, [*checks, *self.lower(body)]

    def _without_repetitions(self, head: Sequence[Term]) -> tuple[list[Term], Goals]:
        seen: set[Var] = set()
        checks: Goals = []

        def replacement(part: Term) -> Term | None:
            if not isinstance(part, Var):
                return None
            if part not in seen:
                seen.add(part)
                return part
            checks.append(self._library("$unify_finite", part, twin := Var()))
            return twin

        return [transform(argument, replacement) for argument in head], checks

    @construct(1, "$matched")
    def _observers(self, term: Term, clause: Term) -> Goals:
        goals: Goals = [self._in_session("$count_inference")] if self.language.counts else []
        if self.language.trace != "off":
            self._depth = Var()
            names: Term = [[variable.name, variable] for variable in variables(clause)]
            goals.append(self._in_session("$trace", clause, names, self._depth))
        return goals

    def goal(self, term: Term) -> Goals:
        key = name_and_arity(term)
        if key is None:
            return [*self._descent(), self._in_session("$solve", term)]
        if key == ("::", 2) and isinstance(arguments(term)[0], LibraryName):  # The body of a Python predicate.
            return self._qualified(term, *arguments(term))
        if key[0] == "call":
            return self._in_sequence(term, *arguments(term))
        if key[0] in _VARIADIC:
            return [self._in_session("$print", list(arguments(term)), "\n" if key[0] == "show" else "")]
        if key in self.constructs:
            return super().goal(term)
        if is_built_in(*key):  # As a last call it would leave no frame, by which an error finds its place.
            return [*super().goal(term), g.Either([])]
        return self._relation(term, term)

    def _library(self, name: str, *args: g.Argument) -> g.Call:
        assert self.module.library is not None
        return g.Call(self.module.library.resolve(name, len(args)).procedure, args)

    def _in_session(self, name: str, *args: g.Argument) -> g.Call:
        return self._library(name, self.module.name, *args)

    def _descent(self) -> Goals:
        return [] if self.language.trace == "off" else [self._in_session("$descend", self._depth)]

    @construct(1, "$relation")
    def _relation(self, term: Term, goal: Term) -> Goals:
        """A call of the program's own clauses. An atom that has none is false, rather than unknown."""
        key = name_and_arity(goal)
        assert key is not None
        if isinstance(goal, str) and self.module.find(*key) is None:
            self.module.declare(*key)
        return [*self._descent(), *self.atom(goal, key)]

    def _in_sequence(self, term: Term, *goals: Term) -> Goals:
        return self.opaque(conjunction(goals))

    @construct(1, "not")
    def _not(self, term: Term, goal: Term) -> Goals:
        check = [self._library("$must_be_ground", goal)] if variables(goal) else []
        return [*check, *self.conditional(self._in_sequence(term, goal), [g.Fail()], [])]

    @construct(1, "$weaken")
    def _graded_fact(self, term: Term, degree: Term) -> Goals:
        return [g.Weaken(degree)]

    # What surrounds a query's goals

    @construct(2, "$begin")
    def _begin(self, term: Term, named: Term, log: Term) -> Goals:
        return [*[self._in_session("$reset_count")] * self.language.counts, self._library("$watch", named, log)]

    @construct(2, "$end")
    def _end(self, term: Term, log: Term, notes: Term) -> Goals:
        count = Var()
        return [
            *[self._in_session("$inferences", count)] * self.language.counts,
            self._library("$notes", log, count, notes),
        ]

    @construct(1, "$stoppable")
    def _stoppable(self, term: Term, body: Term) -> Goals:
        return [self._library("$stoppable", self.closure(body))]
