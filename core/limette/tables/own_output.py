"""How to tell a result that Limette has written as a table, so that it reads back equal.

In it, each cell has its own type, and text is an atom just as it stands, even `NA` or `12`. What a format has no type
for is *marked*, in a way that other readers pass over. docs/internals/result-marks.md specifies the marks.
"""

from __future__ import annotations

import re
from functools import lru_cache

from limette.errors import LimetteError
from limette.tables import numerals
from limette.terms import Struct, Term, variables

LITERAL, SOURCE, _RETURN = "\ufdd0", "\ufdd1", "\ufdd2"
"""While a table is read, the first two stand before the text of an atom and of a term, and the third for a carriage
return in it. Unicode keeps these characters for such internal uses."""

_FORMULA = re.compile(r"'*(?:\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')
_INFINITY = re.compile("'*[-+]inf")
_NUMBER = re.compile(r"-?(?:[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?|inf|nan)|")
_QUOTED = r'"(?:[^"]|"")*+"'


class SourceText(str):
    """The text of a term without variables, where a format has no type for it."""

    __slots__ = ()


def has_own_names(names: list[str]) -> bool:
    """Whether these are the names of variables, followed by the columns that every result has."""
    names = names[:-1] if names[-1:] == ["constraints"] else names
    names = names[:-2] if names[-2:] == ["start_time", "end_time"] else names
    return names[-3:] == ["start", "end", "degree"] and all(n.isidentifier() and n[0].isupper() for n in names[:-3])


@lru_cache(maxsize=1024)
def spelled_term(text: str) -> Term:
    """The term without variables that is printed just so, or else the atom of this text. Nothing is ever run."""
    from limette.syntax import read_term, show

    try:
        term = read_term(text).term
    except LimetteError:
        return text
    is_ground = not isinstance(term, Struct | list) or not variables(term)
    return term if is_ground and isinstance(term, str | int | float | Struct | list) and show(term) == text else text


def unmarked(text: str) -> str:
    return text[1:].replace(_RETURN, "\r") if text.startswith((LITERAL, SOURCE)) else text


def marked_term(text: str) -> Term:
    return spelled_term(unmarked(text)) if text.startswith(SOURCE) else unmarked(text)


def shows_marks(text: str) -> bool:
    """Whether this cell proves that the writer has told atoms from numbers."""
    return text.startswith(SOURCE) or (text.startswith(LITERAL) and numerals.is_number(text[1:]))


def json_text(atom: str) -> str:
    """JSON has no infinite numbers, so they are strings. An apostrophe keeps atoms apart from those."""
    return f"'{atom}" if atom.endswith("inf") and _INFINITY.fullmatch(atom) else atom


def json_term(text: str) -> str | float:
    if not (text.endswith("inf") and _INFINITY.fullmatch(text)):
        return text
    return text[1:] if text.startswith("'") else float(text)


def csv_cell(atom: str) -> str:
    """An apostrophe stands before what a spreadsheet would take for a formula."""
    atom = _guarded(atom)
    is_misread = numerals.is_number(atom) or numerals.stands_for_no_number(atom) or numerals.parse_infinity(atom)
    return _quoted(atom) if is_misread or _NEEDS_QUOTES.search(atom) else atom


def marked_csv_cell(text: str) -> str:
    """In a marked row, only needless quotes make a cell an atom, unless it is the source text of nothing."""
    from limette.syntax import quote_atom

    if isinstance(text, SourceText):
        return _quoted(_guarded(text)) if _NEEDS_QUOTES.search(text) else _guarded(text)
    is_misread = _NEEDS_QUOTES.search(text) and spelled_term(text) != text
    return _quoted(_guarded(quote_atom(text) if is_misread else text))


def with_marks(rows: str, delimiter: str, degree: int) -> str:
    """CSV in which the text of each atom or term says what it is, where that could be in doubt."""
    cell = re.compile(rf'(?:^|{delimiter})({_QUOTED}|[^"{delimiter}]*+)')

    def marked_row(row: re.Match[str]) -> str:
        cells = cell.findall(row[0]) if '"' in row[0] or "'" in row[0] else []
        if len(cells) <= degree or delimiter.join(cells) != row[0]:
            return row[0]
        values = (_marked(each, cells[degree].startswith('"')) for each in cells[: degree - 2])
        return delimiter.join([*values, *cells[degree - 2 :]])

    return re.sub(rf'(?:[^"\r\n]++|{_QUOTED})++', marked_row, rows)


def _marked(cell: str, is_row_marked: bool) -> str:
    if not (is_row_marked or cell.startswith(('"', "'"))) or _NUMBER.fullmatch(cell):
        return cell
    text = cell[1:-1] if (is_quoted := cell.startswith('"')) else cell
    is_source = is_row_marked and (not is_quoted or _NEEDS_QUOTES.search(text))
    text = text[1:] if text.startswith("'") and _FORMULA.match(text) else text
    return '"' + (SOURCE if is_source else LITERAL) + text.replace("\r", _RETURN) + '"'


def _guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else str(text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
