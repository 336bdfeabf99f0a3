"""Saving and loading arrays. docs/internals/lilfes-arrays.md describes our format and the original's."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from limette.dialects.lilfes.arrays import Array
from limette.dialects.lilfes.descriptions import type_of_constant
from limette.dialects.lilfes.graphs import Graph, Node
from limette.dialects.lilfes.hierarchy import BOT
from limette.dialects.lilfes.names import type_named
from limette.dialects.lilfes.vocabulary import BUILTIN, Vocabulary
from limette.errors import DataError, Location
from limette.strings import String
from limette.terms import Term

FORMAT, VERSION = "limette-lilfes-array", 1
_QUALIFIED = re.compile(r"(?:'((?:[^']|'')*)'|([^:]*)):(?:'((?:[^']|'')*)'(\\?)|(.*))")


def saved(array: Array) -> bytes:
    hierarchy = array.hierarchy

    def record(node: Node, numbers: dict[Node, int]) -> object:
        if isinstance(node.constant, int | float | String):
            return node.constant.text if isinstance(node.constant, String) else node.constant
        features = {hierarchy[feature].name: numbers[value] for feature, value in node.features.items()}
        return [hierarchy[node.type].module, hierarchy[node.type].name, features]

    kinds = [column.kind for column in array.columns]
    lines: list[object] = [{"format": FORMAT, "version": VERSION, "columns": kinds, "entries": len(array.entries)}]
    for entry in array.entries.values():
        numbers = {node: number for number, node in enumerate(Graph(hierarchy, entry.nodes).nodes)}
        lines.append([[numbers[root] for root in entry.nodes], *(record(node, numbers) for node in numbers)])
    return "".join(f"{json.dumps(line, separators=(',', ':'))}\n" for line in lines).encode()


def load(array: Array, vocabulary: Vocabulary, data: bytes, file: str) -> None:
    """The array stays as it is unless the whole file can be read."""
    lines = data.splitlines()
    reader = (_OriginalReader if lines[:1] == [b"SYSTEM BEGIN"] else _OwnReader)(array, vocabulary, lines)
    try:
        rows = []
        for nodes in reader.entries():
            if not array.admits(nodes):
                raise DataError("this entry does not fit the columns of the array")
            rows.append(nodes)
    except DataError as mistake:
        raise DataError(mistake.message, Location(file, reader.line)) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError("this is not a saved array, or it is damaged", Location(file, reader.line)) from None
    array.fill(rows)


class _Reader:
    def __init__(self, array: Array, vocabulary: Vocabulary, lines: list[bytes]) -> None:
        self.line = 1
        """The one that is being read."""
        self._lines = lines
        self._kinds = [column.kind for column in array.columns]
        self._vocabulary = vocabulary
        self._hierarchy = vocabulary.hierarchy
        self._type = cache(self._find_type)

    def entries(self) -> Iterator[list[Node]]:
        raise NotImplementedError

    def _expect_columns(self, kinds: list[str]) -> None:
        if kinds != self._kinds:
            raise DataError(f"the file has the columns {', '.join(kinds)}, but the array has {', '.join(self._kinds)}")

    def _find_type(self, module: str, name: str) -> str:
        key = type_named(self._vocabulary, module, name)
        if key is None:
            raise DataError(f"the file needs the type {name} of the module {module}, which is not declared")
        return key

    def _give(self, node: Node, values: dict[str, Node]) -> None:
        """Give a node its features. Those that the file lacks have the most general value."""
        hierarchy = self._hierarchy
        for feature, appropriate in hierarchy[node.type].features.items():
            value = node.features[feature] = values.get(feature) or Node(appropriate)
            if value.type != appropriate and hierarchy.join(value.type, appropriate) is None:
                found, expected = hierarchy[value.type].name, hierarchy[appropriate].name
                raise DataError(f"{hierarchy[feature].name} is {found} in the file, but must be {expected}")


def _constant(value: Term) -> Node:
    if type_of_constant(value) == BOT:
        raise TypeError
    return Node(type_of_constant(value), value)


class _OwnReader(_Reader):
    def entries(self) -> Iterator[list[Node]]:
        header = json.loads(self._lines[0])
        if header["format"] != FORMAT:
            raise ValueError
        if header["version"] != VERSION:
            raise DataError(f"this array has version {header['version']} of its format, and Limette reads {VERSION}")
        self._expect_columns(header["columns"])
        if header["entries"] != len(self._lines) - 1:
            raise DataError(f"the file should have {header['entries']} entries, but has {len(self._lines) - 1}")
        for self.line, text in enumerate(self._lines[1:], 2):  # noqa: B020
            roots, *records = json.loads(text)
            nodes = list(map(self._node, records))
            for node, record in zip(nodes, records, strict=True):
                if node.constant is None and record[2]:
                    self._give(node, {self._feature(node, name): nodes[at] for name, at in record[2].items()})
            yield [nodes[root] for root in roots]

    def _node(self, record: Any) -> Node:
        if isinstance(record, list):
            return Node(self._type(record[0], record[1]))
        return _constant(String(record) if isinstance(record, str) else record)

    def _feature(self, node: Node, name: str) -> str:
        declared = self._hierarchy[node.type]
        for feature in declared.features:
            if self._hierarchy[feature].name == name:
                return feature
        raise DataError(f"the file gives {declared.name} the feature {name}, which it does not have")


class _OriginalReader(_Reader):
    """The file is a dump of the original's memory, with a cell on each line."""

    def entries(self) -> Iterator[list[Node]]:
        self._first = self._lines.index(b"SYSTEM END") + 1
        header = [line.decode().split() for line in self._lines[: self._first]]
        kinds = [value.lower() for field, value in header if field == "SCH" and value != "ENTRY"]
        self._expect_columns([kind.replace("value", "array_value").replace("value_fs", "value") for kind in kinds])
        fields = dict(map(tuple, header))  # type: ignore[arg-type, var-annotated]
        if int(fields["CORESIZE"]) != len(self._lines) - self._first:
            raise ValueError
        self._named = cache(self._qualified)
        ring = entry = int(fields["BSP"])
        seen = set()
        while (entry := int(self._cell(entry + 2)[1])) != ring:
            if entry in seen:
                raise ValueError
            seen.add(entry)
            yield self._graph(range(entry + 3, entry + 3 + len(kinds)))

    def _cell(self, address: int) -> tuple[bytes, bytes]:
        self.line = self._first + address + 1
        tag, _, rest = self._lines[self._first + address].partition(b" ")
        return tag, rest

    def _qualified(self, text: bytes) -> str:
        quoted_module, module, quoted, backslash, name = _QUALIFIED.findall(text.decode())[0]
        module = quoted_module.replace("''", "'") or module
        return self._type(BUILTIN if module == "core" else module, quoted.replace("''", "'") + backslash or name)

    def _graph(self, roots: range) -> list[Node]:
        nodes: dict[int, Node] = {}
        unread: list[int] = []

        def node_at(address: int) -> Node:
            for _ in self._lines:  # A longer chain of pointers would be a cycle.
                tag, rest = self._cell(address)
                if tag != b"PTR":
                    break
                address = int(rest)
            if address not in nodes:
                nodes[address] = self._node(address, tag, rest)
                if tag == b"STR":
                    unread.append(address)
            return nodes[address]

        found = list(map(node_at, roots))
        for address in unread:
            node = nodes[address]
            features = enumerate(self._hierarchy[node.type].features, address + 1)
            self._give(node, {feature: node_at(at) for at, feature in features})
        return found

    def _node(self, address: int, tag: bytes, rest: bytes) -> Node:
        if tag == b"VAR":
            return Node(self._named(rest))
        if tag == b"STR":
            count, _, name = rest.partition(b" ")
            declared = self._hierarchy[self._named(name)]
            if int(count) != len(declared.features):
                raise DataError(f"{declared.name} has {int(count)} features in the file, not {len(declared.features)}")
            return Node(declared.key)
        if tag == b"STG":
            text = bytearray()
            while len(text) < int(rest):
                text += bytes(map(int, self._cell(address := address + 1)[1].split()))
            return _constant(String(text[: int(rest)].decode(errors="replace")))
        return _constant({b"INT": int, b"FLO": float}[tag](rest))
