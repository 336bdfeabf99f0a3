"""What a language is like unless it says otherwise: it reads, compiles and prints as Limette does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from limette.base.intervals import Interval
from limette.builtins.functions import FUNCTIONS
from limette.compiler.formulas import FormulaLowering
from limette.compiler.horn import HornLowering
from limette.compiler.rules import Shape, take_apart
from limette.dialects.error_text import describe
from limette.loading.loader import Loader
from limette.program.environment import RunCommand
from limette.program.languages import Functions, Language
from limette.program.modules import Module
from limette.program.predicates import Predicate
from limette.program.registry import Registry
from limette.results.answers import Answers, Timeline
from limette.syntax import ReadTerm, Source, is_complete, read_term, show
from limette.terms import Term


class Dialect(Language):
    lowering: ClassVar[type[HornLowering[Any]]] = FormulaLowering
    module: ClassVar[type[Module]] = Module
    predicate: ClassVar[type[Predicate]] = Predicate
    functions: ClassVar[Functions] = FUNCTIONS
    builtins: ClassVar[Registry | None] = None
    options: ClassVar[tuple[str, ...]] = ()
    prompts: ClassVar[tuple[str, str]] = ("?- ", "|  ")
    more_prompt: ClassVar[str | None] = None

    def configure(self, module: Module, options: Mapping[str, object]) -> None:
        assert not options

    def offers(self, name: str, arity: int) -> bool:
        return not name.startswith("$")

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        Loader(module, source, run).load()

    def take_apart(self, rule: Term) -> Shape:
        return take_apart(rule)

    def is_complete(self, text: str) -> bool:
        return is_complete(text)

    def is_goal(self, text: str) -> bool:
        return True

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        return read_term(text)

    def local_variables(self, goal: Term) -> list[Term]:
        return []

    def to_instants(self, times: Interval) -> Interval:
        return times

    def present(self, module: Module, answers: Answers) -> Answers:
        return answers

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return timeline

    def answer_lines(self, answers: Answers) -> Iterator[str] | None:
        return None

    def timeline_lines(self, timeline: Timeline) -> Iterator[str] | None:
        return None

    def show(self, term: Term) -> str:
        return show(term)

    def describe(self, module: Module, ball: Term) -> str:
        return describe(ball, module)
