"""Commands for memo tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, existence_error, type_error
from limette.base.intervals import Interval
from limette.builtins import builtin
from limette.program.gates import Gate, read_gates
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct, subsumes

if TYPE_CHECKING:
    from limette.program.predicates import Predicate
    from limette.search.search import Search


def _chosen(search: Search, what: Term = "") -> list[Predicate]:
    """The predicates of a module, which by default is the current one, or the one that `name/arity` names."""
    program = search.program
    match what:
        case Struct("/", (str() as name, int() as arity)):
            if arity < 0:
                raise domain_error("not_less_than_zero", arity)
            predicate = program.current.find(name, arity)
            return [predicate if predicate and not predicate.builtin else program.current.own(name, arity)]
        case str():
            module = program.find_module(what) if what else program.current
            if module is None:
                raise existence_error("module", what)
            return [predicate for predicate in module.predicates.values() if predicate.exists]
    raise type_error("predicate_indicator", what)


def _memo(search: Search, predicates: list[Predicate]) -> None:
    for predicate in predicates:
        predicate.module.memoize(predicate.name, predicate.arity)


def _unmemo(search: Search, predicates: list[Predicate]) -> None:
    for predicate in predicates:
        predicate.module.memoize(predicate.name, predicate.arity, False)


def _rememo(search: Search, predicates: list[Predicate]) -> None:
    unfolded = search.program.analysis.unfolded
    for predicate in predicates:
        helpers = (helper for rule in predicate.rules if rule in unfolded for helper in unfolded[rule].helpers)
        for each in (predicate, *helpers):
            each.memo.clear()
    search.program.store.revision += 1


def _memos(search: Search, predicates: list[Predicate]) -> None:
    search.write("".join(f"{show(p.name)}/{p.arity}\n" for p in sorted(predicates, key=repr) if p.is_memoized))


def _mlist(search: Search, predicates: list[Predicate]) -> None:
    _list_tables(search, predicates, None, None)


_COMMANDS = {
    "memo": (_memo, "Memoize"),
    "unmemo": (_unmemo, "Stop memoizing"),
    "rememo": (_rememo, "Empty the memo tables of"),
    "mlist": (_mlist, "List the memo tables of"),
    "memos": (_memos, "List those that are memoized among"),
}


def _declare(name: str) -> None:
    action, verb = _COMMANDS[name]

    def in_current_module(search: Search) -> None:
        action(search, _chosen(search))

    def in_module(search: Search, what: Term) -> None:
        action(search, _chosen(search, what))

    def for_predicate(search: Search, predicate: str, arity: int) -> None:
        action(search, _chosen(search, struct("/", predicate, arity)))

    for function, signature, scope in (
        (in_current_module, name, "the predicates of the current module"),
        (in_module, f"{name}(+What)", "the predicates of a module, or the predicate `Name/Arity`"),
        (for_predicate, f"{name}(+Name, +Arity)", "the one predicate of this name and arity"),
    ):
        function.__doc__ = f"{verb} {scope}."
        builtin(signature, command=True, safe=True)(function)


for _name in _COMMANDS:
    _declare(_name)


@builtin("mlookup(?Calls, ?Answers)", command=True, safe=True)
def mlookup(search: Search, calls: Term, answers: Term) -> None:
    """List the memo tables whose call lies within one gate, with the answers that meet another."""
    _list_tables(search, _chosen(search), read_gates(calls), read_gates(answers))


@builtin("mlookup(?Calls)", command=True, safe=True)
def mlookup_calls(search: Search, calls: Term) -> None:
    """List the memo tables whose call lies within a gate."""
    _list_tables(search, _chosen(search), read_gates(calls), None)


@builtin("mlookup", command=True, safe=True)
def mlookup_all(search: Search) -> None:
    """List all memo tables of the current module."""
    _mlist(search, _chosen(search))


def _list_tables(
    search: Search, predicates: list[Predicate], calls: list[Gate] | None, answers: list[Gate] | None
) -> None:
    for predicate in sorted(predicates, key=repr):
        for call, rows in _tables(search, predicate):
            if _meets(call, calls):
                search.write(
                    f"{show(call.term)}:\n" + "".join(f"    {show(r.term)}\n" for r in rows if _meets(r, answers))
                )


def _tables(search: Search, predicate: Predicate) -> Iterator[tuple[Gate, list[Gate]]]:
    for key, result in predicate.memo.results.items():
        call = struct(predicate.name, *predicate.memo.arguments(search.machine, key))
        rows = (result.rows.row(search.machine, row) for row in range(result.rows.rows))
        answers = [Gate(struct(predicate.name, *row[0]), Interval(*row[2:4]), row[4] % 1) for row in rows]
        yield Gate(call, Interval(result.start, result.end), 0), answers


def _meets(entry: Gate, gates: list[Gate] | None) -> bool:
    return gates is None or any(
        subsumes(gate.pattern, entry.pattern)
        and (entry.degree or 1) >= gate.degree
        and gate.instants.first <= entry.instants.last
        and entry.instants.first <= gate.instants.last
        for gate in gates
    )


@builtin("lookup(@Atom)", effect=True, safe=True)
def lookup(search: Search, atom: Var) -> Term | bool:
    """All answers to an atom if a memo table has them, and else none."""
    top = search.bridge.open(atom)
    key = name_and_arity(top)
    if key is None:
        raise type_error("callable", top)
    predicate = search.program.current.find(*key)
    if predicate is None or not predicate.is_memoized:
        return False
    return predicate.procedure_for("recall").closure(arguments(top))
