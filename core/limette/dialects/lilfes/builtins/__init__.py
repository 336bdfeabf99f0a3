"""LiLFeS's builtins, by topic: Python modules here, and Limette files in `library`.

As in the original, a builtin fails if an argument is not of the kind that it needs.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from pathlib import Path

from limette.program.registry import Registry

BUILTINS = Registry(__name__, Path(__file__).parent)
builtin = BUILTINS.builtin

_FROM_SYSTEM = {"findall": [3]}


def arities_of(name: str) -> list[int]:
    return _arities().get(name, [])


@cache
def _arities() -> dict[str, list[int]]:
    found = defaultdict(list, {name: list(arities) for name, arities in _FROM_SYSTEM.items()})
    for declared in BUILTINS:
        if not declared.is_private:
            found[declared.name].append(len(declared.modes))
    return found
