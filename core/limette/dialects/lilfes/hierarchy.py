"""The type hierarchy: a partial order in which two types have at most one most general common subtype, their join.

Joins are computed as types are declared. Only a type with several parents adds any: it is the join of each pair of its
supertypes that had none, and any pair that has one must have it among those supertypes. Types refer to each other by
key, so a hierarchy of any depth can be pickled.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import ClassVar, NamedTuple

from limette.errors import ProgramError
from limette.strings import String
from limette.terms import Term

BOT, PRED, LIST, CONS, NIL, HEAD, TAIL = "bot", "pred", "list", "cons", "nil", "hd\\", "tl\\"
CONSTANT_TYPES: dict[type, str] = {int: "integer", float: "float", String: "string"}
_ARITY = re.compile(r"/[0-9]+$")


class Feature(NamedTuple):
    introducer: str
    priority: int
    name: str


@dataclass(slots=True)
class Type:
    """`key` is unique in the hierarchy, and `name` in `module`. `ancestors` include the type itself."""

    key: str
    name: str
    module: str
    number: int
    parents: tuple[str, ...]
    ancestors: frozenset[str]
    procedure: str
    """What a goal of this type calls: `p/2` and `p` both mean `p`."""
    children: list[str] = field(default_factory=list)
    features: dict[str, str] = field(default_factory=dict)
    """The appropriate type of each, in the order of display."""
    constraints: dict[str, str] = field(default_factory=dict)
    """For each constrained ancestor, the predicate that imposes its constraint."""
    is_eager: bool = False
    """Whether a constraint runs a goal, so that it cannot wait until a feature is needed."""
    is_extendable: bool = False


def argument(position: int) -> str:
    return f"arg{position}\\"


class Hierarchy:
    module: ClassVar[str] = "lilfes rules"
    """Where the predicates that impose constraints are."""

    def __init__(self) -> None:
        self.types: dict[str, Type] = {}
        self.features: dict[str, Feature] = {}
        self.descriptions: dict[str, Term] = {}
        """What each constrained type demands itself."""
        self.revision = 0
        self.has_outgrown_code = False
        """Whether a type has gained a subtype since code was compiled for it as one without."""
        self._taken_as_final: set[str] = set()
        self._joins: dict[tuple[str, str], str] = {}

    def __getitem__(self, key: str) -> Type:
        return self.types[key]

    def subsumes(self, general: str, specific: str) -> bool:
        return general in self.types[specific].ancestors

    def join(self, a: str, b: str) -> str | None:
        if self.subsumes(a, b):
            return b
        return a if self.subsumes(b, a) else self._joins.get((a, b) if a < b else (b, a))

    def in_order(self, keys: Iterable[str]) -> list[str]:
        """As they were declared, so that supertypes come first."""
        return sorted(keys, key=lambda key: self.types[key].number)

    def subtypes(self, key: str) -> list[str]:
        return [other.key for other in self.types.values() if key in other.ancestors]

    def arity(self, key: str) -> int:
        features, count = self.types[key].features, 0
        while argument(count + 1) in features:
            count += 1
        return count

    def term_type(self, key: str, arity: int) -> str | None:
        """The type of `key(...)` with so many arguments."""
        return self.join(key, f"pred/{arity}") if f"pred/{arity}" in self.types else None

    def is_term(self, key: str) -> bool:
        """Whether a name and its arguments say all there is to say about a node of this type."""
        declared, arity = self.types[key], self.arity(key)
        return 0 < arity == len(declared.features) and self.term_type(declared.procedure, arity) == key

    def is_rigid(self, key: str) -> bool:
        """Whether nodes of this type can be ordinary terms of the kernel. The caller may rely on the answer."""
        declared = self.types[key]
        if declared.children or declared.constraints or key in CONSTANT_TYPES.values():
            return False
        is_plain = self.is_term(key) and all(value == BOT for value in declared.features.values())
        if declared.features and key != CONS and not is_plain:
            return False
        self._taken_as_final.add(key)
        return True

    def declare(
        self,
        key: str,
        name: str,
        module: str,
        parents: Sequence[str],
        values: Mapping[str, str],
        introduced: Mapping[str, Feature],
    ) -> None:
        """Add a type with these appropriate values. One that makes a join ambiguous is added, but is an error."""
        above = [self.types[parent] for parent in parents]
        ancestors = frozenset((key,)).union(*(parent.ancestors for parent in above))
        stem = _ARITY.sub("", name)
        namesake = next((parent for parent in above if _ARITY.sub("", parent.name) == stem != name), None)
        new = Type(key, name, module, len(self.types), tuple(parents), ancestors, key)
        if namesake is not None and namesake.procedure != PRED:
            new.procedure = namesake.procedure
        self.types[key] = new
        try:
            features = self._appropriate(new, [*(parent.features for parent in above), values])
        except ProgramError:
            del self.types[key]
            raise
        self.features.update(introduced)
        new.features = {feature: features[feature] for feature in sorted(features, key=lambda f: self.features[f][1:])}
        for parent in above:
            parent.children.append(key)
            new.constraints |= parent.constraints
            new.is_eager |= parent.is_eager
        if not self._taken_as_final.isdisjoint(parents):
            self._taken_as_final.clear()
            self.has_outgrown_code = True
        self.revision += 1
        self._add_joins(new, above)

    @staticmethod
    def constraint_predicate(key: str) -> str:
        return f"the constraint of {key}"

    def constrain(self, key: str, description: Term, has_goal: bool) -> None:
        """Note the constraint of a type that has just been declared."""
        declared = self.types[key]
        declared.constraints[key] = self.constraint_predicate(key)
        declared.is_eager |= has_goal
        self.descriptions[key] = description
        self.revision += 1

    def _appropriate(self, new: Type, sources: Iterable[Mapping[str, str]]) -> dict[str, str]:
        features: dict[str, str] = {}
        for source in sources:
            for feature, value in source.items():
                known = features.get(feature, BOT)
                joined = self.join(known, value)
                if joined is None:
                    raise ProgramError(
                        f"in {new.name}, the feature {self[feature].name} would have to be both"
                        f" {self[known].name} and {self[value].name}, which have no common subtype"
                    )
                features[feature] = joined
        return features

    def _add_joins(self, new: Type, parents: list[Type]) -> None:
        ambiguous = []
        for left, right in combinations((parent.ancestors for parent in parents), 2):
            for a, b in product(self.in_order(left - right), self.in_order(right - left)):
                joined = self.join(a, b)
                if joined is None:
                    self._joins[min(a, b), max(a, b)] = new.key
                elif joined not in new.ancestors:
                    ambiguous.append((a, b, joined))
        if ambiguous:
            a, b, rival = (self.types[key].name for key in ambiguous[-1])
            raise ProgramError(
                f"the hierarchy is ambiguous: {rival} and {new.name} are both most general common subtypes"
                f" of {a} and {b}"
            )
