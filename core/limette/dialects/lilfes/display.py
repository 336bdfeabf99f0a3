"""Showing feature structures: as boxed attribute-value matrices, as source text, and as XML."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from limette.dialects.lilfes.graphs import Graph, Node
from limette.dialects.lilfes.hierarchy import BOT, CONS, NIL
from limette.dialects.lilfes.recursion import Recursion, complete
from limette.dialects.lilfes.vocabulary import BUILTIN, Vocabulary
from limette.strings import String
from limette.syntax import show

_PLAIN_TYPE = re.compile(r"(?:[a-z]|[^\x00-\x7f])[$\w]*")
_PLAIN_FEATURE = re.compile(r"(?:[$A-Za-z_]|[^\x00-\x7f])[$\w]*")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"})


def escaped(text: str) -> str:
    """For XML."""
    return text.translate(_ENTITIES)


def _quoted(name: str, plain: re.Pattern[str] = _PLAIN_TYPE) -> str:
    return name if plain.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def source_name(vocabulary: Vocabulary, key: str, is_qualified: bool) -> str:
    declared = vocabulary.hierarchy[key]
    is_feature = key in vocabulary.hierarchy.features
    name = _quoted(declared.name[:-1], _PLAIN_FEATURE) + "\\" if is_feature else _quoted(declared.name)
    return f"{_quoted(declared.module)}:{name}" if is_qualified and declared.module != BUILTIN else name


def print_name(vocabulary: Vocabulary, key: str) -> str:
    """A name that queries cannot see has its module."""
    return vocabulary.hierarchy[key].name if vocabulary.is_visible(key) else source_name(vocabulary, key, True)


def float_text(number: float) -> str:
    return f"{number:#.6g}"


class Block(NamedTuple):
    """Lines of one width."""

    lines: list[str]
    width: int

    @classmethod
    def of(cls, text: str) -> Block:
        wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(character) in "WF" for character in text)
        return cls([text], len(text) + wide)

    def __str__(self) -> str:
        return "".join(f"{line}\n" for line in self.lines)

    def centred(self, height: int) -> list[str]:
        above, below = (height - len(self.lines)) // 2, (height - len(self.lines) + 1) // 2
        return [" " * self.width] * above + self.lines + [" " * self.width] * below


def beside(*parts: Block | str) -> Block:
    def pair(left: Block, right: Block) -> Block:
        height = max(len(left.lines), len(right.lines))
        return Block(list(map(str.__add__, left.centred(height), right.centred(height))), left.width + right.width)

    blocks = [Block.of(part) if isinstance(part, str) else part for part in parts]
    if all(len(block.lines) == 1 for block in blocks):
        return Block(["".join(block.lines[0] for block in blocks)], sum(block.width for block in blocks))
    return reduce(pair, blocks)


def _boxed(rows: list[Block]) -> Block:
    width = max(row.width for row in rows)
    first, *middle, last = (line + " " * (width - row.width) for row in rows for line in row.lines)
    return Block([f"|~{first}~|", *(f"| {line} |" for line in middle), f"|_{last}_|"], width + 4)


class _Display:
    """Shared nodes are numbered as they are first shown, across all the roots of a graph."""

    def __init__(self, vocabulary: Vocabulary, graph: Graph) -> None:
        self._vocabulary = vocabulary
        self._graph = graph
        self._tags: dict[Node, int] = {}

    def _new_tag(self, node: Node) -> int | None:
        return self._tags.setdefault(node, len(self._tags) + 1) if node in self._graph.shared else None


class Matrices(_Display):
    def block(self, node: Node) -> Block:
        return complete(self._block(node))

    def _block(self, node: Node) -> Recursion[Block]:
        if node in self._tags:
            return Block.of(f"[${self._tags[node]}] ...")
        tag = f"[${number}] " if (number := self._new_tag(node)) else ""
        if not self._graph.is_compound(node):
            return Block.of(tag + self._leaf(node))
        if node.type == CONS:
            items, tail = self._graph.spine(node)
            parts: list[Block | str] = []
            for item in items:
                parts += (", ", (yield self._block(item)))
            end = beside(" | ", beside((yield self._block(tail)), " >")) if tail else " >"
            return beside(f"{tag}< ", beside(*parts[1:]), end)
        rows = [Block.of(print_name(self._vocabulary, node.type))]
        for feature, value in node.features.items():
            rows.append(beside(f"{print_name(self._vocabulary, feature)}:", (yield self._block(value))))
        return beside(tag, _boxed(rows))

    def _leaf(self, node: Node) -> str:
        match node.constant:
            case None:
                return "< >" if node.type == NIL else print_name(self._vocabulary, node.type)
            case float(number):
                return float_text(number)
            case String(text):
                return f'"{text}"'
        return show(node.constant)


class SourceText(_Display):
    """Text that reads back as the same structure. With `is_qualified`, even visible names have their modules."""

    def __init__(self, vocabulary: Vocabulary, graph: Graph, is_qualified: bool) -> None:
        super().__init__(vocabulary, graph)
        self._is_qualified = is_qualified

    def text(self, node: Node) -> str:
        return complete(self._text(node))

    def _name(self, key: str) -> str:
        return source_name(self._vocabulary, key, self._is_qualified or not self._vocabulary.is_visible(key))

    def _text(self, node: Node) -> Recursion[str]:
        if node in self._tags:
            return f"${self._tags[node]}"
        graph, hierarchy = self._graph, self._graph.hierarchy
        parts = [f"${number}"] if (number := self._new_tag(node)) else []
        if not graph.is_compound(node):
            parts += [] if parts and node.top == BOT else [self._leaf(node)]
        elif node.type == CONS:
            items, tail = graph.spine(node)
            elements = yield self._texts(items)
            end = "|" + (yield self._text(tail)) if tail else ""
            parts.append(f"[{elements}{end}]")
        elif hierarchy.is_term(node.type):
            args = yield self._texts(node.features.values())
            parts.append(f"{self._name(hierarchy[node.type].procedure)}({args})")
        else:
            parts.append(self._name(node.type))
            for feature, value in graph.details(node):
                parts.append(self._name(feature) + (yield self._text(value)))
        return f"({' & '.join(parts)})" if len(parts) > 1 else parts[0]

    def _texts(self, nodes: Iterable[Node]) -> Recursion[str]:
        texts = []
        for node in nodes:
            texts.append((yield self._text(node)))
        return ", ".join(texts)

    def _leaf(self, node: Node) -> str:
        match node.constant:
            case None:
                return "[]" if node.type == NIL else self._name(node.type)
            case float(number) if self._is_qualified:
                return float_text(number)
            case String(text):
                return '"' + text.replace('"', '""') + '"'
        return show(node.constant)


class Elements(_Display):
    def __init__(self, vocabulary: Vocabulary, graph: Graph, namespace: str) -> None:
        super().__init__(vocabulary, graph)
        self._prefix = f"{escaped(namespace)}:" if namespace else ""

    def text(self, node: Node) -> str:
        return complete(self._text(node))

    def _element(self, tag: str, content: str, attributes: str = "") -> str:
        return f"<{self._prefix}{tag}{attributes}>{content}</{self._prefix}{tag}>"

    def _name(self, key: str) -> str:
        return escaped(source_name(self._vocabulary, key, not self._vocabulary.is_visible(key)))

    def _text(self, node: Node) -> Recursion[str]:
        if node in self._tags:
            return f'<{self._prefix}fs shared_id="{self._tags[node]}" />'
        number, is_compound = self._new_tag(node), self._graph.is_compound(node)
        parts = [self._leaf(node)]
        for feature, value in node.features.items() if is_compound else ():
            parts.append(self._element("feat", (yield self._text(value)), f' edge="{self._name(feature)}"'))
        if not (number or is_compound):
            return parts[0]
        return self._element("fs", "".join(parts), f' shared_id="{number}"' if number else "")

    def _leaf(self, node: Node) -> str:
        match node.constant:
            case int(number):
                return self._element("decimal", show(number))
            case float(number):
                return self._element("float", f"{number:g}")
            case String(text):
                return self._element("doublequoted", escaped(f'"{text}"'))
        return self._element("type", self._name(node.type))
