"""How a program calls its tables: by position, or by the names of some columns (see `compiler.views`)."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from limette.compiler.views import as_view_call, named_columns, table_of, view_name, viewed
from limette.errors import LimetteWarning, Location
from limette.program.analysis.calls import Call, calls, replace_calls
from limette.program.predicates import Facts, Predicate, Rule
from limette.terms import Struct, Term, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program

Locate = Callable[[int | None], Location | None]


@dataclass
class Uses:
    """Of one name."""

    views: dict[tuple[str, ...], Callable[[], Location | None] | None] = field(default_factory=dict)
    """Each with the way to its place, or None if it only stands in a term that may be called later."""
    is_positional: bool = False
    """Whether the name occurs in any other way."""


@dataclass(frozen=True)
class _Scan:
    body: Term
    names: set[str]
    named: list[Struct]
    views: set[tuple[str, tuple[str, ...]]]
    half_named: list[Struct] = field(default_factory=list)
    """Terms with some arguments like `column: Term`, until they have been warned of."""


class TableCalls:
    def __init__(self) -> None:
        self._scans: dict[Rule, _Scan] = {}

    def uses(self, module: Module, goal: Term, names: Collection[str], locate: Locate) -> dict[str, Uses]:
        """How the rules and a goal of this module call the tables with these names."""
        found = {name: Uses(is_positional=not module.is_native) for name in names}
        scans = [(owner, self._scans[rule], rule.locate) for owner, _, rule in self._rules(module.program)]
        for owner, scan, place in [*scans, (module, _scanned(goal if module.is_native else []), locate)]:
            for name in scan.names.intersection(found):
                found[name].is_positional = True
            for term in [term for term in scan.half_named if term.name in found and not _is_hidden(owner, term)]:
                scan.half_named.remove(term)
                problem = f"a call of the table {term.name} names all its columns, as in column: Term, or none of them"
                warnings.warn(f"{place(term.offset) or '<query>'}: {problem}", LimetteWarning, stacklevel=2)
            for name, columns in scan.views:
                if name in found:
                    found[name].views[columns] = partial(place, None)
            if named := [term for term in scan.named if term.name in found]:
                made = {
                    (call.goal.name, named_columns(call.goal))
                    for call in calls(owner, scan.body)
                    if isinstance(call.goal, Struct)
                }
                for term in named:
                    if _is_hidden(owner, term):
                        found[term.name].is_positional = True
                        continue
                    views, columns = found[term.name].views, named_columns(term) or ()
                    is_call = (term.name, columns) in made
                    views[columns] = partial(place, term.offset) if is_call else views.get(columns)
        return found

    def resolve_rules(self, program: Program) -> None:
        """Have the rules call the views that there are by now."""
        for module, predicate, rule in self._rules(program):
            if any(_has_view(module, term) for term in self._scans[rule].named):
                body = resolved(module, rule.shape.body)
                if len(_scanned(body).named) < len(self._scans[rule].named):
                    rule.shape = rule.shape._replace(body=body)
                    predicate.unlink()
                    program.analysis.forget_calls()
                    program.reconsider()
                    program.forget_tables()

    def _rules(self, program: Program) -> list[tuple[Module, Predicate, Rule]]:
        """All rules in Limette, each of which then has a scan of its present body."""
        rules, known = list(limette_rules(program)), self._scans
        self._scans = {
            rule: known[rule] if rule in known and known[rule].body is rule.shape.body else _scanned(rule.shape.body)
            for _, _, rule in rules
        }
        return rules


def limette_rules(program: Program) -> Iterator[tuple[Module, Predicate, Rule]]:
    for module in dict.fromkeys(program.modules.values()):
        for predicate in list(module.predicates.values()) if module.is_native else ():
            yield from ((module, predicate, rule) for rule in predicate.proper_rules)


def resolved(module: Module, formula: Term) -> Term:
    """The formula with a call of a view for each call by name that has one."""

    def replacement(call: Call) -> Term | None:
        return as_view_call(call.goal) if isinstance(call.goal, Struct) and _has_view(module, call.goal) else None

    if module.is_native and any(_has_view(module, term) for term in _scanned(formula).named):
        return replace_calls(module, formula, replacement)
    return formula


def names_table(module: Module, name: str) -> bool:
    """Whether a call of this name may go to a view. Streams, and tables on a worker, are known by their facts alone."""
    program, owners = module.program, {each.name for each in (module, *module.imports)}
    unread = (table.name for table in program.inputs.tables if table.module.name in owners)
    known = (table_of(predicate) for owner, predicate, _ in program.declarations.tables if owner in owners)
    return module.is_native and (name in known or name in unread)


def lacking_view(module: Module, formula: Term) -> Struct | None:
    """A call by name that is left in a formula which has been `resolved`."""
    named = [term for term in _scanned(formula).named if names_table(module, term.name)]
    made = [call.goal for call in calls(module, formula)] if named else []
    return next((term for term in named if term in made and not _is_hidden(module, term)), None)


def _has_view(module: Module, call: Struct) -> bool:
    columns = named_columns(call)
    return bool(columns and module.find(view_name(call.name, columns), len(columns))) and not _is_hidden(module, call)


def _is_hidden(module: Module, call: Struct) -> bool:
    """Whether the program has a predicate of its own that takes such arguments."""
    predicate, constants = module.find(call.name, len(call.args)), module.program.store.constants
    for part in predicate.parts if predicate else ():
        if isinstance(part, Facts):
            head = part.relation.row(constants, 0)[0] if part.relation.rows else ()
        else:
            head = arguments(part.shape.head)
        if any(name_and_arity(argument) == (":", 2) for argument in head):
            return True
    return False


def _scanned(body: Term) -> _Scan:
    scan, pending, seen = _Scan(body, set(), [], set()), [body], set()
    while pending:
        term = pending.pop()
        if isinstance(term, str):
            scan.names.add(term)
        elif isinstance(term, Struct | list) and id(term) not in seen:
            seen.add(id(term))
            if isinstance(term, list):
                pending += term
            elif named_columns(term):
                scan.named.append(term)
                pending += (value for value in as_view_call(term).args if not isinstance(value, str))
            elif view := viewed(term.name):
                scan.views.add(view)
            else:
                scan.names.add(term.name)
                if any(named_columns(Struct("", (argument,))) for argument in term.args):
                    scan.half_named.append(term)
                pending += reversed(term.args)
    return scan
