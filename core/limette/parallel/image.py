"""A program on its way to a worker."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from limette.dialects.catalogue import LANGUAGES
from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Symbols
from limette.loading.natives import Function, NativeRule
from limette.parallel.python_functions import PythonFunctions
from limette.program.declarations import Declarations
from limette.program.languages import Language
from limette.program.predicates import Facts, Part, Rule
from limette.program.program import Program
from limette.program.settings import Settings


class _Native(NamedTuple):
    """Stands for the rule of a Python function."""

    number: int
    function: int
    has_result: bool


@dataclass(frozen=True)
class ProgramImage:
    """Rules travel as terms and are compiled again. Fact columns travel as they are, with the symbols that they use."""

    settings: Settings
    symbols: Symbols
    modules: list[tuple[str, Language, list[str], list[tuple[str, int, list[Any]]]]]
    """Name, language, imports, and the parts of each predicate."""
    aliases: dict[str, str]
    declarations: Declarations
    current: str
    functions: PythonFunctions

    @classmethod
    def of(cls, program: Program) -> ProgramImage:
        functions: dict[Function, int] = {}

        def portable(part: Part) -> object:
            if isinstance(part, NativeRule):
                return _Native(part.number, functions.setdefault(part.function, len(functions)), part.has_result)
            if isinstance(part, Rule):
                return replace(part, source=None)
            arity, rows, capacity, storage, boxed = part.relation.export(program.store.constants)
            return part.number, part.relation.serial, (arity, rows, capacity, pickle.PickleBuffer(storage), boxed)

        modules = [
            (
                name,
                module.language,
                [str(imported.name) for imported in module.imports],
                [(*key, list(map(portable, known.parts))) for key, known in module.predicates.items() if known.exists],
            )
            for name, module in program.modules.items()
            if name == module.name
        ]
        return cls(
            replace(program.settings, tick=str(program.inputs.clock or "auto")),  # Inputs stay behind.
            program.store.constants.symbols,
            modules,
            {alias: str(m.name) for alias, m in program.modules.items()},
            program.declarations,
            str(program.current.name),
            PythonFunctions([*functions], program.workers.address is None),
        )

    @property
    def surroundings(self) -> object:
        """What bears on the answers besides the rules, the facts and the settings, and has no revision."""
        return [(language, imports) for _, language, imports, _ in self.modules], self.declarations, self.current

    def restore(self) -> Program:
        program = Program(LANGUAGES, self.settings, symbols=self.symbols)
        program.modules.clear()
        program.declarations = self.declarations
        for name, language, _, _ in self.modules:
            program.module(name, language)
        program.modules.update((alias, program.modules[name]) for alias, name in self.aliases.items())
        program.current = program.modules[self.current]
        for name, _, imports, predicates in self.modules:
            module = program.modules[name]
            module.imports = [program.modules[imported] for imported in imports]
            for predicate, arity, parts in predicates:
                module.declare(predicate, arity).parts = dict.fromkeys(
                    self._part(program, arity, part) for part in parts
                )
        program.parameters.publish()
        return program

    def _part(self, program: Program, arity: int, part: Any) -> Part:
        if isinstance(part, _Native):
            return NativeRule.of(self.functions[part.function], arity - part.has_result, part.has_result, part.number)
        return part if isinstance(part, Rule) else _facts(program, part)


def _facts(program: Program, part: Any) -> Facts:
    number, serial, columns = part
    relation, relations = Relation.restore(program.store.constants, *columns), program.store.relations
    relations.extend([relation] * (serial + 1 - len(relations)))
    relation.serial, relations[serial] = serial, relation
    return Facts(relation, number)
