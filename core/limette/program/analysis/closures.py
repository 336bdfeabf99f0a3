"""Right-linear recursion, which can be solved without a table for each call on the way (Naughton et al. 1989).

In `path(X, Y) :- edge(X, Z), path(Z, Y)`, the answers to `path(a, Y)` are those that the other rules give for any Z
that `a` leads to. A table for each Z would hold them all again, which is quadratic in the length of a chain.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from limette.compiler.binders import occurrences
from limette.compiler.horn import Via
from limette.compiler.rules import Shape
from limette.program.analysis.calls import has_cut
from limette.program.analysis.graph import Graph
from limette.terms import Struct, Term, Var, arguments, join, operands, struct

if TYPE_CHECKING:
    from limette.program.predicates import Part, Predicate


class Closure(NamedTuple):
    """`passed` are the arguments that the recursive rules only hand on, and `rules` have their call last."""

    passed: list[int]
    rules: dict[Part, Shape]

    def step(self, shape: Shape) -> Shape:
        """In place of its call, the rule gives the call's other arguments, as a tuple in the first passed one."""
        *before, call = operands(shape.body, ",")
        moved = [argument for at, argument in enumerate(arguments(call)) if at not in self.passed]
        result = struct("=", arguments(shape.head)[self.passed[0]], Struct("$", tuple(moved)))
        return shape._replace(body=join(",", [*before, result]))


def closure_of(graph: Graph, predicate: Predicate) -> Closure | None:
    """For a predicate that is recursive by itself, and within one instant."""
    rules: dict[Part, Shape] = {}
    recursive = {
        rule: made
        for rule in predicate.proper_rules
        if not rule.shape.interval.is_empty
        and (made := [call.goal for call in graph.rule_calls[rule] if call.callee is predicate])
    }
    for rule, made in recursive.items():
        conjuncts = operands(rule.shape.body, ",")
        if len(recursive) == 1 and made == conjuncts and _is_transitivity(rule.shape.head, made):
            rules[rule] = rule.shape._replace(body=struct(",", struct("$via", Via("clauses"), made[0]), made[1]))
        elif made == conjuncts[-1:]:
            rules[rule] = rule.shape
        else:
            return None
    passed = [at for at in range(predicate.arity) if all(_only_hands_on(shape, at) for shape in rules.values())]
    if not 0 < len(passed) < predicate.arity or any(has_cut(rule.shape.body) for rule in predicate.proper_rules):
        return None
    return Closure(passed, rules)


def _is_transitivity(head: Term, calls: list[Term]) -> bool:
    """Then the first call only needs the other rules."""
    match [arguments(atom) for atom in (head, *calls)]:
        case [(Var() as x, Var() as y), (start, Var() as z), (middle, end)]:
            return (start, middle, end) == (x, z, y) and len({x, y, z}) == 3
    return False


def _only_hands_on(shape: Shape, at: int) -> bool:
    value, call = arguments(shape.head)[at], operands(shape.body, ",")[-1]
    return isinstance(value, Var) and arguments(call)[at] is value and occurrences([shape.head, shape.body])[value] == 2
