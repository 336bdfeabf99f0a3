"""Changing a program while it runs: single rules by their numbers, and whole modules."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from limette.kernel.facts.columns import erase_row
from limette.loading.loader import check_rule
from limette.program.predicates import Facts, Predicate, Rule
from limette.program.timing import counted, shape_of
from limette.terms import Term, name_and_arity

if TYPE_CHECKING:
    from limette.program.declarations import PredicateKey
    from limette.program.languages import Language
    from limette.program.modules import Module
    from limette.program.program import Program


def add_rule(module: Module, term: Term, in_front: bool) -> int:
    """The rule's number. Raises `Malformed` if it is no rule."""
    if module.program.inputs.clock:
        counted(module, term)  # What does not fit the tick is refused at once.
    rule = Rule(term, shape_of(module, term))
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
                if not predicate.is_scanned(part):
                    predicate.unlink()
                    module.program.reconsider()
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


@contextmanager
def replaced(program: Program, name: str, language: Language) -> Iterator[Module]:
    """A new module of this name, for the block to fill. If that fails, the old one comes back.

    A name that was only an alias leaves the module that it stood for as it is.
    """
    old, declarations = program.module(name), program.declarations
    tables: list[dict[PredicateKey, Any]] = [declarations.gates, declarations.memoized, declarations.not_memoized]
    tables.append(declarations.tables)

    def take_declarations() -> list[dict[PredicateKey, Any]]:
        return [{key: table.pop(key) for key in list(table) if key[0] == name} for table in tables]

    del program.modules[name]
    module, declared = program.module(name, language), take_declarations()
    if old.name == name:
        _succeed(old, module)
    try:
        yield module
    except BaseException:
        _succeed(module, old)
        take_declarations()
        for table, entries in zip(tables, declared, strict=True):
            table.update(entries)
        program.inputs.forget(module)
        raise
    if old.name == name:
        program.inputs.forget(old)


def delete_module(module: Module) -> None:
    """An empty module keeps its name, since that may be the current one."""
    for importer in _importers(module):
        importer.imports.remove(module)
        _rename(importer)
    with replaced(module.program, str(module.name), type(module.language)()):
        module.program.environment.native_modules.discard(module)


def _succeed(old: Module, new: Module) -> None:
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
    module.program.reconsider()
    for predicate in list(module.predicates.values()):
        module.program.changed(predicate)
