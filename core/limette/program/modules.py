"""Modules: which predicate a name means. A module's own come first, then those it imports, then its library's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, INFINITY
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape, take_apart
from limette.compiler.views import table_of
from limette.errors import ProgramError
from limette.kernel.vm.arithmetic import Arithmetic
from limette.kernel.vm.store import Code, Procedure
from limette.program.analysis.calls import has_cut
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.program.units import Unit, compile_clause
from limette.syntax import Source, read_clause
from limette.terms import LibraryName, PredicateIndicator, Struct, Term, Var, name_and_arity, subterms

if TYPE_CHECKING:
    from limette.program.languages import Language
    from limette.program.program import Program
    from limette.program.registry import Registry


class Module:
    def __init__(self, program: Program, name: str | LibraryName, language: Language, library: Library | None) -> None:
        self.program = program
        self.name = name
        self.language = language
        self.library = library
        self.arithmetic = Arithmetic(language.functions)
        self.predicates: dict[PredicateIndicator, Predicate] = {}
        self.helpers: dict[PredicateIndicator, Predicate] = {}
        """What only unfolded rules call (see `analysis/unfolding.py`). It is no part of the program."""
        self.imports: list[Module] = []
        self.next_number = 1
        self._looked_up: set[PredicateIndicator] = set()
        self._published: set[PredicateIndicator] = set()
        self._goals: dict[object, tuple[Procedure, Code]] = {}

    @property
    def is_native(self) -> bool:
        """Whether its language is Limette."""
        return type(self.language) is self.program.languages.native

    @property
    def system(self) -> Library:
        return self.program.system

    @property
    def constructs(self) -> Mapping[PredicateIndicator, object]:
        return self.language.lowering.constructs

    @property
    def rewritten_symbols(self) -> frozenset[PredicateIndicator] | None:
        return self.program.analysis.mode.rewritten.get(self)

    @property
    def interleaves(self) -> bool:
        program = self.program
        return isinstance(self.name, str) and (program.declarations.interleaves or program.analysis.mode.interleaves)

    def interleave(self) -> None:
        self.program.interleave()

    def show(self, term: Term) -> str:
        return self.language.show(term)

    def own(self, name: str, arity: int) -> Predicate:
        """The module's own predicate, whether or not it exists yet."""
        if (name, arity) in self.helpers:
            return self.helpers[name, arity]
        if (name, arity) not in self.predicates:
            self.predicates[name, arity] = self.language.predicate(self, name, arity)
        return self.predicates[name, arity]

    def find(self, name: str, arity: int) -> Predicate | None:
        if (predicate := self.predicates.get((name, arity)) or self.helpers.get((name, arity))) and predicate.exists:
            return predicate
        for module in self.imports:
            if predicate := module.offered(name, arity):
                return predicate
        return self.library.find(name, arity) if self.library and self.language.offers(name, arity) else None

    def add_helper(self, rule: Rule, shapes: list[Shape]) -> Predicate:
        """One with these rules, whose errors are laid at the door of the rule that it helps."""
        key = name_and_arity(shapes[0].head)
        assert key is not None
        helper = self.helpers[key] = Predicate(self, *key)
        helper.parts = dict.fromkeys(replace(rule, shape=shape) for shape in shapes)
        return helper

    def borrow(self, name: str, arity: int) -> str:
        """The name by which helpers can call a private predicate of the system."""
        self.helpers[f"{name} (system)", arity] = self.system.resolve(name, arity)
        return f"{name} (system)"

    def offered(self, name: str, arity: int) -> Predicate | None:
        """What a module that imports this one finds here."""
        predicate = self.predicates.get((name, arity))
        return predicate if predicate and predicate.exists else None

    def shapes_calls_of(self, predicate: Predicate) -> bool:
        """A builtin's goals need their module, and an inlined one means what the module's language makes of it."""
        builtin, key = predicate.builtin, (predicate.name, predicate.arity)
        return builtin is not None and (bool(set(builtin.modes) & set(":&")) or key in self.language.lowering.inlined)

    def resolve(self, name: str, arity: int) -> Predicate:
        """The predicate for code to call. That code is compiled anew if the name comes to mean another one."""
        predicate = self.find(name, arity) or self.own(name, arity)
        if predicate.module is not self or not predicate.exists:
            self._looked_up.add((name, arity))
        return predicate

    def visible(self) -> Iterator[PredicateIndicator]:
        """The predicates that can be called here."""
        for module in (self, *self.imports):
            yield from (key for key, predicate in module.predicates.items() if predicate.exists)
        if self.library is not None:
            yield from (key for key in self.library.visible() if self.language.offers(*key))

    def is_table(self, name: str, arity: int) -> bool:
        return self.find(name, arity) in self.program.analysis.mode.tables

    def only_arity(self, name: str, least: int, goal: Term) -> int:
        """The arity that an ellipsis stands for."""
        arities = sorted({arity for known, arity in self.visible() if known == name and arity >= least})
        if len(arities) != 1:
            found = " and ".join(f"{name}/{arity}" for arity in arities) or "none"
            raise Malformed(
                f"... needs exactly one predicate {name} with {least} or more arguments, but finds {found}", goal
            )
        self._looked_up.add((name, -1))
        return arities[0]

    def publish(self, name: str, arity: int, procedure: Procedure) -> None:
        """Let the kernel call a term of this name and arity by itself, until names change their meaning."""
        self._published.add((name, arity))
        self.program.store.publish(self.name, name, arity, procedure)

    def is_definable(self, name: str, arity: int) -> bool:
        return (name, arity) not in self.constructs

    def check_definable(self, name: str, arity: int) -> None:
        if not self.is_definable(name, arity):
            raise ProgramError(f"{name.removeprefix('$')}/{arity} is a control construct, so it cannot be defined")

    def declare(self, name: str, arity: int) -> Predicate:
        """The module's own predicate, which exists from now on."""
        predicate = self.own(name, arity)
        if not predicate.exists:
            for module in self.program.modules.values():
                if module is self or self in module.imports:
                    module._make_way_for(predicate)
            predicate.is_declared = True
            self.program.store.revision += 1
            self.program.analysis.is_stale |= self.language.lowering.is_analysed
            predicate.unlink()
        return predicate

    def _make_way_for(self, predicate: Predicate) -> None:
        key = predicate.name, predicate.arity
        was_its_own = predicate.module is self and self.find(*key) is None
        if (key in self._looked_up and not was_its_own) or (predicate.name, -1) in self._looked_up:
            self.unlink()
            self.program.reconsider()
            self.program.forget_tables()

    def unlink(self) -> None:
        """Have everything compiled anew, because names have changed their meaning."""
        while self._published:
            self.program.store.publish(self.name, *self._published.pop(), None)
        self.program.analysis.forget_calls()
        self._looked_up.clear()
        self._goals.clear()
        for predicate in (*self.predicates.values(), *(h for h in self.helpers.values() if h.module is self)):
            predicate.unlink()

    def add(self, name: str, arity: int, part: Part, in_front: bool = False, is_moved: bool = False) -> None:
        """Number a rule or some facts, and add them to a predicate. Facts that are only moved are no news."""
        self.program.workers.recall()
        part.number = self.next_number
        self.next_number += part.relation.rows if isinstance(part, Facts) else 1
        if isinstance(part, Facts):
            self.program.enrol(part.relation)
        predicate = self.declare(name, arity)
        predicate.add(part, in_front)
        if isinstance(part, Facts) and (part.origin is not None or part.is_live or self._has_stored(name)):
            self._declare_table(predicate)
        self.program.changed(predicate, INFINITY if is_moved else _first_instant(part))

    def _has_stored(self, name: str) -> bool:
        """Whether facts of this name in a saved text were the rows of a table."""
        return any(t.module is self and t.name == name and t.source.is_stored for t in self.program.inputs.tables)

    def _declare_table(self, predicate: Predicate) -> None:
        """Its facts are rows, so equal ones count separately in an aggregate."""
        if predicate.key not in self.program.declarations.tables:
            self.program.declarations.tables[predicate.key] = None
            self.program.analysis.is_stale = True
            for module in self.program.modules.values():  # A goal that is built at run time may now name columns.
                module._withdraw(table_of(predicate.name))

    def _withdraw(self, name: str) -> None:
        for key in [key for key in self._published if key[0] == name]:
            self._published.remove(key)
            self.program.store.publish(self.name, *key, None)

    def memoize(self, name: str, arity: int, is_wanted: bool = True) -> None:
        declarations, key = self.program.declarations, (self.name, name, arity)
        (declarations.memoized if is_wanted else declarations.not_memoized)[key] = None
        (declarations.not_memoized if is_wanted else declarations.memoized).pop(key, None)
        self.own(name, arity).memo.clear()
        self.program.reconsider()

    def make_dynamic(self, name: str, arity: int) -> Predicate:
        self.check_definable(name, arity)
        self.program.declarations.gates.setdefault((self.name, name, arity), [])
        self.program.reconsider()
        return self.declare(name, arity)

    def remove(self, predicate: Predicate, part: Part, is_moved: bool = False) -> None:
        self.program.workers.recall()
        predicate.remove(part)
        self.program.changed(predicate, INFINITY if is_moved else _first_instant(part))

    def complete(self, predicate: Predicate) -> None:
        """Supply the rules that have been left unread until a predicate's first call."""

    def compiled_goal(self, goal: Term, parameters: Sequence[Var]) -> Procedure:
        """A procedure that proves the goal, and takes these variables of it as arguments."""
        definition = Struct("$", (list(parameters), goal))
        procedure = self.goal_unit(definition)[0]
        # A goal that asks for a strategy changes how everything is compiled.
        return self.goal_unit(definition)[0] if self.program.analysis.is_stale else procedure

    def goal_unit(self, definition: Struct) -> tuple[Procedure, Code]:
        self.program.analysis.refresh()
        key = _variant_key(definition)
        if key not in self._goals:
            parameters, goal = definition.args
            assert isinstance(parameters, list)
            if self.program.analysis.mode.waiting and has_cut(goal):
                goal = Struct("call", (goal,))
            clause, code = compile_clause(Unit(self, ("goal", definition, True)), parameters, goal, ALWAYS)
            procedure = Procedure(self.program.store, "$goal", len(parameters), Unit(self, ("goal", definition, False)))
            procedure.define([clause])
            self._goals[key] = procedure, code
        return self._goals[key]


def _first_instant(part: Part) -> int:
    """That a part bears on. A live relation may yet change, and a proper rule changes what is looked at."""
    if isinstance(part, Facts):
        return -INFINITY if part.is_live else part.relation.span()[0]
    return part.shape.interval.first if part.shape.body == "true" else -INFINITY


def _variant_key(term: Term) -> tuple[object, ...]:
    numbers: dict[Var, int] = {}

    def node(part: Term) -> object:
        if isinstance(part, Var):
            return numbers.setdefault(part, len(numbers)), part.name == "_"
        if isinstance(part, Struct):
            return part.name, len(part.args), part.offset
        return len(part) if isinstance(part, list) else repr(part) if isinstance(part, float) else (part,)

    return tuple(map(node, subterms(term)))


class Library(Module):
    """The builtins of a registry. Each is made when it is first named, and read when it is first called."""

    def __init__(
        self, program: Program, name: str, language: Language, builtins: Registry, parent: Library | None
    ) -> None:
        super().__init__(program, LibraryName(name), language, parent)
        self.builtins = builtins

    def find(self, name: str, arity: int) -> Predicate | None:
        if (name, arity) not in self.predicates and (builtin := self.builtins.get(name, arity)):
            self.predicates[name, arity] = Predicate(self, name, arity, builtin)
        return self.predicates.get((name, arity)) or (self.library.find(name, arity) if self.library else None)

    def visible(self) -> Iterator[PredicateIndicator]:
        yield from ((builtin.name, len(builtin.modes)) for builtin in self.builtins if not builtin.is_private)
        if self.library is not None:
            yield from self.library.visible()

    def complete(self, predicate: Predicate) -> None:
        if predicate.builtin is not None and predicate.builtin.clauses is not None and not predicate.parts:
            predicate.parts = dict.fromkeys(_read_rules(predicate.builtin.clauses))


@cache
def _read_rules(text: str) -> list[Rule]:
    """Rules of a library, which hold always. All engines share them, and none changes them."""
    source, offset = Source("<library>", text), 0
    rules: list[Rule] = []
    while read := read_clause(source, offset):
        rules.append(Rule(read.term, take_apart(read.term, ALWAYS), len(rules)))
        offset = read.end
    return rules
