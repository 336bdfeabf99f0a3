"""LiLFeS as the rest of Limette sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.dialects.base import Dialect
from limette.dialects.lilfes import answers as presentation
from limette.dialects.lilfes.arithmetic import LILFES_FUNCTIONS
from limette.dialects.lilfes.gateway import GatewayLowering, query
from limette.dialects.lilfes.loader import Loader
from limette.dialects.lilfes.names import Names
from limette.dialects.lilfes.reader import first_token, is_complete, read_query
from limette.dialects.lilfes.rules import LIBRARY, rules_of
from limette.errors import ProgramError
from limette.syntax import ReadTerm, Source

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers, Timeline


class LiLFeS(Dialect):
    """Its module has only the entries to the clauses, which are in another: see `rules.py`."""

    name = LIBRARY.name
    lowering = GatewayLowering
    functions = LILFES_FUNCTIONS
    prompts = ("> ", "| ")

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        Loader(module, run).load(source)

    def is_complete(self, text: str) -> bool:
        return is_complete(text)

    def is_goal(self, text: str) -> bool:
        return first_token(text) == "?-"

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        source, rules = Source("<query>", text), rules_of(module.program)
        read = read_query(source)
        try:
            goal = Names(rules.vocabulary, rules.vocabulary.user, source).goal(read.term)
        except Malformed as mistake:
            raise ProgramError(mistake.message, source.locate(mistake.offset or read.start)) from None
        finally:
            rules.settle(module.program)
        return query(read._replace(term=goal))

    def present(self, module: Module, answers: Answers) -> Answers:
        return presentation.present(rules_of(module.program).vocabulary, answers)

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return presentation.present_timeline(rules_of(module.program).vocabulary, timeline)

    def answer_lines(self, answers: Answers) -> Iterator[str]:
        return presentation.lines(answers)
