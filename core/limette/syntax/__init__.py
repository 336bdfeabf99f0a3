"""Limette's syntax: text to terms and terms to text."""

from limette.syntax.reader import ReadTerm, is_complete, read_clause, read_term, skip_clause
from limette.syntax.source import Source
from limette.syntax.writer import quote_atom, show, show_rule

__all__ = [
    "ReadTerm",
    "Source",
    "is_complete",
    "quote_atom",
    "read_clause",
    "read_term",
    "show",
    "show_rule",
    "skip_clause",
]
