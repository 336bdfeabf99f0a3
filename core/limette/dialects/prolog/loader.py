"""Consulting a Prolog text: its clauses, grammar rules and the directives that steer loading."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.dialects.prolog.grammar_rules import translate_rule
from limette.dialects.prolog.lowering import in_library
from limette.dialects.prolog.matching_rules import last_resort, translate_matching
from limette.dialects.prolog.modules import USER, PrologModule
from limette.dialects.prolog.names import LIBRARY_MODULES
from limette.dialects.prolog.reader import TEXTS
from limette.dialects.prolog.session import session_of
from limette.errors import ProgramError
from limette.kernel.facts.fact_reader import FactReader
from limette.kernel.facts.relation import Relation
from limette.loading.loader import Loader
from limette.program.environment import RunCommand
from limette.syntax import ReadTerm, Source
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.modules import Module

_READING, _WAITING, _PASSED = range(3)
"""Where `:- if` stands: in the branch that is taken, before it, or after it."""
_TERM_EXPANSION, _GOAL_EXPANSION = _HOOKS = (("term_expansion", 2), ("goal_expansion", 2))
_END_OF_FILE = "end_of_file"


def identity(name: str) -> str:
    """What all names of one file have in common."""
    return os.path.realpath(name)


class PrologLoader(Loader):
    module: PrologModule

    def __init__(self, module: Module, source: Source, run: RunCommand) -> None:
        super().__init__(module, source, run)
        self._prolog = self.module.prolog
        self._conditions: list[int] = []
        self._is_first = False
        """Whether no text was loaded before, and nothing has been defined by this one."""
        self._afterwards: list[ReadTerm] = []
        self._hooks: set[PredicateIndicator] = set()
        """Those that have clauses so far."""
        self._matching: dict[tuple[PrologModule, PredicateIndicator], int] = {}
        """The predicates with `=>` rules, each with the offset of its last."""
        self._outer_flags: dict[str, Term] = {}
        """Those that this text's module has for itself, with the values to go back to."""
        self._outside_unit: list[PrologModule] = []
        """Between `begin_tests` and `end_tests`, the module to go back to."""

    def consult(self) -> None:
        """Load the text in place of an earlier version of the same file, and run its initialization goals."""
        name, consulted = self.source.name, self._prolog.consulted
        if (earlier := consulted.get(identity(name))) and not name.startswith("<"):
            for predicate in [known for module in self.module.family for known in module.predicates.values()]:
                for part in [part for part in predicate.parts if part.source and part.source.name == earlier]:
                    predicate.module.remove(predicate, part)
        if consulted and len(self.module.program.environment.loading) == 1:
            self.module = self.module.program.current = self.module.enter(USER)
        importer, self._is_first = self.module, not consulted
        self._hooks = {hook for hook in _HOOKS if importer.inherited(*hook)}
        consulted[identity(name)] = name
        try:
            self.load()
        finally:
            self._prolog.flags.update(self._outer_flags)
        for (module, key), offset in self._matching.items():
            self.rule(Struct(":", (module.interface.name, last_resort(key))), offset)
        self.commit()
        if self._outside_unit:
            raise ProgramError(":- begin_tests has no :- end_tests", self.source.locate(len(self.source.text)))
        importer.import_from(self.module)
        if self._conditions:
            raise ProgramError(":- if has no :- endif", self.source.locate(len(self.source.text)))
        for goal in self._afterwards:
            self._obey(goal)

    def fact_reader(self) -> FactReader:
        def string_for(text: str) -> Term:
            return TEXTS[str(self._prolog.flags["double_quotes"])](text)

        return FactReader(self.module.program.store.constants, self.source.text, self._relation_for, False, string_for)

    def read(self, offset: int) -> ReadTerm | None:
        read = self._prolog.reader.read_clause(self.source, offset)
        return None if read is None or read.term == _END_OF_FILE else read

    def skip(self, offset: int) -> int:
        return self._prolog.reader.skip_clause(self.source, offset)

    def take(self, read: ReadTerm) -> None:
        if self._follows_condition(read) or self._is_skipping:
            return
        new = Var()
        expanded = _TERM_EXPANSION in self._hooks and self._solution(
            new, struct("term_expansion", read.term, new), read
        )
        terms = [read.term] if not expanded else expanded[0] if isinstance(expanded[0], list) else expanded
        for term in terms:
            self._take_expanded(read._replace(term=term))

    def _take_expanded(self, read: ReadTerm) -> None:
        match read.term:
            case Struct("?-" | ":-", (Struct("initialization", (goal, "now")),)):
                self._obey(read._replace(term=goal))
            case Struct("?-" | ":-", (Struct("initialization", (goal,) | (goal, "after_load" | "program")),)):
                self._afterwards.append(read._replace(term=goal))
            case Struct("?-" | ":-", (Struct("initialization", (goal, "main")),)):
                self._afterwards.append(read._replace(term=_either(goal, "halt", struct("halt", 1))))
            case Struct("?-" | ":-", (Struct("module", (str() as name, _)) as goal,)):
                self._enter(name)
                self._obey(read._replace(term=goal))
            case Struct(":-", (Struct("begin_tests", (str() as unit, *options)),)) if self._has_units:
                self._begin_unit(unit, options[0] if options else [], read.start)
            case Struct(":-", (Struct("end_tests", (_,)),)) if self._outside_unit:
                self._switch_to(self._outside_unit.pop())
            case Struct(":-", (Struct("test", (name, *options)), body)) if self._outside_unit and len(options) < 2:
                self.rule(struct("$test", name, options[0] if options else [], body), read.start)
            case Struct("test", (_,) | (_, _)) if self._outside_unit:
                self._take_expanded(read._replace(term=Struct(":-", (read.term, "true"))))
            case Struct("?-", (list() as files,)):
                self._obey(read._replace(term=files))
            case Struct("?-", (goal,)):
                self.command(read._replace(term=goal), is_question=True)
            case Struct(":-", (_,)):
                self._obey(read._replace(term=arguments(self._with_expanded_goals(read.term, read))[0]))
            case Struct("=>", (left, body)):
                clause = translate_matching(left, body)
                self._matching[self.module, name_and_arity(arguments(clause)[0]) or ("", 0)] = read.start
                self._take_expanded(read._replace(term=clause))
            case Struct("-->", (head, body)):
                self._take_expanded(read._replace(term=translate_rule(head, body)))
            case term:
                self.rule(self._with_expanded_goals(term, read), read.start)
                key = name_and_arity(self._prolog.take_apart(term).head)
                self._hooks.update(hook for hook in _HOOKS if hook == key)

    def _with_expanded_goals(self, clause: Term, read: ReadTerm) -> Term:
        if _GOAL_EXPANSION not in self._hooks or name_and_arity(clause) not in ((":-", 1), (":-", 2)):
            return clause
        new = Var()
        found = self._solution(new, in_library("$expanded_clause", self.module.name, clause, new), read)
        return found[0] if found else clause

    def _obey(self, goal: ReadTerm) -> None:
        """The cut runs any cleanups that are pending."""
        self.command(goal._replace(term=Struct(",", (goal.term, "!"))), is_question=False)

    def _enter(self, name: str) -> None:
        """A first text's module is the one that the engine has made, so that queries are asked inside it."""
        self._switch_to(self.module)
        if self._is_first and self.module.interface.name == USER:
            self.module.interface.name = name
        if not self._is_first:
            self._outer_flags.setdefault("double_quotes", self._prolog.flags["double_quotes"])
            self._prolog.flags["double_quotes"] = "string"
        self.module = self.module.enter(name)
        self._prolog.module_files[identity(self.source.name)] = name

    @property
    def _has_units(self) -> bool:
        return not (self.module.inherited("begin_tests", 1) or self.module.inherited("begin_tests", 2))

    def _begin_unit(self, unit: str, options: Term, offset: int) -> None:
        """A unit of tests is a module that sees the private predicates of the one around it."""
        self._outside_unit.append(outer := self.module)
        self._switch_to(outer.enter(f"plunit_{unit}"))
        self.module.import_from(outer, {key: key[0] for key in outer.predicates})
        self.module.declare("$test", 3)
        self.rule(struct("$unit", options), offset)

    def _switch_to(self, module: PrologModule) -> None:
        if not self._errors:
            self.commit()
        self.module = module

    def rule(self, term: Term, offset: int) -> None:
        """`Module:Head :- Body` adds to that module a clause whose body is still proved here."""
        here, self._is_first = self.module, False
        body_home, term = self._unprefixed(here, term)
        is_rule = name_and_arity(term) == (":-", 2)
        home, head = self._unprefixed(body_home, arguments(term)[0]) if is_rule else (body_home, term)
        if home is not body_home:
            term = Struct(":-", (head, Struct(":", (body_home.interface.name, arguments(term)[1]))))
        if home is here:
            super().rule(term, offset)
            return
        self._switch_to(home)
        try:
            super().rule(term, offset)
        finally:
            self._switch_to(here)

    @staticmethod
    def _unprefixed(module: PrologModule, term: Term) -> tuple[PrologModule, Term]:
        while name_and_arity(term) == (":", 2):
            name, term = arguments(term)
            module = module.enter(name) if isinstance(name, str) and name not in LIBRARY_MODULES else module
        return module, term

    @property
    def _is_skipping(self) -> bool:
        return any(state != _READING for state in self._conditions)

    def _follows_condition(self, read: ReadTerm) -> bool:
        """Whether this is a directive of conditional compilation, which is then obeyed."""
        match read.term:
            case Struct(":-", (Struct("if", (goal,)),)):
                state = _PASSED if self._is_skipping else _WAITING
            case Struct(":-", (Struct("elif", (_,)) | "else" | "endif" as directive,)):
                if not self._conditions:
                    raise Malformed("there is no :- if for this directive", read.term)
                state = _WAITING if self._conditions.pop() == _WAITING else _PASSED
                if directive == "endif":
                    return True
                goal = directive.args[0] if isinstance(directive, Struct) else "true"
            case _:
                return False
        self._conditions.append(_READING if state == _WAITING and self._solution([], goal, read) else state)
        return True

    def _solution(self, template: Term, goal: Term, read: ReadTerm) -> list[Term]:
        """The template under the goal's first solution, if there is one."""
        report = _either(goal, in_library("$hand_over", template), "true")
        self.command(read._replace(term=report, variables={}), is_question=False)
        session = session_of(self.module.program)
        found, session.handed_over = session.handed_over, []
        return found

    def _relation_for(self, name: str, arity: int) -> Relation | None:
        needs_reading = self._is_skipping or _TERM_EXPANSION in self._hooks or name == _END_OF_FILE
        needs_reading |= bool(self._outside_unit)
        return None if needs_reading or (name, arity) in _HOOKS else super()._relation_for(name, arity)


def _either(condition: Term, then: Term, otherwise: Term) -> Term:
    return Struct(";", (Struct("->", (condition, then)), otherwise))
