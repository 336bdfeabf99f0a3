"""Predicates: their rules and facts, and the procedure that is made of them when they are first called."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeGuard

from limette.base.error_terms import existence_error, indicator
from limette.base.intervals import ALWAYS, EMPTY, NOW, Interval
from limette.compiler.assembler import Assembler
from limette.compiler.horn import Malformed
from limette.compiler.rules import REWRITE, Shape
from limette.errors import Location, ProgramError
from limette.kernel.facts.relation import Relation
from limette.kernel.tabling.memo import Memo
from limette.kernel.vm.store import Clause, Code, Op, Procedure, Role
from limette.program.gates import open_to_all
from limette.program.linking import Linker
from limette.program.units import Unit, compile_clause
from limette.syntax import Source
from limette.tables.facts import RowNumber
from limette.terms import Struct, Term, Var, arguments, struct

if TYPE_CHECKING:
    from limette.program.caller import Caller
    from limette.program.declarations import PredicateKey
    from limette.program.modules import Module
    from limette.program.registry import Builtin

_FEW_FACTS = 8
"""Among rules, so few facts become clauses, whose arguments are indexed together with the rules'."""
_FEW_REWRITTEN = 10_000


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
    row_number: RowNumber | None = None
    is_live: bool = False
    """Whether the rows change between queries, as those of a stream do."""
    is_dated: bool = False
    """Whether the text gives the instants of some of them as dates."""


class Carried(NamedTuple):
    """Facts that stand for what a predicate's rules conclude before the instant `following`."""

    facts: Facts
    following: int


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
        self.memo = Memo(name, arity)
        self.carried: Carried | None = None
        self.open_to_all = list(EMPTY)
        """The first and last instant of its widest gate for all calls, where the kernel can see them."""
        self.layers: dict[str, Code] = {}
        self._procedures: dict[str, Procedure] = {}
        self._compiled: dict[int, tuple[Clause, Code]] = {}
        self._is_linked = False
        self.procedure = self.clause_procedure = self.procedure_for("")
        """What calls go to, and what has the clauses. They differ if there are layers in between (see `linking`)."""
        if builtin is not None and builtin.clauses is None:
            self.link()

    def __repr__(self) -> str:
        return f"{self.name}/{self.arity}"

    @property
    def key(self) -> PredicateKey:
        return self.module.name, self.name, self.arity

    @property
    def exists(self) -> bool:
        return self.is_declared or bool(self.parts) or self.builtin is not None

    @property
    def is_dynamic(self) -> bool:
        return self.key in self.module.program.declarations.gates

    @property
    def is_memoized(self) -> bool:
        analysis = self.module.program.analysis
        analysis.refresh()
        return self in analysis.recursion

    @property
    def definition(self) -> Iterable[Part]:
        """What its procedure is made of."""
        return self.parts

    @property
    def rules(self) -> list[Rule]:
        return [part for part in self.definition if isinstance(part, Rule)]

    def spread_change(self) -> list[Predicate]:
        """After a change of its parts, the predicates whose definition that has changed."""
        return [self]

    @cached_property
    def proper_rules(self) -> list[Rule]:
        """Those that the analysis has to look at. Asserted facts can be many, and are left out."""
        return [rule for rule in self.rules if rule.shape.body != "true" or rule.source is not None]

    def procedure_for(self, role: str) -> Procedure:
        if role not in self._procedures:
            unit = Unit(self.module, ("call", self.name, self.arity, role))
            self._procedures[role] = Procedure(self.module.program.store, self.name, self.arity, unit)
            self._procedures[role].linker = self.link
        return self._procedures[role]

    def add(self, part: Part, in_front: bool = False) -> None:
        self.parts = {part: None, **self.parts} if in_front else self.parts
        self.parts[part] = None
        if self._is_linked and isinstance(part, Rule) and not self._bears_on_analysis(part):
            for number, shape in self.shapes(part):
                self.clause_procedure.add(self.compile(number, shape, part), in_front)
        else:
            self._change(part)

    def remove(self, part: Part) -> None:
        del self.parts[part]
        self.is_declared = True
        is_compiled = self._is_linked and isinstance(part, Rule) and part.number in self._compiled
        if is_compiled and not self._bears_on_analysis(part):
            self.clause_procedure.erase(self._compiled.pop(part.number)[0])
        else:
            self._change(part)

    def _bears_on_analysis(self, part: Part) -> bool:
        is_analysed = self.module.language.lowering.is_analysed or self in self.module.program.analysis.graph.calls
        return is_analysed and (self.name == REWRITE or (isinstance(part, Rule) and part.shape.body != "true"))

    def _change(self, part: Part) -> None:
        self.module.program.analysis.is_stale |= self._bears_on_analysis(part)
        self.unlink()

    def gates_have_changed(self) -> None:
        self.open_to_all[:] = open_to_all(self.module.program.declarations.gates[self.key])
        self.module.program.changed(self)

    def carry(self, carried: Carried | None) -> None:
        self.carried = carried
        self.memo.clear()
        self.unlink()
        self.module.program.changed(self)

    def unlink(self) -> None:
        """Have the procedures made anew at the next call."""
        vars(self).pop("proper_rules", None)
        if self.procedure.linker is None:
            self._is_linked = False
            self._compiled.clear()
            for procedure in self._procedures.values():
                procedure.reset(self.link)

    def link(self) -> None:
        builtin = self.builtin
        if builtin is not None and builtin.function is not None:
            self.procedure.implement(*builtin.adapted())
        elif builtin is not None and builtin.clauses is None:
            self.procedure.use_primitive(self.name)
        elif not self.exists:
            self.procedure.implement(self._undefined, (1 << 64) - 1)
        else:
            with profile.paused() if (profile := self.module.program.profile) else nullcontext():
                self.module.complete(self)
                linker = Linker(self)
                self.clause_procedure = linker.link()
            self._is_linked = linker.has_one_procedure

    def code_named(self, kind: str, which: int | str) -> Code:
        """The code of a rule, of a layer, or for a call in some role."""
        if kind == "call":
            return self.procedure_for(str(which)).stub
        if self.procedure.linker is not None:
            self.link()
        return self.layers[which] if isinstance(which, str) else self._compiled[which][1]

    def code_of(self, number: int) -> Code:
        return self.code_named("rule", number)

    def _undefined(self, search: Caller, *args: Term) -> Term | bool:
        """The running query may have loaded the predicate since it was compiled."""
        program = search.program
        program.inputs.read()
        has_moved = search in program.environment.has_entered
        module = program.current if has_moved else program.find_module(self.module.name)
        if module is not None and (found := module.find(self.name, self.arity)) is not None:
            return found.procedure.closure(args)
        if search.program.settings.defcheck and not program.inputs.is_blank(self.name):
            raise existence_error("procedure", indicator(self.name, self.arity))
        return False

    def shapes(self, part: Part) -> list[tuple[int, Shape]]:
        """What is to be compiled of a part, with its rule numbers."""
        if isinstance(part, Rule):
            return [] if part.shape.interval.is_empty else [(part.number, part.shape)]
        if self.is_scanned(part):
            return []
        rows = (part.relation.row(self.module.program.store.constants, row) for row in range(part.relation.rows))
        return [
            (number, Shape(struct(self.name, *values), "true", Interval(start, end), degree))
            for number, (values, _, start, end, degree) in enumerate(rows, part.number)
        ]

    def is_scanned(self, facts: Part) -> TypeGuard[Facts]:
        """Facts that a program writes down may have to be rewritten, and then they are compiled."""
        if isinstance(facts, Rule) or self.name == REWRITE:
            return False
        may_narrow = facts.source is not None and self.module in self.module.program.analysis.mode.rewritten
        is_among_rules = len(self.parts) > 1 and facts.origin is None
        few = _FEW_REWRITTEN if may_narrow else _FEW_FACTS if is_among_rules else 0
        return facts.is_live or facts.relation.rows > few

    def scan(self, facts: Facts) -> Clause:
        relation, store = facts.relation, self.module.program.store
        assembler = Assembler()
        assembler.emit(Op.NECK)
        assembler.emit(Op.SCAN, (Role.REFERENCE, relation))
        span = relation.span()  # With it, the kernel notes calls that miss instant 0. Without it, calls are faster.
        interval = span if not facts.is_live and (len(self.parts) > 1 or span == NOW) else ALWAYS
        return Clause(store, assembler.assemble(store, None), [Var()] * self.arity, *interval)

    def compile(self, number: int, shape: Shape, part: Part) -> Clause:
        unit = Unit(self.module, ("rule", self.name, self.arity, number))
        body = shape.body if shape.degree == 1 else Struct(",", (shape.body, struct("$weaken", shape.degree)))
        try:
            self._compiled[number] = compile_clause(unit, arguments(shape.head), body, shape.interval)
        except Malformed as mistake:
            raise ProgramError(
                mistake.message, part.locate(mistake.offset) if isinstance(part, Rule) else None
            ) from None
        return self._compiled[number][0]
