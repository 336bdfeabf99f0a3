"""Giving a long window over a recursion's own answers a state of its own.

Within a cycle, a window is evaluated again whenever the state changes, at a cost that follows the steps within it. So
`A since 0:+i B` becomes a call of a *helper*, `h :- B ; prev h, A`, which joins the cycle and takes one step for each
change. So do `?` and running totals without a first offset. The operand of any other long window gets a name, which
merges its steps, and so does a negated join that each entity would make anew.

Proofs, plans and listings go by the rules as they were written.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import INFINITY, Interval
from limette.compiler.aggregates import is_written_out, with_locals
from limette.compiler.binders import (
    aggregate_inputs,
    aggregate_locals,
    free_variables,
    is_window_builtin,
    occurrences,
    window_goal,
)
from limette.compiler.intervals import constant_interval
from limette.compiler.rules import Shape
from limette.program.analysis.borders import as_window, copy_of, with_operands
from limette.program.analysis.calls import calls, has_cut, operand_offsets
from limette.program.analysis.courses import ahead, scanned_variables
from limette.program.analysis.generality import enumerates, is_indifferent
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, struct, variables

if TYPE_CHECKING:
    from limette.program.analysis.recursion import Recursion
    from limette.program.predicates import Predicate, Rule

_LONG = 32
"""A window of fewer instants costs no more than a helper."""
_TALLIED = {("count", 0), ("sum", 1), ("mean", 1), ("min", 1), ("max", 1)}


class Unfolded(NamedTuple):
    """The body that a rule has within its cycle."""

    written: Shape
    plan: Recursion
    """That of the rules as they were written."""
    body: Term
    helpers: list[Predicate]


def unfold(plan: Recursion, predicate: Predicate, rule: Rule) -> Unfolded:
    unfolder = _Unfolder(plan, predicate, rule)
    return Unfolded(rule.shape, plan, unfolder.formula(rule.shape.body, rule.shape.interval), unfolder.helpers)


class _Unfolder:
    """Its methods get the `instants` at which a formula may be asked. Helpers hold only where they may be needed."""

    def __init__(self, plan: Recursion, predicate: Predicate, rule: Rule) -> None:
        self._plan, self._predicate, self._rule, self._module = plan, predicate, rule, predicate.module
        self._counts = occurrences([rule.shape.head, rule.shape.body])
        self._state = set(plan.members)
        self.helpers: list[Predicate] = []

    def formula(self, term: Term, instants: Interval) -> Term:
        if not isinstance(term, Struct) or not self._needs_state(term):
            return term
        is_operator = name_and_arity(term) in self._module.constructs or is_window_builtin(term, self._module)
        instants = instants.plus(operand_offsets(term)) if is_operator else instants
        term = with_operands(term, lambda operand: self.formula(operand, instants), self._module)
        return (self._window(term, instants) if is_operator and not instants.is_empty else None) or term

    def _needs_state(self, formula: Term) -> bool:
        return any(call.callee in self._state for call in calls(self._module, formula))

    def _window(self, term: Struct, instants: Interval) -> Term | None:
        """Here the instants are those of the operands."""
        offsets, window = operand_offsets(term), as_window(term)
        back = next((way for way in self._plan.directions if ahead(offsets, -way) == INFINITY > ahead(offsets, way)), 0)
        if term.name in ("not", "\\+"):
            return self._negation(term, instants)
        if offsets.last - offsets.first < _LONG:
            return None
        if term.name in ("$since", "$until"):
            return self._connection(term, 1 if term.name == "$since" else -1, instants)
        if term.name == "aggregate":
            return self._total(term, back, instants) if back and constant_interval(term.args[1]) else None
        if window is not None and window[0] == "?" and back and constant_interval(window[1]):
            sometime = self._carried(window[2], back, instants, window[2], [])
            return sometime and struct("?", back * ahead(offsets, back), sometime)
        at = 0 if term.name == "episode" else len(term.args) - 1
        if (window is None and term.name not in ("%", "episode")) or self._is_plain(term.args[at]):
            return None
        named = self._named(term.args[at], instants)
        return named and Struct(term.name, (*term.args[:at], named, *term.args[at + 1 :]), term.offset)

    def _negation(self, term: Struct, instants: Interval) -> Term | None:
        """A join whose first call gains nothing from the values around it is made once for them all."""
        operand, inside = term.args[0], occurrences(term)
        local = {v for v in variables(operand) if term.name == "\\+" and inside[v] == self._counts[v]}
        keys = [key for key in free_variables(operand, self._counts, self._module) if key not in local]
        keys = [key for key in keys if key.name != "_"]
        if name_and_arity(operand) == ("$exists", 2):
            operand = arguments(operand)[1]
        scanned = scanned_variables(self._module, operand)
        if not (keys and scanned and scanned.isdisjoint(keys) and enumerates(self._module, operand, {*keys, *scanned})):
            return None
        self._define(atom := struct(self._name, *keys), instants, [operand])
        return Struct(term.name, (atom,), term.offset)

    def _connection(self, term: Struct, direction: int, instants: Interval) -> Term | None:
        left, distances, right = term.args[0], constant_interval(term.args[1]), term.args[2]
        if distances is None or distances.is_empty or distances.first < 0 or direction not in self._plan.directions:
            return None
        if self._keys(term) is None:
            return None
        (near, far), recent = distances, list[Term]()
        if far < INFINITY:
            right = self._named(right, instants) or right
            recent.append(struct("?", _behind(far - near, direction), right))
        held = self._carried(term, direction, instants, right, [left, *recent])
        if held is None or near == 0:
            return held
        return struct(",", struct("?", -direction * near, held), struct("!", _behind(near - 1, direction), left))

    def _carried(
        self, whole: Term, direction: int, instants: Interval, start: Term, keeping: list[Term]
    ) -> Term | None:
        """What holds from the start on, for as long as it is kept. It has the variables of the whole formula."""
        if (keys := self._keys(whole)) is None:
            return None
        atom = struct(self._name, *keys)
        self._define(atom, instants, [start, join(",", [_stepped(atom, direction), *keeping])])
        return atom

    def _named(self, operand: Term, instants: Interval) -> Term | None:
        if (keys := self._keys(operand)) is None:
            return None
        atom = struct(self._name, *keys)
        self._define(atom, instants, [operand])
        return atom

    def _total(self, term: Struct, direction: int, instants: Interval) -> Term | None:
        """`builtins/library/tallies.lim` keeps the tally."""
        function, goal, result, local = term.args[0], window_goal(term), term.args[-1], aggregate_locals(term)
        kind = name_and_arity(function)
        if kind not in _TALLIED or not is_written_out(self._module, function, goal) or self._plan.course is None:
            return None
        if (found := self._keys(goal)) is None or kind is None or aggregate_inputs(term):
            return None
        keys, name = [key for key in found if key not in local], self._name
        old, new, count, value, offset = Var(), Var(), Var(), Var(), direction * ahead(operand_offsets(term), direction)
        tally, tallied = self._module.borrow("$tally", 6), self._module.borrow("$tallied", 5)

        def step(before: Term, *samples: Term) -> Term:
            return struct(tally, kind[0], direction, before, *samples, new)

        per_instant = struct("sum", *arguments(function)) if kind[0] == "mean" else function
        sampled = [struct("aggregate", with_locals("count", variables(function)), 0, goal, count)]
        sampled += [struct("aggregate", per_instant, 0, copy_of(goal), value)] if kind[1] else []
        earlier, samples = _stepped(struct(name, *keys, old), direction), (count, value if kind[1] else 0)
        either = struct(";", struct("->", earlier, step(old, *samples)), step("none", *samples))
        silent = [earlier, struct("\\+", goal), step(old, 0, 0)]
        self._define(struct(name, *keys, new), instants, [join(",", [*sampled, either]), join(",", silent)])
        known, unknown = (struct("?", offset, struct(name, *keys, last)) for last in (old, Var("_")))
        return struct(
            ";",
            struct(",", known, struct(tallied, kind[0], direction, offset, old, result)),
            struct(",", struct("\\+", unknown), struct("aggregate", function, "mt", goal, result)),
        )

    def _is_plain(self, operand: Term) -> bool:
        is_atom = [call.goal for call in calls(self._module, operand)] == [operand]
        return is_atom and all(variable.name != "_" for variable in variables(operand))

    def _keys(self, formula: Term) -> list[Var] | None:
        """Its variables, unless it needs a value for one. A helper would then take a table for each such value."""
        free = free_variables(formula, self._counts, self._module)
        keys = [variable for variable in free if variable.name != "_" or self._counts[variable] > 1]
        is_general = all(is_indifferent(self._module, formula, key, self._state) for key in keys)
        return keys if is_general and not has_cut(formula) else None

    @property
    def _name(self) -> str:
        """That of the next helper."""
        return f"{self._predicate.name} (window {self._rule.number}.{len(self.helpers) + 1})"

    def _define(self, head: Term, instants: Interval, bodies: list[Term]) -> None:
        helper = self._module.add_helper(self._rule, [Shape(head, body, instants) for body in bodies])
        self.helpers.append(helper)
        self._state.add(helper)


def _stepped(atom: Term, direction: int) -> Term:
    return struct("prev" if direction > 0 else "next", atom)


def _behind(distance: int, direction: int) -> Term:
    return (Interval(-distance, 0) if direction > 0 else Interval(0, distance)).term
