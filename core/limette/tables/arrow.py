"""Arrow's kernels without their start-up cost.

`pyarrow.compute` spends 50 ms on generating wrappers, and `pyarrow.array` and `pyarrow.scalar` import pandas where it
is installed, which takes half a second. So kernels are called by name, and arrays are built from buffers.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from typing import Any, Literal, TypeAlias

import pyarrow as pa
from pyarrow import _compute

kernels: Any = _compute
Array: TypeAlias = Any
"""An Arrow array, whole or in chunks."""

Format: TypeAlias = Literal["q", "d", "i"]

EXACT_FLOATS = 2**53
"""Below this, a float holds any integer exactly."""

_TYPES = {"q": pa.int64(), "d": pa.float64(), "i": pa.int32()}


def call(name: str, *arguments: Any, options: Any = None) -> Any:
    """Run a kernel. Python numbers stand for Arrow scalars."""
    return kernels.call_function(name, [_scalar(x) if isinstance(x, int | float) else x for x in arguments], options)


def cast(values: Array, target: Any) -> Array:
    """Convert without loss, or raise `pyarrow.ArrowInvalid`."""
    return values if values.type == target else call("cast", values, options=kernels.CastOptions.safe(target))


def numbers(values: Sequence[Any], code: Format) -> Array:
    """An array of numbers, in which None is null."""
    if isinstance(values, array):
        return pa.Array.from_buffers(_TYPES[code], len(values), [None, pa.py_buffer(values)])
    data = array(code, [0 if value is None else value for value in values])
    return pa.Array.from_buffers(_TYPES[code], len(data), [_validity(values), pa.py_buffer(data)])


def over(buffer: memoryview[Any]) -> Array:
    """The array that `view` would give this buffer for."""
    return pa.Array.from_buffers(_TYPES[buffer.format], len(buffer), [None, pa.py_buffer(buffer)])


def strings(values: Sequence[str | None]) -> Array:
    """An array of texts, in which None is null."""
    encoded = [value.encode(errors="replace") if value else b"" for value in values]
    offsets = array("i", accumulate(map(len, encoded), initial=0))
    buffers = [_validity(values), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def whole(values: Array) -> Array:
    """The array in one piece."""
    if not isinstance(values, pa.ChunkedArray):
        return values
    if values.num_chunks == 1:
        return values.chunk(0)
    return pa.concat_arrays(values.chunks) if values.num_chunks else pa.nulls(0, values.type)


def view(values: Array) -> memoryview[Any]:
    """The numbers of an array without nulls, as a contiguous buffer."""
    code: Any = next(code for code, kind in _TYPES.items() if kind == values.type)
    if not len(values):
        return memoryview(array(code))
    values = whole(values)
    width = values.type.byte_width
    return memoryview(values.buffers()[1].slice(values.offset * width, len(values) * width)).cast("B").cast(code)


def extremes(values: Array) -> tuple[Any, Any]:
    """The least and the greatest number, or zeros if there are none."""
    found = call("min_max", values).as_py()
    return found["min"] or 0, found["max"] or 0


def first(mask: Array) -> int | None:
    """Where a mask is first true."""
    if not call("any", mask).as_py():
        return None
    return int(call("indices_nonzero", mask)[0].as_py())


def every(masks: Sequence[Array]) -> Array:
    """Where all the masks are true."""
    return reduce(lambda left, right: call("and_kleene", left, right), masks)


def some(masks: Sequence[Array | None]) -> Array:
    """Where any of the masks is true. Null counts as false."""
    known = [call("coalesce", mask, _FALSE) for mask in masks if mask is not None]
    return reduce(lambda left, right: call("or", left, right), known)


def outside(values: Array, least: int | float, greatest: int | float) -> Array:
    return call("or", call("less", values, least), call("greater", values, greatest))


def is_in(texts: Array, listed: Sequence[str]) -> Array:
    return call("is_in", texts, options=kernels.SetLookupOptions(cast(strings(listed), texts.type)))


def matches(texts: Array, expression: str) -> Array:
    return call("match_substring_regex", texts, options=kernels.MatchSubstringOptions(expression))


def is_ascending(values: Array) -> bool:
    return first(call("less", values.slice(1), values.slice(0, len(values) - 1))) is None


def as_floats(values: Array) -> Array:
    """The nearest floats."""
    return call("cast", values, options=kernels.CastOptions.unsafe(pa.float64()))


def floor_divide(integers: Array, divisor: int) -> Array:
    if divisor == 1:
        return integers
    if extremes(integers)[0] >= 0:
        return call("divide", integers, divisor)
    is_negative = cast(call("less", integers, 0), pa.int64())  # Arrow's division rounds towards zero.
    return call("subtract", call("divide", call("add", integers, is_negative), divisor), is_negative)


def joined(texts: Sequence[Array], separator: str) -> Array:
    """Row by row. It is null where any of them is."""
    return call("binary_join_element_wise", *texts, cast(strings([separator]), texts[0].type)[0])


def scattered(pieces: Sequence[tuple[Array, Array]], length: int) -> Array:
    """An array from pairs of row numbers and their values. All other rows are null."""
    rows, values = (pa.concat_arrays([whole(piece[at]) for piece in pieces]) for at in (0, 1))
    if len(rows) == length and is_ascending(rows):
        return values
    padding = pa.nulls(length - len(rows), rows.type)
    return call("take", values, call("inverse_permutation", pa.concat_arrays([rows, padding])))


def null_where(mask: Array, values: Array) -> Array:
    """The values, with nulls where the mask is true."""
    return call("if_else", some([mask]), pa.nulls(1, values.type)[0], values)


def replace(texts: Array, old: str, new: str) -> Array:
    return call("replace_substring", texts, options=kernels.ReplaceSubstringOptions(old, new))


def _scalar(number: int | float) -> Any:
    return numbers([number], "d" if isinstance(number, float) else "q")[0]


def _validity(values: Sequence[object]) -> Any:
    if None not in values:
        return None
    flags = pa.py_buffer(bytes(value is not None for value in values))
    return cast(pa.Array.from_buffers(pa.uint8(), len(values), [None, flags]), pa.bool_()).buffers()[1]


_FALSE = cast(numbers([0], "q"), pa.bool_())[0]
