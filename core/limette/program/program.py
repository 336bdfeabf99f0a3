"""All that one engine knows: its modules, tables and settings, over one kernel store."""

from __future__ import annotations

import sys
from typing import TextIO

from limette.builtins import SYSTEM
from limette.kernel.heap import Symbols
from limette.kernel.relation import Relation
from limette.kernel.store import Store
from limette.program.inputs import Inputs
from limette.program.languages import Language, language_named
from limette.program.modules import Library, Module
from limette.program.predicates import Predicate
from limette.settings import Settings
from limette.terms import LibraryName, Term

# The primitives register themselves.
from limette.kernel import control_primitives, elements, table_primitives, term_primitives, windows  # noqa: F401  # isort: skip

_KERNEL_HELPERS = {
    "$clauses": 2,
    "$compile_and_call": 2,
    "$evaluate": 7,
    "$leave_catch": 2,
    "$listed_rows": 2,
    "$require": 1,
    "$rows_between": 4,
    "$wake": 1,
}


class Program:
    def __init__(self, settings: Settings, output: TextIO | None = None, symbols: Symbols | None = None) -> None:
        self.settings = settings
        self._output = output
        self.store = Store(symbols)
        self.inputs = Inputs()
        self.modules: dict[str, Module] = {}
        self.system = Library(self, "system", language_named("limette"), SYSTEM, None)
        self._libraries = {"system": self.system}
        self.store.helpers.update((name, self.system.resolve(name, n).procedure) for name, n in _KERNEL_HELPERS.items())
        self.current = self.module("user", self.system.language)

    @property
    def output(self) -> TextIO:
        return self._output or sys.stdout

    def module(self, name: str, language: Language) -> Module:
        """The module of this name, which is made for `language` if there is none."""
        if name not in self.modules:
            self.modules[name] = Module(self, name, language, self._library(language))
        return self.modules[name]

    def find_module(self, name: Term) -> Module | None:
        if isinstance(name, LibraryName):
            return self._libraries.get(name.name) or self._library(language_named(name.name))
        return self.modules.get(name) if isinstance(name, str) else None

    def _library(self, language: Language) -> Library:
        if language.builtins is None:
            return self.system
        if language.name not in self._libraries:
            library = Library(self, language.name, self.system.language, language.builtins, self.system)
            self._libraries[language.name] = library
        return self._libraries[language.name]

    def set(self, name: str, value: Term) -> None:
        self.settings.set(name, value)
        self.store.revision += 1

    def enrol(self, relation: Relation) -> None:
        """Give a relation the number by which queue elements refer to it."""
        relation.serial = len(self.store.relations)
        self.store.relations.append(relation)

    def changed(self, predicate: Predicate) -> None:
        self.store.revision += 1
