"""LogPro as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

from limette.dialects.base import Dialect
from limette.dialects.logpro import reader
from limette.dialects.logpro.answers import Solution, annotated, solution_text, solutions, without_notes
from limette.dialects.logpro.builtins import BUILTINS
from limette.dialects.logpro.loader import Loader
from limette.dialects.logpro.lowering import LogProLowering, ObservedPredicate, is_built_in
from limette.dialects.logpro.operators import Operators
from limette.dialects.logpro.printer import Printer
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers, Timeline
    from limette.syntax import ReadTerm, Source


class LogPro(Dialect):
    """An instance is a session: what its directives have set, and what its queries have left behind."""

    name = "logpro"
    lowering = LogProLowering
    predicate = ObservedPredicate
    builtins = BUILTINS
    prompts = ("-- ", ">> ")
    more_prompt = " ? "

    def __init__(self) -> None:
        self.operators = Operators()
        self.width = 80
        self.checks_occurrence = True
        self.counts = False
        self.trace = "off"
        self.used: set[Path] = set()
        self.clauses: set[object] = set()
        """The spelling of each, to tell a repetition by."""
        self.mapping: dict[str, list[Term]] = {}
        """For the text of each key, its values from the oldest to the newest."""
        self.inferences = 0
        self.depth = 0
        """Of the call whose clauses are being tried, while tracing."""

    def __getstate__(self) -> dict[str, object]:
        """Workers neither load texts nor touch the mapping."""
        return vars(self) | {"clauses": set(), "mapping": {}}

    def offers(self, name: str, arity: int) -> bool:
        return super().offers(name, arity) and is_built_in(name, arity)

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        Loader(self, module, source, run).load()

    def is_complete(self, text: str) -> bool:
        return reader.is_complete(text)

    def is_goal(self, text: str) -> bool:
        return reader.is_query(text)

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        return annotated(reader.read_query(text, self.operators), self)

    def present(self, module: Module, answers: Answers) -> Answers:
        return solutions(answers)

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return without_notes(timeline)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        return (solution_text(cast(Solution, answer), self) for answer in answers)

    def show(self, term: Term) -> str:
        return Printer(self.operators).show(term)

    def describe(self, module: Module, ball: Term) -> str:
        match ball:
            case Struct("error", (Struct("system_error", (str() as complaint,)), goal)):
                return f"{complaint}: {self.show(goal)}"
        return super().describe(module, ball)
