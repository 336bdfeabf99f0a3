"""Following paths through structures, and finding what they share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.graphs import Inspector, Node
from limette.dialects.lilfes.hierarchy import BOT, CONS, NIL
from limette.dialects.lilfes.rules import in_library, inspect
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


def _path(inspector: Inspector, path: Var) -> list[str] | None:
    """One feature, or a list of them."""
    node = inspector.top(path)
    steps = inspector.items(node)
    features = [step.type for step in ([node] if steps is None else steps)]
    return features if all(feature in inspector.hierarchy.features for feature in features) else None


@builtin("follow(@Structure, @Path, @Value)")
def follow(search: Search, structure: Var, path: Var, value: Var) -> Term | bool:
    """The value at a feature or a list of features. Each node on the way takes on the type that its feature needs."""
    features = _path(inspect(search), path)
    if features is None:
        return False
    nodes = [structure, *(Var() for _ in features)]
    steps = [Struct("$feature", step) for step in zip(nodes, features, nodes[1:], strict=False)]
    return Struct("$each", ([*steps, Struct("$share", (nodes[-1], value))],))


@builtin("restriction(@Structure, @Path)")
def restriction(search: Search, structure: Var, path: Var) -> Term | bool:
    """Reset the value at a path to its appropriate type, until backtracking. A path that is not there is left alone."""
    inspector = inspect(search)
    parent, node, features = None, inspector.top(structure), _path(inspector, path) or []
    for feature in features:
        if feature not in inspector.features(node):
            return True
        parent, node = node, node.features[feature]
    return parent is None or Struct("$reset_feature", (inspector.reference(parent), features[-1]))


@builtin("follow_if_exists(@Structure, @Path, @Value)")
def follow_if_exists(search: Search, structure: Var, path: Var, value: Var) -> Term | bool:
    """Like `follow`, but it fails where a node's type does not have the feature yet."""
    inspector = inspect(search)
    node, features = inspector.top(structure), _path(inspector, path)
    for feature in features or ():
        appropriate = inspector.hierarchy[node.type].features.get(feature)
        if appropriate is None:
            return False
        node = inspector.features(node).get(feature) or Node(appropriate)
    return follow(search, structure, path, value)


@builtin("fs_compare(@A, @B, -Order)")
def fs_compare(search: Search, a: Var, b: Var) -> int:
    """0 if they are equivalent, and else -1 or 1, by an order in which smaller structures come first."""
    inspector = inspect(search)
    left, right = ((len(parts), parts) for parts in (inspector.signature(a), inspector.signature(b)))
    return (left > right) - (left < right)


@builtin("$is_compound(@Structure)")
def is_compound(search: Search, structure: Var) -> bool:
    graph = inspect(search).graph(structure)
    return graph.is_compound(graph.roots[0])


@builtin("is_bot(@Structure)")
def is_bot(search: Search, structure: Var) -> bool:
    """Nothing is known of it."""
    return inspect(search).top(structure).top == BOT


@builtin("$subsumes(@General, @Specific)")
def subsumes(search: Search, general: Var, specific: Var) -> Term | bool:
    """The sharing of constants and of list cells is left aside, since copying may lose it."""
    inspector = inspect(search)
    hierarchy, pending = inspector.hierarchy, [(inspector.top(general), inspector.top(specific))]
    images: dict[Node, Node] = {}
    compared: set[tuple[Node, Node]] = set()
    unexpanded: list[Node] = []
    while pending:
        node, image = pair = pending.pop()
        if pair in compared:
            continue
        compared.add(pair)
        if not hierarchy.subsumes(node.type, image.type) or node.constant not in (None, image.constant):
            return False
        has_identity = node.constant is None and node.type not in (CONS, NIL)
        if has_identity and (earlier := images.setdefault(node, image)) is not image:
            if not (image.constant is not None or image.type in (CONS, NIL)):
                return False
            pending += (earlier, image), (image, earlier)
        if inspector.features(node) and not inspector.features(image):
            unexpanded.append(image)
        else:
            pending += ((value, image.features[feature]) for feature, value in node.features.items())
    if not unexpanded:
        return True
    expansions = (Struct("$expand", (inspector.reference(node),)) for node in unexpanded)
    return Struct("$each", ([*expansions, in_library("$subsumes", general, specific)],))


def _nodes(inspector: Inspector, structure: Var) -> list[Node]:
    return inspector.graph(structure).nodes


def _give(inspector: Inspector, result: Var, nodes: Iterable[Node]) -> Term:
    return Struct("$share", (result, [inspector.reference(node) for node in nodes]))


@builtin("isshared(@A, @B)")
def isshared(search: Search, a: Var, b: Var) -> bool:
    """They have a node in common."""
    inspector = inspect(search)
    return not set(_nodes(inspector, a)).isdisjoint(_nodes(inspector, b))


@builtin("contains(@Structure, @Node)")
def contains(search: Search, structure: Var, node: Var) -> bool:
    """The node can be reached from the structure."""
    inspector = inspect(search)
    return inspector.top(node) in _nodes(inspector, structure)


@builtin("is_cyclic(@Structure)")
def is_cyclic(search: Search, structure: Var) -> bool:
    """One of its nodes can be reached from itself."""
    nodes = _nodes(inspect(search), structure)
    arrivals = Counter(value for node in nodes for value in node.features.values())
    freed = [node for node in nodes if not arrivals[node]]
    for node in freed:
        for value in node.features.values():
            arrivals[value] -= 1
            freed += [] if arrivals[value] else [value]
    return len(freed) < len(nodes)


@builtin("subnodelist(@Structure, @Nodes)")
def subnodelist(search: Search, structure: Var, result: Var) -> Term:
    """All its nodes, depth first."""
    inspector = inspect(search)
    return _give(inspector, result, _nodes(inspector, structure))


@builtin("subnodelist_count(@Structure, -Count)")
def subnodelist_count(search: Search, structure: Var) -> int:
    """The number of its nodes."""
    return len(_nodes(inspect(search), structure))


@builtin("sharednodelist(@Structure, @Nodes)")
def sharednodelist(search: Search, structure: Var, result: Var) -> Term:
    """The nodes that it reaches by more than one way."""
    inspector = inspect(search)
    graph = inspector.graph(structure)
    return _give(inspector, result, (node for node in graph.nodes if node in graph.shared))


@builtin("intersectionlist(@A, @B, @Nodes)")
def intersectionlist(search: Search, a: Var, b: Var, result: Var) -> Term:
    """The nodes that they have in common."""
    inspector = inspect(search)
    others = set(_nodes(inspector, b))
    return _give(inspector, result, (node for node in _nodes(inspector, a) if node in others))
