"""What is left to do at run time of the predicates that `compiler/assignments.py` rewrites."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, domain_error, error, type_error
from limette.builtins import builtin
from limette.builtins.constraints import inequalities
from limette.builtins.inspection import check_finite
from limette.compiler.binders import occurrences
from limette.terms import Struct, Term, Var, join, struct, variables

if TYPE_CHECKING:
    from limette.search.search import Search


def _outside_a_clause() -> Thrown:
    return error("system_error", "it acts on the variables of a clause, so it cannot be called as a term")


@builtin(":=(?Variable, ?Term)")
def assign(search: Search, variable: Term, term: Term) -> tuple[tuple[Term, Term]]:
    """For the rest of the clause the variable stands for the term, whatever it was. An unbound one is simply bound."""
    if not isinstance(variable, Var):
        raise type_error("variable_of_the_clause", variable)
    return ((variable, term),)


@builtin("free(@Term)")
def free(search: Search, term: Var) -> None:
    """For the rest of the clause, the variables that are written in the term are unbound again."""
    raise _outside_a_clause()


@builtin("cs(@Substitution)")
def current_substitution(search: Search, substitution: Var) -> None:
    """The bindings of the clause's variables as a list of `'Name' = Value`, followed by their inequalities."""
    raise _outside_a_clause()


@builtin("ss(@Substitution)")
def set_substitution(search: Search, substitution: Var) -> None:
    """For the rest of the clause, its variables are bound and constrained only by a list as `cs/1` gives it."""
    raise _outside_a_clause()


@builtin("ds")
def delete_substitution(search: Search) -> None:
    """For the rest of the clause, all its variables are unbound again."""
    raise _outside_a_clause()


def _by_name(environment: list[Term]) -> dict[str, Term]:
    return {str(pair[0]): pair[1] for pair in environment if isinstance(pair, list)}


@builtin("$substitution(+Environment, -Substitution)")
def substitution(search: Search, environment: list[Term]) -> list[Term]:
    """An unbound variable is listed only if something else in the list refers to it."""
    try:
        check_finite(search, environment)
    except Thrown as thrown:
        raise thrown.blame("cs", 1) from None
    values = _by_name(environment)
    constraints = [found.formula for found in inequalities(list(values.values()), search.bridge.attributes())]
    counts = occurrences([*values.values(), *constraints])
    bound = [
        struct("=", name, value) for name, value in values.items() if not isinstance(value, Var) or counts[value] > 1
    ]
    return bound + constraints


@builtin("$set_substitution(+Environment, ?Substitution)")
def substituted(search: Search, environment: list[Term], items: Term) -> Term:
    if not isinstance(items, list):
        raise type_error("list", items).blame("ss", 1)
    versions = _by_name(environment)
    return join(",", [_goal(versions, item) for item in items] or ["true"])


def _goal(versions: dict[str, Term], item: Term) -> Term:
    match item:
        case Struct("=" | "<>" as relation, (str() as name, value)) if name in versions:
            return struct(relation, versions[name], value)
        case Struct("<>", (left, right)) if not isinstance(left, str):
            return item
        case Struct("not", (Struct("$exists", (local, Struct("=", (left, right)))),)):
            return struct("$differ", [*variables(local)], left, right)
    raise (type_error if isinstance(item, Var) else domain_error)("binding_of_a_clause_variable", item).blame("ss", 1)
