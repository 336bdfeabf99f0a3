"""Copies of rules for use inside another goal.

The offsets in a copy carry the rule's number (see `compiler.planned.in_rule`), so errors and the profile still point
at the rule.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

from limette.base.intervals import ALWAYS, NOW, bound_number
from limette.compiler.binders import BINDERS, OPERANDS, occurrences
from limette.compiler.planned import in_rule
from limette.planner.equations import taken_apart
from limette.planner.situations import Demand, Situation
from limette.program.analysis.calls import has_cut
from limette.program.analysis.instants import with_time_bounded
from limette.program.predicates import Rule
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
    from limette.planner.rules import Rules
    from limette.program.modules import Module

_MOST_CONJUNCTS = 20
"""The search for an order costs their square. Earlier helpers are unfolded first, since they mostly have the join."""
_KEEPING_TOGETHER = {("findall", 3), ("$findall", 3), ("#", 3), ("aggregate", 3), ("aggregate", 4)}
"""A rule with one of these is better remembered whole, or would mean something else among other conjuncts."""
_READING_NUMBERS = {("sp", 1), ("dp", 1), ("$weaken", 1)}
"""These evaluate an expression that is written in them, but not one that a variable stands for."""


class Definition(NamedTuple):
    """Rules of one predicate as one formula about `parameters`. All its `other` variables are local."""

    parameters: list[Var]
    other: list[Var]
    body: Term


def definition(module: Module, rules: Sequence[Rule], anonymous: set[Var]) -> Definition:
    patterns = arguments(rules[0].shape.head)
    parameters = [Var((term.name.lstrip("_") if isinstance(term, Var) else "") or "Argument") for term in patterns]
    branches: list[Term] = []
    for rule in rules:
        # Being a conjunction, the branch cannot take the next one for its "else". Its offset marks it as a whole rule.
        goals = _clause(module, rule, parameters, anonymous) or ["true"]
        branches.append(Struct(",", ("true", join(",", goals)), in_rule(rule.number, rule.offset)))
    body = join(";", branches)
    return Definition(parameters, [v for v in variables(body) if v not in parameters and v not in anonymous], body)


def _clause(module: Module, rule: Rule, given: Sequence[Term], anonymous: set[Var]) -> list[Term]:
    """The rule's conjuncts for these arguments, with new variables. `anonymous` gets those that stand for `_`."""
    head, body, instants, degree = rule.shape
    body = with_time_bounded(module, body)
    counts, renaming = occurrences([head, body]), dict[Var, Term]()
    matches = [
        (argument, pattern)
        for argument, pattern in zip(given, arguments(head), strict=True)
        if not _may_be_replaced(pattern, counts) or renaming.setdefault(pattern, argument) is not argument
    ]
    for variable in (variable for variable in counts if variable not in renaming):
        new = renaming[variable] = Var(variable.name)
        anonymous.update([new] if variable.name == "_" and counts[variable] == 1 else [])

    def copy(term: Term) -> Term:
        if isinstance(term, Struct):
            offset = in_rule(rule.number, rule.offset if term.offset is None else term.offset)
            return Struct(term.name, tuple(map(copy, term.args)), offset)
        return renaming[term] if isinstance(term, Var) else list(map(copy, term)) if isinstance(term, list) else term

    place = in_rule(rule.number, rule.offset)
    early: list[Term] = [] if instants in (ALWAYS, NOW) else [struct("$during", *map(bound_number, instants))]
    late: list[Term] = [] if degree == 1 else [struct("$weaken", degree)]
    for argument, pattern in matches:
        (late if _has_backquotes(pattern) else early).append(Struct("=", (argument, copy(pattern)), place))
    return [*early, *(goal for goal in operands(copy(body), ",") if goal != "true"), *late]


def _may_be_replaced(pattern: Term, counts: Counter[Var]) -> TypeGuard[Var]:
    """To an aggregate, a name that starts with `_` means something."""
    return isinstance(pattern, Var) and (counts[pattern] == 1 or not pattern.name.startswith("_"))


def _has_backquotes(term: Term) -> bool:
    return any(name_and_arity(part) == ("`", 1) for part in subterms(term))


class Unfolder:
    """Replaces each call of a helper with a single rule by its conjuncts, and takes `exists` and equations apart."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._known: dict[tuple[int, bool, bool], tuple[Term, list[Term] | None]] = {}

    def unfolded(self, goals: Sequence[Term], before: Situation, demand: Demand) -> list[Term] | None:
        """None if there is nothing to unfold. The variables that are new in the result are local to it."""
        found: list[Term] = []
        for at, goal in enumerate(goals):
            parts = list(self._all([goal], before.time.is_zero, demand.number))
            found += parts if len(found) + len(parts) + len(goals) - at <= _MOST_CONJUNCTS else [goal]
        if (unification := self._rules.callee(struct("=", 0, 0))) is None or unification.builtin is not None:
            found = list(taken_apart(found, self._rules.is_anonymous))
        is_same = len(found) == len(goals) and all(new is old for new, old in zip(found, goals, strict=True))
        return None if is_same or len(found) == 1 else found

    def _all(self, goals: Sequence[Term], is_zero: bool, is_counted: bool) -> Iterator[Term]:
        for goal in goals:
            key = id(goal), is_zero, is_counted
            if key not in self._known or not isinstance(goal, Struct):
                parts = self._parts(goal, is_zero, is_counted)
                whole = parts and list(self._all(parts, is_zero, is_counted))
                self._known[key] = goal, whole if whole and len(whole) <= _MOST_CONJUNCTS else None
            yield from self._known[key][1] or [goal]

    def _parts(self, goal: Term, is_zero: bool, is_counted: bool) -> list[Term] | None:
        if name_and_arity(goal) == ("$exists", 2):
            local, body = arguments(goal)
            renaming: dict[Var, Term] = {old: Var(old.name.lstrip("_") or "Local") for old in variables(local)}
            return operands(substitute(body, renaming), ",") if _is_loose(body) else None
        found = self._conjuncts(goal, is_zero, is_counted)
        return found if found and _is_loose(join(",", found), variables(goal)) else None

    def up_to_cut(self, goal: Term, is_zero: bool) -> list[Term] | None:
        found = self._conjuncts(goal, is_zero, is_counted=False) or []
        first = found[: found.index("!")] if "!" in found else []
        return first if first and _is_loose(join(",", first)) else None

    def _conjuncts(self, goal: Term, is_zero: bool, is_counted: bool) -> list[Term] | None:
        """Those of a helper's only rule, if they mean the same among others."""
        predicate = self._rules.inlinable(goal, is_zero)
        if predicate is None or len(predicate.rules) > 1 or _has_backquotes(goal):
            return None
        head, body = predicate.rules[0].shape[:2]
        parts = list(subterms(body))
        # Which variables an operator tells its answers apart by depends on where else they occur.
        has_operators = any(name_and_arity(part) in OPERANDS.keys() - {(",", 2), ("\\+", 1)} for part in parts)
        kept = variables([arguments(part)[BINDERS[key]] for part in parts if (key := name_and_arity(part)) in BINDERS])
        if (has_operators and is_counted) or set(kept) & set(variables(head)):
            return None
        if any(isinstance(argument, Struct | list) for argument in arguments(goal)):
            read = [arguments(part)[0] for part in parts if name_and_arity(part) in _READING_NUMBERS]
            pairs = zip(arguments(goal), arguments(head), strict=True)
            if has_operators or any(pattern in read and isinstance(given, Struct) for given, pattern in pairs):
                return None
        named: dict[Var, Term] = {
            variable: Var("Any") for variable in variables(goal) if self._rules.is_anonymous(variable)
        }
        return _clause(predicate.module, predicate.rules[0], arguments(substitute(goal, named)), self._rules.anonymous)


def _is_loose(body: Term, results: Sequence[Var] = ()) -> bool:
    """A list that is among the results may yet be left unmade, if it is seen together with its uses."""
    gatherers = (
        part for part in subterms(body) if isinstance(part, Struct) and name_and_arity(part) in _KEEPING_TOGETHER
    )
    return not has_cut(body) and all(part.name == "findall" and part.args[-1] in results for part in gatherers)
