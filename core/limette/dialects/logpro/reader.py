"""Reading LogPro text, a command at a time."""

from __future__ import annotations

import warnings
from functools import cache
from typing import NamedTuple, cast

from limette.dialects.logpro.operators import FAT_BRACKETS, INDEXING, Operators
from limette.errors import LimetteWarning, ParseError
from limette.strings import String
from limette.syntax import Source
from limette.syntax.grammar import Grammar
from limette.syntax.literals import read_number
from limette.syntax.operators import Operator, OperatorTable
from limette.syntax.resolver import MAX_ARITY, Pending, Resolver
from limette.syntax.tokens import Group, Token
from limette.terms import Struct, Term, Var

_NAMES = ("WORD", "SYMBOL")
_BRACKET_FUNCTORS = {"square": INDEXING.functor, "fat": FAT_BRACKETS.functor}


class Statement(NamedTuple):
    """A clause, or a query if it has no head."""

    head: Term | None
    goals: list[Term]
    variables: dict[str, Var]
    start: int
    end: int


class Directive(NamedTuple):
    """`#name argument`. A full stop on its own has neither."""

    name: str
    argument: str
    start: int
    end: int


@cache
def _grammar() -> Grammar:
    return Grammar(__file__, "logpro.lark", guards={})


def read_command(source: Source, offset: int, operators: Operators) -> Statement | Directive | None:
    """The first command at or after `offset`, or `None` if only layout and comments are left."""
    tokens, skipped = _scan(source.text, offset)
    first = tokens[0]
    command: Statement | Directive | None = None
    if first.type == "DIRECTIVE":
        command = _directive(source, first, tokens[1])
    elif first.text == ".":
        command = Directive("", "", first.start, first.end)
    elif first.text:
        _warn_of(skipped, source)
        command = _statement(source, tokens, operators)
        if not tokens[-1].text:
            raise ParseError("expected `.` or `?` at the end of the command", source.locate(command.end))
    return command


def read_query(text: str, operators: Operators) -> Statement:
    """The query in `text`, in either of its forms. The final `?` or `.` is optional."""
    source = Source("<query>", text)
    tokens, skipped = _scan(text, 0)
    _warn_of(skipped, source)
    query = _statement(source, tokens, operators, is_query=True)
    if (extra := _scan(text, query.end)[0][0]).text:
        raise ParseError(f"expected nothing after the query, but found {extra}", source.locate(extra.start))
    return query


def read_formula(text: str, operators: Operators) -> Term | None:
    """The one term in `text`, if that is what it holds."""
    try:
        query = _statement(Source("<string>", text), _scan(text, 0)[0], operators, is_query=True)
    except ParseError:
        return None
    return query.goals[0] if len(query.goals) == 1 and not _scan(text, query.end)[0][0].text else None


def is_complete(text: str) -> bool:
    """Whether `text` ends where a command does, however malformed that is."""
    offset = 0
    while (tokens := _scan(text, offset)[0])[0].text:
        last = tokens[1] if tokens[0].type == "DIRECTIVE" else tokens[-1]
        if not last.text or any(token.text.startswith('"') and token.type == "STRAY" for token in tokens):
            return False
        offset = last.end
    return offset > 0


def is_query(text: str) -> bool:
    """Whether a complete `text` is one query."""
    tokens = _scan(text, 0)[0]
    asks = tokens[0].type == "IF" or (tokens[-1].text == "?" and tokens[0].type != "DIRECTIVE")
    return asks and not _scan(text, tokens[-1].end)[0][0].text


def _scan(text: str, offset: int) -> tuple[list[Token], list[Token]]:
    """The tokens through the next `.` or `?`, and the characters among them that mean nothing."""
    tokens = _grammar().scan(text, offset)
    return [t for t in tokens if t.type != "SKIPPED"], [t for t in tokens if t.type == "SKIPPED"]


def _warn_of(skipped: list[Token], source: Source) -> None:
    for token in skipped[:1]:
        message = f"{source.locate(token.start)}: the character {token.text!r} means nothing in LogPro, and is skipped"
        warnings.warn(message, LimetteWarning, stacklevel=2)


def _directive(source: Source, name: Token, argument: Token) -> Directive:
    if argument.type not in (*_NAMES, "NUMBER", "STRING"):
        raise ParseError(f"expected an argument after {name}, but found {argument}", source.locate(argument.start))
    return Directive(name.text[1:], argument.text.strip('"'), name.start, argument.end)


def _statement(source: Source, tokens: list[Token], operators: Operators, is_query: bool = False) -> Statement:
    resolver = _Resolver(source, operators, is_query or tokens[-1].text == "?")
    goals = cast("list[Term]", _grammar().parse(tokens, resolver))
    return Statement(resolver.head, goals, resolver.variables, tokens[0].start, tokens[-1].end)


class _Resolver(Resolver):
    """A group's phrases are the terms that its commas separate. What they make depends on where the group stands."""

    def __init__(self, source: Source, operators: Operators, is_query: bool) -> None:
        super().__init__(source, OperatorTable())
        self.declared = operators
        self.is_query = is_query
        self.head: Term | None = None

    def evaluate(self, token: Token) -> None:
        if token.type == "WORD" and token.text[0].isupper():
            token.type, token.value = "VARIABLE", self.variables.setdefault(token.text, Var(token.text))
        elif token.type in _NAMES and token.text not in self.declared:
            token.value = token.text
        elif token.type == "NUMBER":
            token.value = -read_number(token.text[1:]) if token.text[0] == "-" else read_number(token.text)
        elif token.type == "STRING":
            token.value = String(token.text[1:-1])

    def build(self, rule: str, children: list[Token]) -> Token:
        opening, closing = children[0], children[-1]
        if rule == "clause":
            return Group(rule, opening, closing, self._goals(children[:-1], closing), [])
        items = children[1:-1]
        if rule == "round" and (name := _quoted_operator(items)):
            return Group("operator", opening, closing, name, [])
        return Group(rule, opening, closing, None, self.resolve(items, closing) if items else [])

    def _goals(self, items: list[Token], end: Token) -> list[Term]:
        """The goals of a command. If it has a head, that is put aside."""
        neck = next((index for index, item in enumerate(items) if item.type == "IF"), len(items))
        if neck == 0 and items:
            return self._terms(items[1:], end)
        if self.is_query:
            return self._terms(items, end)
        self.head, *others = self._terms(items[:neck], items[neck] if neck < len(items) else end)
        if others:
            comma = next(item for item in items if item.type == "COMMA")
            raise self.error("a clause has only one head; a query ends with `?`", comma)
        return self._terms(items[neck + 1 :], end) if items[neck + 1 :] else []

    def _terms(self, items: list[Token], closing: Token) -> list[Term]:
        return [phrase.term for phrase in self.resolve(items, closing)]

    def read_operand(self, token: Token) -> None:
        if token.type in _NAMES and (operator := self.declared.prefix(token.text)):
            self._start(token, operator)
        elif token.type == "fat":
            self._start(token, FAT_BRACKETS, self._only(token))
        elif token.type == "round":
            self.operand = self._only(token)
        elif token.type == "curly":
            self.operand = self._applied("{}", token, token)
        elif token.value is None:
            raise self.missing_operand(token)
        elif isinstance(token.value, str) and self.peek().type == "round":
            self.operand = self._applied(token.value, token, self.take())
        else:
            self.operand = token.value

    def read_operator(self, token: Token) -> None:
        if token.type == "COMMA":
            self.end_phrase()
        elif token.type == "square":
            self.operand = Struct("[]", (self.left_operand(token, INDEXING), self._only(token)), token.start)
        elif token.type in _NAMES and (operator := self.declared.infix(token.text)):
            self.push_infix(token, operator)
        else:
            raise self.missing_operator(token)

    def _start(self, token: Token, operator: Operator, *args: Term) -> None:
        """Unlike Prolog's, a prefix operator reaches as far as its own priority says, whatever stands to its left."""
        self.pending.append(Pending(token, operator.functor, args, operator.priority, operator.right))

    def _only(self, group: Token) -> Term:
        phrases = cast(Group, group).phrases
        if len(phrases) != 1:
            raise self.error(f"expected one term after {group}, but found {len(phrases) or 'none'}", group)
        return phrases[0].term

    def _applied(self, name: str, token: Token, group: Token) -> Term:
        args = tuple(phrase.term for phrase in cast(Group, group).phrases)
        if len(args) > MAX_ARITY:
            raise self.error(f"{token} has {len(args):,} arguments, but at most {MAX_ARITY:,} are allowed", token)
        return Struct(name, args, token.start) if args else name

    def missing_operator(self, token: Token) -> ParseError:
        if token.type == "NUMBER" and token.text[0] == "-":
            return self.error(f"{token} is a negative number: to subtract, put a blank after the sign", token)
        if token.type in ("IF", "DIRECTIVE"):
            return self.error(f"{token} cannot stand here; is a full stop missing before it?", token)
        ending = "a full stop" if self.closing.type == "END" else self.closing
        return self.error(f"expected an operator, a comma or {ending} before {token}", token)


def _quoted_operator(items: list[Token]) -> str | None:
    """The atom that round brackets make of an operator, or of empty brackets, if that is all they hold."""
    match items:
        case [Group(type=kind, phrases=[])]:
            return _BRACKET_FUNCTORS.get(kind)
        case [Token(type="WORD" | "SYMBOL", value=None, text=name)]:
            return name
    return None
