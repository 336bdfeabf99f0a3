"""Nodes in the answers to a Limette query."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from limette.dialects.lilfes.hierarchy import BOT, Hierarchy
from limette.errors import DataError
from limette.terms import Struct, Term, Var, arguments


def describe_nodes(
    hierarchy: Hierarchy, reported: Sequence[Term], attributes: Sequence[tuple[Var, Term]]
) -> list[Term]:
    """`typed/2` and `feature/3` goals for each node. A value that only has its appropriate type goes unsaid."""
    nodes: dict[Var, tuple[str, tuple[Term, ...]]] = {}
    for variable, attribute in attributes:
        match attribute:
            case Struct("$node", (str(kind), slots, _)) if kind in hierarchy.types:
                nodes[variable] = kind, arguments(slots)
            case Struct("$node", _):
                raise DataError("a node does not fit the feature types that are declared")
    uses = Counter(_variables_in([*reported, *(value for _, values in nodes.values() for value in values)]))
    unsaid: set[Var] = set()
    goals: list[Term] = []
    for variable, (kind, values) in nodes.items():
        if variable not in unsaid:
            goals.append(Struct("typed", (variable, hierarchy[kind].name)))
        for (feature, appropriate), value in zip(hierarchy[kind].features.items(), values, strict=False):
            if isinstance(value, Var) and uses[value] == 1 and nodes.get(value, (BOT, ())) == (appropriate, ()):
                unsaid.add(value)
            else:
                goals.append(Struct("feature", (variable, hierarchy[feature].name.removesuffix("\\"), value)))
    return goals


def _variables_in(pending: list[Term]) -> Iterator[Var]:
    """Each occurrence, in terms that may be cyclic."""
    seen = set()
    while pending:
        if isinstance(term := pending.pop(), Var):
            yield term
        elif id(term) not in seen:
            seen.add(id(term))
            pending += term if isinstance(term, list) else arguments(term)
