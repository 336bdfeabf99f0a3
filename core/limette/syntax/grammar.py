"""A Lark grammar at work: its terminals cut a clause into tokens, and its LALR tables match the brackets.

Lark's own lexers count lines from the top of a text and give up at the first bad character. Clauses are read from any
offset and skipped when they are bad, so the terminals are run here, as one regular expression.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

from limette.errors import ParseError
from limette.syntax.lalr import tables_for
from limette.syntax.resolver import Resolver
from limette.syntax.source import Source
from limette.syntax.tokens import Token
from limette.terms import Term

MAX_NESTING = 100_000
MAX_TOKEN_LENGTH = 10_000_000

_CLOSING = {"(": ")", "[": "]", "[|": "|]", "{": "}", "`": "`"}

# An open comment takes the rest of the text, and an open quote the rest of its line but for a final full stop.
_STRAY = r"""/\*[\s\S]*|['"](?:[^\n.]++|\.(?![ \t\r]*+(?:\n|\Z)))*+|[\s\S]"""

Guard: TypeAlias = Callable[[Sequence[Token]], bool]


class _Node(NamedTuple):
    """A rule that has been matched. One whose name starts with `_` dissolves into its parent."""

    rule: str
    children: list[Token | _Node]


class Grammar:
    """The grammar in the file `name` beside `module_file`. Its start rule is `clause`, which ends with `END`.

    `guards` maps a terminal to a test of the tokens before it; the terminal matches only where the test passes.
    """

    def __init__(self, module_file: str, name: str, guards: Mapping[str, Guard]) -> None:
        self._tables = tables_for(Path(module_file).with_name(name))
        self._guards = guards
        self._ignored = self._tables.ignored
        self._patterns = {name: f"(?P<{name}>{pattern})" for name, pattern in self._tables.terminals.items()}
        self._patterns["STRAY"] = f"(?P<STRAY>{_STRAY})"
        self._match = re.compile("|".join(self._patterns.values())).match

    def scan(self, text: str, offset: int) -> list[Token]:
        """The tokens from `offset` through the next full stop. What no terminal matches is a `STRAY` token.

        If the text ends first, the last token is an `END` without text, just after the token before it.
        """
        tokens: list[Token] = []
        while match := self._match(text, offset):
            kind = cast(str, match.lastgroup)
            if kind in self._ignored:
                offset = match.end()
                continue
            if kind in self._guards and not self._guards[kind](tokens):
                match = self._match_without(kind, text, offset)
                kind = cast(str, match.lastgroup)
            start, offset = match.span()
            tokens.append(Token(kind, match[0], start, offset))
            if kind == "END":
                return tokens
        end = tokens[-1].end if tokens else offset
        return [*tokens, Token("END", "", end, end)]

    def _match_without(self, kind: str, text: str, offset: int) -> re.Match[str]:
        others = "|".join(pattern for name, pattern in self._patterns.items() if name != kind)
        return cast("re.Match[str]", re.compile(others).match(text, offset))

    def parse(self, tokens: list[Token], resolver: Resolver) -> Term:
        """The term of a scanned clause. The resolver gets each token, then each bracket, innermost first."""
        source = resolver.source
        tree = self._match_brackets(tokens, resolver)
        unfinished: list[tuple[str, Iterator[Any], list[Token]]] = [(tree.rule, iter(tree.children), [])]
        while True:
            rule, children, built = unfinished[-1]
            for child in children:
                if isinstance(child, Token):
                    built.append(child)
                    continue
                if len(unfinished) > MAX_NESTING:
                    message = f"brackets are nested more than {MAX_NESTING:,} deep"
                    raise ParseError(message, source.locate(child.children[0].start))
                unfinished.append((child.rule, iter(child.children), []))
                break
            else:
                unfinished.pop()
                group = resolver.build(rule, built)
                if not unfinished:
                    return cast("Term", group.value)
                unfinished[-1][2].append(group)

    def _match_brackets(self, tokens: list[Token], resolver: Resolver) -> _Node:
        states, values = [self._tables.start], list[Token | _Node]()
        try:
            for token in tokens:
                _check(token)
                following = self._reduce(states, values, token.type)
                if following is None:
                    raise _bracket_error(resolver.source, tokens, token)
                states.append(following)
                values.append(token)
                resolver.evaluate(token)
        except ValueError as error:
            raise resolver.error(str(error), token) from None
        self._reduce(states, values, "$END")
        return cast(_Node, values[0])

    def _reduce(self, states: list[int], values: list[Token | _Node], ahead: str) -> int | None:
        """Reduce as far as the next token allows, and return the state to shift it into, if there is one."""
        actions = self._tables.actions
        while isinstance(action := actions[states[-1]].get(ahead), tuple):
            rule, kept = action[0], len(values) - action[1]
            children: list[Token | _Node] = []
            for value in values[kept:]:
                if not (isinstance(value, _Node) and value.rule.startswith("_")):
                    children.append(value)
                elif children:
                    children += value.children
                else:
                    children = value.children  # A long repetition grows in place.
            values[kept:] = [_Node(rule, children)]
            states[kept + 1 :] = [cast(int, actions[states[kept]][rule])]
        return action


def _check(token: Token) -> None:
    """Raise `ValueError` for a token that is too long or is no token at all."""
    if token.type != "STRAY":
        if token.end - token.start > MAX_TOKEN_LENGTH:
            raise ValueError(f"this token is longer than {MAX_TOKEN_LENGTH:,} characters")
    elif token.text.startswith("/*"):
        raise ValueError("this comment is never closed: expected `*/`")
    elif token.text[0] in "'\"":
        raise ValueError(f"this quote is never closed: expected `{token.text[0]}` before the end of the line")
    else:
        shown = f"{token} " if token.text.isprintable() else ""
        raise ValueError(f"unexpected character {shown}(U+{ord(token.text):04X}); it may stand only in quotes")


def _bracket_error(source: Source, tokens: list[Token], culprit: Token) -> ParseError:
    opened: list[Token] = []
    for token in tokens[: tokens.index(culprit)]:
        if opened and token.text == _CLOSING[opened[-1].text]:
            opened.pop()
        elif token.text in _CLOSING:
            opened.append(token)
    if not opened:
        return ParseError(f"{culprit} closes no bracket", source.locate(culprit.start))
    opening = opened[-1]
    closing = "another" if opening.text == "`" else f"`{_CLOSING[opening.text]}`"
    if culprit.type == "END":
        return ParseError(
            f"{opening} is never closed: expected {closing} before {culprit}", source.locate(opening.start)
        )
    place = source.locate(opening.start)
    message = f"expected {closing} to close {opening} at line {place.line}, column {place.column}, but found {culprit}"
    return ParseError(message, source.locate(culprit.start))
