"""Declaring dynamic predicates, opening and closing their gates, and delaying calls."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, existence_error, indicator, type_error
from limette.base.intervals import NOW, Interval, bound_number
from limette.builtins import builtin
from limette.errors import DataError
from limette.program import gates
from limette.program.gates import Gate
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, struct, substitute, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search


@builtin("dynamic(+Predicates)", command=True, safe=True)
def dynamic(search: Search, predicates: Term) -> None:
    """Declare predicates, each as `Name/Arity`, whose calls wait for a gate."""
    module = search.program.current
    for item in predicates if isinstance(predicates, list) else operands(predicates, ","):
        match item:
            case Struct("/", (str() as name, int() as arity)) if arity >= 0:
                module.make_dynamic(name, arity)
            case _:
                raise type_error("predicate_indicator", item)


@builtin("open(?Gates)", command=True, safe=True)
def open_(search: Search, term: Term) -> None:
    """Say that facts are complete: `open -i:10 ! temp(_, _)`. A variable stands for all dynamic predicates."""
    _change(search, term, gates.opened)


@builtin("close(?Gates)", command=True, safe=True)
def close(search: Search, term: Term) -> None:
    """Close as much of the open gates as these cover."""
    _change(search, term, gates.closed)


def _change(search: Search, term: Term, change: Callable[[list[Gate], Gate], list[Gate]]) -> None:
    start, end = search.machine.instants
    fresh: dict[Var, Term] = {variable: Var() for variable in variables(term)}
    stated = gates.read_gates(substitute(term, fresh), Interval(start, end) if start == end else NOW)
    change_gates(search.program.current, stated, change)


def change_gates(module: Module, stated: list[Gate], change: Callable[[list[Gate], Gate], list[Gate]]) -> None:
    program, changes = module.program, []
    known = program.declarations.gates
    for gate in stated:
        if (key := name_and_arity(gate.pattern)) is None:
            own = (predicate for predicate in program.declared(known) if predicate.module is module)
            changes += [(p, gate._replace(pattern=struct(p.name, *(Var() for _ in range(p.arity))))) for p in own]
        elif (predicate := module.find(*key)) is not None and predicate.is_dynamic:
            changes.append((predicate, gate))
        else:
            raise domain_error("dynamic_predicate", indicator(*key))
    for predicate, gate in changes:
        known[predicate.key] = change(known[predicate.key], gate)
        predicate.gates_have_changed()


@builtin("glist(+Module)", command=True, safe=True)
def glist_module(search: Search, name: str) -> None:
    """List the open gates of a module."""
    module = search.program.find_module(name)
    if module is None:
        raise existence_error("module", name)
    for (owner, _, _), open_gates in search.program.declarations.gates.items():
        if owner == module.name:
            search.write("".join(f"{show(gate.term)}\n" for gate in sorted(open_gates, key=lambda gate: gate.instants)))


@builtin("glist", command=True, safe=True)
def glist(search: Search) -> None:
    """List the open gates of the current module."""
    glist_module(search, str(search.program.current.name))


@builtin("$coverage(+Module, ?Atom, -Stretches)")
def coverage(search: Search, module: str, atom: Term) -> list[Term]:
    """`'$'(Start, End, Degree)`: from which degree up the atom is complete, for all current instants."""
    key = name_and_arity(atom)
    assert key is not None
    known = search.program.declarations.gates.get((module, *key), [])
    stretches = gates.coverage(known, atom, Interval(*search.machine.instants))
    return [Struct("$", (*map(bound_number, instants), degree)) for instants, degree in stretches]


@builtin("$put_off(?Atom, ?Values, +Offset)")
def put_off(search: Search, atom: Term, values: Term, offset: int) -> bool:
    """Keep the derivation for later, and fail."""
    try:
        search.delay(atom, arguments(values), offset)
    except DataError:
        if not search.program.environment.skipped_effects:
            raise
        raise error("gate_error", atom) from None
    return False


@builtin("$mute(+Change)")
def mute(search: Search, change: int) -> None:
    """Count the probes that are under way."""
    search.probes += change


@builtin("$skipped_effects(-Count)")
def skipped_effects(search: Search) -> int:
    """How many side effects the probes have passed over."""
    return search.program.environment.skipped_effects
