"""Moded tabling: `:- table cost(_, _, min)` keeps one answer for each binding of the arguments without a mode.

The predicate becomes three. Its clauses go to a private one. A memoized one merges what they derive, which in a cycle
gives a value in each round. The predicate itself merges those, so that clauses only ever see the best so far.
"""

from __future__ import annotations

from collections.abc import Sequence

from limette.base.error_terms import domain_error
from limette.dialects.prolog.lowering import in_library, unprefixed
from limette.dialects.prolog.modules import PrologModule, clauses_name
from limette.program.predicates import Rule
from limette.terms import Struct, Term, Var, join, name_and_arity, struct

_MODES: dict[str, Term] = {
    **{name: name for name in ("index", "first", "last", "min", "max", "sum")},
    "+": "index",
    "-": "first",
}


def table_with_modes(module: PrologModule, name: str, given: Sequence[Term]) -> None:
    arity, modes = len(given), list(map(_mode, given))
    if (name, arity) in module.interface.moded:
        return
    predicate, table = module.declare(name, arity), f"${name} table"
    module.declare(clauses_name(name), arity)
    for part in list(predicate.parts):
        module.remove(predicate, part)
        module.add(clauses_name(name), arity, part)
    # A table does not keep its rounds in order, so a first value has to be found again to stay the first.
    keeps_first = "first" in modes and all(mode in ("index", "first", "min", "max") for mode in modes)
    sources = {name: [table], table: [table] * keeps_first + [clauses_name(name)]}
    for outer, inner in sources.items():
        term = _merging_clause(module, outer, inner, modes, int(outer == name))
        module.add(outer, arity, Rule(term, module.language.take_apart(term)))
    module.memoize(table, arity)
    module.interface.moded.add((name, arity))


def _merging_clause(module: PrologModule, name: str, sources: list[str], modes: list[Term], are_rounds: int) -> Term:
    """The sources are called with the keys, and with fresh variables for the values."""
    wanted: list[Term] = [Var("Argument") for _ in modes]
    passed = [argument if mode == "index" else Var("Value") for mode, argument in zip(modes, wanted, strict=True)]

    def part(items: list[Term], are_keys: bool) -> list[Term]:
        return [item for mode, item in zip(modes, items, strict=True) if (mode == "index") == are_keys]

    keys, found = part(wanted, True), Var("Found")
    calls = join(";", [struct(source, *passed) for source in sources])
    gathering = struct(":", "system", struct("findall", struct("-", keys, part(passed, False)), calls, found))
    merging = in_library("$merged", found, module.name, part(modes, False), are_rounds, keys, part(wanted, False))
    return struct(":-", struct(name, *wanted), struct(",", gathering, merging))


def _mode(given: Term) -> Term:
    match given:
        case Var():
            return "index"
        case str() if given in _MODES:
            return _MODES[given]
        case Struct("lattice" | "po" as kind, (joined,)):
            joined = unprefixed(joined)
            name = unprefixed(joined.args[0]) if isinstance(joined, Struct) and joined.name == "/" else joined
            if key := name_and_arity(name):
                return Struct(kind, (key[0],))
    raise domain_error("tabled_mode", given)
