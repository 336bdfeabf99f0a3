"""Calling a formula that is known only at run time. Code is compiled once for each principal functor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import error
from limette.compiler.horn import Malformed
from limette.dialects.fasill.builtins import builtin
from limette.errors import ProgramError
from limette.terms import CONS, Struct, Term, Var, arguments, name_and_arity, variables

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$prove_term(+Module, @Formula, @Degree)")
def prove_term(search: Search, module: str, formula: Var, degree: Var) -> Term:
    """Derive a formula that is not a variable."""
    return _closure(search, module, "$prove_term", formula, degree)


@builtin("$replace_term(+Module, @Goal, @Formula)")
def replace_term(search: Search, module: str, goal: Var, formula: Var) -> Term:
    """Take one step on a goal."""
    return _closure(search, module, "$replace_term", goal, formula)


@builtin("$is_timeline(-Answer)")
def is_timeline(search: Search) -> Term:
    """Whether the query asks for a timeline, in which the degree is that of the derivation."""
    return "true" if search.plan.is_timeline else "false"


def _closure(search: Search, module: str, kind: str, formula: Var, result: Var) -> Term:
    values: dict[Var, Term] = {}

    def parameter(value: Term) -> Var:
        values[variable := Var("Parameter")] = value
        return variable

    def generalized(term: Term, *kept: Term) -> Term:
        assert isinstance(term, Struct)
        return Struct(term.name, (*kept, *map(parameter, term.args[len(kept) :])))

    top = search.bridge.open(formula)
    key, args = name_and_arity(top), arguments(top)
    first = search.bridge.open(args[0]) if key == (";", 2) and isinstance(args[0], Var) else None
    if isinstance(top, str):
        skeleton: Term = top
    elif key is None or key == (CONS, 2):
        skeleton = parameter(formula)
    elif key == ("guards", 1):
        skeleton = search.bridge.read(formula)
        values.update((variable, variable) for variable in variables(skeleton))
    elif first is not None and name_and_arity(first) == ("->", 2):
        skeleton = generalized(top, generalized(first))
    elif key == ("findall", 4):
        if isinstance(connective := arguments(search.bridge.read(formula))[0], Var):
            raise error("instantiation_error").blame(*key)
        skeleton = generalized(top, connective)
    else:
        skeleton = generalized(top)
    goal = Struct(kind, (skeleton, parameter(result)))
    try:
        return search.program.modules[module].compiled_goal(goal, list(values)).closure(values.values())
    except Malformed as mistake:
        raise ProgramError(mistake.message) from None
