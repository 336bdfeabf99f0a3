"""The predicates that every program can call, by topic: Python modules here, and Limette files in `library`."""

from pathlib import Path

from limette.program.registry import Registry

SYSTEM = Registry(__name__, Path(__file__).parent)
builtin = SYSTEM.builtin
