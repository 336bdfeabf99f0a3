"""Feature structures as Python objects, read from the heap, for the builtins that print, compare or store them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from limette.dialects.lilfes.descriptions import Builder
from limette.dialects.lilfes.hierarchy import BOT, CONS, HEAD, LIST, NIL, TAIL, Hierarchy, argument
from limette.dialects.lilfes.recursion import Recursion, complete
from limette.kernel.primitives.features import cell_of, look, reference_to
from limette.strings import String
from limette.terms import Struct, Term, Var, join, make_list

if TYPE_CHECKING:
    from limette.dialects.lilfes.vocabulary import Vocabulary
    from limette.search.search import Search


class Node:
    """`constant` is its number or string, if it is one. It has no `features` while it is unexpanded."""

    __slots__ = ("cell", "constant", "features", "type", "unread")

    def __init__(self, type: str, constant: Term | None = None, cell: int = 0, unread: Sequence[int] = ()) -> None:
        self.type = type
        self.constant = constant
        self.features: dict[str, Node] = {}
        self.cell = cell
        self.unread = unread

    @property
    def top(self) -> Term:
        """A description of the node without its features."""
        return self.type if self.constant is None else self.constant

    @property
    def by_value(self) -> tuple[Any, ...]:
        """What stands for a constant in a signature."""
        return 0, self.type, self.constant


class Inspector:
    """Reads the arguments of the running builtin, no deeper than it is asked to."""

    def __init__(self, search: Search, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.hierarchy = vocabulary.hierarchy
        self._machine = search.machine
        self._nodes: dict[int, Node] = {}

    def top(self, reference: Var) -> Node:
        return self._node(cell_of(self._machine, reference))

    def features(self, node: Node) -> dict[str, Node]:
        if node.unread:
            cells, node.unread = node.unread, ()
            node.features = dict(zip(self.hierarchy[node.type].features, map(self._node, cells), strict=True))
            if node.type == CONS and node.features[TAIL].type == BOT:  # The kernel's lists leave this unsaid.
                node.features[TAIL].type = LIST
        return node.features

    def arguments(self, node: Node) -> list[Node]:
        """Those of a goal, if it is expanded."""
        features = self.features(node)
        return [features[argument(at + 1)] for at in range(self.hierarchy.arity(node.type) if features else 0)]

    def graph(self, *references: Var) -> Graph:
        return self.whole(*map(self.top, references))

    def signature(self, reference: Var) -> tuple[tuple[Any, ...], ...]:
        """That of its graph, which need not be made for a number or a string."""
        node = self.top(reference)
        return self.whole(node).signature() if node.constant is None else (node.by_value,)

    def whole(self, *roots: Node) -> Graph:
        self.read(*roots)
        return Graph(self.hierarchy, roots)

    def read(self, *roots: Node) -> None:
        """Read all that they reach."""
        pending, seen = list(roots), set(roots)
        while pending:
            found = set(self.features(pending.pop()).values()) - seen
            seen |= found
            pending += found

    def items(self, node: Node) -> list[Node] | None:
        """The elements of a proper list."""
        items, seen = [], set()
        while self.hierarchy.subsumes(CONS, node.type) and self.features(node) and node not in seen:
            seen.add(node)
            items.append(node.features[HEAD])
            node = node.features[TAIL]
        return items if self.hierarchy.subsumes(NIL, node.type) else None

    def reference(self, node: Node) -> Var:
        return reference_to(self._machine, node.cell)

    def unify(self, reference: Var, description: Term, is_plain: bool = False) -> Term:
        """The goal by which a builtin gives a result."""
        return self.unify_each([reference], [description], is_plain)

    def unify_each(self, references: Iterable[Var], descriptions: Iterable[Term], is_plain: bool = False) -> Term:
        builder = Builder(self.hierarchy, is_plain)
        for reference, description in zip(references, descriptions, strict=True):
            builder.unify(reference, description)
        return Struct("$each", (list(builder.steps),))

    def _node(self, cell: int) -> Node:
        identity, kind, constant, cells = look(self._machine, cell)
        if identity not in self._nodes:
            is_own = kind is not None and not isinstance(constant, str)
            node = Node(kind, constant, cell, cells) if kind and is_own else self._foreign(cell, constant, cells)
            if not identity:
                return node
            self._nodes[identity] = node
        return self._nodes[identity]

    def _foreign(self, cell: int, name: Term | None, cells: list[int]) -> Node:
        """A term of a Limette program. An atom is a type or else a string, and a compound term may be a goal."""
        key = self.vocabulary.find(self.vocabulary.user, name) if isinstance(name, str) else None
        if isinstance(name, str) and not cells:
            return Node(key, None, cell) if key else Node("string", String(name), cell)
        kind = key and self.hierarchy.term_type(key, len(cells))
        if kind and len(self.hierarchy[kind].features) == len(cells):
            return Node(kind, None, cell, cells)
        return Node(BOT, reference_to(self._machine, cell), cell)


class Graph:
    """All that some roots reach. `nodes` are in the order of a depth-first walk."""

    def __init__(self, hierarchy: Hierarchy, roots: Sequence[Node]) -> None:
        self.hierarchy = hierarchy
        self.roots = roots
        arrivals: Counter[Node] = Counter()
        pending = list(reversed(roots))
        while pending:
            arrivals[node := pending.pop()] += 1
            if arrivals[node] == 1:
                pending += reversed(node.features.values())
        self.nodes = list(arrivals)
        self.shared = {node for node, count in arrivals.items() if count > 1}
        self._detailed: set[Node] = set()
        for node in reversed(self.nodes):
            if any(True for _ in self.details(node)):
                self._detailed.add(node)

    def details(self, node: Node) -> Iterator[tuple[str, Node]]:
        """The features whose values say more than the node's type does."""
        appropriate = self.hierarchy[node.type].features
        for feature, value in node.features.items():
            if value in self.shared or value in self._detailed or value.top != appropriate[feature]:
                yield feature, value

    def is_compound(self, node: Node) -> bool:
        return node in self._detailed

    def spine(self, node: Node) -> tuple[list[Node], Node | None]:
        """The elements of a compound `cons` up to the first shared tail, and that tail unless it is just `[]`."""
        items: list[Node] = []
        while not items or (node.type == CONS and self.is_compound(node) and node not in self.shared):
            items.append(node.features[HEAD])
            node = node.features[TAIL]
        return items, None if node.type == NIL and node not in self.shared else node

    def signature(self) -> tuple[tuple[Any, ...], ...]:
        """What is equal for equivalent structures, and orders the others. Numbers and strings go by their values."""
        numbers: dict[Node, int] = {}
        pending, parts = list(reversed(self.roots)), list[tuple[Any, ...]]()
        while pending:
            node = pending.pop()
            if node.constant is not None:
                parts.append(node.by_value)
            elif node.type != NIL and node in numbers:
                parts.append((2, numbers[node]))
            else:
                numbers[node] = len(parts)
                values = node.features.values() if self.is_compound(node) else ()
                parts.append((1, node.type, len(values)))
                pending += reversed(values)
        return tuple(parts)

    def descriptions(self) -> list[Term]:
        """One for each root. Shared nodes are variables."""
        variables: dict[Node, Var] = {}
        return [complete(self._describe(root, variables)) for root in self.roots]

    def _describe(self, node: Node, variables: dict[Node, Var]) -> Recursion[Term]:
        if node in variables:
            return variables[node]
        parts: list[Term] = [variables.setdefault(node, Var("Shared"))] if node in self.shared else []
        if self.hierarchy.is_term(node.type) and node.features:
            args = yield self._describe_all(node.features.values(), variables)
            parts.append(Struct(self.hierarchy[node.type].procedure, tuple(args)))
        elif node.type == CONS and self.is_compound(node):
            items, tail = self.spine(node)
            args = yield self._describe_all(items, variables)
            parts.append(make_list(args, (yield self._describe(tail, variables))) if tail else args)
        elif node.top != BOT:
            details = dict(self.details(node))
            values = yield self._describe_all(details.values(), variables)
            parts += [node.top, *(Struct(feature, (value,)) for feature, value in zip(details, values, strict=True))]
        return join("&", parts) if parts else Var()

    def _describe_all(self, nodes: Iterable[Node], variables: dict[Node, Var]) -> Recursion[list[Term]]:
        described = []
        for node in nodes:
            described.append((yield self._describe(node, variables)))
        return described

    def table(self) -> Term:
        """The graph as a term that is ground and not cyclic, so that nothing is lost when it is copied."""
        numbers = {node: number for number, node in enumerate(self.nodes)}
        rows: list[Term] = [
            [node.type, node.top, *(numbers[value] for value in node.features.values())] for node in self.nodes
        ]
        return [[numbers[root] for root in self.roots], *rows]

    @classmethod
    def of_table(cls, hierarchy: Hierarchy, table: Any) -> Graph:
        roots, *rows = table
        nodes = [Node(kind, None if top == kind else top) for kind, top, *_ in rows]
        for node, (_, _, *values) in zip(nodes, rows, strict=True):
            node.features = dict(zip(hierarchy[node.type].features, (nodes[value] for value in values), strict=False))
        return cls(hierarchy, [nodes[root] for root in roots])
