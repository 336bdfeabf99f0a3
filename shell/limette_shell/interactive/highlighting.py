"""Colours for source text, which may be incomplete or wrong. The styles mean the same to Rich and prompt_toolkit."""

from __future__ import annotations

import re
from collections.abc import Iterator

from limette.syntax import notation
from limette.syntax.literals import is_word

KEYWORDS = frozenset(
    (
        *filter(is_word, notation.OPERATORS.prefix),
        *notation.DIRECTIONS,
        *notation.BINDERS,
        *notation.SINCE_UNTIL,
    )
)

TOKEN = re.compile(
    r"""
      (?P<number> 0'\\?. | \d+(?:\.\d+)?(?:[eE][-+]?\d+)?(?:%|(?:us|ms|s|min|h|d|w)\b)? | [-+]i\b )
    | (?P<comment> %.* | /\*[\s\S]*?(?:\*/|\Z) )
    | (?P<quoted> '(?:[^'\\\n]|\\.)*'? | "(?:[^"\\\n]|\\.)*"? )
    | (?P<word> \w+ )
    | (?P<operator> :- | [!?|] )
    | [\s\S]
    """,
    re.VERBOSE,
)
_COLOURS = {"number": "blue", "comment": "bright_black", "quoted": "yellow", "operator": "magenta"}


def coloured(text: str) -> Iterator[tuple[str, str | None]]:
    """The pieces of a text, each with the name of its terminal colour, if it has one."""
    for token in TOKEN.finditer(text):
        piece = token[0]
        if token.lastgroup == "word":
            yield piece, "cyan" if piece[0].isupper() or piece[0] == "_" else "magenta" if piece in KEYWORDS else None
        else:
            yield piece, _COLOURS.get(token.lastgroup or "")
