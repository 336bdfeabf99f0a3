"""Adding, removing and listing rules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import (
    error,
    existence_error,
    indicator,
    instantiation_error,
    permission_error,
    type_error,
)
from limette.builtins import builtin
from limette.builtins.inspection import check_finite
from limette.builtins.modules import module_named, with_tables
from limette.compiler.horn import Malformed
from limette.loading import editing, factoring, listing
from limette.program import io
from limette.program.predicates import Facts
from limette.terms import LibraryName, Struct, Term, Var, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate
    from limette.search.search import Search


def _in_its_module(search: Search, term: Term) -> tuple[Module, Term]:
    """The caller's module is meant, unless the query has entered another or the term says `Module::`."""
    check_finite(search, term.args[-1] if isinstance(term, Struct) and term.name == "::" else term)
    names: list[Term] = []
    while isinstance(term, Struct) and name_and_arity(term) == ("::", 2):
        name, term = term.args
        names.append(name)
    if len(names) > 1 and not isinstance(names[-1], LibraryName):
        return module_named(search, names[-1]), term
    if not names or isinstance(names[-1], LibraryName) or search in search.program.environment.has_entered:
        return search.program.current, term
    return module_named(search, names[0]), term


def _add(search: Search, qualified: Term, in_front: bool) -> int:
    module, rule = _in_its_module(search, qualified)
    if isinstance(rule, Var):
        raise instantiation_error()
    if name_and_arity(rule) in ((":-", 1), ("?-", 1)):
        raise type_error("rule", rule)
    try:
        return editing.add_rule(module, rule, in_front)
    except Malformed as mistake:
        key = name_and_arity(mistake.culprit)
        if key is None:
            raise type_error("callable", mistake.culprit) from None
        if not module.is_definable(*key) and "cannot be defined" in mistake.message:
            raise permission_error("define", "control_construct", indicator(*key)) from None
        raise error("syntax_error", mistake.message) from None


@builtin("assertz(&Rule)", command=True, safe=True)
def assertz(search: Search, rule: Term) -> None:
    """Add a rule after the others. As in a file, it holds at instant 0 unless it says otherwise."""
    _add(search, rule, in_front=False)


@builtin("asserta(&Rule)", command=True, safe=True)
def asserta(search: Search, rule: Term) -> None:
    """Add a rule before the others."""
    _add(search, rule, in_front=True)


@builtin("assertz(&Rule, -Number)", effect=True, safe=True)
def assertz_numbered(search: Search, rule: Term) -> int:
    """`assertz/1`, giving the number that `retract/1` takes."""
    return _add(search, rule, in_front=False)


@builtin("asserta(&Rule, -Number)", effect=True, safe=True)
def asserta_numbered(search: Search, rule: Term) -> int:
    """`asserta/1`, giving the number that `retract/1` takes."""
    return _add(search, rule, in_front=True)


@builtin("retract(&Number)", command=True, safe=True)
def retract(search: Search, qualified: Term) -> None:
    """Remove the rule or fact with the number that `list` shows, if there is one."""
    module, number = _in_its_module(search, qualified)
    if not isinstance(number, int):
        raise type_error("rule_number", number)
    editing.remove_rule(with_tables(module), number)


@builtin("retract(+Module, +Number)", command=True, safe=True)
def retract_from(search: Search, name: str, number: int) -> None:
    """`retract/1` in another module."""
    editing.remove_rule(with_tables(module_named(search, name)), number)


def _own(search: Search, name: str, arity: int) -> Predicate:
    predicate = with_tables(search.program.current).predicates.get((name, arity))
    if predicate is None or not predicate.exists:
        raise existence_error("predicate", indicator(name, arity))
    return predicate


@builtin("delete(+Name, +Arity)", command=True, safe=True)
def delete_predicate(search: Search, name: str, arity: int) -> None:
    """Remove all rules of a predicate from the current module. Calling it fails from then on."""
    if predicate := with_tables(search.program.current).predicates.get((name, arity)):
        editing.remove_rules(predicate)


@builtin("list(+Name, +Arity)", command=True, safe=True)
def list_predicate(search: Search, name: str, arity: int) -> None:
    """Show the rules of one predicate of the current module, or all the rows of a table, with their numbers."""
    _list(search, _own(search, name, arity))


@builtin("list(+Module)", command=True, safe=True)
def list_module(search: Search, name: str) -> None:
    """Show the rules of a module, with their numbers. In the shell, each table is summed up in a line."""
    for predicate in listing.defined(with_tables(module_named(search, name))):
        _list(search, predicate, sums_tables_up=search.program.environment.is_online)


@builtin("list", command=True, safe=True)
def list_current(search: Search) -> None:
    """`list/1` for the current module."""
    list_module(search, str(search.program.current.name))


def _list(search: Search, predicate: Predicate, sums_tables_up: bool = False) -> None:
    width = len(str(predicate.module.next_number - 1))
    for part in listing.written_parts(predicate):
        if sums_tables_up and isinstance(part, Facts) and part.origin is not None:
            io.write(search, f"{part.number:>{width}}  {listing.table_summary(predicate, part)}\n")
            continue
        for number, rule in listing.numbered_rules(predicate, [part]):
            io.write(search, f"{number:>{width}}  {listing.rule_text(predicate.module, rule)}\n")


@builtin("factor(+Module)", command=True, safe=True)
def factor_module(search: Search, name: str) -> None:
    """Merge a module's ground facts into as few as give the same timelines. Rules may get new numbers."""
    for predicate in listing.defined(with_tables(module_named(search, name))):
        factoring.factor(predicate)


@builtin("factor", command=True, safe=True)
def factor(search: Search) -> None:
    """`factor/1` for the current module."""
    factor_module(search, str(search.program.current.name))
