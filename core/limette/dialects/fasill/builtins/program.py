"""Builtins that load, list and transform the program."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from limette.base.error_terms import existence_error, type_error
from limette.base.textfiles import read_text
from limette.dialects.fasill.builtins import builtin
from limette.dialects.fasill.lattices import SUPPLIED, read_lattice
from limette.dialects.fasill.loader import FasillLoader
from limette.dialects.fasill.similarity import read_scheme
from limette.dialects.fasill.theory import adopt, theory_of
from limette.loading.sources import find
from limette.syntax import Source
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.search.search import Search


def _source(search: Search, name: Term, predicate: str) -> Source:
    if not isinstance(name, str):
        raise type_error("atom", name).blame(predicate, 1)
    path = find(search.program.environment, name, ())
    return Source(str(path), read_text(path, search.program.settings.encoding))


@builtin("$consult(+Module, ?File)", effect=True)
def consult(search: Search, name: str, file: Term) -> None:
    """Replace all rules with those of a file."""
    module = search.program.modules[name]
    FasillLoader(module, _source(search, file, "consult"), replace(theory_of(module), clauses=())).load()


@builtin("$consult_sim(+Module, ?File)", effect=True)
def consult_sim(search: Search, name: str, file: Term) -> None:
    """Replace the similarity equations with those of a file."""
    module = search.program.modules[name]
    adopt(module, replace(theory_of(module), scheme=read_scheme(_source(search, file, "consult_sim"))))


@builtin("$lattice_file(+Module, ?File)", effect=True)
def lattice_file(search: Search, name: str, file: Term) -> None:
    """Change to the lattice in a file."""
    module = search.program.modules[name]
    adopt(module, replace(theory_of(module), lattice=read_lattice(search.program, _source(search, file, "lattice"))))


@builtin("$supplied_lattice(+Module, +Name)", effect=True, safe=True)
def supplied_lattice(search: Search, name: str, lattice: str) -> None:
    """Change to `unit`, `bool` or `real`."""
    if lattice not in SUPPLIED:
        raise existence_error("lattice", lattice).blame("lattice", 1)
    module = search.program.modules[name]
    adopt(module, replace(theory_of(module), lattice=SUPPLIED[lattice]))


@builtin("$listing(+Module)")
def listing(search: Search, name: str) -> None:
    """Write each rule with its number."""
    for clause in theory_of(search.program.modules[name]).clauses:
        search.write(f"({clause.label}) {clause}\n")


@builtin("$numbered_rule(+Module, ?Number, -Head, -Body)", effect=True, safe=True)
def numbered_rule(search: Search, name: str, label: Term) -> tuple[Term, Term] | None:
    """The rule that has this number. A fact has no body, so the call fails."""
    if not isinstance(label, str):
        raise type_error("atom", label).blame("unfold", 1)
    for clause in theory_of(search.program.modules[name]).clauses:
        if clause.label == label:
            return None if clause.body is None else (clause.head, clause.body)
    raise existence_error("rule", label).blame("unfold", 1)


@builtin("$replace_rule(+Module, +Number, +Rules)", effect=True, safe=True)
def replace_rule(search: Search, name: str, label: str, rules: list[Term]) -> None:
    """Put a list of `Head - Body` in the place of a rule."""
    module = search.program.modules[name]
    theory = theory_of(module)
    clauses = list(theory.clauses)
    place = [clause.label for clause in clauses].index(label)
    clauses[place : place + 1] = [
        clauses[place]._replace(label=f"{label}-{number}", head=rule.args[0], body=rule.args[1])
        for number, rule in enumerate(cast(list[Struct], rules), theory.unfoldings + 1)
    ]
    adopt(module, replace(theory, clauses=tuple(clauses), unfoldings=theory.unfoldings + len(rules)))
