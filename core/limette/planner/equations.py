"""Equations between compound terms, restated as equations between their parts.

The planner knows values only of variables. After `P = pt(X, Y)`, the equation `P = pt(U, V)` says `X = U, Y = V`. In
that form, the arithmetic on U and V is seen to be arithmetic on the columns that X and Y come from.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeGuard

from limette.terms import Struct, Term, Var, arguments, name_and_arity, subterms, variables

_NOT_DATA = {("`", 1), ("{}", 1)}
_MOST_NODES = 30


def taken_apart(conjuncts: Sequence[Term], is_anonymous: Callable[[Var], bool]) -> Iterator[Term]:
    """The same conjunction. The equation that first gives a variable a compound term stays, as do all other goals."""
    compounds: dict[Var, Term] = {}

    def equations(left: Term, right: Term) -> list[tuple[Term, Term]]:
        x, y = (compounds.get(side, side) if isinstance(side, Var) else side for side in (left, right))
        if (pairs := _paired_parts(x, y)) is not None:
            return [equation for pair in pairs for equation in equations(*pair)]
        for variable, term in (x, y), (y, x):
            if isinstance(variable, Var) and isinstance(term, Struct | list) and may_stand_for(variable, term):
                compounds[variable] = term
        return [(left, right)]

    def may_stand_for(variable: Var, term: Term) -> bool:
        """No compound leads on to another, so there are no cycles. And `_` must not come to occur twice."""
        inner = variables([term, *compounds.values()])
        return not any(part is variable or part in compounds or is_anonymous(part) for part in inner)

    for goal in conjuncts:
        if _is_small_equation(goal) and (found := equations(*goal.args)) != [goal.args]:
            yield from (Struct("=", sides, goal.offset) for sides in found)
        else:
            yield goal


def _paired_parts(left: Term, right: Term) -> list[tuple[Term, Term]] | None:
    if isinstance(left, list) and isinstance(right, list) and len(left) == len(right) > 0:
        return list(zip(left, right, strict=True))
    if isinstance(left, Struct) and name_and_arity(left) == name_and_arity(right):
        return list(zip(left.args, arguments(right), strict=True))
    return None


def _is_small_equation(goal: Term) -> TypeGuard[Struct]:
    nodes = list(islice(subterms(goal), _MOST_NODES)) if name_and_arity(goal) == ("=", 2) else []
    return 0 < len(nodes) < _MOST_NODES and _NOT_DATA.isdisjoint(map(name_and_arity, nodes))
