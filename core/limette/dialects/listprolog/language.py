"""List Prolog as the core sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from limette.dialects.base import Dialect
from limette.dialects.listprolog.builtins import BUILTINS
from limette.dialects.listprolog.loader import load_text
from limette.dialects.listprolog.lowering import ListPrologLowering, prepare_for
from limette.dialects.listprolog.notation import Places, as_lists, written
from limette.dialects.listprolog.translation import Translator, untranslated
from limette.dialects.prolog.reader import grammar
from limette.errors import LimetteError, ProgramError
from limette.syntax import ReadTerm, Source
from limette.terms import Term, Var, join

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answer, Answers


class ListProlog(Dialect):
    name = "listprolog"
    lowering = ListPrologLowering
    builtins = BUILTINS

    def __init__(self) -> None:
        self.has_switches = False
        """Whether its code heeds `trace` and `equals4_off`."""
        self.switches = {"trace": "off", "equals4": "on"}

    def offers(self, name: str, arity: int) -> bool:
        return super().offers(name, arity) and BUILTINS.get(name, arity) is not None

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        load_text(module, source)
        module.unlink()  # It may have redefined a command that is borrowed from Prolog.

    def is_complete(self, text: str) -> bool:
        """A goal ends with its last bracket, or with a full stop."""
        tokens = [token.text for token in grammar().scan(text, 0)]
        return bool(tokens[-1]) or 0 < tokens.count("[") <= tokens.count("]")

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        """A query without variables is true or false, however many proofs it has."""
        places = Places(Source("<query>", text))
        read, translator = places.reader.read_term(text), Translator(module.name, places)
        try:
            goal = translator.goal(read.term)
        except RecursionError:
            raise ProgramError("the query is nested too deeply", places.locate(read.term)) from None
        prepare_for(module, read.term)
        goals = [*["$reset_switches"] * self.has_switches, goal, *["!"] * (not translator.variables)]
        return ReadTerm(join(",", goals), dict(sorted(translator.variables.items())), read.start, read.end)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        """The one list of all results. If the search ends badly, `[]` would claim that the query is false."""
        results: list[Term] = []
        try:
            results.extend(map(result_of, answers))
        except (LimetteError, KeyboardInterrupt):
            yield from [f"{written(results)}\n"] if results else []
            raise
        if results or not answers.incomplete:
            yield f"{written(results)}\n"

    def show(self, term: Term) -> str:
        return written(as_lists(untranslated(term)))


def result_of(answer: Answer) -> Term:
    """`[[v, name], Value]` for each variable that is bound. Of several that are just equal, the first is unbound."""
    names = {value: name for name, value in reversed(answer.bindings.items()) if isinstance(value, Var)}
    bound = [
        [["v", name], value]
        for name, value in answer.bindings.items()
        if not (isinstance(value, Var) and names[value] == name)
    ]
    return as_lists(cast("Term", bound), names)
