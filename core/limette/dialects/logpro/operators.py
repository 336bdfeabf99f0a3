"""LogPro's operators: each name has one fixity, and a symbol that has none is infix at level 8."""

from __future__ import annotations

import re

from limette.syntax.operators import Operator

LEFT_LEVEL = 8
"""The tightest level of infix operators, and the only one that nests to the left."""
FIXITIES = (*(f"infix{level}" for level in range(LEFT_LEVEL + 1)), "prefix", "notfix")

# The resolver's priorities, where the loosest is the highest.
_NOTFIX, _LOOSEST_INFIX, _STEP, _PREFIX = 990, 900, 100, 10
FAT_BRACKETS = Operator("[||]", 50, 0, 50)
INDEXING = Operator("[]", 20, 20, 0)

_SYMBOL = re.compile(r"(?!!\Z)[-!^%$@&/\\;=><:+*~|]+")


class Operators:
    def __init__(self) -> None:
        self._fixities = dict.fromkeys(("<", "<=", ">", ">="), "infix4") | {":": "infix7", "not": "notfix"}

    def declare(self, name: str, fixity: str) -> None:
        self._fixities[name] = fixity

    def level(self, name: str) -> int | None:
        """From 0 to 8, if the name is an infix operator."""
        if name not in self._fixities:
            return LEFT_LEVEL if _SYMBOL.fullmatch(name) else None
        return int(self._fixities[name][-1]) if self._fixities[name].startswith("infix") else None

    def infix(self, name: str) -> Operator | None:
        level = self.level(name)
        if level is None:
            return None
        priority = _LOOSEST_INFIX - _STEP * level
        return Operator(name, priority, priority - (level != LEFT_LEVEL), priority - (level == LEFT_LEVEL))

    def prefix(self, name: str) -> Operator | None:
        priority = {"prefix": _PREFIX, "notfix": _NOTFIX}.get(self._fixities.get(name, ""))
        return None if priority is None else Operator(name, priority, 0, priority)

    def __contains__(self, name: str) -> bool:
        return name in self._fixities or self.level(name) is not None
