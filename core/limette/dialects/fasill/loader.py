"""Reading a FASILL text. It takes effect as a whole, and only if it has no mistake."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.dialects.fasill.formulas import CONJUNCTION, is_connective
from limette.dialects.fasill.predicates import FasillLowering
from limette.dialects.fasill.printer import show
from limette.dialects.fasill.reader import EQUATION, reader
from limette.dialects.fasill.theory import Clause, Theory, adopt
from limette.errors import LimetteWarning
from limette.loading.loader import Loader
from limette.syntax import ReadTerm, Source
from limette.terms import Struct, Term, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module

_CONTROL = {(",", 2), (";", 2), ("->", 2), ("once", 1), ("+", 1), ("\\+", 1), ("call", 1)}


class FasillLoader(Loader):
    """Adds a text to `theory`, and makes the result the module's."""

    def __init__(self, module: Module, source: Source, theory: Theory) -> None:
        super().__init__(module, source, lambda *_: None)
        self._theory = replace(theory)
        self._clauses: list[Clause] = []
        self._equations: list[ReadTerm] = []
        self._lowering = FasillLowering(module, [])

    def _relation_for(self, name: str, arity: int) -> None:
        """Facts are read like rules, because each has a number and may have to match weakly."""

    def read(self, offset: int) -> ReadTerm | None:
        return reader(equations=True, operators=self._theory.flags.operators).read_clause(self.source, offset)

    def skip(self, offset: int) -> int:
        return reader().skip_clause(self.source, offset)

    def take(self, read: ReadTerm) -> None:
        if name_and_arity(read.term) == (EQUATION, 2):
            self._equations.append(read)
            return
        self._theory.clauses_read += 1
        match read.term:
            case Struct(":-" | "<-", (Struct("set_fasill_flag", (flag, value)),)):
                self._theory.flags = self._theory.flags.changed(flag, value)
                if problem := self._theory.threshold_problem(self.module.program):
                    raise Malformed(problem, read.term)
            case Struct(":-" | "<-", (_,)):
                self._warn(read, "the only directive is set_fasill_flag/2, so this one does nothing")
            case Struct(":-" | "<-", (head, Struct("with", (body, degree)) as weighted)):
                self._add(read, head, Struct(CONJUNCTION, (degree, body), weighted.offset))
            case Struct(":-" | "<-" | "with", (head, body)):
                self._add(read, head, body)
            case fact:
                self._add(read, fact, None)

    def commit(self) -> None:
        clauses, scheme = (*self._theory.clauses, *self._clauses), self._theory.scheme
        adopt(self.module, replace(self._theory, clauses=clauses, scheme=scheme.extended(self._equations, self.source)))

    def _add(self, read: ReadTerm, head: Term, body: Term | None) -> None:
        key = name_and_arity(head)
        if key is None or is_connective(head):
            raise Malformed(f"a rule cannot conclude {show(head)}: its head must be an atom or a compound term", head)
        if key in FasillLowering.constructs or (key[0] == "call" and key[1]):
            self._warn(read, f"{show(key[0])}/{key[1]} is a builtin, so this rule is never used")
            return
        pending = [] if body is None else [body]
        while pending:
            formula = pending.pop()
            if isinstance(formula, Struct) and is_connective(formula):
                self._lowering.check_connective(formula.name, formula)
            if is_connective(formula) or name_and_arity(formula) in _CONTROL:
                pending += reversed(arguments(formula))
        self._clauses.append(Clause(str(self._theory.clauses_read), head, body, self.source, read.start))

    def _warn(self, read: ReadTerm, message: str) -> None:
        warnings.warn(f"{self.source.locate(read.start)}: {message}", LimetteWarning, stacklevel=2)
