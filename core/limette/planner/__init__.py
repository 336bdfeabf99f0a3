"""The planner: a goal is rewritten into one that gives the same answers and errors for less work.

Read `situations` first, then `planner` and `conjunctions`. docs/internals/planning.md has the reasons.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.program.analysis.calls import calls
from limette.terms import Term

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate
    from limette.program.program import Program

_FEW_ROWS = 16


def is_planned(module: Module, goal: Term, is_blind: bool = False) -> bool:
    """Whether a goal is planned. If not, the rest of the planner need not even be imported."""
    program = module.program
    program.analysis.refresh()
    mode = program.analysis.mode
    if not (program.settings.planner and module.is_native) or program.debugger.is_on:
        return False
    # With any of these, the order of all calls can be seen, or arguments are not what they seem.
    if mode.interleaves or mode.rewritten or mode.checked_for_cycles or module.language.similarity is not None:
        return False
    rows = 0
    has_rows = any((rows := rows + relation.rows) > _FEW_ROWS for relation in program.store.relations)
    return (has_rows or is_blind) and _has_choice(module, goal)


def _has_choice(module: Module, goal: Term) -> bool:
    """Without a join or a list anywhere, nothing is asked twice."""
    graph, pending, seen = module.program.analysis.graph, [calls(module, goal)], set()
    while pending:
        made = pending.pop()
        own = [call.callee for call in made if call.callee and not call.callee.builtin]
        is_library_at_work = any(
            call.callee and call.callee.builtin and not call.callee.builtin.is_inline for call in made
        )
        if len(own) + is_library_at_work > 1 or not all(call.is_monotone for call in made):
            return True
        if own and own[0] not in seen:
            seen.add(own[0])
            pending += [graph.rule_calls.get(rule, []) for rule in own[0].proper_rules]
    return False


def review(program: Program, changed: Predicate | None = None) -> None:
    """Drop the plans of rules that no longer hold, after a change of one predicate or of anything."""
    if program.plans:
        from limette.planner.plans import Plans

        for module in list(program.plans):
            Plans.review(module, changed)
