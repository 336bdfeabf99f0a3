"""The items that a grammar hands to the resolver: tokens, and bracketed groups that are already resolved."""

from __future__ import annotations

from typing import NamedTuple

from limette.terms import Term

# The types of unquoted names, which alone can be operators as well as atoms.
NAMES = frozenset(("WORD", "SYMBOL", "SOLO"))


class Token:
    """A stretch of source. `type` is a terminal or rule of the grammar, or `VARIABLE`; `value` is its term, if any."""

    __slots__ = ("end", "start", "text", "type", "value")

    def __init__(self, type: str, text: str, start: int, end: int, value: Term | None = None) -> None:
        self.type = type
        self.text = text
        self.start = start
        self.end = end
        self.value = value

    def touches(self, following: Token) -> bool:
        """Whether no layout separates this token from the following one."""
        return self.end == following.start

    def __str__(self) -> str:
        """How an error message names the token."""
        if self.type == "END":
            return "the full stop" if self.text else "the end of the text"
        if self.text == "`":
            return "the backquote"
        return f"`{self.text}`" if len(self.text) <= 40 else f"`{self.text[:37]}...`"


class Phrase(NamedTuple):
    """A run of items, read as one term before it is known whether its commas separate arguments.

    `commas` counts those that would. `loose` is the first operator that no argument may hold without brackets.
    """

    term: Term
    commas: int
    loose: Token | None


class Group(Token):
    """A pair of brackets and the phrases between them. Its text is the opening bracket."""

    __slots__ = ("phrases",)

    def __init__(self, type: str, opening: Token, closing: Token, value: Term | None, phrases: list[Phrase]) -> None:
        super().__init__(type, opening.text, opening.start, closing.end, value)
        self.phrases = phrases
