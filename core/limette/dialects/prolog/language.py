"""Prolog, as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.compiler.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.dialects.prolog.answers import answer_lines
from limette.dialects.prolog.builtins import PROLOG
from limette.dialects.prolog.functions import FUNCTIONS
from limette.dialects.prolog.loader import PrologLoader
from limette.dialects.prolog.lowering import PrologLowering
from limette.dialects.prolog.names import FROM_SYSTEM
from limette.dialects.prolog.reader import OPERATORS, PrologResolver, grammar
from limette.dialects.prolog.writer import PrologPrinter
from limette.program.languages import Language
from limette.syntax import ReadTerm, Source
from limette.syntax.reader import Reader
from limette.terms import Struct, Term, name_and_arity

if TYPE_CHECKING:
    from limette.program.loader import RunCommand
    from limette.program.modules import Module
    from limette.results import Answers


class Prolog(Language):
    name = "prolog"
    lowering = PrologLowering
    functions = FUNCTIONS
    builtins = PROLOG

    def __init__(self) -> None:
        self.operators = OPERATORS.copy()
        self.flags = {"double_quotes": "string", "unknown": "error"}
        """Those that a program may change."""

    @property
    def reader(self) -> Reader:
        return Reader(grammar, lambda source: PrologResolver(source, self.operators, self.flags["double_quotes"]))

    def offers(self, name: str, arity: int) -> bool:
        return name in FROM_SYSTEM or (super().offers(name, arity) and PROLOG.get(name, arity) is not None)

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        PrologLoader(self, module, source, run).load()

    def take_apart(self, rule: Term) -> Shape:
        match rule:
            case Struct(":-", (head, body)):
                pass
            case head:
                body = "true"
        if name_and_arity(head) is None:
            raise Malformed(f"a clause cannot conclude {self.show(head)}: its head must be an atom or a compound", rule)
        return Shape(head, body, ALWAYS)

    def is_complete(self, text: str) -> bool:
        return self.reader.is_complete(text)

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        return self.reader.read_term(text)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        return answer_lines(answers, PrologPrinter(self.operators, spaced=True))

    def show(self, term: Term) -> str:
        return PrologPrinter(self.operators, spaced=True).show(term)
