"""Using arrays, under both of the original's names for them. An entry is written `name(Keys..., Values...)`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.textfiles import read_bytes
from limette.dialects.lilfes import array_files
from limette.dialects.lilfes.arrays import Array, Column
from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.graphs import Inspector, Node
from limette.dialects.lilfes.rules import inspect, rules_of
from limette.program.io import system_errors
from limette.strings import String
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


def _arrays(search: Search) -> dict[str, Array]:
    arrays: dict[str, Array] = rules_of(search.program).state.setdefault("arrays", {})
    return arrays


def _name(inspector: Inspector, entry: Var) -> str:
    return inspector.hierarchy[inspector.top(entry).type].procedure


def _array(search: Search, name: Var) -> Array | None:
    return _arrays(search).get(_name(inspect(search), name))


def _located(search: Search, inspector: Inspector, entry: Var, keys_only: bool) -> tuple[Array, list[Node]] | None:
    """The array and the arguments of an entry, if they fit each other."""
    array, nodes = _arrays(search).get(_name(inspector, entry)), inspector.arguments(inspector.top(entry))
    if array is None or not array.admits(nodes, keys_only):
        return None
    columns = zip(array.columns, nodes, strict=True)
    inspector.read(*(node for column, node in columns if column.is_key >= keys_only and not column.holds_types))
    return array, nodes


def _column(inspector: Inspector, node: Node) -> Column | None:
    bounds = [value.constant for value in inspector.features(node).values()] if node.type == "key_integer" else []
    match bounds:
        case [int() | None as base, int(size)]:
            return Column(node.type, True, range(base or 0, (base or 0) + size))
    is_key = inspector.hierarchy.subsumes("hash_key", node.type)
    return Column(node.type, is_key) if is_key or inspector.hierarchy.subsumes("array_value", node.type) else None


@builtin("declare_array(@Columns)", effect=True, safe=True)
@builtin("db_open(@Columns)", effect=True, safe=True)
def declare_array(search: Search, template: Var) -> bool:
    """Make an array, as in `declare_array(t(key_fs, array_value))`. It fails if there is one of that name."""
    inspector = inspect(search)
    name, args = _name(inspector, template), inspector.arguments(inspector.top(template))
    columns = [column for arg in args if (column := _column(inspector, arg))]
    if name in _arrays(search) or not args or len(columns) < len(args):
        return False
    _arrays(search)[name] = Array(inspector.hierarchy, columns)
    return True


@builtin("set_array(@Entry)", effect=True, safe=True)
@builtin("db_insert(@Entry)", effect=True, safe=True)
def set_array(search: Search, entry: Var) -> bool:
    """Store a copy of the values under the keys, in place of any others."""
    if found := _located(search, inspect(search), entry, keys_only=False):
        Array.set(*found)
    return found is not None


@builtin("get_array(@Entry)", effect=True, safe=True)
@builtin("db_find(@Entry)", effect=True, safe=True)
def get_array(search: Search, entry: Var) -> Term | bool:
    """Unify the values with a copy of those that are stored under the keys."""
    inspector = inspect(search)
    found = _located(search, inspector, entry, keys_only=True)
    if found is None or (stored := Array.get(*found)) is None:
        return False
    return inspector.unify_each(map(inspector.reference, Array.values_of(*found)), stored.values)


@builtin("unset_array(@Entry)", effect=True, safe=True)
@builtin("db_delete(@Entry)", effect=True, safe=True)
def unset_array(search: Search, entry: Var) -> bool:
    """Remove what is stored under the keys, if anything is."""
    if found := _located(search, inspect(search), entry, keys_only=True):
        Array.unset(*found)
    return found is not None


@builtin("clear_array(@Name)", effect=True, safe=True)
@builtin("db_clear(@Name)", effect=True, safe=True)
def clear_array(search: Search, name: Var) -> bool:
    """Remove all entries."""
    if array := _array(search, name):
        array.fill([])
    return array is not None


@builtin("delete_array(@Name)", effect=True, safe=True)
@builtin("db_close(@Name)", effect=True, safe=True)
def delete_array(search: Search, name: Var) -> bool:
    """Remove the array, so that it can be declared anew."""
    return _arrays(search).pop(_name(inspect(search), name), None) is not None


@builtin("db_sync(@Name)", effect=True, safe=True)
def db_sync(search: Search, name: Var) -> bool:
    """An array is in memory, so this only checks that it exists."""
    return _array(search, name) is not None


# An iterator is the list of an array's name and an entry's number.


def _iterator(inspector: Inspector, result: Var, name: str, number: int | None) -> Term | bool:
    return number is not None and inspector.unify(result, [name, number])


def _position(search: Search, inspector: Inspector, iterator: Var) -> tuple[str, int] | None:
    match inspector.items(inspector.top(iterator)):
        case [Node(type=name), Node(constant=int(number))] if name in _arrays(search):
            return name, number
    return None


def _end(search: Search, name: Var, result: Var, is_last: bool) -> Term | bool:
    inspector, array = inspect(search), _array(search, name)
    numbers = array.entries if array else {}
    number = next(reversed(numbers) if is_last else iter(numbers), None)
    return _iterator(inspector, result, _name(inspector, name), number)


def _step(search: Search, iterator: Var, result: Var, step: int) -> Term | bool:
    inspector = inspect(search)
    if (position := _position(search, inspector, iterator)) is None:
        return False
    name, number = position
    return _iterator(inspector, result, name, _arrays(search)[name].neighbour(number, step))


@builtin("db_first(@Name, @Iterator)", effect=True, safe=True)
def db_first(search: Search, name: Var, iterator: Var) -> Term | bool:
    """The place of the entry whose keys were stored first."""
    return _end(search, name, iterator, is_last=False)


@builtin("db_last(@Name, @Iterator)", effect=True, safe=True)
def db_last(search: Search, name: Var, iterator: Var) -> Term | bool:
    """The place of the entry whose keys were stored last."""
    return _end(search, name, iterator, is_last=True)


@builtin("db_next(@Iterator, @Next)", effect=True, safe=True)
def db_next(search: Search, iterator: Var, result: Var) -> Term | bool:
    """The place of the next entry. It fails at the last."""
    return _step(search, iterator, result, 1)


@builtin("db_prev(@Iterator, @Previous)", effect=True, safe=True)
def db_prev(search: Search, iterator: Var, result: Var) -> Term | bool:
    """The place of the entry before. It fails at the first."""
    return _step(search, iterator, result, -1)


@builtin("db_find(@Iterator, @Entry)", effect=True, safe=True)
def db_find(search: Search, iterator: Var, result: Var) -> Term | bool:
    """A copy of the entry at a place."""
    inspector = inspect(search)
    position = _position(search, inspector, iterator)
    if position is None or (entry := _arrays(search)[position[0]].entries.get(position[1])) is None:
        return False
    return inspector.unify(result, Struct(position[0], tuple(entry.arguments)))


@builtin("$db_iterators(@Name, @Iterators)", effect=True, safe=True)
def db_iterators(search: Search, name: Var, result: Var) -> Term | bool:
    inspector, array = inspect(search), _array(search, name)
    key = _name(inspector, name)
    return array is not None and inspector.unify(result, [[key, number] for number in array.entries])


@builtin("save_array(?File, @Name)", effect=True)
@builtin("db_save(?File, @Name)", effect=True)
def save_array(search: Search, file: Term, name: Var) -> bool:
    """Write all entries to a file."""
    array = _array(search, name)
    if array is None or not isinstance(file, String):
        return False
    data = array_files.saved(array)
    with system_errors("write", file.text):
        search.program.environment.path(file.text).write_bytes(data)
    return True


@builtin("load_array(?File, @Name)", effect=True)
@builtin("db_load(?File, @Name)", effect=True)
def load_array(search: Search, file: Term, name: Var) -> bool:
    """Replace all entries by those that Limette or the original has saved. It fails if there is no such file."""
    array, rules = _array(search, name), rules_of(search.program)
    if array is None or not isinstance(file, String):
        return False
    path = search.program.environment.path(file.text)
    if not path.exists():
        return False
    try:
        array_files.load(array, rules.vocabulary, read_bytes(path), file.text)
    finally:
        rules.settle(search.program)
    return True
