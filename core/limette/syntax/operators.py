"""Operator tables, which drive both the resolver and the printer."""

from __future__ import annotations

from typing import NamedTuple

TERM_PRIORITY = 1200
ARGUMENT_PRIORITY = 999


class Operator(NamedTuple):
    """The functor that an operator builds, its priority, and the highest priority allowed on each side of it."""

    functor: str
    priority: int
    left: int
    right: int


class OperatorTable:
    """The operators of one language, by the text that spells them."""

    __slots__ = ("infix", "postfix", "prefix")

    def __init__(self, *rows: tuple[int, str, str]) -> None:
        """Each row is a priority, a specifier such as `xfy`, and names separated by blanks."""
        self.prefix: dict[str, Operator] = {}
        self.infix: dict[str, Operator] = {}
        self.postfix: dict[str, Operator] = {}
        for priority, specifier, names in rows:
            for name in names.split():
                self.define(priority, specifier, name)

    def define(self, priority: int, specifier: str, name: str, functor: str | None = None) -> None:
        """Do what Prolog's `op/3` does: priority 0 removes. With `functor`, `name` is another spelling of that."""
        if specifier in ("fx", "fy"):
            operators = self.prefix
        elif specifier in ("xfx", "xfy", "yfx"):
            operators = self.infix
        elif specifier in ("xf", "yf"):
            operators = self.postfix
        else:
            raise ValueError(f"not an operator specifier: {specifier}")
        if priority == 0:
            operators.pop(name, None)
            return
        left, right = (priority if side == "y" else priority - 1 for side in (specifier[0], specifier[-1]))
        operators[name] = Operator(functor or name, priority, left, right)

    def copy(self) -> OperatorTable:
        """A table that can be changed without changing this one."""
        table = OperatorTable()
        table.prefix, table.infix, table.postfix = dict(self.prefix), dict(self.infix), dict(self.postfix)
        return table

    def __contains__(self, name: str) -> bool:
        return name in self.infix or name in self.prefix or name in self.postfix
