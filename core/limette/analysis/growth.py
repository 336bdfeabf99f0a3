"""Which arguments may hold values that a rule has made, by arithmetic or by building terms.

Recursion that passes only given values around has finitely many calls and answers, so memoizing it is safe and makes
it end. Any other is left to Prolog's search: a table would keep each step of a long loop, and never finish a generator.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from limette.analysis.graph import Graph
from limette.terms import Struct, Term, Var, arguments, variables

if TYPE_CHECKING:
    from limette.program.predicates import Predicate, Rule

_PASSING_ON = {("=", 2), ("member", 2)}
_TESTING = {"<", ">", "=<", ">=", "=:=", "=\\=", "==", "\\==", "\\=", "<>", "@<", "@>", "@=<", "@>=", "@=", "sp", "dp"}
_TESTING |= {"var", "nonvar", "atom", "atomic", "number", "integer", "float", "ground", "memberchk"}


class Growth:
    """Components must be added with their callees first."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._made: dict[Predicate, set[int]] = {}

    def add(self, component: Collection[Predicate]) -> None:
        for predicate in component:
            self._made[predicate] = set()
        size = -1
        while size != (size := sum(len(self._made[predicate]) for predicate in component)):
            for predicate in component:
                for rule in predicate.proper_rules:
                    made = self._made_variables(rule, ())
                    self._made[predicate].update(_positions(rule.shape.head, made))

    def makes_answers(self, component: Collection[Predicate]) -> bool:
        """Whether a recursive rule concludes something new."""
        return any(
            _positions(rule.shape.head, self._made_variables(rule, component))
            for rule in self._recursive_rules(component)
        )

    def makes_calls(self, component: Collection[Predicate]) -> bool:
        """Whether a recursive call gets something new."""
        return any(
            _positions(call.goal, self._made_variables(rule, component, calls_before + 1))
            for rule in self._recursive_rules(component)
            for calls_before, call in enumerate(self._graph.rule_calls[rule])
            if call.callee in component
        )

    def _recursive_rules(self, component: Collection[Predicate]) -> list[Rule]:
        rules = (rule for predicate in component for rule in predicate.proper_rules)
        return [rule for rule in rules if any(call.callee in component for call in self._graph.rule_calls[rule])]

    def _made_variables(self, rule: Rule, ignored: Collection[Predicate], calls: int | None = None) -> set[Var]:
        """By the head and the first so many calls, apart from the answers of the ignored predicates."""
        made = _within_terms(rule.shape.head)
        aliases = []
        for goal, callee, *_ in self._graph.rule_calls[rule][:calls]:
            args = arguments(goal)
            if callee is None or callee.builtin is None:
                made |= _within_terms(goal)
                positions = () if callee is None or callee in ignored else self._made.get(callee, ())
                made.update(variables([args[at] for at in positions if at < len(args)]))
            elif (callee.name, callee.arity) in _PASSING_ON:
                made |= _within_terms(goal)
                aliases.append(set(variables(goal)))
            elif callee.name not in _TESTING:
                outputs = args[:1] if callee.name == "is" else args
                made.update(
                    variables([a for a, mode in zip(outputs, callee.builtin.modes, strict=False) if mode not in ":+"])
                )
        while joined := [group for group in aliases if group & made and not group <= made]:
            made = made.union(*joined)
        return made


def _within_terms(atom: Term) -> set[Var]:
    return set(variables([argument for argument in arguments(atom) if isinstance(argument, Struct | list)]))


def _positions(atom: Term, made: set[Var]) -> list[int]:
    return [at for at, argument in enumerate(arguments(atom)) if made.intersection(variables(argument))]
