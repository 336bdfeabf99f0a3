"""How to tell a result that Limette has written as a table, so that it reads back equal.

In it, text is an atom just as it stands, even `NA` or `12`. CSV says so with quotes, and puts an apostrophe before
what a spreadsheet would take for a formula.
"""

from __future__ import annotations

import re

from limette.tables import numerals

LITERAL = "\ufdd0"
"""Put before a cell's text, it says that this is an atom. Unicode keeps the character for such internal uses."""
INFINITIES = ("+inf", "-inf")
"""As they are written where there is no such number."""

_FORMULA = r"'*(?:\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r])"
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$|^$'


def has_own_names(names: list[str]) -> bool:
    """Whether these are the names of variables, followed by the columns that every result has."""
    names = names[:-1] if names[-1:] == ["constraints"] else names
    names = names[:-2] if names[-2:] == ["start_time", "end_time"] else names
    return names[-3:] == ["start", "end", "degree"] and all(n.isidentifier() and n[0].isupper() for n in names[:-3])


def csv_cell(atom: str) -> str:
    if re.match(_FORMULA, atom):
        atom = f"'{atom}"
    is_misread = numerals.is_number(atom) or numerals.stands_for_no_number(atom) or numerals.parse_infinity(atom)
    return '"' + atom.replace('"', '""') + '"' if is_misread or re.search(_NEEDS_QUOTES, atom) else atom


def with_literals_marked(content: bytes) -> bytes:
    """CSV in which each quoted cell says that it is an atom, and no cell has the guard against formulas."""

    def marked(cell: re.Match[str]) -> str:
        text = cell[1] if cell[1] is not None else cell[0]
        is_guarded = text.startswith("'") and re.match(_FORMULA, text)
        return f'"{LITERAL}{text[1:] if is_guarded else text}"'

    cells = r"""(?<![^,\t\r\n])(?:"((?:[^"]|"")*+)"|'[^,\t\r\n"]*+)(?![^,\t\r\n])"""
    return re.sub(cells, marked, content.decode()).encode()
