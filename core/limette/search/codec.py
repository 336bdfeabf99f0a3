"""The names by which packed elements refer to a program's code."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from limette.base.portable import flatten, rebuild
from limette.errors import DataError
from limette.kernel.vm.elements import capture, resume
from limette.kernel.vm.machine import Machine
from limette.kernel.vm.store import Code
from limette.program.program import Program
from limette.program.units import Unit

if TYPE_CHECKING:
    from limette.kernel.vm.packing import Codec
    from limette.program.modules import Module


class ElementCodec:
    """Names code and opaque constants in what one program's processes send each other. It trusts the sender."""

    def __init__(self, program: Program) -> None:
        self.may_pickle = True
        self.may_be_outdated = False
        """Whether it may meet code from before a change of the program, which no other process could find."""
        self._program = program
        self._names: dict[Code, list[Any]] = {}

    def dump(self, value: object) -> object:
        match value:
            case (Code() as code, int() as label):
                if code not in self._names:
                    assert isinstance(code.origin, Unit)
                    if self.may_be_outdated and not self._is_current(code, code.origin):
                        raise DataError("the program has changed since this derivation was delayed")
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

    def _is_current(self, code: Code, unit: Unit) -> bool:
        """New facts have their predicate compiled again, but mostly to the same frames for the same goals."""
        with suppress(KeyError):
            if self._program.find_module(unit.module.name) is unit.module:
                current = _find_code(unit.module, *unit.name)
                assert isinstance(current.origin, Unit)
                return current.entries == code.entries and current.origin.offsets == unit.offsets
        return False


def recoded(program: Program, derivations: Iterable[bytes], old: Codec, new: Codec) -> list[bytes]:
    """Captured derivations, with their code named in another way."""
    machine, found = Machine(program.store), []
    for derivation in derivations:
        resume(machine, derivation, old)
        found.append(capture(machine, new))
    return found


def _find_code(module: Module | None, kind: str, *name: Any) -> Code:
    assert module is not None
    if kind == "goal":
        procedure, code = module.goal_unit(name[0])
        return code if name[1] else procedure.stub
    predicate = module.resolve(*name[:2])
    return predicate.code_named(kind, name[2])
