"""Predicates: their rules and facts, and the procedure that is made of them when they are first called."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from limette.compiler.assembler import Assembler
from limette.compiler.horn import Malformed
from limette.compiler.intervals import ALWAYS, NOW, Interval
from limette.compiler.rules import Shape
from limette.errors import Location, ProgramError
from limette.kernel.relation import Relation
from limette.kernel.store import Clause, Code, Op, Procedure, Role
from limette.program.units import Unit, compile_clause
from limette.syntax import Source
from limette.terms import Struct, Term, Var, arguments, struct
from limette.thrown import existence_error, indicator

if TYPE_CHECKING:
    from limette.builtins.registry import Builtin
    from limette.program.modules import Module
    from limette.search import Search

_FEW_FACTS = 8
"""Among rules, so few facts become clauses, whose arguments are indexed together with the rules'."""


@dataclass(slots=True, eq=False)
class Rule:
    """`number` identifies it within its module. `source` and `offset` say where it was read, if anywhere."""

    term: Term
    shape: Shape
    number: int = 0
    source: Source | None = None
    offset: int = 0

    def locate(self, offset: int | None = None) -> Location | None:
        return self.source.locate(self.offset if offset is None else offset) if self.source else None


@dataclass(slots=True, eq=False)
class Facts:
    """Consecutive ground facts, from a text or a table. They have the rule numbers from `number` on."""

    relation: Relation
    number: int = 0
    source: Source | None = None
    origin: str | None = None
    """The table that they are from, and for each of them its row there."""
    row_number: Callable[[int], int] | None = None


Part: TypeAlias = Rule | Facts


class Predicate:
    def __init__(self, module: Module, name: str, arity: int, builtin: Builtin | None = None) -> None:
        self.module = module
        self.name = name
        self.arity = arity
        self.builtin = builtin
        self.parts: dict[Part, None] = {}
        self.is_declared = False
        """Whether it exists even without rules."""
        self.is_warned_of = False
        self.procedure = Procedure(module.program.store, name, arity, Unit(module, ("call", name, arity)))
        self._compiled: dict[int, tuple[Clause, Code]] = {}
        self.procedure.linker = self.link
        if builtin is not None and builtin.clauses is None:
            self.link()

    def __repr__(self) -> str:
        return f"{self.name}/{self.arity}"

    @property
    def exists(self) -> bool:
        return self.is_declared or bool(self.parts) or self.builtin is not None

    @property
    def rules(self) -> list[Rule]:
        return [part for part in self.parts if isinstance(part, Rule)]

    def add(self, part: Part, in_front: bool = False) -> None:
        is_linked = self.procedure.linker is None and self.exists
        self.parts = {part: None, **self.parts} if in_front else self.parts
        self.parts[part] = None
        if is_linked and isinstance(part, Rule):
            for clause in self._clauses(part):
                self.procedure.add(clause, in_front)
        else:
            self.unlink()

    def remove(self, part: Part) -> None:
        del self.parts[part]
        self.is_declared = True
        if isinstance(part, Rule) and part.number in self._compiled:
            self.procedure.erase(self._compiled.pop(part.number)[0])
        else:
            self.unlink()

    def unlink(self) -> None:
        """Have the procedure made anew at its next call."""
        if self.procedure.linker is None:
            self._compiled.clear()
            self.procedure.reset(self.link)

    def link(self) -> None:
        builtin = self.builtin
        if builtin is not None and builtin.function is not None:
            self.procedure.implement(*builtin.adapted())
        elif builtin is not None and builtin.clauses is None:
            self.procedure.use_primitive(self.name)
        elif not self.exists:
            self.procedure.implement(self._undefined, (1 << 64) - 1)
        else:
            self.module.complete(self)
            self.procedure.define([clause for part in self.parts for clause in self._clauses(part)])

    def code_of(self, number: int) -> Code:
        if self.procedure.linker is not None:
            self.link()
        return self._compiled[number][1]

    def _undefined(self, search: Search, *args: Term) -> bool:
        if search.program.settings.defcheck:
            raise existence_error("procedure", indicator(self.name, self.arity))
        return False

    def _clauses(self, part: Part) -> list[Clause]:
        if isinstance(part, Rule):
            try:
                return [] if part.shape.interval.is_empty else [self._compile(part.number, part.shape)]
            except Malformed as mistake:
                raise ProgramError(mistake.message, part.locate(mistake.offset)) from None
        relation, store = part.relation, self.module.program.store
        if relation.rows <= _FEW_FACTS and len(self.parts) > 1:
            rows = (relation.row(store.constants, row) for row in range(relation.rows))
            return [
                self._compile(number, Shape(struct(self.name, *values), "true", Interval(start, end), degree))
                for number, (values, _, start, end, degree) in enumerate(rows, part.number)
            ]
        assembler = Assembler()
        assembler.emit(Op.NECK)
        assembler.emit(Op.SCAN, (Role.REFERENCE, relation))
        span = relation.span()  # With it, the kernel notes calls that miss instant 0. Without it, calls are faster.
        interval = span if len(self.parts) > 1 or span == NOW else ALWAYS
        return [Clause(store, assembler.assemble(store, None), [Var()] * self.arity, *interval)]

    def _compile(self, number: int, shape: Shape) -> Clause:
        unit = Unit(self.module, ("rule", self.name, self.arity, number))
        body = shape.body if shape.degree == 1 else Struct(",", (shape.body, struct("$weaken", shape.degree)))
        self._compiled[number] = compile_clause(unit, arguments(shape.head), body, shape.interval)
        return self._compiled[number][0]
