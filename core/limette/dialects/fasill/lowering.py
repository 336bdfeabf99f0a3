"""Lowering of FASILL's formulas. Each becomes goals that bind a variable to its degree.

FASILL evaluates connectives when no goal is left. Here each is evaluated as soon as its operands are, which gives the
same degrees. One that cannot be evaluated yet stays an *open* degree, and is settled when its derivation ends.

A goal that no head matches has the degree bottom. Whether one does is asked first, under a negation, so that no state
has to survive backtracking and each alternative can be given to another worker.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, Malformed
from limette.dialects.fasill.formulas import (
    CONJUNCTION,
    DISJUNCTION,
    OPEN,
    identical,
    is_connective,
    is_ground,
    is_symbolic,
    is_symbolic_constant,
    sign,
    simplified,
    truth_function,
)
from limette.dialects.fasill.lattices import library_of
from limette.dialects.fasill.theory import GRADED, STEP, theory_of
from limette.program.similarity import Pair, linearized
from limette.terms import (
    CONS,
    LibraryName,
    PredicateIndicator,
    Struct,
    Term,
    Var,
    arguments,
    make_list,
    name_and_arity,
    struct,
)

if TYPE_CHECKING:
    from limette.program.modules import Module


class FormulaLowering(HornLowering["Module"]):
    """Methods get a formula and the unbound variable for its degree. `constructs` are the builtin predicates."""

    def __init__(self, module: Module, clause: Term) -> None:
        super().__init__(module, clause)
        self.theory = theory_of(module)
        self.flags, self.top, self.bottom = self.theory.flags, self.theory.lattice.top, self.theory.lattice.bottom
        self.is_stale = False
        """Whether an earlier goal may change the program, so that the later ones are compiled when they are reached."""
        self._hole: Var | None = None
        """The variable, if any, that takes what is left after one step instead of a degree."""

    # What is compiled

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        match body:
            case Struct("$prove" | "$replace" as kind, (list() as similarity, list() as formulas, Var() as result)):
                self._hole = result if kind == "$replace" else None
                args, goals = self._rule(head[:-1], similarity, formulas[0] if formulas else None, result)
                return [*args, result], goals
            case Struct("$prove_term" | "$replace_term" as kind, (term, Var() as result)):
                self._hole = result if kind == "$replace_term" else None
                return head, self._term(term, result)
            case Struct("$query", (formula, others, outcome)):
                return head, self._query(formula, others, outcome)
            case Struct("$holds", (formula,)):
                return head, self._holds(formula)
            case "true":  # The rest are the core's own rules, for rows and for Python functions.
                return head, []
            case Struct(",", ("true", Struct("$weaken", (degree,)))):
                return head, [g.Weaken(degree)]
            case Struct("::", (LibraryName() as library, goal)):
                return head, self._qualified(body, library, goal)
        return head, self._holds(body)

    def _rule(
        self, head: Sequence[Term], similarity: list[Term], body: Term | None, result: Var
    ) -> tuple[Sequence[Term], Goals]:
        pairs: list[Pair] = []
        if self.theory.similarities or self.flags.occurs_check:
            head, pairs = linearized(self.theory.similarities, head)
        if not pairs and not similarity:
            return head, self.constant(self.top, result) if body is None else self.formula(body, result)
        if body is None:
            return head, self.weakly(pairs, result, similarity)
        matched, proved = Var(), Var()
        goals = self.weakly(pairs, matched, similarity)
        if result is self._hole:
            goals.append(self.library("$plain", matched, plain := Var()))
            conjunction: Goals = [g.Unify(result, Struct(self.theory.tnorm, (plain, body)))]
            return head, [*goals, self.when(matched, self.top, [g.Unify(result, body)], conjunction)]
        conjunction = self._combined(self.theory.tnorm, [matched, proved], result)
        goals += self.formula(body, proved)
        return head, [*goals, self.when(matched, self.top, [g.Unify(result, proved)], conjunction)]

    def _term(self, term: Term, degree: Var) -> Goals:
        """A formula that a variable was bound to. A variable here stands for any number or list."""
        if isinstance(term, Var):
            return self._unless_degree(term, degree, [self.library("$outside", term, degree)])
        goals = self._located_formula(term, degree)
        return self._unless_degree(term, degree, goals) if name_and_arity(term) in self.constructs else goals

    def _unless_degree(self, term: Term, degree: Var, goals: Goals) -> Goals:
        """For a term that its variables may make a member of the lattice."""
        return self.conditional(self.negation([self.lattice("member", term)]), goals, self.constant(term, degree))

    def _query(self, formula: Term, others: Term, outcome: Term) -> Goals:
        """The last answer, `none`, stands in for the others if there are none."""
        degree, plain, is_timeline = Var(), Var(), Var()
        answer = [self.library("$plain", degree, plain), g.Unify(outcome, struct("found", plain, others))]
        step = [self.library("$weaken", degree, self.top, self.bottom), g.Unify(outcome, [])]
        found = [*self.derivation(formula, degree), self.when(is_timeline, "true", step, answer)]
        last = [g.Identical(True, is_timeline, "false"), g.Unify(outcome, struct("none", self.bottom, others))]
        return [self.library("$is_timeline", is_timeline), g.Either(found, last)]

    def _holds(self, formula: Term) -> Goals:
        """A formula as a Limette goal."""
        degree = Var()
        return [*self.derivation(formula, degree), self.library("$weaken", degree, self.top, self.bottom)]

    # Formulas

    def formula(self, term: Term, degree: Var) -> Goals:
        if degree is self._hole:
            return [g.Unify(degree, term)]
        return self._located_formula(term, degree)

    def _located_formula(self, term: Term, degree: Var) -> Goals:
        goals = self._formula(term, degree)
        if isinstance(term, Struct):
            _locate(goals, term.offset)
        return goals

    def _formula(self, term: Term, degree: Var) -> Goals:
        key = name_and_arity(term)
        if self.is_stale:
            return self.when_reached(term, degree)
        if isinstance(term, Struct) and is_connective(term):
            return self._connective(term, degree)
        if isinstance(term, str) and is_symbolic_constant(term):
            value = self.flags.symbolic_substitution.get(term)
            return self.constant(struct(OPEN, term), degree) if value is None else self.formula(value, degree)
        if is_ground(term) and self.theory.is_degree(self.module.program, term):
            return self.constant(term, degree)
        if key is None or key == (CONS, 2):
            return self.when_reached(term, degree)
        if key in self.constructs:
            return self.constructs[key](self, term, degree, *arguments(term))
        if key[0] == "call" and key[1] > 0:
            return self.constructs["call", 1](self, term, degree, *arguments(term))
        if key in self.theory.defined:
            return self._defined(key, arguments(term), degree)
        goals = self._foreign(key, arguments(term), degree)
        return goals if is_ground(term) or self.module.find(*key) else self._unless_degree(term, degree, goals)

    def when_reached(self, term: Term, degree: Var) -> Goals:
        return [self.library("$formula", self.module.name, term, degree)]

    def _defined(self, key: PredicateIndicator, args: Sequence[Term], degree: Var) -> Goals:
        def call(prefix: str, result: Var) -> Goals:
            return [g.Call(self.module.resolve(prefix + key[0], key[1] + 1).procedure, [*args, result])]

        if len(self.module.own(*key).parts) > 1:
            raise Malformed(f"{key[0]}/{key[1]} has FASILL rules, so it cannot also be a table or a function", key[0])
        success = call(STEP if degree is self._hole else GRADED, degree)
        if degree is not self._hole:
            success = self.watched(struct(key[0], *args), success, degree)
        if self.theory.defined[key] or not self.flags.failure_steps:
            return success
        return self.conditional(self.negation(call(STEP, Var())), self.failure(degree), success)

    def watched(self, goal: Term, goals: Goals, degree: Var) -> Goals:
        """The debugger and proofs add their own goals here: see `compiler.instruments`."""
        return goals

    def _foreign(self, key: PredicateIndicator, args: Sequence[Term], degree: Var) -> Goals:
        """A table, a Python predicate, or a name that nothing defines."""
        before, own = Var(), Var()
        call = g.Call(self.module.resolve(*key).procedure, args)
        goals: Goals = [self.system("$take_degree", before), call, self.system("$take_degree", own), g.Weaken(before)]
        value = self.when(own, 1.0, self.constant(self.top, degree), self.when_reached(own, degree))
        return self.or_else([*goals, value], self.failure(degree))

    # Connectives

    def _connective(self, term: Struct, degree: Var) -> Goals:
        simplifies = self.flags.simplification_steps
        if simplifies and (shorter := simplified(term, self.top, self.bottom)) is not term:
            return self.formula(shorter, degree)
        name, operands = term.name, [Var() for _ in term.args]
        first, *others = map(self.formula, term.args, operands)
        rest = [goal for part in others for goal in part]
        if self.is_stale:
            plain = [Var() for _ in operands]
            rest += [self.library("$plain", *pair) for pair in zip(operands, plain, strict=True)]
            return [*first, *rest, *self.when_reached(Struct(name, tuple(plain)), degree)]
        self.check_connective(name, term)
        rest += self._combined(name, operands, degree)
        if simplifies and sign(name) == CONJUNCTION and len(operands) == 2:
            return [*first, self.when(operands[0], self.bottom, self.constant(self.bottom, degree), rest)]
        return [*first, *rest]

    def _combined(self, name: str, operands: Sequence[Var], degree: Var) -> Goals:
        """FASILL simplifies before it evaluates, so a top or bottom that is computed is marked not to count as one."""
        if not self.flags.simplification_steps:
            return self.apply(name, operands, degree)
        values, result = [Var() for _ in operands], Var()
        goals: Goals = [self.library("$unmarked", *pair) for pair in zip(operands, values, strict=True)]
        goals += [*self.apply(name, values, result), self.library("$marked", result, self.top, self.bottom, degree)]
        if len(operands) == 2 and sign(name) in (CONJUNCTION, DISJUNCTION):
            a, b = operands
            neutral = self.top if sign(name) == CONJUNCTION else self.bottom
            for operand, other in (a, b), (b, a):
                goals = [self.when(operand, neutral, self.constant(other, degree), goals)]
            if sign(name) == CONJUNCTION:
                goals = [self.when(b, self.bottom, self.constant(b, degree), goals)]
        return goals

    def meaning(self, connective: str) -> str:
        """The connective that a bare or a symbolic one stands for."""
        defaults = {CONJUNCTION: self.theory.tnorm, DISJUNCTION: self.theory.lattice.tconorm}
        return str(self.flags.symbolic_substitution.get(connective) or defaults.get(connective, connective))

    def check_connective(self, name: str, term: Term, arity: int | None = None) -> None:
        meant, arity = self.meaning(name), arity or len(arguments(term))
        if not is_symbolic(meant) and (problem := self.theory.lattice.lacks(self.module.program, meant, arity)):
            raise Malformed(problem, term)

    def apply(self, name: str, operands: Sequence[Var], degree: Var) -> Goals:
        """A connective on degrees. The supplied lattices need no checks as long as these are numbers."""
        meant = self.meaning(name)
        if is_symbolic(meant):
            return [self.library("$leave_open", meant, list(operands), degree)]
        call = self.lattice(truth_function(meant), *operands, degree)
        checked: Goals = [self.library("$connect", name, list(operands), g.Lambda([*operands, degree], [call]), degree)]
        if self.theory.lattice.module is not None:
            return checked
        return self.conditional([test for x in operands for test in self.has_type("$number", x)], [call], checked)

    def operation(self, name: str, check: bool = False) -> g.Bundle:
        """A binary connective, for the library to fold a list with. With `check`, it keeps to the threshold."""
        a, b, result = Var(), Var(), Var()
        self.check_connective(name, name, 2)
        goals = self.apply(name, [a, b], result)
        if check and not identical(self.theory.threshold, self.bottom):
            enough = self.lattice("leq", self.theory.threshold, result)
            goals += self.conditional(
                [self.library("$is_open", result)], [], self.conditional([enough], [], [g.Fail()])
            )
        if check:
            goals.append(g.Identical(False, result, self.bottom))
        return g.Bundle(a, b, result, g.Lambda([a, b, result], goals))

    # Parts of builtins

    def derivation(self, term: Term, degree: Var) -> Goals:
        """A formula that is derived to its end. Without failure steps, bottom is no answer."""
        if self.flags.counts_steps:
            goals: Goals = [self.library("$steps", self.module.name, self.flags.depth_limit, term, degree)]
        else:
            reached = Var()
            goals = [*self.formula(term, reached), self.library("$settle", self.module.name, reached, degree)]
        if not self.flags.symbolic and not self.flags.depth_limit:
            goals.append(self.library("$must_be_closed", degree))
        return goals if self.flags.failure_steps else [*goals, g.Identical(False, degree, self.bottom)]

    def weakly(
        self, pairs: Sequence[Pair], degree: Var, given: Sequence[Term] = (), occurs_check: bool = False
    ) -> Goals:
        """Weak unification, which starts with the `given` similarities."""
        if not self.theory.similarities:
            goals = [goal for left, right in pairs for goal in self.exactly(left, right, occurs_check)]
            return [*goals, *self.constant(self.top, degree)]
        occurs_check |= self.flags.occurs_check
        by, found = struct("by", self.module.name, "true" if occurs_check else "false"), Var()
        tails: list[Term] = [*(Var() for _ in pairs), []]
        goals = [g.Unify(found, make_list(given, tails[0]))]
        for (left, right), (before, after) in zip(pairs, pairwise(tails), strict=True):
            general: Goals = [self.system("$weak_unify", by, left, right, before, after)]
            binding: Goals = [g.Unify(left, right), g.Unify(before, after)]
            goals += general if occurs_check else self.conditional(self.has_type("var", left), binding, general)
        fold = self.library("$similarity", found, self.top, self.operation(self.theory.tnorm, check=True), degree)
        return [*goals, self.when(found, [], self.constant(self.top, degree), [fold])]

    def exactly(self, left: Term, right: Term, occurs_check: bool = False) -> Goals:
        if occurs_check or self.flags.occurs_check:
            return [self.system("$weak_unify", struct("by", [], "true"), left, right, [], [])]
        return [g.Unify(left, right)]

    def takes_one_step(self, degree: Var) -> bool:
        return degree is self._hole

    def constant(self, value: Term, degree: Var) -> Goals:
        return [g.Unify(degree, value)]

    def failure(self, degree: Var) -> Goals:
        """A failure step."""
        return self.constant(self.bottom, degree) if self.flags.failure_steps else [g.Fail()]

    def when(self, term: Term, value: Term, then: Sequence[g.Goal], otherwise: Sequence[g.Goal]) -> g.Goal:
        return g.If([g.Identical(True, term, value)], then, otherwise)

    def negation(self, goals: Goals) -> Goals:
        return self.conditional(goals, [g.Fail()], [])

    def or_else(self, goals: Goals, otherwise: Goals) -> Goals:
        """All solutions of the goals, or if they have none, those of the others."""
        if isinstance(otherwise[0], g.Fail):
            return goals
        barrier = Var()
        return [g.Either([g.Mark(barrier), g.Either([*goals, self.library("$drop_alternative", barrier)], otherwise)])]

    def has_type(self, name: str, term: Term) -> Goals:
        return self._has_type(Struct(name, (term,)), term)

    def library(self, name: str, *args: g.Argument) -> g.Call:
        return g.Call(library_of(self.module.program).resolve(name, len(args)).procedure, args)

    def lattice(self, name: str, *args: Term) -> g.Call:
        predicate = self.theory.lattice.find(self.module.program, name, len(args))
        if predicate is None:
            raise Malformed(f"bad lattice: {self.theory.lattice.name} has no {name}/{len(args)}", name)
        return g.Call(predicate.procedure, args)


def _locate(goals: Sequence[g.Goal], offset: int | None) -> None:
    """Give a place to the goals, and to those in their branches, that have none."""
    for goal in goals:
        if goal.offset is None:
            goal.offset = offset
            if isinstance(goal, g.Either):
                _locate([inner for branch in goal.branches for inner in branch], offset)
            elif isinstance(goal, g.If):
                _locate([*goal.tests, *goal.then, *goal.otherwise], offset)
