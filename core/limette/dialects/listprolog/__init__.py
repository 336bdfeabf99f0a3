"""List Prolog, Lucian Green's language, whose programs are nested lists."""

from limette.dialects.listprolog.embedding import Atom, interpret
from limette.dialects.listprolog.language import ListProlog

LANGUAGE = ListProlog

__all__ = ["LANGUAGE", "Atom", "interpret"]
