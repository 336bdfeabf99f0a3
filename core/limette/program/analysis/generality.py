"""Whether a goal can be asked once for all values of some variables, instead of once for each.

That is so if rows give the variables their values before anything can tell that they had none. A cut, a negation or a
count of 0 could tell.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from limette.base.intervals import NAMED, STEPS
from limette.compiler.binders import (
    OPERANDS,
    aggregate_inputs,
    free_variables,
    is_window_builtin,
    occurrences,
    window_goal,
)
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

_BINDING_AS_THEIR_OPERAND = {"!", "?", "%", "|", "call", "{}", "collect", "init", "$exists", *STEPS}
_BINDING_AS_THEIR_OPERAND |= {f"{word}{suffix}" for word in ("always", "event") for suffix in NAMED}
_COUNTING_NOTHING = {("count", 0), ("distinct", 1), ("sum", 1)}


def enumerates(module: Module, formula: Term, wanted: set[Var]) -> bool:
    """Whether the answers with these variables unbound are just those for each of their values."""
    return not has_cut(formula) and _Walk().still_open(module, formula, wanted) == set()


def is_indifferent(module: Module, formula: Term, variable: Var, tabled: Collection[Predicate]) -> bool:
    """Whether a value for the variable only picks among the answers. The `tabled` give theirs from a general table."""
    return not has_cut(formula) and _Walk(tabled).still_open(module, formula, {variable}) is not None


class _Walk:
    def __init__(self, tabled: Collection[Predicate] = ()) -> None:
        self._tabled = tabled
        self._assumed: set[tuple[Predicate, tuple[int, ...], tuple[int, ...]]] = set()
        self._followed: set[Var] = set()
        """Any of these that is not open has a value."""

    def still_open(self, module: Module, formula: Term, before: set[Var]) -> set[Var] | None:
        """Those that may be unbound after the formula, or None if it could tell that one is."""
        named = before.intersection(free_variables(formula, occurrences([formula, [*before]]), module))
        self._followed |= before
        key, args = name_and_arity(formula), arguments(formula)
        if not named or key is None:
            return None if named else before
        if key in ((",", 2), (",@M", 2), (",@S", 2), ("$since", 3), ("$until", 3)):
            after: set[Var] | None = before
            for part in args if len(args) == 2 else (args[2], args[0]):
                after = after and self.still_open(module, part, after)
            return after
        if key == (";", 2):
            branches = [self.still_open(module, branch, before) for branch in operands(formula, ";")]
            return None if None in branches else set().union(*filter(None, branches))
        if key == ("->", 2):
            return None if named.intersection(variables(args[0])) else self.still_open(module, args[1], before)
        if key in OPERANDS:
            is_transparent = key[0] in _BINDING_AS_THEIR_OPERAND and not has_cut(args[-1])
            return self.still_open(module, args[-1], before) if is_transparent else None
        if is_window_builtin(formula, module):
            return self._after_window(module, formula, before)
        callee = module.find(*key)
        if callee is None or callee.builtin is None:
            places = tuple(at for at, argument in enumerate(args) if named.intersection(variables(argument)))
            given = tuple(at for at, argument in enumerate(args) if self._followed - before >= set(variables(argument)))
            if callee and self._enumerates(callee, places, given):
                return before - named
            return before if callee and all(rule.shape.body == "true" for rule in callee.rules) else None
        if key in (("is", 2), ("=", 2), ("member", 2)) and not named.intersection(variables(args[1])):
            return before - named
        read = [argument for argument, mode in zip(args, callee.builtin.modes, strict=True) if mode != "-"]
        return None if named.intersection(variables(read)) else before - named

    def _after_window(self, module: Module, window: Struct, before: set[Var]) -> set[Var] | None:
        is_aggregate, goal = window.name == "aggregate", window_goal(window)
        if is_aggregate and before.intersection(aggregate_inputs(window)):
            return None
        keys = before.intersection(variables(goal)).difference(variables(window.args[0]) if is_aggregate else ())
        if keys and is_aggregate and name_and_arity(window.args[0]) in _COUNTING_NOTHING:
            return None
        results = variables(list(window.args[-1:] if is_aggregate else window.args[1:]))
        return before - keys - set(results) if self.still_open(module, goal, keys) == set() else None

    def _enumerates(self, predicate: Predicate, places: tuple[int, ...], given: tuple[int, ...]) -> bool:
        """The arguments at the `given` places have values."""
        if (predicate, places, given) in self._assumed or predicate in self._tabled:
            return True
        self._assumed.add((predicate, places, given))
        outer = self._followed
        for rule in predicate.rules:
            head, body = arguments(rule.shape.head), rule.shape.body
            self._followed = set(variables([head[at] for at in given]))
            wanted = set(variables([head[at] for at in places])) - self._followed
            if has_cut(body) or self.still_open(predicate.module, body, wanted) != set():
                self._assumed.remove((predicate, places, given))
                break
        self._followed = outer
        return (predicate, places, given) in self._assumed
