"""Arrays: tables from keys to values, which outlast backtracking. The original also calls them databases."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from limette.dialects.lilfes.graphs import Graph, Node
from limette.dialects.lilfes.hierarchy import Hierarchy
from limette.terms import Term

_CONSTANTS = {
    **dict.fromkeys(("key_integer", "key_inthash", "array_value_integer"), "integer"),
    **dict.fromkeys(("key_float", "array_value_float"), "float"),
    **dict.fromkeys(("key_string", "array_value_string"), "string"),
}
"""The columns that take only constants, with the type of those."""


class Column(NamedTuple):
    kind: str
    is_key: bool
    indexes: range | None = None

    def admits(self, node: Node) -> bool:
        if self.kind in _CONSTANTS and (node.constant is None or node.type != _CONSTANTS[self.kind]):
            return False
        return self.indexes is None or node.constant in self.indexes

    @property
    def holds_types(self) -> bool:
        return self.kind in ("key_type", "array_value_type")


class Entry:
    """A node for each column. They have been read whole, so they need the heap no longer."""

    def __init__(self, array: Array, nodes: Sequence[Node]) -> None:
        self._array = array
        self.nodes = nodes

    @cached_property
    def values(self) -> list[Term]:
        """Descriptions of the values, which may share nodes with each other but not with a key."""
        return Graph(self._array.hierarchy, self._array.values_of(self.nodes)).descriptions()

    @property
    def arguments(self) -> list[Term]:
        """Descriptions for all columns."""
        values, hierarchy = iter(self.values), self._array.hierarchy
        return [
            Graph(hierarchy, [node]).descriptions()[0] if column.is_key else next(values)
            for column, node in zip(self._array.columns, self.nodes, strict=True)
        ]


class Array:
    """Entries are numbered in the order in which their keys came, and no number is used twice."""

    def __init__(self, hierarchy: Hierarchy, columns: Sequence[Column]) -> None:
        self.hierarchy = hierarchy
        self.columns = columns
        self.entries: dict[int, Entry] = {}
        self._numbers: dict[tuple[object, ...], int] = {}
        self._last_number = 0

    def values_of(self, nodes: Sequence[Node]) -> list[Node]:
        return [node for column, node in zip(self.columns, nodes, strict=True) if not column.is_key]

    def admits(self, nodes: Sequence[Node], keys_only: bool = False) -> bool:
        return len(nodes) == len(self.columns) and all(
            column.admits(node) for column, node in zip(self.columns, nodes, strict=True) if column.is_key >= keys_only
        )

    def _key(self, nodes: Sequence[Node]) -> tuple[object, ...]:
        """What is equal for equivalent keys."""
        return tuple(
            Graph(self.hierarchy, [node]).signature()
            if column.kind == "key_fs"
            else (node.type if column.holds_types else node.constant)
            for column, node in zip(self.columns, nodes, strict=True)
            if column.is_key
        )

    def get(self, nodes: Sequence[Node]) -> Entry | None:
        return self.entries.get(self._numbers.get(self._key(nodes), 0))

    def set(self, nodes: Sequence[Node]) -> None:
        kept = [Node(n.type) if column.holds_types else n for column, n in zip(self.columns, nodes, strict=True)]
        number = self._numbers.setdefault(self._key(nodes), self._last_number + 1)
        self.entries[number], self._last_number = Entry(self, kept), max(number, self._last_number)

    def unset(self, nodes: Sequence[Node]) -> None:
        self.entries.pop(self._numbers.pop(self._key(nodes), 0), None)

    def fill(self, rows: Iterable[Sequence[Node]]) -> None:
        """Have these entries in place of all others."""
        self.entries, self._numbers = {}, {}
        for nodes in rows:
            self.set(nodes)

    def neighbour(self, number: int, step: int) -> int | None:
        """The number of the entry after (1) or before (-1) a number."""
        if not self.entries:
            return None
        end = next(reversed(self.entries) if step > 0 else iter(self.entries))
        return next((other for other in range(number + step, end + step, step) if other in self.entries), None)
