"""List Prolog's commands, by topic: Python modules here, and Limette files in `library`.

A command fails, rather than raising an error, if its arguments are not of the kind that it needs.
"""

from pathlib import Path

from limette.program.registry import Registry

BUILTINS = Registry(__name__, Path(__file__).parent)
builtin = BUILTINS.builtin
