"""Prolog's own builtins, by topic: Python modules here, and Limette files in `library`."""

from importlib import import_module
from pathlib import Path

from limette.builtins.registry import Registry

for _primitives in ("database", "lasting_primitives", "text_primitives"):
    import_module(f"limette.kernel.{_primitives}")  # They register themselves.

PROLOG = Registry(__name__, Path(__file__).parent)
builtin = PROLOG.builtin
