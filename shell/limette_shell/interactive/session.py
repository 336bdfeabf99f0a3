"""The engine as the shell needs it: with its program in view, shell variables, and queries that can be kept."""

from __future__ import annotations

import re
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

from limette import Answer, Engine
from limette.api.question import Question, is_command, outermost_window
from limette.base.intervals import Interval
from limette.compiler.binders import free_variables, occurrences
from limette.program.modules import Module
from limette.program.program import Program
from limette.queries.run import Run
from limette.syntax import ReadTerm, Source
from limette.terms import Term, Var

SHELL_VARIABLE = re.compile(r"_[A-Z]\w*")
_KEPT = " "
"""Goes before the name of a shell variable, so that the query reports it in spite of its underscore."""


class ShellQuestion(Question):
    """It counts its answers, and takes the values of shell variables out of them."""

    def __init__(self, run: Run, instants: Interval | None, shell_variables: dict[str, Term]) -> None:
        super().__init__(run, instants)
        self.found = 0
        self.variables = {name: variable for name, variable in self.variables.items() if not name.startswith(_KEPT)}
        self._shell_variables = shell_variables

    @property
    def is_nearly_over(self) -> bool:
        """Whether the search is over, so that any further answer has been found already."""
        search = self.run.search
        return search is None or (search.finished and not search.is_shared)

    @property
    def is_interrupted(self) -> bool:
        return self.run.is_suspended and not self.run.delayed

    def _rows(self) -> Generator[Answer, None, None]:
        with closing(super()._rows()) as answers:
            for answer in answers:
                self.found += 1
                yield answer if len(answer.bindings) == len(self.variables) else self._without_shell_variables(answer)

    def _without_shell_variables(self, answer: Answer) -> Answer:
        for name, value in answer.bindings.items():
            if name.startswith(_KEPT) and not isinstance(value, Var):
                self._shell_variables[name.removeprefix(_KEPT)] = value
        bindings = {name: answer[name] for name in self.variables}
        return replace(answer, bindings=bindings, _origin=(*answer._origin[:2], answer))


class Session(Engine):
    def __init__(
        self,
        is_interrupted: Callable[[], bool],
        on_question: Callable[[Module, ReadTerm, Source], None],
        **options: Any,
    ) -> None:
        """`on_question` takes the queries in the texts that are loaded."""
        super().__init__(**options)
        self.variables: dict[str, Term] = {}
        self._conditions = replace(self._conditions, is_interrupted=is_interrupted)
        self._on_question = on_question

    @property
    def program(self) -> Program:
        return self._program

    @property
    def module(self) -> Module:
        return self._program.current

    def read(self, module: Module, goal: str) -> tuple[ReadTerm, Source]:
        return self._read(module, goal)

    def load_entry(self, text: str) -> None:
        """Take typed text as if it stood in a file of the current module."""
        self.module.language.load(self.module, Source("<entry>", text + "\n"), self._run_inline)

    def values_for(self, goal: ReadTerm) -> dict[str, Term]:
        """The values of the shell variables in a goal."""
        return {name: self.variables[name] for name in goal.variables if name in self.variables}

    def question(self, module: Module, goal: ReadTerm, source: Source) -> ShellQuestion:
        """A query at instant 0, whose answers give the shell variables their values."""
        operand, instants = outermost_window(module, goal, source)
        kept = {*_free_shell_variables(module, operand), *self.values_for(operand)}
        variables = {_KEPT * (name in kept) + name: variable for name, variable in operand.variables.items()}
        parameters = {_KEPT + name: value for name, value in self.values_for(operand).items()}
        run = self._run(module, operand._replace(variables=variables), source, parameters, is_command(module, goal))
        return ShellQuestion(run, instants, self.variables)

    def study(self, module: Module, goal: ReadTerm, source: Source, instants: Interval | None) -> ShellQuestion:
        """A query over these instants, or else over its own, which leaves the shell variables as they are."""
        if instants is None:
            goal, instants = outermost_window(module, goal, source)
        return ShellQuestion(self._run(module, goal, source, self.values_for(goal), False), instants, {})

    def _run_inline(self, module: Module, goal: ReadTerm, source: Source, is_question: bool) -> None:
        if is_question and not is_command(module, goal):
            self._on_question(module, goal, source)
        else:
            super()._run_inline(module, goal, source, is_question)
        if self._conditions.is_interrupted():
            raise KeyboardInterrupt(f"the rest of {source.name} is not loaded")


def _free_shell_variables(module: Module, goal: ReadTerm) -> list[str]:
    free = free_variables(goal.term, occurrences(goal.term), module)
    return [name for name, variable in goal.variables.items() if variable in free and SHELL_VARIABLE.fullmatch(name)]
