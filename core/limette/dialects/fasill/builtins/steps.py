"""Choosing the next step of a derivation whose formula is kept, for `depth_limit`, `trace` and `unfold/1`.

Compiled code takes the step. All that is done here is to find its place in the formula.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from limette.dialects.fasill.builtins import builtin
from limette.dialects.fasill.formulas import is_connective, is_symbolic, is_symbolic_constant, select, simplified
from limette.dialects.fasill.printer import show_together
from limette.dialects.fasill.theory import theory_of
from limette.terms import Struct, Term, Var, arguments, struct

if TYPE_CHECKING:
    from limette.search.search import Search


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

    if (
        theory.flags.simplification_steps
        and (simpler := simplified(formula, theory.lattice.top, theory.lattice.bottom)) is not formula
    ):
        return struct("simplify", simpler)
    if selected := select(formula, is_goal, hole):
        return struct("resolve", selected[0], hole, selected[1])
    if selected := select(formula, has_value, hole):
        part, rest = selected if theory.flags.interpretive_steps == "long" else (formula, hole)
        return struct("interpret", part, hole, rest)
    return None


@builtin("$trace(+Depth, ?Formula)", effect=True, safe=True)
def trace(search: Search, depth: int, formula: Term) -> None:
    """Show a state of the derivation on standard error."""
    print(f"{depth:>4}  {show_together([formula])[0]}", file=sys.stderr)


@builtin("$is_traced(+Module)")
def is_traced(search: Search, module: str) -> bool:
    """Whether the flag `trace` is set."""
    return theory_of(search.program.modules[module]).flags.trace
