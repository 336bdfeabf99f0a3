"""Compiled units, and names for them that hold in every process that has the same program."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from limette.base.intervals import Interval
from limette.compiler.assembler import Assembler
from limette.compiler.codegen import generate
from limette.compiler.goals import Goal
from limette.compiler.horn import HornLowering, Malformed
from limette.compiler.passes import run_passes
from limette.compiler.rules import REWRITE
from limette.kernel.tabling.memo import Memo
from limette.kernel.vm.store import Clause, Code
from limette.program.analysis.periodic import calendar_last
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.program.modules import Module

Lower: TypeAlias = Callable[["Module", Term], HornLowering[Any]]
UnitName: TypeAlias = tuple[Any, ...]
"""Within a module: `("rule", name, arity, number)`, `("goal", goal, is_body)`, or for a predicate's procedure
`("call", name, arity, role)` and, if it is a layer around the clauses, `("layer", name, arity, role)`."""


@dataclass(slots=True)
class Unit:
    """What a `Code` was compiled from."""

    module: Module
    name: UnitName
    offsets: list[tuple[int, int]] = field(default_factory=list)
    memo: Memo | None = None
    """Where the results of its closures are kept."""
    open_to_all: list[int] | None = None

    def source_offset(self, position: int) -> int | None:
        before = bisect_right(self.offsets, position, key=lambda pair: pair[0])
        return self.offsets[before - 1][1] if before else None


def compile_clause(
    unit: Unit, head: Sequence[Term], body: Term, interval: Interval, lower: Lower | None = None
) -> tuple[Clause, Code]:
    module, program = unit.module, unit.module.program
    waiting = program.analysis.mode.waiting if isinstance(module.name, str) else ()
    try:
        body = calendar_last(module, body)
        head, assembler = run_passes(
            module,
            head,
            body,
            lowering_for=lower or program.debugger.lowering_for(module),
            arithmetic=module.arithmetic,
            waiting=[predicate.procedure for predicate in waiting],
            is_rewrite_rule=unit.name[:3] == ("rule", REWRITE, 2),
        )
    except RecursionError:
        raise Malformed("this is nested too deeply to be compiled", body) from None
    return _assembled(unit, head, assembler, interval)


def assemble_clause(
    unit: Unit, head: Sequence[Term], goals: Sequence[Goal], barrier: Var, interval: Interval
) -> tuple[Clause, Code]:
    """For a body that is goals already."""
    return _assembled(unit, head, generate(head, goals, barrier, unit.module.arithmetic), interval)


def _assembled(unit: Unit, head: Sequence[Term], assembler: Assembler, interval: Interval) -> tuple[Clause, Code]:
    store = unit.module.program.store
    unit.offsets = assembler.offsets
    code = assembler.assemble(store, unit)
    return Clause(store, code, head, *interval), code


class LocalCodec:
    """Names code and opaque constants by identity, for elements that stay in this process."""

    def __init__(self) -> None:
        self._values: dict[int, object] = {}

    def dump(self, value: object) -> object:
        known, *label = value if isinstance(value, tuple) and isinstance(value[0], Code) else (value,)
        self._values[id(known)] = known
        return [id(known), *label]

    def load(self, data: Any) -> object:
        known, *label = data
        return (self._values[known], *label) if label else self._values[known]
