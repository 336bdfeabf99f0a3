"""The names of types and features: which module declares them, which modules see them, and the predefined ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from limette import terms
from limette.dialects.lilfes.hierarchy import BOT, CONS, HEAD, LIST, NIL, PRED, TAIL, Feature, Hierarchy, argument
from limette.errors import ProgramError

BUILTIN, USER = "lilfes", "user"

OPERATORS: dict[str, Sequence[int]] = {
    **dict.fromkeys(("true", "fail", "!"), ()),
    **dict.fromkeys(("call", "\\+", "?-"), (1,)),
    **dict.fromkeys((":-", "\\"), (1, 2)),
    **dict.fromkeys(("+", "-"), (1, 2, 3)),
    **dict.fromkeys((",", ";", "->", "=", "\\=", "is", "<", "<=", ">", ">=", "=:=", "=\\="), (2,)),
    **dict.fromkeys(("mod", "^"), (2,)),
    **dict.fromkeys(("*", "/", "//", "/\\", "\\/", "#"), (2, 3)),
}
"""The predicates and functions that the compiler knows, with their arities."""
_NOT_KEYS = ("&", "::", terms.CONS)


class Slot(NamedTuple):
    """A feature in a declaration, by name. Its value is a key, or None for the type that is being declared."""

    feature: str
    value: str | None = BOT
    priority: int = 0


_PREDEFINED: list[tuple[str, Sequence[str], Sequence[Slot]]] = [
    *((name, [BOT], ()) for name in ("feature", "integer", "float", "string", LIST, PRED, "array_key", "array_value")),
    (NIL, [LIST], ()),
    (CONS, [LIST], [Slot(HEAD), Slot(TAIL, LIST)]),
    ("hash_key", ["array_key"], [Slot("ARRAY_SIZE\\", "integer")]),
    ("key_integer", ["hash_key"], [Slot("ARRAY_BASE\\", "integer")]),
    *((f"key_{kind}", ["hash_key"], ()) for kind in ("inthash", "float", "string", "type", "fs")),
    *((f"array_value_{kind}", ["array_value"], ()) for kind in ("integer", "float", "string", "type")),
    ("handle_stream", [BOT], [Slot("handle_ID\\", "integer")]),
]


@dataclass
class Scope:
    """A LiLFeS module."""

    name: str
    keys: dict[str, str] = field(default_factory=dict)
    exports: set[str] = field(default_factory=set)
    imports: dict[str, bool] = field(default_factory=dict)
    """For each module that it has loaded, whether its own users see that one too."""
    is_exporting: bool = True
    is_extendable: bool = False


class Vocabulary:
    warns = True
    """The flag "warning"."""

    def __init__(self) -> None:
        self.hierarchy: Hierarchy = Hierarchy()
        self.builtin, self.user = Scope(BUILTIN, {BOT: BOT}, is_extendable=True), Scope(USER)
        self.scopes = {BUILTIN: self.builtin, USER: self.user}
        self.hierarchy.declare(BOT, BOT, BUILTIN, (), {}, {})
        for name, parents, slots in _PREDEFINED:
            self.declare(self.builtin, name, parents, slots)
        for name, arities in OPERATORS.items():
            self.declare_builtin(name, arities, name)

    def find(self, scope: Scope, name: str) -> str | None:
        """The key for a name: the module's own, or else one that it imports, or else a predefined one."""
        if name in scope.keys:
            return scope.keys[name]
        pending, seen = list(scope.imports), set(scope.imports)
        while pending:
            other = self.scopes[pending.pop()]
            if name in other.exports:
                return other.keys[name]
            passed_on = [module for module, is_exported in other.imports.items() if is_exported and module not in seen]
            seen.update(passed_on)
            pending += passed_on
        return self.builtin.keys.get(name)

    def is_visible(self, key: str) -> bool:
        """Whether queries know it by its plain name."""
        return self.find(self.user, self.hierarchy[key].name) == key

    def is_exported(self, key: str) -> bool:
        declared = self.hierarchy[key]
        return declared.name in self.scopes[declared.module].exports

    def declare(
        self, scope: Scope, name: str, parents: Sequence[str], slots: Sequence[Slot] = (), key: str | None = None
    ) -> str:
        if name in scope.keys:
            raise ProgramError(f"the type {name} is declared already")
        hierarchy, key = self.hierarchy, key or self._new_key(scope, name)
        inherited = {hierarchy[feature].name: feature for parent in parents for feature in hierarchy[parent].features}
        values, introduced = {}, {}
        for slot in slots:
            if slot.feature in scope.keys and slot.feature not in inherited:
                raise ProgramError(self._taken(scope.keys[slot.feature], name))
            feature = inherited.get(slot.feature) or self._new_key(scope, slot.feature)
            if feature in values:
                raise ProgramError(f"{name} names the feature {slot.feature} twice")
            if slot.feature not in inherited:
                introduced[feature] = Feature(key, slot.priority, slot.feature)
            values[feature] = slot.value or key
        try:
            hierarchy.declare(key, name, scope.name, parents, values, introduced)
        finally:
            if key in hierarchy.types:
                self._enter(scope, name, key)
                for feature, declared in introduced.items():  # A feature is a type too, so that it can be an argument.
                    self.declare(scope, declared.name, ["feature"], key=feature)
        return key

    def declare_builtin(self, name: str, arities: Sequence[int], key: str) -> str:
        parent = self.declare(self.builtin, name, [PRED], key=key)
        for arity in sorted(set(arities) - {0}):
            parent = self.declare(self.builtin, f"{name}/{arity}", [parent, self.with_arguments(arity)])
        return key

    def with_arguments(self, arity: int) -> str:
        """The type `pred/n`, which is made when it is first needed."""
        key = PRED
        for count in range(arity + 1):
            name, slots = f"pred/{count}", [Slot(argument(count), BOT, count)] if count else []
            key = self.builtin.keys.get(name) or self.declare(self.builtin, name, [key], slots, key=name)
        return key

    def term_type(self, key: str, arity: int) -> str:
        """The type of `key(...)`. The first use of a predicate declares it, and so fixes the arity."""
        hierarchy, declared = self.hierarchy, self.hierarchy[key]
        if PRED not in declared.ancestors:
            raise ProgramError(f"{declared.name} takes no arguments, as it is not a subtype of pred")
        general = self.with_arguments(arity)
        found = hierarchy.join(key, general)
        if found == key or (found is not None and hierarchy.arity(found) == arity):
            return found
        if fixed := hierarchy.term_type(key, 1):
            count = hierarchy.arity(fixed)
            raise ProgramError(f"{declared.name} takes {count} argument{'s' * (count > 1)}, not {arity}")
        parents = [key, *(self.term_type(parent, arity) for parent in declared.parents if self._is_predicate(parent))]
        scope = self.scopes[declared.module]
        was_exporting, scope.is_exporting = scope.is_exporting, self.is_exported(key)
        try:
            return self.declare(scope, f"{declared.name}/{arity}", [*parents, general])
        finally:
            scope.is_exporting = was_exporting

    def _is_predicate(self, key: str) -> bool:
        return key != PRED and self.hierarchy.subsumes(PRED, key)

    def _new_key(self, scope: Scope, name: str) -> str:
        """The plain name where possible, since that is what Limette programs see."""
        is_free = name not in self.hierarchy.types and name not in _NOT_KEYS and not name.startswith(("$", "pred/"))
        return name if is_free and ":" not in name else f"{scope.name}:{name}"

    @staticmethod
    def _enter(scope: Scope, name: str, key: str) -> None:
        scope.keys[name] = key
        if scope.is_exporting:
            scope.exports.add(name)

    def _taken(self, feature: str, name: str) -> str:
        introducer, _, spelled = self.hierarchy.features[feature]
        return f"the feature {spelled} belongs to {self.hierarchy[introducer].name}, which is not a supertype of {name}"
