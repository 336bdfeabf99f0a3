"""Consulting a Prolog text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.dialects.prolog.grammar_rules import translate_rule
from limette.program.loader import Loader, RunCommand
from limette.syntax import ReadTerm, Source
from limette.terms import Struct

if TYPE_CHECKING:
    from limette.dialects.prolog.language import Prolog
    from limette.program.modules import Module


class PrologLoader(Loader):
    facts_have_operators = False

    def __init__(self, prolog: Prolog, module: Module, source: Source, run: RunCommand) -> None:
        super().__init__(module, source, run)
        self._reader = prolog.reader

    def read(self, offset: int) -> ReadTerm | None:
        return self._reader.read_clause(self.source, offset)

    def skip(self, offset: int) -> int:
        return self._reader.skip_clause(self.source, offset)

    def take(self, read: ReadTerm) -> None:
        match read.term:
            case Struct("?-" | ":-" as prefix, (goal,)):
                self.command(read._replace(term=goal), is_question=prefix == "?-")
            case Struct("=>", (_, _)):
                raise Malformed("=> rules (single-sided unification) are not supported", read.term)
            case Struct("-->", (head, body)):
                self.rule(translate_rule(head, body), read.start)
            case term:
                self.rule(term, read.start)
