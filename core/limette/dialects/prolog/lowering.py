"""Lowering of Prolog's clause bodies: Horn clauses, the soft cut and module prefixes."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, cast

from limette.base.error_terms import indicator
from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, Malformed, construct, inline
from limette.dialects.prolog.grammar_rules import translate_body
from limette.dialects.prolog.modules import PrologModule
from limette.dialects.prolog.names import FORMATTING, LIBRARY_MODULES, RESULT_CHECKS
from limette.strings import String
from limette.terms import (
    LibraryName,
    PredicateIndicator,
    Struct,
    Term,
    Var,
    arguments,
    join,
    name_and_arity,
    struct,
    subterms,
    transform,
    variables,
)

if TYPE_CHECKING:
    from limette.kernel.vm.store import Procedure
    from limette.program.program import Program

LIBRARY = LibraryName("prolog")

TRANSPARENT: dict[PredicateIndicator, tuple[int, ...]] = {
    **{(name, 2): (0, 1) for name in (",", ";", "|")},
    **{(name, 2): (1,) for name in ("->", "*->", ":")},
    ("\\+", 1): (),
}
"""The control constructs whose arguments are goals, and the positions from which a cut reaches the clause."""

COMPARISONS = ("<", "=<", ">", ">=", "=:=", "=\\=")
_EVALUATING = {(name, 2) for name in ("is", *COMPARISONS)}
_QUALIFIED, _PREFIXED = ("::", 2), (":", 2)
_OVERWRITERS = ("setarg", "nb_setarg")
ARGUMENTS_IN = "$arguments_in"
"""`format/3` gets its arguments in this term, after the caller's module, if they may hold goals."""


def in_library(name: str, *args: Term) -> Term:
    """A goal of Prolog's own library, for any module to call."""
    return Struct("::", (LIBRARY, struct(name, *args)))


def library_procedure(program: Program, name: str, arity: int) -> Procedure:
    library = program.find_module(LIBRARY)
    assert library is not None
    return library.resolve(name, arity).procedure


def cut_to(barrier: Var) -> Term:
    """A cut to a barrier that the clause gets as an argument. No program can write this goal."""
    return Struct("$cut", (LIBRARY, barrier))


def unprefixed(term: Term) -> Term:
    """The term without any `Module:` before it."""
    while name_and_arity(term) == _PREFIXED:
        term = arguments(term)[1]
    return term


def _held_goals(body: Term) -> list[Term]:
    """The variables that stand for goals within a control construct or the body of a grammar rule."""
    held: list[Term] = []
    pending: list[Term] = [] if isinstance(body, Var) else [body]
    while pending:
        key = name_and_arity(goal := pending.pop())
        if isinstance(goal, Var):
            held.append(goal)
        elif key in TRANSPARENT or key == ("{}", 1):
            pending += arguments(goal)[key == _PREFIXED :]
    return held


class PrologLowering(HornLowering[PrologModule]):
    has_prolog_control = True

    @classmethod
    def gather_marks(cls) -> None:
        super().gather_marks()
        del cls.constructs[_QUALIFIED]

    def __init__(self, module: PrologModule, clause: Term) -> None:
        super().__init__(module, clause)
        self._preparation: Goals = []
        """What must run before the call whose arguments are being lowered."""
        self._overwrites = any(isinstance(part, Struct) and part.name in _OVERWRITERS for part in subterms(clause))

    def library(self, name: str, *args: g.Argument) -> g.Call:
        """A call of Prolog's own library, whatever the program defines."""
        return g.Call(library_procedure(self.module.program, name, len(args)), args)

    def goal(self, term: Term) -> Goals:
        """`Module::Goal` calls into another module, unless the program has such a predicate. A list is consulted."""
        if isinstance(term, list) and term and all(isinstance(file, str | Struct) for file in term):
            return super().goal(Struct("consult", (term,)))
        if name_and_arity(term) == _QUALIFIED:
            module, inner = arguments(term)
            if isinstance(module, LibraryName) or not self.module.resolve(*_QUALIFIED).exists:
                return self._qualified(term, module, inner)
        if self.module.prolog.own_functions and name_and_arity(term) in _EVALUATING:
            return self._with_own_functions(cast(Struct, term))
        return super().goal(term)

    def _with_own_functions(self, goal: Struct) -> Goals:
        """The program's functions are called first, from the inside out, with the values of their arguments."""
        goals: Goals = []

        def hoisted(part: Term) -> Term | None:
            if (key := name_and_arity(part)) not in self.module.prolog.own_functions:
                return None
            values: list[Term] = [Var() for _ in range(key[1] + 1)]
            for value, operand in zip(values, arguments(part), strict=False):
                goals.extend(self.goal(struct("is", value, operand)))
            goals.extend(self.goal(struct(key[0], *values)))
            return values[-1]

        left, right = goal.args
        sides = left if goal.name == "is" else transform(left, hoisted), transform(right, hoisted)
        return [*goals, *super().goal(Struct(goal.name, sides, goal.offset))]

    # Goals that are arguments are compiled with the clause wherever they are known.

    def _as_it_stands(self, body: Term, compiled: Goals, as_a_term: g.Call) -> Goals:
        """A called term is taken as it is bound then (ISO 7.8.3), so a variable may bring a cut or an if-then."""
        if held := _held_goals(body):
            return self.conditional([self.library("$are_single_goals", held)], compiled, [as_a_term])
        return compiled

    def _called(self, body: Term) -> Goals:
        return self._as_it_stands(body, self.opaque(body), self.system("$call", self.module.name, body))

    def closure(self, body: Term) -> g.Lambda:
        return g.Lambda(self.visible(body), self._called(body))

    @construct(1, "call")
    def _call(self, term: Term, body: Term) -> Goals:
        try:
            return self._called(body)
        except Malformed:
            return [self.system("$call", self.module.name, body)]

    @inline(2, "phrase")
    @inline(3, "phrase")
    def _phrase(self, term: Term, body: Term, text: Term, *rest: Term) -> Goals:
        before, after, remainder = Var("S0"), Var("S"), rest[0] if rest else []
        goals: Goals = [self.library("$phrase_lists", text, remainder, before), g.Unify(after, remainder)]
        as_a_term = self.library("$phrase", self.module.name, body, before, after)
        if not isinstance(body, Var):
            with suppress(Malformed):
                return goals + self._as_it_stands(body, self.opaque(translate_body(body, before, after)), as_a_term)
        return [*goals, as_a_term]

    @inline(3, "bagof", "setof")
    def _solutions(self, term: Struct, template: Term, goal: Term, result: Term) -> Goals:
        bound, inner = [template], goal
        while name_and_arity(inner) == ("^", 2):
            bound.append(arguments(inner)[0])
            inner = arguments(inner)[1]
        if name_and_arity(inner) in (None, _PREFIXED):
            return [self.library("$solutions_of_term", term.name, template, self.module.name, goal, result)]
        search = g.Lambda(variables(inner), self._call(inner, inner))
        return [self.library("$solutions", term.name, template, bound, search, result)]

    def _argument(self, mode: str, term: Term) -> g.Argument:
        """A lambda expression becomes a term that holds its body as a closure."""
        if mode != "&" or name_and_arity(term) != (">>", 2):
            return super()._argument(mode, term)
        parameters, body = arguments(term)
        goal: Term = Struct("::", (self.module.name, body))
        if name_and_arity(body) in TRANSPARENT:
            closure, goal = g.Lambda(variables(body), self._call(body, body)), Var()
            self._preparation.append(self.library("$identity", closure, goal))
        return in_library("$lambda", parameters, goal)

    def atom(self, term: Term, key: PredicateIndicator) -> Goals:
        outer, self._preparation = self._preparation, []
        if positions := self.module.goal_arguments(self.module.resolve(*key)):
            here = self.module.interface.name
            args = (
                Struct(":", (here, arg)) if at in positions and name_and_arity(arg) != _PREFIXED else arg
                for at, arg in enumerate(arguments(term))
            )
            term = Struct(key[0], tuple(args))
        if isinstance(term, Struct) and key in FORMATTING and self.module.resolve(*key).builtin is not None:
            *others, template, given = term.args
            if not isinstance(template, str | String) or "@" in str(template):
                term = Struct(key[0], (*others, template, struct(ARGUMENTS_IN, self.module.name, given)), term.offset)
        goals = super().atom(term, key)
        if key in RESULT_CHECKS and self.module.resolve(*key).builtin is not None:
            result = arguments(term)[-1]
            check = self.library(RESULT_CHECKS[key], result, indicator(*key))
            goals = [*self.conditional(self._typed("var", result), [], [check]), *goals]
        goals, self._preparation = self._preparation + goals, outer
        return goals

    # Control

    @construct(2, ";", "->", "|")
    def _disjunction(self, term: Term, left: Term, right: Term) -> Goals:
        """The first soft cut in a chain of branches takes the later ones as its alternative."""
        if name_and_arity(term) == ("|", 2):
            term = Struct(";", (left, right))
        branches: list[Term] = []
        rest = term
        while name_and_arity(rest) == (";", 2):
            branch, rest = arguments(rest)
            if name_and_arity(branch) == ("*->", 2):
                return self.lower(join(";", [*branches, Struct("$soft_cut", (*arguments(branch), rest))]))
            branches.append(branch)
        return super()._disjunction(term, left, right)

    @construct(2, "*->")
    def _soft_cut_alone(self, term: Term, condition: Term, then: Term) -> Goals:
        return [*self.opaque(condition), *self.lower(then)]

    @construct(3, "$soft_cut")
    def _soft_cut(self, term: Term, condition: Term, then: Term, otherwise: Term) -> Goals:
        barrier = Var()
        proved = [*self.opaque(condition), self.library("$drop_alternative", barrier), *self.lower(then)]
        return [g.Either([g.Relax(), g.Mark(barrier), g.Either(proved, self.lower(otherwise))])]

    @construct(2, "$cut")
    def _cut_to(self, term: Term, key: Term, barrier: Term) -> Goals:
        if key != LIBRARY or not isinstance(barrier, Var):
            raise Malformed("$cut/2 is private", term)
        return [g.Cut(barrier)]

    @inline(2, ":")
    def _prefixed(self, term: Term, name: Term, body: Term) -> Goals:
        key = name_and_arity(body)
        if key == _PREFIXED or body == "!":
            return self.lower(body)
        if key in TRANSPARENT:
            return self.lower(Struct(key[0], tuple(Struct(":", (name, part)) for part in arguments(body))))
        there = self.module.named(name)
        if there is None and key and isinstance(name, str) and name in LIBRARY_MODULES:
            return self._in_library(body, key)
        if there is None:
            return [self.library("$call_in", self.module.name, name, body)]
        here, self.module = self.module, there
        try:
            return self.lower(body)
        finally:
            self.module = here

    def _in_library(self, goal: Term, key: PredicateIndicator) -> Goals:
        """`lists:append(...)` means the builtin, even if the program has a predicate of that name."""
        library = self.module.library if self.module.language.offers(*key) else None
        hidden = library.find(*key) if library and self.module.resolve(*key).builtin is None else None
        if hidden is None or hidden.builtin is None:
            return self.lower(goal)
        return [g.Call(hidden.procedure, list(map(self._argument, hidden.builtin.modes, arguments(goal))))]

    @inline(1, "not", "tnot")
    def _not(self, term: Term, body: Term) -> Goals:
        return self.conditional(self._call(term, body), [g.Fail()], [])

    # Terms

    @inline(2, "=")
    def _unify(self, term: Term, left: Term, right: Term) -> Goals:
        """Ground terms are constants of the code, so a clause that overwrites arguments needs copies of them."""
        if self._overwrites and isinstance(right, Struct | list) and not variables(right):
            return [self.system("copy_term", right, left)]
        return super()._unify(term, left, right)

    @inline(1, "number")
    def _is_number(self, term: Term, tested: Term) -> Goals:
        return self._typed("$number", tested)

    @inline(3, "arg")
    def _arg(self, term: Term, position: Term, *more: Term) -> Goals:
        at: Goals = [self.system("$arg", position, *more)]
        if isinstance(position, int) and position >= 0:
            return at
        is_position = [*self._typed("integer", position), g.Compare(">=", position, 0)]
        return self.conditional(is_position, at, [self.library("$each_arg", position, *more)])

    def _typed(self, name: str, tested: Term) -> Goals:
        return self.inlined[name, 1](self, Struct(name, (tested,)), tested)

    @inline(3, "functor")
    def _functor(self, term: Term, *args: Term) -> Goals:
        return [self.system("$functor", *args)]
