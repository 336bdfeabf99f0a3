"""A program on its way to a worker, and the names by which packed elements refer to its code."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from limette.kernel.heap import Symbols
from limette.kernel.relation import Relation
from limette.kernel.store import Code
from limette.program.declarations import Declarations
from limette.program.languages import Language
from limette.program.portable import flatten, rebuild
from limette.program.predicates import Facts, Part, Rule
from limette.program.program import Program
from limette.program.units import Unit
from limette.settings import Settings

if TYPE_CHECKING:
    from limette.program.modules import Module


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

    @classmethod
    def of(cls, program: Program) -> ProgramImage:
        def portable(part: Part) -> object:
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
            program.settings,
            program.store.constants.symbols,
            modules,
            {alias: str(m.name) for alias, m in program.modules.items()},
            program.declarations,
            str(program.current.name),
        )

    @property
    def surroundings(self) -> object:
        """What bears on the answers besides the rules, the facts and the settings, and has no revision."""
        return [(language, imports) for _, language, imports, _ in self.modules], self.declarations, self.current

    def restore(self) -> Program:
        program = Program(self.settings, symbols=self.symbols)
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
                module.declare(predicate, arity).parts = dict.fromkeys(_restored(program, part) for part in parts)
        return program


def _restored(program: Program, part: Any) -> Part:
    if isinstance(part, Rule):
        return part
    number, serial, columns = part
    relation, relations = Relation.restore(program.store.constants, *columns), program.store.relations
    relations.extend([relation] * (serial + 1 - len(relations)))
    relation.serial, relations[serial] = serial, relation
    return Facts(relation, number)


class ElementCodec:
    """Names code and opaque constants in what one program's processes send each other. It trusts the sender."""

    def __init__(self, program: Program) -> None:
        self.may_pickle = True
        self._program = program
        self._names: dict[Code, list[Any]] = {}

    def dump(self, value: object) -> object:
        match value:
            case (Code() as code, int() as label):
                if code not in self._names:
                    assert isinstance(code.origin, Unit)
                    self._names[code] = flatten((code.origin.module.name, code.origin.name), may_pickle=self.may_pickle)
                return [self._names[code], label]
        return [flatten(value, may_pickle=self.may_pickle), None]

    def load(self, data: Any) -> object:
        nodes, label = data
        value = rebuild(nodes, may_pickle=self.may_pickle)
        if label is None:
            return value
        module, unit = value
        return _find_code(self._program.find_module(module), *unit), label


def _find_code(module: Module | None, kind: str, *name: Any) -> Code:
    assert module is not None
    if kind == "goal":
        procedure, code = module.goal_unit(name[0])
        return code if name[1] else procedure.stub
    predicate = module.resolve(*name[:2])
    return predicate.code_named(kind, name[2])
