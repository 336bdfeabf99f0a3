"""Python values as flat msgpack data, which unlike a pickle runs no code when it is read.

It covers terms with their offsets and variable names, tuples, and the opaque constants that are data classes.
"""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from typing import Any

from limette.errors import DataError
from limette.terms import Opaque, Struct, Var


def flatten(whole: object, *, may_pickle: bool = False, as_written: bool = True) -> list[Any]:
    """The nodes in prefix order. Without `as_written`, they are only for comparing, and have no offsets or names."""
    nodes: list[Any] = []
    numbers: dict[Var, int] = {}
    pending = [whole]
    while pending:
        value = pending.pop()
        parts: Any = ()
        if value is None or type(value) in (str, float, bool):
            node: Any = value
        elif type(value) is int:
            node = value if value.bit_length() < 64 else ["integer", hex(value)]
        elif isinstance(value, Var):
            node = ["variable", numbers.setdefault(value, len(numbers)), value.name if as_written else "_"]
        elif isinstance(value, Struct):
            node, parts = ["struct", len(value.args), value.name, value.offset if as_written else None], value.args
        elif type(value) is list or type(value) is tuple:
            node, parts = [type(value).__name__, len(value)], value
        elif isinstance(value, Opaque) and _is_plain(type(value)) and is_dataclass(value):
            parts = [getattr(value, field.name) for field in fields(value) if field.init]
            node = ["constant", len(parts), _name(type(value))]
        elif not as_written:
            node = ["other", repr(value)]
        elif may_pickle:
            return [["pickle", pickled(whole)]]
        else:
            raise DataError(f"a value of type {type(value).__name__} cannot be saved")
        nodes.append(node)
        pending.extend(reversed(parts))
    return nodes


def rebuild(nodes: list[Any], *, may_pickle: bool = False) -> Any:
    done: list[Any] = []
    variables: dict[int, Var] = {}

    def take(count: int) -> list[Any]:
        return [done.pop() for _ in range(count)]

    for node in reversed(nodes):
        match node:
            case ["integer", digits]:
                done.append(int(digits, 16))
            case ["variable", number, name]:
                done.append(variables.setdefault(number, Var(name)))
            case ["struct", count, name, offset]:
                done.append(Struct(name, tuple(take(count)), offset))
            case ["list", count]:
                done.append(take(count))
            case ["tuple", count]:
                done.append(tuple(take(count)))
            case ["constant", count, name] if kind := _opaque_class(name):
                done.append(kind(*take(count)))
            case ["pickle", data] if may_pickle:
                import pickle

                done.append(pickle.loads(data))
            case [*_]:
                raise DataError("the packed data holds a value that cannot be read")
            case _:
                done.append(node)
    return done.pop()


def pickled(value: object) -> bytes:
    import pickle

    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as error:
        raise DataError(f"a value cannot be sent to another process: {error}") from None


def _is_plain(kind: type) -> bool:
    """Whether an instance is no more than its fields."""
    return is_dataclass(kind) and kind.__reduce__ is object.__reduce__


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _opaque_class(name: str) -> Any:
    """Only classes that are loaded already are found. One with slots is defined twice, and the later one counts."""
    kinds = Opaque.__subclasses__()
    for kind in kinds:
        kinds += kind.__subclasses__()
    return next((kind for kind in reversed(kinds) if _is_plain(kind) and _name(kind) == name), None)
