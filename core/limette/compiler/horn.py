"""Lowering of Horn clause bodies: Prolog's control constructs, and the builtins that become instructions.

A language with more constructs subclasses `HornLowering` and marks a method for each with `@construct`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

from limette.compiler import goals as g
from limette.compiler.scope import Scope
from limette.errors import ProgramError
from limette.terms import (
    LibraryName,
    Opaque,
    PredicateIndicator,
    Struct,
    Term,
    Var,
    arguments,
    name_and_arity,
    operands,
    subterms,
    variables,
)

Goals: TypeAlias = list[g.Goal]
ScopeT = TypeVar("ScopeT", bound=Scope)
_Method = TypeVar("_Method", bound=Callable[..., Goals])

_VARIABLE, _COMPOUND, _INTEGER, _ATOM, _OBJECT, _FLOAT = 0b11, 0b1100, 0b110000, 1 << 6, 0b11 << 7, 1 << 15
_TYPES = {
    "var": _VARIABLE,
    "nonvar": 0xFFFF & ~_VARIABLE,
    "atom": _ATOM,
    "integer": _INTEGER,
    "float": _FLOAT,
    "$number": _INTEGER | _FLOAT,
    "atomic": _ATOM | _OBJECT | _INTEGER | _FLOAT,
    "compound": _COMPOUND,
    "callable": _ATOM | 0b100,
}
_COMPARISONS = ("<", "=<", ">", ">=", "=:=", "=\\=")
_CALL_ARITIES = range(2, 9)


class Malformed(ProgramError):
    """A mistake in a term, at an offset of its source text if that is known."""

    def __init__(self, message: str, culprit: Term) -> None:
        super().__init__(message)
        self.culprit = culprit
        self.offset = culprit.offset if isinstance(culprit, Struct) else None


@dataclass(frozen=True)
class Via(Opaque):
    """In `'$via'(Via, Atom)`, a call within a memoized cycle: which of the predicate's procedures it goes to.

    With `parameters`, the role names a predicate of the system instead, which gets the atom's arguments and them.
    """

    role: str
    is_negative: bool = False
    parameters: tuple[Term, ...] = ()


def construct(arity: int, *names: str) -> Callable[[_Method], _Method]:
    """Mark the method that lowers a control construct. Programs cannot redefine it."""
    return _marker("constructs", [(name, arity) for name in names])


def inline(arity: int, *names: str) -> Callable[[_Method], _Method]:
    """Mark the method that lowers a builtin, unless the program defines its own."""
    return _marker("inlined", [(name, arity) for name in names])


def _marker(table: str, keys: list[PredicateIndicator]) -> Callable[[_Method], _Method]:
    def mark(method: _Method) -> _Method:
        method.__dict__.setdefault(table, []).extend(keys)
        return method

    return mark


def _marked(cls: type, table: str) -> dict[PredicateIndicator, Callable[..., Goals]]:
    members: list[tuple[str, Any]] = [item for base in reversed(cls.__mro__) for item in vars(base).items()]
    return {
        key: getattr(cls, name) for name, member in members if callable(member) for key in getattr(member, table, ())
    }


def _any_of(branches: Sequence[Sequence[g.Goal]]) -> Goals:
    return [g.Either(*branches)] if len(branches) > 1 else list(branches[0])


class HornLowering(Generic[ScopeT]):
    """Lowers the body of one clause. Methods get the goal, and after it the goal's arguments."""

    constructs: ClassVar[dict[PredicateIndicator, Callable[..., Goals]]]
    inlined: ClassVar[dict[PredicateIndicator, Callable[..., Goals]]]
    has_prolog_control: ClassVar[bool] = False
    """Whether `,`, `;`, `->` and `\\+` mean what they do in Prolog, so that the library can follow them in a term."""
    is_analysed: ClassVar[bool] = False
    """Whether recursion is memoized, and terms are narrowed, without the program asking."""

    def __init_subclass__(cls) -> None:
        cls.gather_marks()

    @classmethod
    def gather_marks(cls) -> None:
        cls.constructs, cls.inlined = _marked(cls, "constructs"), _marked(cls, "inlined")

    def __init__(self, module: ScopeT, clause: Term) -> None:
        self.module = module
        self.is_rewrite_rule = False
        self.barrier = Var()
        """Where a cut goes at this point."""
        self.occurrences = Counter(part for part in subterms(clause) if isinstance(part, Var))

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        """The head's arguments as they are to be matched, and the goals."""
        return head, self.lower(body)

    def lower(self, body: Term) -> Goals:
        return [goal for conjunct in operands(body, ",") for goal in self._located(conjunct)]

    def _located(self, term: Term) -> Goals:
        try:
            goals = self.goal(term)
        except Malformed as mistake:
            if mistake.offset is None and isinstance(term, Struct):
                mistake.offset = term.offset
            raise
        for goal in goals:
            if goal.offset is None and isinstance(term, Struct):
                goal.offset = term.offset
        return goals

    def goal(self, term: Term) -> Goals:
        if isinstance(term, Var):
            return [self.system("$call", self.module.name, term)]
        key = name_and_arity(term)
        if key is None:
            raise Malformed(f"{self.module.show(term)} is not a goal", term)
        if key in self.constructs:
            return self.constructs[key](self, term, *arguments(term))
        return self.atom(term, key)

    def atom(self, term: Term, key: PredicateIndicator) -> Goals:
        predicate, args = self.module.resolve(*key), arguments(term)
        if predicate.builtin is None:
            return [g.Call(predicate.procedure, args)]
        if key in self.inlined and predicate.builtin.is_inline:
            return self.inlined[key](self, term, *args)
        return [g.Call(predicate.procedure, list(map(self._argument, predicate.builtin.modes, args)))]

    def _argument(self, mode: str, term: Term) -> g.Argument:
        """A goal that is handed to the library is compiled here if it can be, and else keeps its module."""
        if isinstance(term, Var) and isinstance(self.module.name, LibraryName):
            return term  # It has come from a program, with its module.
        if mode == ":" and name_and_arity(term):
            try:
                return self.closure(term)
            except Malformed:  # Prolog raises this when the goal is called, where it can be caught.
                pass
        return Struct("::", (self.module.name, term)) if mode in ":&" else term

    def system(self, name: str, *args: g.Argument) -> g.Call:
        """A call of the system library, whatever the program defines."""
        return g.Call(self.module.system.resolve(name, len(args)).procedure, args)

    def opaque(self, body: Term) -> Goals:
        """A body whose cuts stay inside it."""
        outer, self.barrier = self.barrier, Var()
        try:
            goals = self.lower(body)
            if any(self.barrier in goal.variables for goal in goals):
                return [g.Either([g.Relax(), g.Mark(self.barrier), *goals])]
            return goals
        finally:
            self.barrier = outer

    def closure(self, body: Term) -> g.Lambda:
        return g.Lambda(self.visible(body), self.opaque(body))

    def visible(self, body: Term) -> list[Var]:
        """The variables that a body can pass on."""
        return [variable for variable in variables(body) if not self.is_anonymous(variable)]

    def is_anonymous(self, variable: Var) -> bool:
        return variable.name == "_" and self.occurrences[variable] == 1

    def conditional(self, condition: Goals, then: Goals, otherwise: Goals) -> Goals:
        tests = [goal for goal in condition if isinstance(goal, g.Test)]
        if len(tests) == len(condition):
            return [g.If(tests, then, otherwise)]
        barrier = Var()
        return [g.Either([g.Relax(), g.Mark(barrier), g.Either([*condition, g.Cut(barrier), *then], otherwise)])]

    @construct(0, "true")
    def _true(self, term: Term) -> Goals:
        return []

    @construct(0, "fail")
    @inline(0, "false")
    def _fail(self, term: Term) -> Goals:
        return [g.Fail()]

    @construct(0, "!")
    def _cut(self, term: Term) -> Goals:
        return [g.Cut(self.barrier)]

    @construct(2, ",")
    def _conjunction(self, term: Term, left: Term, right: Term) -> Goals:
        return self.lower(term)

    @construct(2, ";", "->")
    def _disjunction(self, term: Term, left: Term, right: Term) -> Goals:
        """Built from the last branch backwards, so that a long chain needs no recursion."""
        branches = []
        while isinstance(term, Struct) and name_and_arity(term) == (";", 2):
            branch, term = term.args
            branches.append(branch)
        later: list[Sequence[g.Goal]] = []
        for branch in reversed([*branches, term]):
            if name_and_arity(branch) == ("->", 2):
                condition, then = arguments(branch)
                otherwise: Goals = _any_of(later) if later else [g.Fail()]
                later = [self.conditional(self.opaque(condition), self.lower(then), otherwise)]
            else:
                later.insert(0, self.lower(branch))
        return _any_of(later)

    @construct(1, "\\+")
    def _not_provable(self, term: Term, body: Term) -> Goals:
        return self.conditional(self.opaque(body), [g.Fail()], [])

    @construct(1, "call")
    def _call(self, term: Term, body: Term) -> Goals:
        try:
            return self.opaque(body)
        except Malformed:
            return [self.system("$call", self.module.name, body)]

    @_marker("inlined", [("call", arity) for arity in _CALL_ARITIES])
    def _call_with_more(self, term: Term, body: Term, *more: Term) -> Goals:
        return [self.system("$call", self.module.name, body, g.Bundle(*more))]

    @construct(2, "::")
    def _qualified(self, term: Term, module: Term, body: Term) -> Goals:
        return [self.system("$qualified", module, body)]

    @construct(2, "$via")
    def _via(self, term: Term, via: Term, atom: Term) -> Goals:
        if not isinstance(via, Via):
            raise Malformed("$via/2 is not for programs to call", term)
        goals = self.goal(atom)
        key = name_and_arity(atom)
        assert key is not None
        callee = self.module.resolve(*key)
        for at, goal in enumerate(goals):
            if not (isinstance(goal, g.Call) and goal.procedure is callee.procedure):
                continue
            if via.parameters:
                goals[at] = self.system(via.role, g.Bundle(*goal.args), *via.parameters)
            else:
                call = goals[at] = g.Call(callee.procedure_for(via.role), goal.args)
                if via.is_negative:
                    goals[at] = self.system("$in_lower_stratum", g.Lambda(call.variables, [call]))
        return goals

    @inline(1, "once")
    def _once(self, term: Term, body: Term) -> Goals:
        return self.conditional(self._call(term, body), [], [g.Fail()])

    @inline(2, "=")
    def _unify(self, term: Term, left: Term, right: Term) -> Goals:
        return [g.Unify(left, right)]

    @inline(2, "\\=")
    def _not_unifiable(self, term: Term, left: Term, right: Term) -> Goals:
        return self.conditional([g.Unify(left, right)], [g.Fail()], [])

    @inline(2, "==", "\\==")
    def _identical(self, term: Struct, left: Term, right: Term) -> Goals:
        return [g.Identical(term.name == "==", left, right)]

    @inline(2, "is")
    def _evaluate(self, term: Term, result: Term, expression: Term) -> Goals:
        return [g.Evaluate(result, expression)]

    @inline(2, *_COMPARISONS)
    def _compare(self, term: Struct, left: Term, right: Term) -> Goals:
        return [g.Compare(term.name, left, right)]

    @inline(2, "@<", "@=<", "@>", "@>=")
    def _precedes(self, term: Struct, left: Term, right: Term) -> Goals:
        sign = Var()
        return [g.Precedes(self.system("$order", left, right, sign), g.Compare(term.name[1:], sign, 0))]

    @inline(1, *_TYPES)
    def _has_type(self, term: Struct, tested: Term) -> Goals:
        return [g.HasType(_TYPES[term.name], tested)]

    @inline(1, "sp", "dp")
    def _weaken(self, term: Term, degree: Term) -> Goals:
        return [g.Weaken(degree)]


HornLowering.gather_marks()
