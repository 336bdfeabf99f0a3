"""What compiled FASILL calls at run time. All of it is private: the language's own builtins are compiled in place."""

from importlib import import_module
from pathlib import Path

from limette.program.registry import Registry

import_module("limette.kernel.primitives.lasting")  # They register themselves.

REGISTRY = Registry(__name__, Path(__file__).parent)
builtin = REGISTRY.builtin
