"""Lowering of LiLFeS clauses: Horn clauses whose arguments are descriptions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, Malformed, construct
from limette.dialects.lilfes.arithmetic import COMPARISONS, DIVISIONS, LILFES_FUNCTIONS, ON_INTEGERS
from limette.dialects.lilfes.builtins import arities_of
from limette.dialects.lilfes.descriptions import Builder
from limette.dialects.lilfes.hierarchy import LIST, PRED, Hierarchy
from limette.dialects.lilfes.vocabulary import BUILTIN
from limette.strings import String
from limette.terms import CONS, Struct, Term, Var, arguments, name_and_arity, subterms, variables

if TYPE_CHECKING:
    from limette.program.modules import Module

_NUMERIC = (Var, int, float)


def as_goal(hierarchy: Hierarchy, description: Term) -> Term | None:
    """The goal `procedure(arguments)` that a description spells out, if it does."""
    key = name_and_arity(description)
    if key is None or key[0] not in hierarchy.types or not hierarchy.subsumes(PRED, key[0]):
        return None
    if isinstance(description, str) and (arity := hierarchy.arity(description)):
        return Struct(hierarchy[description].procedure, tuple(Var() for _ in range(arity)))
    return description


class DescriptionLowering(HornLowering["Module"]):
    def __init__(self, module: Module, clause: Term) -> None:
        from limette.dialects.lilfes.rules import rules_of

        super().__init__(module, clause)
        self._rules = rules_of(module.program)
        self._hierarchy = self._rules.vocabulary.hierarchy

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        builder = Builder(self._hierarchy)
        patterns = [builder.term(description) for description in head]
        return patterns, [*self._steps(builder), *self.lower(body)]

    def goal(self, term: Term) -> Goals:
        goal = as_goal(self._hierarchy, term)
        if goal is not None:
            return super().goal(goal)
        if isinstance(term, Var | Struct):
            return self.builtin("$call_structure", term)
        name = (
            self._hierarchy[term].name if isinstance(term, str) else "a list" if isinstance(term, list) else repr(term)
        )
        raise Malformed(f"{name} is not a goal: its type is not a subtype of pred", term)

    def atom(self, term: Term, key: tuple[str, int]) -> Goals:
        declared = self._hierarchy[key[0]]
        if declared.module == BUILTIN:
            if key[1] not in arities_of(declared.name):
                raise Malformed(f"{declared.name}/{key[1]} is not a goal", term)
            return self.builtin(declared.name, *arguments(term))
        builder = Builder(self._hierarchy)
        args = [builder.term(description) for description in arguments(term)]
        call = g.Call(self._rules.procedure(self.module, *key), args)
        if key[0] in self._rules.traced:
            assert self.module.library is not None
            tracer = self.module.library.resolve("$traced", 3).procedure
            call = g.Call(tracer, [key[0], args, g.Lambda(variables(args), [call])])
        return [*self._steps(builder), call]

    def builtin(self, name: str, *descriptions: Term) -> Goals:
        assert self.module.library is not None
        predicate, builder = self.module.library.resolve(name, len(descriptions)), Builder(self._hierarchy)
        assert predicate.builtin is not None
        args: list[g.Argument] = []
        for mode, description in zip(predicate.builtin.modes, descriptions, strict=True):
            if mode == ":":
                args.append(self.closure(Struct("call", (description,))))
            elif mode == "@" and (isinstance(description, int | float | String) or description == []):
                args.append(builder.term(Var(), description))  # A constant gets an identity from its variable.
            else:
                args.append(builder.term(description))
        return [*self._steps(builder), g.Call(predicate.procedure, args)]

    def _steps(self, builder: Builder) -> Goals:
        return [
            g.Unify(*step.args) if step.name == "=" else self.system(step.name, *step.args) for step in builder.steps
        ]

    @construct(1, "call")
    def _call(self, term: Term, body: Term) -> Goals:
        try:
            return self.opaque(body)
        except Malformed:
            return self.builtin("$call_structure", body)

    @construct(2, "=")
    def _unify(self, term: Term, left: Term, right: Term) -> Goals:
        """Only here does an open tail get its type. In heads and arguments that would cost a node for each cell."""
        builder = Builder(self._hierarchy)
        builder.unify(left, right)
        cells = (part for part in subterms([left, right]) if name_and_arity(part) == (CONS, 2))
        tails = (tail for cell in cells if isinstance(tail := arguments(cell)[1], Var))
        builder.steps += (Struct("$typed", (tail, LIST)) for tail in tails if not self.is_anonymous(tail))
        return self._steps(builder)

    @construct(2, "\\=")
    def _not_unifiable(self, term: Term, left: Term, right: Term) -> Goals:
        return self.conditional(self._unify(term, left, right), [g.Fail()], [])

    @construct(2, "is")
    def _evaluate(self, term: Term, result: Term, expression: Term) -> Goals:
        general, parts = self.builtin("$is", result, expression), list(subterms(expression))
        operations = [part for part in parts if isinstance(part, Struct)]
        needs_integers = any(operation.name in ON_INTEGERS for operation in operations)
        has_floats = any(isinstance(part, float) or name_and_arity(part) in (("/", 2), ("^", 2)) for part in parts)
        is_numeric = all(isinstance(part, _NUMERIC) or name_and_arity(part) in LILFES_FUNCTIONS for part in parts)
        if not (is_numeric and isinstance(result, _NUMERIC)) or (needs_integers and has_floats):
            return general
        guards = self._all_of_type("integer" if needs_integers else "$number", expression)
        guards += [g.Compare("=\\=", part.args[1], 0) for part in reversed(operations) if part.name in DIVISIONS]
        return _guarded(term, guards, g.Evaluate(result, expression), general)

    @construct(2, *COMPARISONS)
    def _compare(self, term: Struct, left: Term, right: Term) -> Goals:
        general = self.builtin("$compare", String(term.name), left, right)
        if not (isinstance(left, _NUMERIC) and isinstance(right, _NUMERIC)):
            return general
        comparison = g.Compare(term.name.replace("<=", "=<"), left, right)
        return _guarded(term, self._all_of_type("$number", term), comparison, general)

    def _all_of_type(self, test: str, term: Term) -> list[g.Test]:
        goals = [goal for variable in variables(term) for goal in self._has_type(Struct(test, ()), variable)]
        return [goal for goal in goals if isinstance(goal, g.Test)]


def _guarded(term: Term, guards: list[g.Test], instruction: g.Goal, general: Goals) -> Goals:
    """The kernel's arithmetic where it is sure to apply. Strings and mistakes take the general way."""
    for goal in (instruction, *general):
        goal.offset = term.offset if isinstance(term, Struct) else None
    return [g.If(guards, [instruction], general)] if guards else [instruction]
