"""Prolog, as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape
from limette.dialects.base import Dialect
from limette.dialects.prolog.answers import answer_lines, local_variables
from limette.dialects.prolog.builtins import PROLOG
from limette.dialects.prolog.functions import FUNCTIONS
from limette.dialects.prolog.loader import PrologLoader
from limette.dialects.prolog.lowering import PrologLowering, unprefixed
from limette.dialects.prolog.names import FROM_SYSTEM
from limette.dialects.prolog.predicates import PrologPredicate
from limette.dialects.prolog.reader import OPERATORS, reader_for
from limette.dialects.prolog.writer import PrologPrinter
from limette.syntax import ReadTerm, Source
from limette.syntax.reader import Reader
from limette.terms import PredicateIndicator, Term, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers


class Prolog(Dialect):
    name = "prolog"
    lowering = PrologLowering
    predicate = PrologPredicate
    functions = FUNCTIONS
    builtins = PROLOG

    def __init__(self) -> None:
        self.operators = OPERATORS.copy()
        self.flags: dict[str, str] = {"double_quotes": "string"}
        """Those that the program has set."""
        self.conversions: dict[str, str] = {}
        """What `char_conversion/2` has been told."""
        self.dynamic: set[PredicateIndicator] = set()
        self.consulted: dict[str, str] = {}
        """The files that have been loaded, each with the name that it went by."""

    @property
    def reader(self) -> Reader:
        return reader_for(self.operators, self.flags["double_quotes"])

    def offers(self, name: str, arity: int) -> bool:
        return name in FROM_SYSTEM or (super().offers(name, arity) and PROLOG.get(name, arity) is not None)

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
        return answer_lines(answers, PrologPrinter(self.operators, spaced=True))

    def show(self, term: Term) -> str:
        return PrologPrinter(self.operators, spaced=True).show(term)
