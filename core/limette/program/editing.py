"""Changing a program while it runs: single rules by their numbers, and whole modules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.kernel.columns import erase_row
from limette.program.checks import check_rule
from limette.program.predicates import Facts, Predicate, Rule
from limette.terms import Term, name_and_arity

if TYPE_CHECKING:
    from limette.program.languages import Language
    from limette.program.modules import Module
    from limette.program.program import Program

_SHORT_RUN = 64
"""So few facts may have been compiled as clauses. A longer run is scanned in place, and needs no new procedure."""


def add_rule(module: Module, term: Term, in_front: bool) -> int:
    """The rule's number. Raises `Malformed` if it is no rule."""
    rule = Rule(term, module.language.take_apart(term))
    check_rule(module, rule)
    key = name_and_arity(rule.shape.head)
    assert key is not None
    module.add(*key, rule, in_front)
    module.program.environment.asserted[module, rule.number] = module.own(*key), rule
    return rule.number


def remove_rule(module: Module, number: int) -> None:
    """A number that no rule has is passed over."""
    asserted = module.program.environment.asserted.pop((module, number), None)
    if asserted is not None and asserted[1] in asserted[0].parts:
        module.remove(*asserted)
        return
    for predicate in module.predicates.values():
        for part in predicate.parts:
            if isinstance(part, Rule) and part.number == number:
                module.remove(predicate, part)
                return
            if isinstance(part, Facts) and erase_row(part.relation, number - part.number):
                if part.relation.rows <= _SHORT_RUN:
                    predicate.unlink()
                module.program.changed(predicate)
                return


def remove_rules(predicate: Predicate) -> None:
    predicate.unlink()
    for part in list(predicate.parts):
        predicate.module.remove(predicate, part)
        predicate.module.program.environment.asserted.pop((predicate.module, part.number), None)


def add_import(importer: Module, module: Module) -> None:
    if module is not importer and module not in importer.imports:
        importer.imports.append(module)
        _rename(importer)


def remove_imports(module: Module) -> None:
    """No module imports this one any longer."""
    for importer in _importers(module):
        importer.imports.remove(module)
        _rename(importer)


def emptied(program: Program, name: str, language: Language) -> Module:
    """A new module of this name. If the name was only an alias, the module that it stood for stays."""
    old = program.modules.pop(name, None)
    module = program.module(name, language)
    if old is not None and old.name == name:
        succeed(old, module)
    return module


def succeed(old: Module, new: Module) -> None:
    """Let one module take another's place, under all its names and for all that import it."""
    program = old.program
    program.modules.update({name: new for name, module in program.modules.items() if module is old})
    program.current = new if program.current is old else program.current
    for name, arity in old.predicates:
        program.store.publish(old.name, name, arity, None)
    _rename(old)
    for importer in _importers(old):
        importer.imports[importer.imports.index(old)] = new
        _rename(importer)


def _importers(module: Module) -> set[Module]:
    return {other for other in module.program.modules.values() if module in other.imports}


def _rename(module: Module) -> None:
    """Names have changed their meaning in a module."""
    module.unlink()
    module.program.store.revision += 1
    for predicate in list(module.predicates.values()):
        module.program.changed(predicate)
