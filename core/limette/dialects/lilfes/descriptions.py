"""From descriptions to the kernel's terms.

A description is a variable, a constant, a list, a type's key, `Struct(feature, (value,))`, `Struct(predicate, args)`,
or `Struct("&", (one, another))`. What can be a rigid term becomes one. Any other node is a variable, with steps that
give it its type and its features: calls of the primitives in `kernel/primitives/features.pyx`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from limette import terms
from limette.compiler.horn import Malformed
from limette.dialects.lilfes.hierarchy import BOT, CONS, CONSTANT_TYPES, HEAD, NIL, TAIL, Hierarchy, argument
from limette.dialects.lilfes.recursion import Recursion, complete
from limette.strings import String
from limette.terms import Struct, Term, Var, make_list, operands

_LONGEST_BUILT_LIST = 1000


def type_of_constant(constant: Term) -> str:
    return CONSTANT_TYPES.get(type(constant), BOT)


@dataclass(slots=True)
class _Summary:
    """All that a conjunction says about its own node."""

    type: str = BOT
    constant: Term | None = None
    variables: list[Var] = field(default_factory=list)
    values: dict[str, list[Term]] = field(default_factory=dict)
    places: dict[str, Term] = field(default_factory=dict)


class Builder:
    """Makes terms, and gathers the steps that complete them. A description that contradicts itself is `Malformed`.

    With `is_plain`, rigid terms are those of a Limette program: they have no identity.
    """

    def __init__(self, hierarchy: Hierarchy, is_plain: bool = False) -> None:
        self.steps: list[Struct] = []
        self._hierarchy = hierarchy
        self._is_plain = is_plain

    def term(self, *conjuncts: Term) -> Term:
        if len(conjuncts) == 1 and isinstance(conjuncts[0], Var | int | float | String):
            return conjuncts[0]
        return complete(self._build(conjuncts, BOT, conjuncts[-1]))

    def unify(self, left: Term, right: Term) -> None:
        """Descriptions that contradict each other are no mistake: they fail."""
        if isinstance(left, Var) or isinstance(right, Var):
            self.term(left, right)
        else:
            self._step("$share", self.term(left), self.term(right))

    def _step(self, name: str, *args: Term) -> None:
        self.steps.append(Struct(name, args))

    def _build(self, conjuncts: Sequence[Term], appropriate: str, place: Term) -> Recursion[Term]:
        node = self._summarize(conjuncts, appropriate, place)
        variable, *others = node.variables or [Var()]
        for other in others:
            self._step("$share", variable, other)
        if node.constant is None and node.type == BOT:
            return variable
        features = self._hierarchy[node.type].features
        if node.constant is None and not self._hierarchy.is_rigid(node.type):
            if all(self._hierarchy.features[feature].introducer != node.type for feature in node.values):
                self._step("$typed", variable, node.type)
            for feature, values in node.values.items():
                position = len(self.steps)  # Going from the outside in, a mismatch is found before much is built.
                value = yield self._build(values, features[feature], node.places[feature])
                self.steps.insert(position, Struct("$feature", (variable, feature, value)))
            return variable
        parts = []
        for feature, kind in features.items():
            parts.append((yield self._build(node.values.get(feature, ()), kind, node.places.get(feature, place))))
        rigid = self._rigid(node.type, parts) if node.constant is None else node.constant
        if not node.variables:
            return rigid
        self._step("$share", variable, rigid)
        return variable

    def _rigid(self, kind: str, parts: list[Term]) -> Term:
        if kind in (NIL, CONS):
            return Struct(terms.CONS, tuple(parts)) if parts else []
        if self._is_plain:
            return terms.struct(self._hierarchy[self._hierarchy[kind].procedure if parts else kind].name, *parts)
        return Struct(kind, (Var(), *parts))

    def _summarize(self, conjuncts: Sequence[Term], appropriate: str, place: Term) -> _Summary:
        node, hierarchy = _Summary(), self._hierarchy
        for conjunct in conjuncts:
            place = conjunct if isinstance(conjunct, Struct) and conjunct.offset is not None else place
            for part in operands(conjunct, "&"):
                if isinstance(part, Var):
                    node.variables.append(part)
                    continue
                kind, values = self._meaning(part, node, place)
                joined = hierarchy.join(node.type, kind)
                if joined is None or (node.constant is not None and joined != type_of_constant(node.constant)):
                    raise Malformed(f"nothing is both {hierarchy[node.type].name} and {hierarchy[kind].name}", place)
                node.type = joined
                for feature, value in values:
                    node.values.setdefault(feature, []).append(value)
                    node.places[feature] = part if isinstance(part, Struct) and part.offset is not None else place
        if node.type != BOT:
            joined = hierarchy.join(node.type, appropriate)
            if joined is None:
                expected, found = hierarchy[appropriate].name, hierarchy[node.type].name
                raise Malformed(f"expected a value of type {expected}, but found {found}", place)
            node.type = joined if node.constant is None else node.type
        return node

    def _meaning(self, part: Term, node: _Summary, place: Term) -> tuple[str, list[tuple[str, Term]]]:
        """The type that one conjunct demands, and the values of features."""
        if isinstance(part, list) and part:
            part = make_list(part, self._end_of(part))
        if isinstance(part, str):
            return part, []
        if isinstance(part, list):
            return NIL, []
        if not isinstance(part, Struct):
            if node.constant is not None and repr(node.constant) != repr(part):
                raise Malformed(f"nothing is both {node.constant!r} and {part!r}", place)
            node.constant = part
            return type_of_constant(part), []
        if part.name == terms.CONS:
            return CONS, list(zip((HEAD, TAIL), part.args, strict=True))
        if part.name in self._hierarchy.features:
            return self._hierarchy.features[part.name].introducer, [(part.name, part.args[0])]
        kind = self._hierarchy.term_type(part.name, len(part.args))
        assert kind is not None
        return kind, [(argument(position), value) for position, value in enumerate(part.args, 1)]

    def _end_of(self, items: list[Term]) -> Term:
        """A list of constants ends in a variable, or the kernel would make one list of it for all calls."""
        is_constant = len(items) <= _LONGEST_BUILT_LIST and all(type(item) in CONSTANT_TYPES for item in items)
        if not (is_constant and self._hierarchy.is_rigid(NIL)):
            return NIL
        self._step("=", end := Var(), [])
        return end
