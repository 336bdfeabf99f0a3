"""Whether a variable of the goal is a *key*: its answers for one value need only the rows with that value.

That is so if the variable reaches every call of the large tables, each time in the same column. While it has no value,
a call goes through the rows of all keys, and a part sees only its own. That is harmless where each derivation stands by
itself, as in a conjunction or a window, which keeps bindings apart. All other constructs must find the key bound.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from limette.base.intervals import NAMED, STEPS
from limette.compiler.binders import (
    all_subformulas,
    bound_variables,
    is_window_builtin,
    subformulas,
)
from limette.compiler.horn import Malformed
from limette.compiler.intervals import constant_interval
from limette.partitions.safety import Body, Reached, Unsplittable, written
from limette.program.analysis.calls import Call, calls, has_cut
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, variables

if TYPE_CHECKING:
    from limette.program.predicates import Predicate, Rule

_Use = tuple["Predicate", int, bool]
"""A predicate, the position of the key among its arguments, and whether the key has a value when it is called."""

_CONJUNCTIONS = (",", ",@M", ",@S")
_DISJUNCTIONS = (";", ";@W", ";@M")
_PER_BINDING = {
    "?",
    "!",
    "%",
    "|",
    "$triple",
    "$spread",
    "$exists",
    "init",
    "collect",
    "{}",
    "call",
    "$D",
    "$A",
    *STEPS,
}
_PER_BINDING |= {f"{word}{suffix}" for word in ("always", "event") for suffix in NAMED}
_REBINDING = {(":=", 2), ("free", 1), ("ds", 0), ("ss", 1)}


def key_positions(reached: Reached, key: Var, tables: Collection[Predicate]) -> dict[Predicate, int]:
    """The position of the key in each of the tables that is called. Raises `Unsplittable` if it is no key."""
    for body in reached.bodies:
        if getattr(body.module.language, "similarity", None):
            raise Unsplittable("under a similarity relation, one key may match the rows of another")
    leaves_unbound: set[_Use] = set()
    while True:  # A recursive call is taken to bind the key, until that proves wrong.
        walk = _Walk(reached, tables, set(leaves_unbound))
        walk.body(reached.bodies[0], key, False)
        if walk.leaves_unbound == leaves_unbound:
            return walk.positions
        leaves_unbound = walk.leaves_unbound


def places_reached(reached: Reached, variable: Var) -> set[tuple[Predicate, int]]:
    """The arguments that a variable of the goal is handed on to, whether or not it is a key."""
    places: set[tuple[Predicate, int]] = set()
    pending: list[tuple[Body, Term]] = [(reached.bodies[0], variable)]
    for body, key in pending:
        for call in calls(body.module, body.formula):
            for at, argument in enumerate(arguments(call.goal)):
                if argument is key and (callee := call.callee) in reached.graph.calls and (callee, at) not in places:
                    places.add((callee, at))
                    rules = callee.proper_rules if at < callee.arity else ()
                    pending += ((Body.of_rule(callee, rule), arguments(rule.shape.head)[at]) for rule in rules)
    return places


class _Walk:
    """Its methods take whether the key has a value before a formula, and return whether it has one after it."""

    def __init__(self, reached: Reached, tables: Collection[Predicate], leaves_unbound: set[_Use]) -> None:
        self.positions: dict[Predicate, int] = {}
        self.leaves_unbound = leaves_unbound
        self._tables = tables
        self._readers = reached.graph.dependents(tables)
        self._seen: set[_Use] = set()

    def body(self, body: Body, key: Term, is_bound: bool) -> bool:
        if self._reading(body, body.formula):
            if key in bound_variables(body.formula, body.module):
                raise body.refusal(body.formula, f"uses {written(key)} as a local variable too")
            for formula in all_subformulas(body.formula, body.module):
                if name_and_arity(formula) in _REBINDING:
                    raise body.refusal(formula, f"gives its variables new values with {written(formula)}")
        return self._scope(body, body.formula, key, is_bound)

    def _reading(self, body: Body, formula: Term) -> list[Call]:
        return [call for call in calls(body.module, formula) if call.callee in self._readers]

    def _scope(self, body: Body, formula: Term, key: Term, is_bound: bool) -> bool:
        """A cut after a row has been read would choose among keys, unless there was only one from the start."""
        conjuncts = operands(formula, ",")
        last_cut = max((at for at, part in enumerate(conjuncts) if has_cut(part)), default=-1)
        for conjunct in () if is_bound else conjuncts[: last_cut + 1]:
            for call in self._reading(body, conjunct):
                problem = f"cuts after {written(call.goal)}, and is called before {written(key)} has a value"
                raise body.refusal(call.goal, problem)
        return self._formula(body, formula, key, is_bound)

    def _formula(self, body: Body, formula: Term, key: Term, is_bound: bool) -> bool:
        if is_bound:
            for call in self._reading(body, formula):
                self._call(body, call, key, True)
            return True
        name, arity = name_and_arity(formula) or ("", 0)
        if (name, arity) in body.module.language.lowering.constructs or is_window_builtin(formula, body.module):
            if isinstance(formula, Struct) and (after := self._operator(body, formula, key)) is not None:
                return after
        elif made := [call for call in calls(body.module, formula) if _is_call_itself(call, name)]:
            return all([self._call(body, call, key, False) for call in made])  # noqa: C419 (each is checked)
        for call in self._reading(body, formula):
            self._call(body, call, key, True)
            problem = f"needs all answers of {written(call.goal)} before {written(key)} has a value"
            raise body.refusal(call.goal, problem)
        return _assigns(formula, key)

    def _operator(self, body: Body, formula: Struct, key: Term) -> bool | None:
        """For one that is reached before the key has a value. None if it does not keep bindings apart."""
        name, parts = formula.name, subformulas(formula, body.module)
        if name in _CONJUNCTIONS:
            is_bound = False
            for part in operands(formula, name):
                is_bound = self._formula(body, part, key, is_bound)
            return is_bound
        if name in _DISJUNCTIONS:
            return all([self._scope(body, part, key, False) for part in operands(formula, name)])  # noqa: C419
        if name == "->" and not self._reading(body, parts[0]):
            return self._formula(body, parts[1], key, self._formula(body, parts[0], key, False))
        if name in ("$since", "$until"):
            if not self._scope(body, parts[1], key, False):
                return None
            return self._scope(body, parts[0], key, True)
        is_hedge = name == "\\" and len(parts) == 1 and formula.args[0] in ("very", "some")
        is_hedge = is_hedge and body.module.resolve(str(formula.args[0]), 2).builtin is not None
        if name in _PER_BINDING or is_hedge or is_window_builtin(formula, body.module):
            return self._scope(body, parts[0], key, False) and not _may_skip_operand(formula)
        return None

    def _call(self, body: Body, call: Call, key: Term, is_bound: bool) -> bool:
        assert call.callee is not None
        position = next((at for at, argument in enumerate(arguments(call.goal)) if _is_same(argument, key)), None)
        if position is None:
            if call.callee in self._readers:
                raise body.refusal(call.goal, f"calls {written(call.goal)} without {written(key)}")
            return is_bound
        if call.callee in self._tables and self.positions.setdefault(call.callee, position) != position:
            raise body.refusal(
                call.goal, f"has {written(key)} in another column of {written(call.goal)} than elsewhere"
            )
        use = call.callee, position, is_bound
        if use not in self._seen:
            self._seen.add(use)
            if not all([self._rule(call.callee, rule, position, is_bound) for rule in call.callee.rules]):  # noqa: C419
                self.leaves_unbound.add(use)
        return is_bound or use not in self.leaves_unbound

    def _rule(self, predicate: Predicate, rule: Rule, position: int, is_bound: bool) -> bool:
        key, body = arguments(rule.shape.head)[position], Body.of_rule(predicate, rule)
        if not predicate.module.language.lowering.is_analysed:
            return False
        if isinstance(key, Var):
            return self.body(body, key, is_bound)
        if not isinstance(key, str | int | float):
            for call in self._reading(body, body.formula):
                raise body.refusal(call.goal, f"has {written(key)} where the key belongs")
            return False
        # The head names a key. Its cut still removes the later rules for all keys, if it is called without one.
        if not is_bound and has_cut(body.formula):
            self._scope(body, body.formula, key, False)
        return self.body(body, key, True)


def _is_call_itself(call: Call, name: str) -> bool:
    """Not one that a builtin of this name makes."""
    return call.callee is not None and call.callee.builtin is None and call.callee.name == name


def _is_same(argument: Term, key: Term) -> bool:
    return type(argument) is type(key) and argument == key


def _assigns(goal: Term, key: Term) -> bool:
    """Whether it is a builtin that leaves the key with a value."""
    match goal:
        case Struct("is", (result, _)) | Struct("between", (_, _, result)):
            return result is key
        case Struct("=" | "member", (result, values)):
            return result is key and not variables(values)
    return False


def _may_skip_operand(window: Struct) -> bool:
    """Over no instants, `!` and `k%` hold without binding anything."""
    if window.name not in ("!", "%"):
        return False
    try:
        interval = constant_interval(window.args[0])
    except Malformed:
        return True
    share = window.args[1] if window.name == "%" else 100
    return interval is None or interval.is_empty or not (isinstance(share, int | float) and share > 0)
