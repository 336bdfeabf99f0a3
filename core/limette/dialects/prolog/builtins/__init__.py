"""Prolog's own builtins, by topic: Python modules here, and Limette files in `library`."""

from pathlib import Path

from limette.builtins.registry import Registry

PROLOG = Registry(__name__, Path(__file__).parent)
builtin = PROLOG.builtin
