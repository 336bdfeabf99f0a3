"""The passes from a clause to instructions, in their order.

Two steps come before them. When a rule is read, `rules.take_apart` gives its head, body, interval and degree. When its
predicate is first called, `program.linking` routes the calls of a memoized cycle, which takes the whole call graph.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

from limette.compiler.assembler import Assembler
from limette.compiler.assignments import in_clause
from limette.compiler.codegen import generate
from limette.compiler.gating import Gating
from limette.compiler.horn import HornLowering, ScopeT
from limette.kernel.vm.arithmetic import Arithmetic
from limette.kernel.vm.store import Procedure
from limette.terms import Struct, Term


def run_passes(
    scope: ScopeT,
    head: Sequence[Term],
    body: Term,
    *,
    lowering_for: Callable[[ScopeT, Term], HornLowering[Any]],
    arithmetic: Arithmetic,
    waiting: Collection[Procedure],
    is_rewrite_rule: bool,
) -> tuple[Sequence[Term], Assembler]:
    """The head as it is to be matched, and the instructions. `waiting` are the procedures that may meet a gate."""
    # 1. Terms to terms: `:=` and its kin become renamings of the clause's variables.
    body = in_clause(scope, head, body)
    # 2. Terms to goals, as the language has it. The debugger and the proofs add their instruments here.
    lowering = lowering_for(scope, Struct("$", (*head, body)))
    lowering.is_rewrite_rule = is_rewrite_rule
    head, goals = lowering.clause(head, body)
    # 3. Goals to goals: what would conclude something from a closed gate has to wait.
    if waiting:
        goals = Gating(scope.system, waiting).guard(goals)
    # 4. Goals to instructions.
    return head, generate(head, goals, lowering.barrier, arithmetic)
