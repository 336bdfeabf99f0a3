"""Goals that are known only when they are reached, and the end of a query."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.logpro.builtins import builtin, complaint
from limette.dialects.logpro.lowering import conjunction
from limette.terms import Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$compile_and_solve(+Module, @Goal)")
def compile_and_solve(search: Search, name: str, goal: Var) -> Term:
    top = search.bridge.open(goal)
    key, args = name_and_arity(top), arguments(top)
    if key is None:
        raise complaint("a goal must be an atom or a composite", "call", search.bridge.read(goal))
    parameters = [Var("Argument") for _ in args]
    shape = struct(key[0], *(arg if arg == "!" else parameter for arg, parameter in zip(args, parameters, strict=True)))
    return search.program.modules[name].compiled_goal(conjunction([shape]), parameters).closure(args)


@builtin("$wants_notes")
def wants_notes(search: Search) -> bool:
    """A timeline has one answer for each binding, in whatever order it was made."""
    return not search.plan.is_timeline
