"""Readings that last: each row holds until just before the next one with the same keys."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.tables import arrow
from limette.tables.rows import Rows, concatenated
from limette.tables.sheet import Coded, identity

Key = tuple[object, ...]


class Edge(NamedTuple):
    """A row by its instant, and its date if that is finer. `facts` has its number in each view that it is a fact of."""

    time: tuple[int, ...]
    facts: list[int | None]


class Series(NamedTuple):
    """The rows of one key."""

    first: Edge
    last: Edge


class _Succession(NamedTuple):
    """`order` lists the rows by key and time, unless they are so already. `following` is null for the last of a key."""

    starts: arrow.Array
    moments: arrow.Array | None
    keys: list[Coded]
    order: arrow.Array | None
    following: arrow.Array


def _succession(parts: Sequence[Rows]) -> _Succession:
    starts = arrow.whole(concatenated([part.starts for part in parts]))
    has_moments = all(part.moments is not None for part in parts)
    times = arrow.whole(concatenated([part.moments for part in parts])) if has_moments else starts
    columns = (concatenated(column) for column in zip(*(part.keys or () for part in parts), strict=True))
    coded = (cells if isinstance(cells, Coded) else Coded.of(cells) for cells in columns)
    keys = [Coded(arrow.whole(codes), values) for codes, values in coded]
    codes = [key.codes for key in keys]

    # Stable sorts, by time and then by each key. Codes are few, so Arrow sorts them by counting.
    order = None
    for column in codes if not times.null_count and arrow.is_ascending(times) else [times, *codes]:
        step = arrow.call("sort_indices", column if order is None else arrow.call("take", column, order))
        order = step if order is None else arrow.call("take", order, step)

    ordered, *groups = (column if order is None else arrow.call("take", column, order) for column in (starts, *codes))
    following = arrow.call("subtract", ordered.slice(1), 1)
    for group in groups:
        is_same = arrow.call("equal", group.slice(1), group.slice(0, len(group) - 1))
        following = arrow.null_where(arrow.call("invert", arrow.some([is_same])), following)
    following = pa.concat_arrays([following, pa.nulls(1, pa.int64())])
    return _Succession(starts, times if has_moments else None, keys, order, following)


def _held(parts: Sequence[Rows]) -> list[Rows]:
    return [part for part in parts if part.count and part.keys is not None]


def hold(parts: Sequence[Rows], length: int | None) -> None:
    """Set the ends of the rows of one predicate's files. One that a later row of its tick replaces is left empty."""
    if not (parts := _held(parts)):
        return
    starts, _, keys, order, following = _succession(parts)
    ends = arrow.call("coalesce", following, INFINITY)
    if order is not None:
        ends = arrow.scattered([(arrow.cast(order, pa.int64()), ends)], len(ends))
    if length is not None:
        limits = arrow.call("add", arrow.call("min_element_wise", starts, INFINITY - length), length - 1)
        ends = arrow.call("min_element_wise", ends, limits)
    for codes, _ in keys:
        if codes.null_count:
            ends = arrow.null_where(arrow.call("is_null", codes), ends)
    for part in parts:
        part.ends, ends = ends.slice(0, part.count), ends.slice(part.count)


def series_of(parts: Sequence[Rows]) -> dict[Key, Series]:
    """For rows that have been held, and have not become facts yet."""
    if not (parts := _held(parts)):
        return {}
    starts, moments, keys, order, following = _succession(parts)
    last_places = arrow.call("indices_nonzero", arrow.call("is_null", following)).to_pylist()
    places = [place for before, last in pairwise([-1, *last_places]) for place in (before + 1, last)]
    rows = arrow.numbers(places, "q") if order is None else arrow.call("take", order, arrow.numbers(places, "q"))

    def picked(column: arrow.Array) -> list[Any]:
        return list(arrow.call("take", column, rows).to_pylist())

    times = zip(*map(picked, [starts] if moments is None else [starts, moments]), strict=True)
    facts = zip(*(picked(_fact_numbers(parts, view)) for view in range(len(parts[0].views))), strict=True)
    edges = [Edge(time, list(numbers)) for time, numbers in zip(times, facts, strict=True)]
    columns, found = [(picked(codes)[::2], values) for codes, values in keys], {}
    for at, series in enumerate(map(Series, edges[::2], edges[1::2])):
        if None not in (*series.first.time, *(codes[at] for codes, _ in columns)):
            found[tuple(identity(values[codes[at]]) for codes, values in columns)] = series
    return found


def _fact_numbers(parts: Sequence[Rows], view: int) -> arrow.Array:
    """Null for a row that gives no fact."""
    masks = (part.kept(part.views[view]) or arrow.call("is_valid", part.starts) for part in parts)
    kept = pa.concat_arrays(list(map(arrow.whole, masks)))
    numbers = arrow.call("subtract", arrow.call("cumulative_sum", arrow.cast(kept, pa.int64())), 1)
    return arrow.null_where(arrow.call("invert", kept), numbers)
