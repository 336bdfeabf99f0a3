"""Prolog, as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS
from limette.builtins import SYSTEM
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape
from limette.dialects.base import Dialect
from limette.dialects.prolog.answers import answer_lines, local_variables
from limette.dialects.prolog.builtins import PROLOG
from limette.dialects.prolog.functions import FUNCTIONS
from limette.dialects.prolog.loader import PrologLoader
from limette.dialects.prolog.lowering import PrologLowering, unprefixed
from limette.dialects.prolog.modules import Interface, PrologModule
from limette.dialects.prolog.names import FROM_SYSTEM, SHARED_TOPICS, unsupported_feature
from limette.dialects.prolog.predicates import PrologPredicate
from limette.dialects.prolog.reader import OPERATORS, reader_for
from limette.dialects.prolog.writer import PrologPrinter
from limette.syntax import ReadTerm, Source
from limette.syntax.reader import Reader
from limette.terms import PredicateIndicator, Struct, Term, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers


class Prolog(Dialect):
    name = "prolog"
    lowering = PrologLowering
    module = PrologModule
    predicate = PrologPredicate
    functions = FUNCTIONS
    builtins = PROLOG

    def __init__(self) -> None:
        self.operators = OPERATORS.copy()
        self.flags: dict[str, Term] = {"double_quotes": "string", "float_format": ""}
        """Those that reading and writing need, and those that the program has set."""
        self.conversions: dict[str, str] = {}
        """What `char_conversion/2` has been told."""
        self.own_functions: set[PredicateIndicator] = set()
        """Those that `arithmetic_function/1` has declared."""
        self.interfaces: dict[str, Interface] = {}
        """Of the modules that share this object, by the names that the engine knows them by."""
        self.module_files: dict[str, str] = {}
        """The module that each file has declared."""
        self.consulted: dict[str, str] = {}
        """The files that have been loaded, each with the name that it went by."""

    @property
    def reader(self) -> Reader:
        return reader_for(self.operators, str(self.flags["double_quotes"]))

    def offers(self, name: str, arity: int) -> bool:
        shared = SYSTEM.get(name, arity)
        is_shared = shared is not None and (f"{name}/{arity}" in FROM_SYSTEM or shared.topic in SHARED_TOPICS)
        return super().offers(name, arity) and (is_shared or PROLOG.get(name, arity) is not None)

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        PrologLoader(module, source, run).consult()

    def take_apart(self, rule: Term) -> Shape:
        rule = unprefixed(rule)
        head, body = arguments(rule) if name_and_arity(rule) == (":-", 2) else (rule, "true")
        head = unprefixed(head)
        if name_and_arity(head) is None:
            raise Malformed(f"a clause cannot conclude {self.show(head)}: its head must be an atom or a compound", rule)
        return Shape(head, body, ALWAYS)

    def is_complete(self, text: str) -> bool:
        return self.reader.is_complete(text)

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        read = self.reader.read_term(text)
        return read._replace(term=struct("consult", read.term)) if isinstance(read.term, list) else read

    def local_variables(self, goal: Term) -> list[Term]:
        return local_variables(goal)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        return answer_lines(answers, self._answer_printer)

    def _answer_printer(self) -> PrologPrinter:
        return PrologPrinter(self.operators, spaced=True, float_format=self.flags["float_format"])

    def show(self, term: Term) -> str:
        return PrologPrinter(self.operators, spaced=True).show(term)

    def describe(self, module: Module, ball: Term) -> str:
        match ball:
            case Struct("error", (Struct("existence_error", ("procedure", Struct("/", (str(name), int(arity))))), _)):
                assert isinstance(module, PrologModule)
                if len(found := module.candidates(name, arity)) > 1:
                    owners = " and ".join(self.show(self.interfaces[str(known.module.name)].name) for known in found)
                    return f"{self.show(name)}/{arity} is defined in the modules {owners}: say which, as Module:Goal"
                if feature := unsupported_feature(name, arity):
                    return f"unknown predicate {self.show(name)}/{arity}: {feature} are not supported"
        return super().describe(module, ball)
