"""Compiled units, and names for them that hold in every process that has the same program."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from limette.base.intervals import Interval
from limette.compiler.assembler import Assembler
from limette.compiler.codegen import generate
from limette.compiler.goals import Goal
from limette.compiler.horn import HornLowering, Malformed
from limette.compiler.passes import run_passes
from limette.compiler.planned import PlanLowering, rule_and_offset
from limette.compiler.rules import REWRITE
from limette.kernel.tabling.memo import Memo
from limette.kernel.vm.store import Clause, Code
from limette.program.analysis.instants import with_time_bounded
from limette.terms import Term, Var, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module

Lower: TypeAlias = Callable[["Module", Term], HornLowering[Any]]
UnitName: TypeAlias = tuple[Any, ...]
"""Within a module: `("rule", name, arity, number)`, `("goal", goal, is_body)`, or for a predicate's procedure
`("call", name, arity, role)` and, if it is a layer around the clauses, `("layer", name, arity, role)`."""
PLAN = "$plan"
"""The functor of a goal unit that the planner has made. Its conjuncts are in their final order."""


@dataclass(slots=True)
class Unit:
    """What a `Code` was compiled from."""

    module: Module
    name: UnitName
    offsets: list[tuple[int, int]] = field(default_factory=list)
    memo: Memo | None = None
    """Where the results of its closures are kept."""
    open_to_all: list[int] | None = None

    @property
    def is_plan(self) -> bool:
        return self.name[0] == "goal" and name_and_arity(self.name[1]) == (PLAN, 2)

    def source(self, position: int) -> tuple[UnitName, int | None]:
        """The unit that the code at a position was written in, and its offset in the text."""
        before = bisect_right(self.offsets, position, key=lambda pair: pair[0])
        if not before:
            return self.name, None
        number, offset = rule_and_offset(self.offsets[before - 1][1])
        for predicate in self.module.predicates.values() if number else ():
            if any(rule.number == number for rule in predicate.rules):
                return ("rule", predicate.name, predicate.arity, number), offset
        return self.name, None if number else offset


def compile_clause(
    unit: Unit, head: Sequence[Term], body: Term, interval: Interval, lower: Lower | None = None
) -> tuple[Clause, Code]:
    module, program = unit.module, unit.module.program
    waiting = program.analysis.mode.waiting if isinstance(module.name, str) else ()
    try:
        body = body if unit.is_plan else with_time_bounded(module, body)
        head, assembler = run_passes(
            module,
            head,
            body,
            lowering_for=lower or _lowering_for(unit),
            arithmetic=module.arithmetic,
            waiting=[predicate.procedure for predicate in waiting],
            is_rewrite_rule=unit.name[:3] == ("rule", REWRITE, 2),
        )
    except RecursionError:
        raise Malformed("this is nested too deeply to be compiled", body) from None
    return _assembled(unit, head, assembler, interval)


def _lowering_for(unit: Unit) -> Lower:
    program = unit.module.program
    lowering = program.debugger.lowering_for(unit.module)
    lowering = PlanLowering.over(cast(type, lowering)) if unit.is_plan else lowering
    return (
        program.profile.metering(unit, lowering) if program.profile and isinstance(unit.module.name, str) else lowering
    )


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
