"""Prolog's own builtins, by topic: Python modules here, and Limette files in `library`."""

from importlib import import_module
from pathlib import Path

from limette.program.registry import Registry

for _primitives in ("database", "lasting", "text"):
    import_module(f"limette.kernel.primitives.{_primitives}")  # They register themselves.

PROLOG = Registry(__name__, Path(__file__).parent)
builtin = PROLOG.builtin
