"""What `aggregate` and `episode` need from Python."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, instantiation_error
from limette.builtins import builtin
from limette.builtins.calls import with_views
from limette.compiler.aggregates import is_written_out, read_function
from limette.compiler.horn import Malformed
from limette.terms import Struct, Term, Var, arguments, substitute, variables

if TYPE_CHECKING:
    from limette.search.search import Search

for _name in "gathering", "episodes":
    import_module(f"limette.kernel.aggregates.{_name}")  # They register themselves.


@builtin("$compile_aggregate(+Module, +Anonymous, ?Aggregate)")
def compile_aggregate(search: Search, name: Term, anonymous: list[Term], aggregate: Struct) -> Term:
    """Call an aggregate whose function or goal has only now been given. `anonymous` were written as `_` or `_Name`."""
    module = search.program.find_module(name)
    assert module is not None
    function, _, goal, _ = arguments(aggregate)
    if not is_written_out(module, function, goal):
        raise instantiation_error().blame("aggregate", 4)
    try:
        read_function(function, aggregate)
    except Malformed:
        raise domain_error("aggregate_function", function).blame("aggregate", 4) from None
    parameters = {v: Var("_Local" if v in anonymous else "Argument") for v in variables(aggregate)}
    formula = with_views(search, module, substitute(aggregate, parameters))
    try:
        procedure = module.compiled_goal(formula, list(parameters.values()))
    except Malformed as mistake:
        raise error("syntax_error", mistake.message).blame("aggregate", 4) from None
    return procedure.closure(parameters)
