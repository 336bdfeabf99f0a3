"""Predicates whose clauses a program can read, and if they are dynamic also change, while it runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.base.error_terms import error
from limette.base.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.dialects.prolog.lowering import COMPARISONS, TRANSPARENT, cut_to, library_procedure
from limette.dialects.prolog.modules import interface_of
from limette.kernel.primitives.database import Asserted, Database
from limette.kernel.vm.store import Procedure
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands, struct, transform

if TYPE_CHECKING:
    from limette.program.modules import Module


class PrologPredicate(Predicate):
    """Once a dynamic predicate is linked, its clauses are in the kernel's database, and `parts` is a view of them."""

    def __init__(self, module: Module, name: str, arity: int) -> None:
        self._live: Database | None = None
        self._databases: dict[bool, Database] = {}
        """The one for while it is dynamic, and the one with a copy of its static clauses. Calls may be using them."""
        super().__init__(module, name, arity)

    @property
    def is_changeable(self) -> bool:
        """Whether it is dynamic in Prolog's sense."""
        return (self.name, self.arity) in interface_of(self).dynamic

    @property
    def parts(self) -> dict[Part, None]:
        if self._live is None:
            return self._parts
        return {self._rule_of(self._live, clause): None for clause in self._live.clauses()}

    @parts.setter
    def parts(self, parts: dict[Part, None]) -> None:
        self._parts = parts

    def clauses(self) -> Iterator[tuple[Term, Term]]:
        """Each head with its body."""
        for part in self.parts:
            if isinstance(part, Rule):
                yield part.shape.head, part.shape.body
                continue
            for row in range(part.relation.rows):
                yield struct(self.name, *part.relation.row(self.module.program.store.constants, row)[0]), "true"

    def make_dynamic(self) -> None:
        if not self.is_changeable:
            interface_of(self).dynamic.add((self.name, self.arity))
            self.unlink()
            self.module.program.changed(self)
        self.open_database()

    def abolish(self) -> None:
        """Remove a dynamic predicate as if it had never been."""
        interface_of(self).dynamic.remove((self.name, self.arity))
        self._live, self._parts, self.is_declared, self.procedure.database = None, {}, False, None
        self.unlink()
        self.module.program.changed(self)

    def open_database(self) -> None:
        """Let the kernel find the clauses as terms."""
        if self.is_changeable and self._live is None:
            self.link()
        elif self.procedure.database is None:
            self._filled_database()

    def add(self, part: Part, in_front: bool = False) -> None:
        if self._live is None:
            self.procedure.database = None
            super().add(part, in_front)
        else:
            _enter(self._live, part, in_front)

    def remove(self, part: Part) -> None:
        if self._live is None:
            self.procedure.database = None
            super().remove(part)
        else:
            self.procedure.erase(next(clause for clause in self._live.clauses() if clause.note is part))

    def unlink(self) -> None:
        if self._live is None:
            super().unlink()
        else:
            self._live.forget_code()

    def link(self) -> None:
        if self.is_changeable:
            self._live, self._parts = self._filled_database(), {}
        else:
            super().link()

    def _filled_database(self) -> Database:
        program, is_dynamic = self.module.program, self.is_changeable
        if is_dynamic not in self._databases:
            procedure = self.procedure if is_dynamic else Procedure(program.store, self.name, self.arity, None)
            reader = library_procedure(program, "$reader", 2)
            self._databases[is_dynamic] = Database(procedure, reader, self._closure, self._on_change, is_dynamic)
        database = self.procedure.database = self._databases[is_dynamic]
        database.clear()
        for part in self._parts:
            _enter(database, part, in_front=False)
        return database

    def _on_change(self) -> bool:
        """Prolog's own tables stand until they are abolished, but those of other languages must never be outdated."""
        analysis = self.module.program.analysis
        analysis.refresh()
        memoized = [predicate for predicate in analysis.recursion if not isinstance(predicate, PrologPredicate)]
        for predicate in memoized:
            predicate.memo.clear()
        return bool(memoized)

    def _rule_of(self, database: Database, clause: Asserted) -> Rule:
        if not isinstance(clause.note, Rule):
            values, body = database.terms(clause)
            head = struct(self.name, *values)
            term = head if body == "true" else Struct(":-", (head, body))
            clause.note = Rule(term, Shape(head, body, ALWAYS), self.module.next_number)
            self.module.next_number += 1
        return clause.note

    def _closure(self, body: Term) -> Term:
        """A rule's body is compiled without its data, so that like rules share their code and leave none behind."""
        barrier = Var("Barrier")
        values: dict[Var, Term] = {barrier: 0}

        def parameter(value: Term) -> Term:
            values[variable := Var("Parameter")] = value
            return variable

        def without_numbers(term: Term) -> Term:
            return transform(term, lambda part: parameter(part) if isinstance(part, Var | int | float) else None)

        def skeleton(goal: Term, is_transparent: bool = True) -> Term:
            key, args = name_and_arity(goal), arguments(goal)
            if key is None or not args:
                return cut_to(barrier) if goal == "!" and is_transparent else goal if key else parameter(goal)
            if key == (",", 2):
                return join(",", [skeleton(conjunct, is_transparent) for conjunct in operands(goal, ",")])
            if key in TRANSPARENT:
                parts = [skeleton(arg, is_transparent and at in TRANSPARENT[key]) for at, arg in enumerate(args)]
            elif key[0] in ("is", *COMPARISONS):
                parts = list(map(without_numbers, args))
            else:
                builtin = self.module.resolve(*key).builtin
                modes = builtin.modes if builtin else "?" * len(args)
                parts = [skeleton(a, False) if m == ":" else parameter(a) for m, a in zip(modes, args, strict=True)]
            return Struct(key[0], tuple(parts))

        try:
            return self.module.compiled_goal(skeleton(body), list(values)).closure(values.values())
        except RecursionError:
            raise error("resource_error", "formula_depth") from None


def _enter(database: Database, part: Part, in_front: bool) -> None:
    if isinstance(part, Facts):
        database.add_facts(part.relation)
    else:
        database.add_clause(arguments(part.shape.head), part.shape.body, part, in_front)
