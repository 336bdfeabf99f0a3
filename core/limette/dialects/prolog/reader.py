"""Reading Prolog text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from limette.errors import ParseError
from limette.kernel.facts.rule_reader import RuleReader
from limette.strings import String
from limette.syntax import Source
from limette.syntax.grammar import Grammar
from limette.syntax.literals import read_number, read_quoted
from limette.syntax.operators import OperatorTable
from limette.syntax.reader import Reader
from limette.syntax.resolver import Resolver
from limette.syntax.tokens import Group, Phrase, Token
from limette.terms import Term, join

OPERATORS = OperatorTable(
    (1200, "xfx", ":- --> =>"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "discontiguous dynamic initialization meta_predicate module_transparent multifile public table"),
    (1150, "fx", "thread_local volatile"),
    (1105, "xfy", "|"),
    (1100, "xfy", ";"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (990, "xfx", ":="),
    (900, "fy", "\\+"),
    (700, "xfx", r"< = =.. =@= \=@= =:= =< == =\= > >= @< @=< @> @>= \= \== as is"),
    (600, "xfy", ":"),
    (500, "yfx", r"+ - /\ \/"),
    (400, "yfx", "* / // mod rdiv rem div xor << >>"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", "- + \\"),
    (1, "fx", "$"),
)

TEXTS: dict[str, Callable[[str], Term]] = {
    "string": String,
    "codes": lambda text: [ord(character) for character in text],
    "chars": list,
    "atom": str,
}
"""What quoted text stands for, by the value of the flag `double_quotes`."""

_SPECIAL_FLOATS = {"1.0Inf": math.inf, "1.5NaN": math.nan}
_SKIPPED_LAYOUT = re.compile(r"(\\\\)|\\c\s*")


@cache
def grammar() -> Grammar:
    return Grammar(__file__, "prolog.lark", guards={})


def number_value(text: str) -> int | float:
    """The value of a `NUMBER` token."""
    if text in _SPECIAL_FLOATS:
        return _SPECIAL_FLOATS[text]
    if text.startswith("0'"):
        return read_number(text)
    radix, _, digits = text.partition("'")
    if digits and any(int(digit, 36) >= int(radix) for digit in digits):
        raise ValueError(f"this number has a digit that base {radix} lacks")
    return int(digits, int(radix)) if digits else read_number(text.replace("_", "").replace(" ", ""))


class PrologResolver(Resolver):
    """As in SWI-Prolog, an argument or a list element may have any priority: only a comma ends it."""

    def __init__(self, source: Source, operators: OperatorTable, double_quotes: str) -> None:
        super().__init__(source, operators)
        self._double_quotes = double_quotes

    def evaluate(self, token: Token) -> None:
        if token.type == "NUMBER":
            token.value = number_value(token.text)
        elif token.type in ("QUOTED", "STRING", "CODES"):
            kind = {"QUOTED": "atom", "STRING": self._double_quotes, "CODES": "codes"}[token.type]
            token.value = TEXTS[kind](read_quoted(_SKIPPED_LAYOUT.sub(r"\1", token.text)))
        else:
            super().evaluate(token)

    def build(self, rule: str, children: list[Token]) -> Token:
        """Round brackets that touch what is before them may hold arguments or an operand, and are read as both."""
        opening, items, closing = children[0], children[1:-1], children[-1]
        if rule != "round" or self.source.text[opening.start - 1 : opening.start] in " \t\n(":
            return super().build(rule, children)
        if not items and self.source.text[opening.start - 1] not in ",|[{":  # As in `go()`.
            return Group(rule, opening, closing, None, [])
        phrases, operand = self._separated(items, closing), None
        if len(phrases) == 1 or not any(phrase.loose for phrase in phrases):
            operand = join(",", [phrase.term for phrase in phrases])
        else:
            with suppress(ParseError):
                operand = self.resolve(items, closing)[0].term
        return Group(rule, opening, closing, operand, phrases)

    def has_operand(self, name: Token) -> bool:
        """An operator is an atom where another infix operator has to follow it, as in `dynamic likes/2`."""
        first, second, third = self.peek(), self.peek(1), self.peek(2)
        is_atom = first is not self.closing and first.value is not None and self.follows_operand(first)
        if is_atom and second.text in self.operators.infix and not self.is_functor(second, third):
            is_infix = second.text not in self.operators.prefix or first.text not in self.operators.infix
            if is_infix and third.value is not None and third is not self.closing and not self.follows_operand(third):
                return True
        return super().has_operand(name)

    def elements(self, items: list[Token], closing: Token) -> list[Term]:
        return [phrase.term for phrase in self._separated(items, closing)]

    def _separated(self, items: list[Token], closing: Token) -> list[Phrase]:
        phrases, start = [], 0
        for at, item in enumerate([*items, closing]):
            if item.type == "COMMA" or item is closing:
                alone = items[start].value if at == start + 1 else None
                phrases += self.resolve(items[start:at], item) if alone is None else [Phrase(alone, 0, None)]
                start = at + 1
        return phrases

    def read_operand(self, token: Token) -> None:
        if token.value == "{}" and self.peek().type == "round" and token.touches(self.peek()):
            token.type = "QUOTED"
        super().read_operand(token)

    def missing_operator(self, token: Token) -> ParseError:
        """Syntax that SWI-Prolog has beyond the standard is named."""
        previous = self.behind[-2]
        if previous.touches(token):
            if token.type == "curly" or (token.text == "." and previous.type == "VARIABLE"):
                return self.error("dicts are not supported", token)
            if previous.type == "NUMBER" and re.fullmatch(r"r[0-9]+", token.text):
                return self.error("rationals are not supported", previous)
        return super().missing_operator(token)

    def compound(self, name: Token, group: Group) -> Term:
        return self.application(name, [phrase.term for phrase in group.phrases])


def reader_for(operators: OperatorTable, double_quotes: str) -> Reader:
    return Reader(grammar, lambda source: PrologResolver(source, operators, double_quotes), RuleReader(operators))
