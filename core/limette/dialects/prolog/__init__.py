"""Prolog: the ISO core and the everyday libraries. Where the standard leaves room, it follows SWI-Prolog."""

from limette.dialects.prolog.language import Prolog

LANGUAGE = Prolog
