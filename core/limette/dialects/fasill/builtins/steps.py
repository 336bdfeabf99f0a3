"""Choosing the next step of a derivation whose formula is kept, for `depth_limit`, `trace` and `unfold/1`.

Compiled code takes the step. All that is done here is to find its place in the formula.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from limette.dialects.fasill.builtins import builtin
from limette.dialects.fasill.formulas import (
    CONJUNCTION,
    DISJUNCTION,
    identical,
    is_connective,
    is_symbolic,
    is_symbolic_constant,
    sign,
)
from limette.dialects.fasill.printer import show_together
from limette.dialects.fasill.theory import Theory, theory_of
from limette.terms import Struct, Term, Var, arguments, struct, substitute, transform

if TYPE_CHECKING:
    from limette.search import Search


@builtin("$next_step(+Module, ?Formula, -Step)")
def next_step(search: Search, module: str, formula: Term) -> Term | None:
    """`simplify(Rest)`, or `resolve` or `interpret` with a part, a hole for its result, and the rest around that."""
    theory, hole = theory_of(search.program.modules[module]), Var()

    def is_degree(term: Term) -> bool:
        return theory.is_degree(search.program, term)

    def is_goal(term: Term) -> bool:
        is_callable = isinstance(term, str | Struct | list) and not is_connective(term)
        return is_callable and not is_symbolic_constant(term) and not is_degree(term)

    def has_value(term: Term) -> bool:
        name = term.name if isinstance(term, Struct) else term
        if not isinstance(name, str) or not (is_connective(term) or is_symbolic_constant(term)):
            return False
        is_known = not is_symbolic(name) or name in theory.flags.symbolic_substitution
        return is_known and all(map(is_degree, arguments(term)))

    if theory.flags.simplification_steps and (simpler := _simplified(formula, theory)) is not formula:
        return struct("simplify", simpler)
    if selected := _select(formula, is_goal, hole):
        return struct("resolve", selected[0], hole, selected[1])
    if selected := _select(formula, has_value, hole):
        part, rest = selected if theory.flags.interpretive_steps == "long" else (formula, hole)
        return struct("interpret", part, hole, rest)
    return None


def _select(formula: Term, wanted: Callable[[Term], bool], hole: Var) -> tuple[Term, Term] | None:
    """The leftmost part that is wanted, and the formula with a hole in its place."""
    found: list[Term] = []

    def replacement(part: Term) -> Term | None:
        if not found and wanted(part):
            found.append(part)
            return hole
        return None if is_connective(part) and not found else part

    rest = transform(formula, replacement)
    return (found[0], rest) if found else None


def _simplified(formula: Term, theory: Theory) -> Term:
    """Without the conjunctions and disjunctions that top or bottom decides."""
    top, bottom = theory.lattice.top, theory.lattice.bottom

    def shorter(part: Term) -> Term | None:
        if not (isinstance(part, Struct) and is_connective(part) and len(part.args) == 2):
            return None
        for one, other in part.args, part.args[::-1]:
            if sign(part.name) == CONJUNCTION and identical(one, bottom):
                return bottom
            if sign(part.name) in (CONJUNCTION, DISJUNCTION) and identical(
                one, top if sign(part.name) == "&" else bottom
            ):
                return other
        return None

    while selected := _select(formula, lambda part: shorter(part) is not None, hole := Var()):
        formula = substitute(selected[1], {hole: cast(Term, shorter(selected[0]))})
    return formula


@builtin("$trace(+Depth, ?Formula)", effect=True, safe=True)
def trace(search: Search, depth: int, formula: Term) -> None:
    """Show a state of the derivation on standard error."""
    print(f"{depth:>4}  {show_together([formula])[0]}", file=sys.stderr)


@builtin("$is_traced(+Module)")
def is_traced(search: Search, module: str) -> bool:
    """Whether the flag `trace` is set."""
    return theory_of(search.program.modules[module]).flags.trace
