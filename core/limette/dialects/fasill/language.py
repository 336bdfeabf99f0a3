"""FASILL as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from limette.base.error_terms import indicator
from limette.dialects.fasill import answers as fuzzy
from limette.dialects.fasill.builtins import REGISTRY
from limette.dialects.fasill.functions import FUNCTIONS
from limette.dialects.fasill.lattices import SUPPLIED, read_lattice
from limette.dialects.fasill.loader import FasillLoader
from limette.dialects.fasill.predicates import FasillLowering
from limette.dialects.fasill.printer import show
from limette.dialects.fasill.reader import EQUATION, reader
from limette.dialects.fasill.similarity import read_scheme
from limette.dialects.fasill.theory import HasTheory, adopt
from limette.errors import ParseError
from limette.program.similarity import option_source
from limette.syntax import ReadTerm, Source
from limette.terms import Struct, Term, name_and_arity

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers, Timeline

_CLAUSES = {("<-", 1), ("<-", 2), (":-", 1), (":-", 2), ("with", 2), (EQUATION, 2)}


class Fasill(HasTheory):
    name = "fasill"
    lowering = FasillLowering
    functions = FUNCTIONS
    builtins = REGISTRY
    options = ("lattice", "similarity")
    prompts = ("fasill> ", "      | ")

    def offers(self, name: str, arity: int) -> bool:
        """All builtins are compiled in place."""
        return False

    def configure(self, module: Module, options: Mapping[str, object]) -> None:
        theory, lattice, similarity = self.theory, options.get("lattice"), options.get("similarity")
        if isinstance(lattice, str) and lattice in SUPPLIED:
            theory = replace(theory, lattice=SUPPLIED[lattice])
        elif lattice is not None:
            theory = replace(
                theory, lattice=read_lattice(module.program, option_source(module.program, "lattice", lattice))
            )
        if similarity is not None:
            theory = replace(theory, scheme=read_scheme(option_source(module.program, "similarity", similarity)))
        if theory is not self.theory:
            adopt(module, theory)

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        FasillLoader(module, source, self.theory).load()

    def is_complete(self, text: str) -> bool:
        return reader().is_complete(text)

    def is_goal(self, text: str) -> bool:
        try:
            return name_and_arity(reader(equations=True).read_term(text).term) not in _CLAUSES
        except ParseError:
            return True

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        return fuzzy.as_query(reader(operators=self.theory.flags.operators).read_term(text))

    def present(self, module: Module, answers: Answers) -> Answers:
        return fuzzy.present(answers, self.theory.lattice.bottom)

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return fuzzy.present_timeline(timeline)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        return (f"{answer}\n" for answer in answers)

    def show(self, term: Term) -> str:
        return show(term)

    def describe(self, module: Module, ball: Term) -> str:
        """In words, and as the term that `catch/3` would have got."""
        match ball:
            case Struct("error", (Struct("existence_error", ("procedure", missing)) as cause, culprit)):
                ball = Struct("error", (cause, indicator("top_level", 0) if culprit == missing else culprit))
            case Struct("error", (Struct("evaluation_error", ("zero_division",)), _)):
                return f"division by zero ({show(ball)})"
            case Struct("error", (_, _)):
                pass
            case _:
                return f"nothing caught the exception {show(ball)}"
        return f"{super().describe(module, ball)} ({show(ball)})"
