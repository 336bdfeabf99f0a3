"""All that one engine knows: its modules, tables and settings, over one kernel store."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, TextIO

from limette.base.intervals import INFINITY, Interval
from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Symbols
from limette.kernel.vm.store import Store
from limette.program.analysis.analysis import Analysis
from limette.program.debugger import Debugger
from limette.program.declarations import Declarations, PredicateKey
from limette.program.environment import Environment
from limette.program.inputs import Inputs
from limette.program.languages import Language, Languages
from limette.program.modules import Library, Module
from limette.program.parameters import Parameters
from limette.program.predicates import Predicate, Rule
from limette.program.settings import Settings
from limette.program.timing import recount
from limette.program.units import LocalCodec
from limette.program.workers import Workers
from limette.terms import LibraryName, Term

if TYPE_CHECKING:
    from limette.program.profile import Profile

_MODULES_WITH_PRIMITIVES = (
    "parallel.loans",
    "primitives.continuations",
    "primitives.control",
    "primitives.grading",
    "primitives.meters",
    "primitives.summaries",
    "primitives.tables",
    "primitives.terms",
    "recurrence.jobs",
    "recurrence.reading",
    "tabling.faults",
    "tabling.memo",
    "tabling.windows",
    "vm.elements",
)
for _name in _MODULES_WITH_PRIMITIVES:
    import_module(f"limette.kernel.{_name}")  # They register themselves.

_KERNEL_HELPERS = {
    "$best_degree": 2,
    "$clauses": 2,
    "$clean_up": 1,
    "$compile_and_call": 2,
    "$concluded": 2,
    "$consume": 2,
    "$delimiter": 1,
    "$derived": 2,
    "$evaluate": 7,
    "$faults_or_rows": 3,
    "$graded_cases": 2,
    "$hand_in": 0,
    "$jobs": 2,
    "$leave_catch": 2,
    "$listed_rows": 2,
    "$member": 3,
    "$members": 3,
    "$memo": 1,
    "$protect": 2,
    "$read": 4,
    "$repaid": 1,
    "$repay": 2,
    "$require": 1,
    "$rethrow": 1,
    "$rows_between": 4,
    "$sift_on": 4,
    "$solve": 3,
    "$unwind": 2,
    "$wake": 1,
    "fail": 0,
}


class Program:
    def __init__(
        self, languages: Languages, settings: Settings, output: TextIO | None = None, symbols: Symbols | None = None
    ) -> None:
        self.languages = languages
        self.settings = settings
        self._output = output
        self.store = Store(symbols)
        self.declarations = Declarations()
        self.analysis = Analysis(self)
        self.plans: dict[Module, object] = {}
        """Belongs to the planner."""
        self.profile: Profile | None = None
        self._span: tuple[int, Interval] | None = None
        self.local_codec = LocalCodec()
        self.inputs = Inputs(settings)
        self._counted_in = self.inputs.clock
        self.environment = Environment()
        self.workers = Workers()
        self.debugger = Debugger(self)
        self._has_text = False
        self.modules: dict[str, Module] = {}
        self.system = Library(self, "system", languages.native(), languages.system, None)
        self._libraries = {"system": self.system}
        self.store.helpers.update((name, self.system.resolve(name, n).procedure) for name, n in _KERNEL_HELPERS.items())
        self.current = self.module("user")
        self.parameters = Parameters(self)
        self.parameters.publish()

    @property
    def output(self) -> TextIO:
        return self._output or sys.stdout

    def module(self, name: str, language: Language | None = None) -> Module:
        """The module of this name, which is made if there is none."""
        if name not in self.modules:
            language = language or self.languages.native()
            self.modules[name] = language.module(self, name, language, self._library(type(language)))
        return self.modules[name]

    def module_for(self, language: type[Language], name: str) -> Module:
        """The module that takes a text of this name.

        Texts in one language share a module, which goes by each of their names. Queries are in Limette as soon as
        there is a Limette text, and until then in the language of the first text.
        """
        module = self.current if type(self.current.language) is language else None
        module = module or next((other for other in self.modules.values() if type(other.language) is language), None)
        module = module or self.module(name if name not in self.modules else language.name, language())
        self.modules.setdefault(name, module)
        if module is not self.current and (language is self.languages.native or not self._has_text):
            self.inputs.inherit(self.current, module)  # Tables are for whichever module is asked.
            if not self._has_text:
                self.inputs.forget(self.current)
            self.current = module
        self._has_text = True
        return module

    def find_module(self, name: Term) -> Module | None:
        if isinstance(name, LibraryName):
            return self._libraries.get(name.name) or self._library(self.languages.named(name.name))
        return self.modules.get(name) if isinstance(name, str) else None

    def _library(self, language: type[Language]) -> Library:
        if language.builtins is None:
            return self.system
        if language.name not in self._libraries:
            library = Library(self, language.name, self.languages.native(), language.builtins, self.system)
            self._libraries[language.name] = library
        return self._libraries[language.name]

    def set(self, name: str, value: Term) -> None:
        before = self.settings.tick, self.settings.zone
        self.settings.set(name, value)
        if before != (self.settings.tick, self.settings.zone):
            self.inputs.read_again()
            self.forget_tables()
        self.workers.is_counted |= name == "nthreads"
        self.debugger.update()
        self.reconsider()
        if name in ("memo", "narrow", "defcheck", "gates"):
            self.forget_tables()

    def reconsider(self) -> None:
        """Have the program analysed again, because a setting or a declaration has changed."""
        self.analysis.is_stale = True
        self.store.revision += 1
        if self._counted_in != self.inputs.clock:
            self._counted_in = self.inputs.clock
            recount(self)
            self.parameters.publish()

    def interleave(self) -> None:
        """Have rules compiled so that a search can put their calls aside."""
        if not self.declarations.interleaves:
            self.declarations.interleaves = True
            self.reconsider()

    def predicate(self, key: PredicateKey) -> Predicate:
        module = self.find_module(key[0])
        assert module is not None
        return module.own(*key[1:])

    def declared(self, keys: Iterable[PredicateKey]) -> list[Predicate]:
        return [self.predicate(key) for key in keys if key[0] in self.modules]

    def span(self) -> Interval:
        """From the first to the last finite instant that any fact or rule is stated for."""
        if self._span is None or self._span[0] != self.store.revision:
            parts = (part for m in self.modules.values() for p in m.predicates.values() for part in p.parts)
            spans = (part.shape.interval if isinstance(part, Rule) else part.relation.finite_span() for part in parts)
            instants = [0, *(bound for span in spans for bound in span if abs(bound) < INFINITY)]
            self._span = self.store.revision, Interval(min(instants), max(instants))
        return self._span[1]

    def forget_tables(self) -> None:
        for predicate in self.analysis.recursion:
            predicate.memo.clear()

    def enrol(self, relation: Relation, in_place_of: Relation | None = None) -> None:
        """Give a relation the number by which queue elements refer to it: a new one, or that of the same rows."""
        relation.serial = len(self.store.relations) if in_place_of is None else in_place_of.serial
        self.store.relations[relation.serial : relation.serial + 1] = [relation]

    def changed(self, predicate: Predicate, since: int = -INFINITY) -> None:
        """A predicate's rules, facts or gates are no longer the same, from some instant on."""
        self.store.revision += 1
        for affected in predicate.spread_change():
            if self.settings.memo == "auto" and self.analysis.recursion:
                self.analysis.forget_what_depends_on(affected, since)
