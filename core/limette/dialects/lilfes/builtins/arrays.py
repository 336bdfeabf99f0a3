"""Arrays: tables from keys to a value, which outlast backtracking. An entry is written `name(Keys..., Value)`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.graphs import Inspector, Node
from limette.dialects.lilfes.rules import inspect, rules_of
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_CONSTANTS = {
    **dict.fromkeys(("key_integer", "key_inthash", "array_value_integer"), "integer"),
    **dict.fromkeys(("key_float", "array_value_float"), "float"),
    **dict.fromkeys(("key_string", "array_value_string"), "string"),
}
"""The columns that take only constants, with the type of those."""


class _Column(NamedTuple):
    kind: str
    indexes: range | None = None

    def admits(self, node: Node) -> bool:
        if self.kind in _CONSTANTS and (node.constant is None or node.type != _CONSTANTS[self.kind]):
            return False
        return self.indexes is None or node.constant in self.indexes

    def key(self, inspector: Inspector, node: Node) -> object:
        """What is equal for equivalent keys."""
        if self.kind != "key_fs":
            return node.type if self.kind == "key_type" else node.constant
        return inspector.whole(node).signature()


@dataclass
class _Array:
    keys: list[_Column]
    value: _Column
    entries: dict[tuple[object, ...], Term] = field(default_factory=dict)


class _Entry(NamedTuple):
    array: _Array
    key: tuple[object, ...]
    value: Node


def _arrays(search: Search) -> dict[str, _Array]:
    arrays: dict[str, _Array] = rules_of(search.program).state.setdefault("arrays", {})
    return arrays


def _name(inspector: Inspector, entry: Var) -> str:
    return inspector.hierarchy[inspector.top(entry).type].procedure


def _entry(search: Search, inspector: Inspector, entry: Var) -> _Entry | None:
    array, args = _arrays(search).get(_name(inspector, entry)), inspector.arguments(inspector.top(entry))
    if array is None or len(args) != len(array.keys) + 1 or not all(map(_Column.admits, array.keys, args)):
        return None
    return _Entry(
        array, tuple(column.key(inspector, arg) for column, arg in zip(array.keys, args, strict=False)), args[-1]
    )


def _column(inspector: Inspector, node: Node) -> _Column:
    bounds = [value.constant for value in inspector.features(node).values()] if node.type == "key_integer" else []
    match bounds:
        case [int() | None as base, int(size)]:
            return _Column(node.type, range(base or 0, (base or 0) + size))
    return _Column(node.type)


@builtin("declare_array(@Columns)", effect=True, safe=True)
def declare_array(search: Search, template: Var) -> bool:
    """Make an array, as in `declare_array(t(key_fs, array_value))`. It fails if there is one of that name."""
    inspector = inspect(search)
    name, args = _name(inspector, template), inspector.arguments(inspector.top(template))
    kinds = ["hash_key"] * (len(args) - 1) + ["array_value"]
    if name in _arrays(search) or not args or not all(map(inspector.hierarchy.subsumes, kinds, (a.type for a in args))):
        return False
    *keys, value = (_column(inspector, arg) for arg in args)
    _arrays(search)[name] = _Array(keys, value)
    return True


@builtin("set_array(@Entry)", effect=True, safe=True)
def set_array(search: Search, entry: Var) -> bool:
    """Store a copy of the value under the keys, in place of any other."""
    inspector = inspect(search)
    found = _entry(search, inspector, entry)
    if found is None or not found.array.value.admits(found.value):
        return False
    is_type = found.array.value.kind == "array_value_type"
    found.array.entries[found.key] = found.value.type if is_type else inspector.whole(found.value).descriptions()[0]
    return True


@builtin("get_array(@Entry)", effect=True, safe=True)
def get_array(search: Search, entry: Var) -> Term | bool:
    """Unify the value with a copy of the one that is stored under the keys."""
    inspector = inspect(search)
    found = _entry(search, inspector, entry)
    if found is None or found.key not in found.array.entries:
        return False
    return inspector.unify(inspector.reference(found.value), found.array.entries[found.key])


@builtin("unset_array(@Entry)", effect=True, safe=True)
def unset_array(search: Search, entry: Var) -> bool:
    """Remove what is stored under the keys, if anything is."""
    found = _entry(search, inspect(search), entry)
    if found is not None:
        found.array.entries.pop(found.key, None)
    return found is not None


@builtin("clear_array(@Name)", effect=True, safe=True)
def clear_array(search: Search, name: Var) -> bool:
    """Remove all entries."""
    array = _arrays(search).get(_name(inspect(search), name))
    if array is not None:
        array.entries.clear()
    return array is not None


@builtin("delete_array(@Name)", effect=True, safe=True)
def delete_array(search: Search, name: Var) -> bool:
    """Remove the array, so that it can be declared anew."""
    return _arrays(search).pop(_name(inspect(search), name), None) is not None
