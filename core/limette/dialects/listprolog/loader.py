"""Adding a program to a module: its clause list, or its lists of types, modes and clauses."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.dialects.listprolog.declarations import Declarations
from limette.dialects.listprolog.lowering import is_reserved, prepare_for
from limette.dialects.listprolog.notation import Places
from limette.dialects.listprolog.translation import Translator
from limette.errors import LimetteWarning, ProgramError
from limette.program.predicates import Rule
from limette.syntax import Source
from limette.terms import PredicateIndicator, Struct, Term, Var, join, struct

if TYPE_CHECKING:
    from limette.program.modules import Module


def load_text(module: Module, source: Source) -> None:
    places, offset = Places(source), 0
    lists: list[Term] = []
    while read := places.reader.read_clause(source, offset):
        lists.append(read.term)
        offset = read.end
    if lists:
        Loader(module, places).load(lists)


class Loader:
    """A program with a mistake adds nothing."""

    def __init__(self, module: Module, places: Places) -> None:
        self._module = module
        self._places = places
        self._rules: list[tuple[PredicateIndicator, Rule]] = []
        self._typed: set[PredicateIndicator] = set()

    def load(self, parts: Sequence[Term]) -> None:
        lists = [part for part in parts if isinstance(part, list)]
        if len(lists) < len(parts):
            raise self._places.mistake("a list", next(part for part in parts if not isinstance(part, list)))
        if len(lists) not in (1, 3):
            expected = f"one list, of clauses, or three, of types, modes and clauses, but found {len(lists)}"
            raise ProgramError(f"expected {expected}", self._places.locate(lists[-1]))
        try:
            declarations = Declarations(lists[0], lists[1], self._places) if len(lists) == 3 else None
            for clause in lists[-1]:
                self._gather(clause, declarations)
        except RecursionError:
            raise ProgramError("the program is nested too deeply", self._places.locate(lists[-1])) from None
        prepare_for(self._module, lists[-1])
        for key, rule in self._rules:
            self._module.add(*key, rule)

    def _gather(self, clause: Term, declarations: Declarations | None) -> None:
        name, args, body = Translator(self._module.name, self._places).clause(clause)
        key = name, len(args)
        if is_reserved(key):
            self._warn(f"the clause is left out, as {name}/{len(args)} is a command", clause)
        elif declarations is None or not args:
            self._add(name, args, body, clause)
        else:
            unchecked = f"{name} (unchecked)"
            if key not in self._typed and not self._module.find(unchecked, len(args)):
                self._typed.add(key)
                self._add_checks(key, unchecked, declarations, clause)
            self._add(unchecked, args, body, clause)

    def _add_checks(self, key: PredicateIndicator, unchecked: str, declarations: Declarations, clause: Term) -> None:
        """The predicate becomes one rule, which checks a call of its clauses."""
        if not declarations.covers(key):
            self._warn(f"{key[0]}/{key[1]} lacks a type or a mode statement, so it always fails", clause)
        args = [Var("argument") for _ in range(key[1])]
        before, after = declarations.checks(key, args)
        self._add(key[0], args, join(",", [before, Struct("$untraced", (struct(unchecked, *args),)), after]), clause)

    def _add(self, name: str, args: Sequence[Term], body: Term, clause: Term) -> None:
        head, offset = struct(name, *args), self._places.offset(clause) or 0
        term = head if body == "true" else Struct(":-", (head, body))
        rule = Rule(term, Shape(head, body, ALWAYS), source=self._places.source, offset=offset)
        self._rules.append(((name, len(args)), rule))

    def _warn(self, message: str, clause: Term) -> None:
        place = self._places.locate(clause)
        warnings.warn(f"{place}: {message}" if place else message, LimetteWarning, stacklevel=2)
