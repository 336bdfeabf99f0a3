"""The forms in which the rules of a cycle run while it is saturated (see `kernel/recurrence/saturation.pyx`).

A rule has one form for each of its recursive calls, which follows the news of one binding, and one for a leap in each
direction. They begin by giving the rule that binding's values, as far as nothing in it could tell the difference.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, NOW, STEPS, Interval, bound_number
from limette.compiler.binders import bound_variables
from limette.compiler.horn import Via
from limette.compiler.intervals import constant_interval
from limette.compiler.rules import Shape
from limette.program.analysis.borders import as_window, copy_of, with_operands
from limette.program.analysis.calls import Call, calls, has_cut, operand_offsets, replace_calls
from limette.program.analysis.courses import ahead
from limette.program.analysis.generality import enumerates, is_indifferent
from limette.terms import (
    Struct,
    Term,
    Var,
    arguments,
    join,
    name_and_arity,
    operands,
    struct,
    substitute,
    subterms,
    variables,
)

if TYPE_CHECKING:
    from limette.program.predicates import Predicate

ROLES = ("clauses", "news", "onwards", "backwards")
"""Those of the procedures with the rules as they are, and with their three other forms."""
_TAKING_THE_BEST = {*((name, 1) for name in ("call", "{}", *STEPS)), ("$spread", 2)}
"""With `?`, the operators that make of each derivation of their operand what they would if it were the only one."""


class Increments:
    def __init__(self, members: Sequence[Predicate], predicate: Predicate, commits: bool) -> None:
        self._members, self._predicate, self._module = members, predicate, predicate.module
        self._commits = commits
        """Whether any of its rules has a cut."""

    def reading(self, body: Term, direction: int = 0) -> Term:
        """Each recursive call reads the answers so far. For a leap, it says how far it looks in that direction."""

        def routed(call: Call) -> Term | None:
            reach = ahead(call.offsets, direction) if direction else INFINITY
            return self._via("$so_far", call.callee, call.goal, reach) if call.callee in self._members else None

        return replace_calls(self._module, body, routed)

    def forms(self, shape: Shape) -> Iterator[tuple[str, Shape]]:
        """Each with its role."""
        general = struct(self._predicate.name, *(Var() for _ in range(self._predicate.arity)))
        for body, call, given in self._sites(shape.body, NOW, []):
            news = self._via("$news", call.callee, self._pattern(call.goal, given), *call.offsets)
            if self._commits:  # The cut of an earlier rule may take instants from this one.
                yield "news", Shape(general, struct(",", news, struct("$via", Via(ROLES[0]), general)), shape.interval)
            else:
                yield "news", shape._replace(body=struct(",", news, self.reading(self._joined_from(given, body))))
        if self._recursive_calls(shape.body) or has_cut(shape.body):
            given = self._bindable(shape.head, shape.body)
            head, ordered = self._pattern(shape.head, given), self._joined_from(given, shape.body)
            for role, direction in zip(ROLES[2:], (1, -1), strict=True):
                body = self.reading(self._looking_back(ordered, direction), direction)
                yield role, shape._replace(body=struct(",", self._via("$subject", self._predicate, head), body))

    def _via(self, primitive: str, member: Predicate | None, atom: Term, *bounds: int) -> Term:
        parameters = self._members.index(member), *map(bound_number, bounds)
        return struct("$via", Via(primitive, parameters=parameters), atom)

    def _recursive_calls(self, formula: Term) -> list[Call]:
        return [c for c in calls(self._module, formula) if c.callee in self._members and not c.offsets.is_empty]

    def _sites(self, formula: Term, offsets: Interval, before: list[Term]) -> Iterator[tuple[Term, Call, list[Var]]]:
        """For each recursive call: the formula without the branches beside it, the call, and what it may be given."""
        key, args, made = name_and_arity(formula), arguments(formula), self._recursive_calls(formula)
        window = as_window(formula)
        if not made:
            return
        if key == (",", 2):
            parts = operands(formula, ",")
            for at, part in enumerate(parts):
                for kept, call, given in self._sites(part, offsets, [*before, *parts[:at]]):
                    yield join(",", [*parts[:at], kept, *parts[at + 1 :]]), call, given
        elif key == (";", 2) and ("->", 2) not in map(name_and_arity, operands(formula, ";")):
            for branch in operands(formula, ";"):
                yield from self._sites(branch, offsets, before)
        elif key == ("$exists", 2):
            yield from self._sites(substitute(args[1], {v: Var() for v in variables(args[0])}), offsets, before)
        elif isinstance(formula, Struct) and (key in _TAKING_THE_BEST or (window and window[0] == "?")):
            for kept, call, given in self._sites(args[-1], offsets.plus(operand_offsets(formula)), before):
                yield Struct(formula.name, (*args[:-1], kept), formula.offset), call, given
        else:
            for call in made:
                given = self._bindable(call.goal, join(",", [*before, formula]))
                # Within another window, `_` may stand for a different value at each instant.
                given = [variable for variable in given if call.goal is formula or variable.name != "_"]
                yield formula, call._replace(offsets=offsets.plus(call.offsets)), given

    def _bindable(self, atom: Term, formula: Term) -> list[Var]:
        """The atom's variables that may get their values before the formula runs."""
        local = bound_variables(formula, self._module)
        free = (variable for variable in variables(atom) if variable not in local and not self._commits)
        return [variable for variable in free if is_indifferent(self._module, formula, variable, self._members)]

    def _pattern(self, atom: Term, given: list[Var]) -> Term:
        """The atom, with new variables in place of the others and of what is computed."""
        hidden: dict[Var, Term] = {variable: Var() for variable in variables(atom) if variable not in given}
        args = (Var() if ("`", 1) in map(name_and_arity, subterms(arg)) else arg for arg in arguments(atom))
        return substitute(Struct(atom.name, tuple(args)), hidden) if isinstance(atom, Struct) else atom

    def _joined_from(self, given: Collection[Var], formula: Term) -> Term:
        """A conjunct that has no value to start from lets one go first that has, if that only looks things up."""
        if not isinstance(formula, Struct) or has_cut(formula):
            return formula
        if name_and_arity(formula) != (",", 2):
            is_open = name_and_arity(formula) in {*_TAKING_THE_BEST, (";", 2), ("?", 2), ("$exists", 2)}
            return with_operands(formula, lambda part: self._joined_from(given, part)) if is_open else formula
        pending, ordered, bound = operands(formula, ","), list[Term](), set(given)
        while pending:
            linked = (at for at, part in enumerate(pending) if bound.intersection(variables(part)))
            at = next((at for at in linked if at == 0 or self._may_overtake(pending[at], pending[:at])), 0)
            part = pending.pop(at if variables(pending[0]) else 0)
            ordered.append(self._joined_from(bound, part))
            bound.update(variables(part))
        return join(",", ordered)

    def _may_overtake(self, part: Term, others: list[Term]) -> bool:
        graph, own, made = self._module.program.analysis.unfolded_graph, variables(part), calls(self._module, part)
        reached = (call for callee in graph.reach(made, graph.calls) for call in graph.calls[callee])
        return (
            all(call.callee in graph.calls for call in (*made, *reached))
            and enumerates(self._module, part, set(own))
            and all(is_indifferent(self._module, join(",", others), variable, self._members) for variable in own)
        )

    def _looking_back(self, formula: Term, direction: int) -> Term:
        """A window that may choose an instant tries the one furthest back first, where it can see what is supposed."""
        if not isinstance(formula, Struct) or not self._recursive_calls(formula):
            return formula
        inner = with_operands(formula, lambda operand: self._looking_back(operand, direction))
        window, distance = as_window(inner), ahead(operand_offsets(inner), -direction)
        if distance == INFINITY or distance == -ahead(operand_offsets(inner), direction):
            return inner
        if window is not None and window[0] == "?" and constant_interval(window[1]):
            return struct(";", struct("?", -direction * distance, copy_of(window[2])), inner)
        if inner.name == ("$since" if direction > 0 else "$until") and constant_interval(inner.args[1]):
            between = Interval(1 - distance, 0) if direction > 0 else Interval(0, distance - 1)
            start = struct("?", -direction * distance, inner.args[2])
            return struct(";", copy_of(struct(",", start, struct("!", between.term, inner.args[0]))), inner)
        return inner
