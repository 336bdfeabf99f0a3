"""Compiled units, and names for them that hold in every process that has the same program."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from limette.compiler.codegen import generate
from limette.compiler.horn import HornLowering, Malformed
from limette.compiler.intervals import Interval
from limette.kernel.store import Clause, Code
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.modules import Module

Lower: TypeAlias = Callable[["Module", Term], HornLowering]
UnitName: TypeAlias = tuple[Any, ...]
"""Within a module: `("call", name, arity)`, `("rule", name, arity, number)`, or `("goal", goal, is_body)`."""


@dataclass(slots=True)
class Unit:
    """What a `Code` was compiled from."""

    module: Module
    name: UnitName
    offsets: list[tuple[int, int]] = field(default_factory=list)

    def source_offset(self, position: int) -> int | None:
        before = bisect_right(self.offsets, position, key=lambda pair: pair[0])
        return self.offsets[before - 1][1] if before else None


def compile_clause(
    unit: Unit, head: Sequence[Term], body: Term, interval: Interval, lower: Lower | None = None
) -> tuple[Clause, Code]:
    module = unit.module
    try:
        lowering = (lower or module.program.debugger.lowering_for(module))(module, Struct("$", (*head, body)))
        head, goals = lowering.clause(head, body)
        assembler = generate(head, goals, lowering.barrier, module.arithmetic)
    except RecursionError:
        raise Malformed("this is nested too deeply to be compiled", body) from None
    unit.offsets = assembler.offsets
    code = assembler.assemble(module.program.store, unit)
    return Clause(module.program.store, code, head, *interval), code
