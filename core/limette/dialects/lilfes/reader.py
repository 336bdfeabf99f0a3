"""Reading LiLFeS text.

Names are not looked up yet. Each is a `Struct`, with or without arguments, so that it has a place. A feature is a name
that ends in a backslash, and a module is `Struct(QUALIFIED, (module, name))`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import cast

from limette.errors import ParseError
from limette.strings import String
from limette.syntax import ReadTerm, Source
from limette.syntax.grammar import Grammar
from limette.syntax.operators import Operator, OperatorTable
from limette.syntax.resolver import Resolver
from limette.syntax.tokens import Group, Phrase, Token
from limette.terms import Struct, Term, Var

QUALIFIED = ""
"""No name is empty."""

_OPERATORS = OperatorTable(
    (1200, "xfx", "<- :-"),
    (1200, "fx", ":- ?-"),
    (1150, "xfx", "./"),
    (1100, "xfy", ";"),
    (1050, "xfy", "->"),
    (1000, "xfy", ","),
    (900, "fy", "\\+"),
    (750, "yfx", "< <= > >= =:= =\\="),
    (700, "yfx", "= \\="),
    (650, "xfy", "is"),
    (600, "yfx", "\\/ #"),
    (550, "yfx", "/\\"),
    (520, "fy", "\\"),
    (500, "yfx", "+ -"),
    (400, "yfx", "* /"),
    (350, "yfx", "// mod"),
    (300, "fy", "+ -"),
    (250, "yfx", "^"),
    (200, "xfy", "&"),
)
_FEATURE_PRIORITY = 100
_NAME_PART = re.compile(r"'((?:[^']|'')+)'|([^:\\]+)")


@cache
def _grammar() -> Grammar:
    return Grammar(__file__, "lilfes.lark", guards={})


def read_statement(source: Source, offset: int, needs_stop: bool = True) -> ReadTerm | None:
    """The first statement at or after `offset`, or None if only layout and comments are left."""
    tokens = _grammar().scan(source.text, offset)
    if not tokens[0].text:
        return None
    for token in tokens:
        if token.text == "%":
            raise ParseError("this comment is never closed: expected `*/`", source.locate(token.start))
    resolver = _Resolver(source, _OPERATORS)
    read = ReadTerm(_grammar().parse(tokens, resolver), resolver.variables, tokens[0].start, tokens[-1].end)
    if needs_stop and not tokens[-1].text:
        raise ParseError("expected a full stop at the end of the statement", source.locate(read.end))
    return read


def read_query(source: Source) -> ReadTerm:
    """The one goal in a text, where `?-` and the full stop are optional."""
    read = read_statement(source, 0, needs_stop=False)
    if read is None:
        raise ParseError("expected a goal", source.locate(0))
    extra = _grammar().scan(source.text, read.end)[0]
    if extra.text:
        raise ParseError(f"expected nothing after the full stop, but found {extra}", source.locate(extra.start))
    match read.term:
        case Struct("?-", (goal,)):
            return read._replace(term=goal)
    return read


def skip_statement(source: Source, offset: int) -> int:
    last = _grammar().scan(source.text, offset)[-1]
    return last.end if last.text else len(source.text)


def is_complete(text: str) -> bool:
    """Whether the last token is a full stop."""
    offset = 0
    while (tokens := _grammar().scan(text, offset))[-1].text:
        offset = tokens[-1].end
    return offset > 0 and len(tokens) == 1


def first_token(text: str) -> str:
    return _grammar().scan(text, 0)[0].text


def first_tokens(text: str) -> Iterator[str]:
    """That of each statement."""
    offset = 0
    while (tokens := _grammar().scan(text, offset))[-1].text:
        yield tokens[0].text
        offset = tokens[-1].end


def _number(text: str) -> int | float:
    digits = text.removeprefix("-")
    if digits.startswith("0x"):
        return int(text, 16)
    if "." in text:
        return float(text)
    if digits.startswith("0") and not set(digits) <= set("01234567"):
        raise ValueError(f"{text} starts with 0, so it is octal and has no digit 8 or 9")
    return int(text, 8 if digits.startswith("0") else 10)


def _named(token: Token, *args: Term) -> Struct:
    if token.type == "SYMBOL":
        return Struct(token.text, args, token.start)
    *modules, name = (quoted.replace("''", "'") or plain for quoted, plain in _NAME_PART.findall(token.text))
    term = Struct(f"{name}\\" if token.type == "FEATURE" else name, args, token.start)
    return Struct(QUALIFIED, (":".join(modules), term), token.start) if modules else term


class _Resolver(Resolver):
    def evaluate(self, token: Token) -> None:
        kind, text = token.type, token.text
        if kind == "VARIABLE":
            token.value = Var() if text == "_" else self.variables.setdefault(text, Var(text))
        elif kind == "NUMBER":
            token.value = _number(text)
        elif kind == "STRING":
            token.value = String(text[1:-1].replace('""', '"'))
        elif kind in ("NAME", "FEATURE") or text in ("!", "+", "-", "*", "/", "=", "^"):
            token.value = _named(token)

    def is_functor(self, token: Token, following: Token) -> bool:  # type: ignore[override]
        """A blank may stand before a feature's priority, as in `SIZE\\integer (2)`."""
        if token.type != "NAME" or following.type != "round":
            return False
        is_priority = len(self.behind) > 1 and self.behind[-2].type == "FEATURE" and isinstance(following.value, int)
        return token.touches(following) or is_priority

    def compound(self, name: Token, group: Group) -> Term:
        return _named(name, *self.arguments(group.phrases[0]))

    def arguments(self, phrase: Phrase) -> list[Term]:
        """A rule without commas needs no brackets."""
        is_rule = phrase.loose is not None and phrase.loose.text == ":-" and not phrase.commas
        return [phrase.term] if is_rule else super().arguments(phrase)

    def read_operand(self, token: Token) -> None:
        following = self.peek()
        if token.type == "FEATURE" and following is not self.closing and not self.follows_operand(following):
            self.push_prefix(token, Operator(token.text, _FEATURE_PRIORITY, 0, _FEATURE_PRIORITY))
        else:
            super().read_operand(token)

    def reduce(self) -> None:
        token = self.pending[-1].token
        super().reduce()
        if token.type == "FEATURE":
            self.operand = _named(token, *cast(Struct, self.operand).args)

    def missing_operator(self, token: Token) -> ParseError:
        previous = self.behind[-2]
        if token.type == "NUMBER" and token.text.startswith("-"):
            return self.error(f"{token} reads as a number: to subtract, put a blank after the minus", token)
        if token.type == "round" and previous.type == "NAME":
            return self.error(f"expected no blank between {previous} and its arguments", token)
        return super().missing_operator(token)
