"""Letting the other conjuncts bound the time before the calendar is asked.

`night, motion(X)` would go through endlessly many nights, while `motion(X), night` looks at a few instants. So a
conjunct that depends on the calendar is put off until after those that need nothing from it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.program.analysis.borders import with_operands
from limette.program.analysis.calls import calls, has_cut
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands, subterms, transform, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate


def calendar_last(module: Module, body: Term) -> Term:
    periodic = module.program.analysis.mode.periodic
    keys = {(predicate.name, predicate.arity) for predicate in periodic}
    if not module.is_native or keys.isdisjoint(map(name_and_arity, subterms(body))):
        return body
    return _Ordering(module, periodic).formula(body)


class _Ordering:
    def __init__(self, module: Module, periodic: frozenset[Predicate]) -> None:
        self._module = module
        self._periodic = periodic
        self._with_effects = module.program.analysis.graph.with_effects()

    def formula(self, term: Term) -> Term:
        if not isinstance(term, Struct):
            return term
        key = term.name, len(term.args)
        if key in ((",", 2), (",@M", 2), (",@S", 2)):
            return join(term.name, self._ordered([self.formula(part) for part in operands(term, term.name)]))
        return with_operands(term, self.formula, self._module)

    def _ordered(self, conjuncts: list[Term]) -> list[Term]:
        ordered: list[Term] = []
        put_off: list[Term] = []
        for conjunct in conjuncts:
            plain = _without_routes(conjunct)
            if self._keeps_its_place(plain):
                ordered, put_off = [*ordered, *put_off, conjunct], []
            elif self._is_periodic(plain) or self._needs(plain, put_off, ordered):
                put_off.append(conjunct)
            else:
                ordered.append(conjunct)
        return ordered + put_off

    def _keeps_its_place(self, conjunct: Term) -> bool:
        return has_cut(conjunct) or any(
            callee is None or callee in self._with_effects or (callee.builtin and callee.name in _ORDER_MATTERS)
            for callee in (call.callee for call in calls(self._module, conjunct))
        )

    def _is_periodic(self, conjunct: Term) -> bool:
        match conjunct:
            case Struct("calendar", ("year" | "date", str() | int())):
                return False
        return any(call.callee in self._periodic for call in calls(self._module, conjunct))

    def _needs(self, conjunct: Term, put_off: list[Term], before: list[Term]) -> bool:
        """Whether it may count on a value from what has been put off."""
        bound = variables([earlier for earlier in before if self._generates(_without_routes(earlier), ())])
        awaited = set(variables(put_off)).difference(bound)
        return not awaited.isdisjoint(variables(conjunct)) and not self._generates(conjunct, ())

    def _generates(self, goal: Term, callers: tuple[Predicate, ...]) -> bool:
        """Whether it gets all its arguments from facts before it does anything with them."""
        key = name_and_arity(goal)
        callee = self._module.find(*key) if key else None
        if callee is None or callee.builtin is not None or callee in callers:
            return False
        for head, body, _, _ in (rule.shape for rule in callee.proper_rules):
            first = operands(body, ",")[0]
            needed: set[Var] = set(variables(head))
            if body != "true" and (has_cut(body) or not needed.issubset(variables(first))):
                return False
            if body != "true" and not self._generates(first, (*callers, callee)):
                return False
        return True


_ORDER_MATTERS = {"ct", "di", "si", "throw"}
"""They read or replace the instants that the conjuncts before them have left, or end the derivation."""


def _without_routes(formula: Term) -> Term:
    return transform(formula, lambda part: arguments(part)[1] if name_and_arity(part) == ("$via", 2) else None)
