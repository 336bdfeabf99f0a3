"""The constraints on a term's variables, as goals that would post them again."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins.constraints import delays, inequalities
from limette.dialects.prolog.answers import as_goal
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.modules import USER
from limette.dialects.prolog.session import prolog_of
from limette.terms import Struct, Term, Var, name_and_arity, struct, substitute, variables

if TYPE_CHECKING:
    from limette.search.search import Search


def _with_module(search: Search, module: Term, call: Struct) -> Term:
    """A call of `freeze/2` or `when/2` that names the module in which its goal is to run."""
    condition, goal = call.args
    interface = prolog_of(search).interfaces.get(str(module))
    if name_and_arity(goal) == (":", 2):
        return call
    return struct(call.name, condition, struct(":", interface.name if interface else USER, goal))


@builtin("copy_term(?Term, -Copy, -Goals)")
def copy_term(search: Search, term: Term) -> tuple[Term, Term]:
    """A copy without constraints, and the calls of `dif/2`, `freeze/2` and `when/2` that would give them to it."""
    attributes = list(search.bridge.attributes())
    reached = [term, *(attribute for _, attribute in attributes)]
    goals = [as_goal(inequality.formula) for inequality in inequalities(reached, attributes)]
    goals += (_with_module(search, *delay) for delay in delays(attributes))
    fresh: dict[Var, Term] = {variable: Var() for variable in variables([term, goals])}
    return substitute(term, fresh), substitute(goals, fresh)
