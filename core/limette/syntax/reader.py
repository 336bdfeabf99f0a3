"""Reading text a clause at a time, in Limette or in any language whose clauses end with a full stop."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from limette.errors import ParseError
from limette.kernel.facts.rule_reader import RuleReader
from limette.syntax import notation
from limette.syntax.forms import LimetteResolver, ends_interval
from limette.syntax.grammar import Grammar
from limette.syntax.resolver import Resolver
from limette.syntax.source import Source
from limette.syntax.tokens import Token
from limette.terms import Term, Var


class ReadTerm(NamedTuple):
    """A term, its named variables in order of appearance, and its offsets. `end` is just past the full stop."""

    term: Term
    variables: dict[str, Var]
    start: int
    end: int
    written: Term | None = None
    """The term as it was read, which stays when `term` is replaced by what is made of it."""
    is_plain: bool = False
    """Whether the kernel has read it. Then it is shallow, and has no durations or dates."""


class Reader:
    """A grammar, which is made on first use, and the resolver for each clause. `quick` is tried before them."""

    def __init__(
        self, grammar: Callable[[], Grammar], resolver: Callable[[Source], Resolver], quick: RuleReader | None = None
    ) -> None:
        self._quick = quick
        self._grammar = grammar
        self._resolver = resolver

    def read_clause(self, source: Source, offset: int) -> ReadTerm | None:
        """The first clause at or after `offset`, or `None` if only layout and comments are left."""
        if self._quick is not None and (plain := self._quick.read(source.text, offset)):
            return ReadTerm(*plain, plain[0], True)
        tokens = self._grammar().scan(source.text, offset)
        if not tokens[0].text:
            return None
        clause = self._resolve(source, tokens)
        if not tokens[-1].text:
            raise ParseError("expected a full stop at the end of the clause", source.locate(clause.end))
        return clause

    def read_term(self, text: str, name: str = "<query>") -> ReadTerm:
        """The one term in `text`, whose final full stop is optional. Errors call the text `name`."""
        source = Source(name, text)
        read = self._resolve(source, self._grammar().scan(text, 0))
        extra = self._grammar().scan(text, read.end)[0]
        if extra.text:
            raise ParseError(f"expected nothing after the full stop, but found {extra}", source.locate(extra.start))
        return read

    def skip_clause(self, source: Source, offset: int) -> int:
        """The offset just past the next full stop, however malformed the clause, or else the end of the text."""
        last = self._grammar().scan(source.text, offset)[-1]
        return last.end if last.text else len(source.text)

    def is_complete(self, text: str) -> bool:
        """Whether the last token of `text` is a full stop. What comes before it need not be well formed."""
        offset = 0
        while (tokens := self._grammar().scan(text, offset))[-1].text:
            offset = tokens[-1].end
        return offset > 0 and len(tokens) == 1

    def _resolve(self, source: Source, tokens: list[Token]) -> ReadTerm:
        resolver = self._resolver(source)
        term = self._grammar().parse(tokens, resolver)
        return ReadTerm(term, resolver.variables, tokens[0].start, tokens[-1].end, term)


@cache
def _grammar() -> Grammar:
    return Grammar(__file__, "limette.lark", guards={"FREQUENCY": ends_interval})


_RESERVED = {"nan", "inf", *notation.BINDERS, *notation.DIRECTIONS, *notation.RULE_COMMANDS, *notation.SINCE_UNTIL}
_LIMETTE = Reader(_grammar, LimetteResolver, RuleReader(notation.OPERATORS, _RESERVED))
read_clause, read_term = _LIMETTE.read_clause, _LIMETTE.read_term
skip_clause, is_complete = _LIMETTE.skip_clause, _LIMETTE.is_complete
