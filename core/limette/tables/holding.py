"""Readings that last: each row holds until just before the next one with the same keys."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.tables import arrow
from limette.tables.rows import Rows, concatenated
from limette.tables.sheet import Coded


def hold(parts: Sequence[Rows], length: int | None) -> None:
    """Set the ends of the rows of one predicate's files. One that a later row of its tick replaces is left empty."""
    parts = [part for part in parts if part.count and part.keys is not None]
    if not parts:
        return
    starts = arrow.whole(concatenated([part.starts for part in parts]))
    has_moments = all(part.moments is not None for part in parts)
    times = arrow.whole(concatenated([part.moments for part in parts])) if has_moments else starts
    columns = (concatenated(column) for column in zip(*(part.keys or () for part in parts), strict=True))
    keys = [arrow.whole((cells if isinstance(cells, Coded) else Coded.of(cells)).codes) for cells in columns]

    # Stable sorts, by time and then by each key. Codes are few, so Arrow sorts them by counting.
    order = None
    for column in keys if not times.null_count and arrow.is_ascending(times) else [times, *keys]:
        step = arrow.call("sort_indices", column if order is None else arrow.call("take", column, order))
        order = step if order is None else arrow.call("take", order, step)

    ordered, *groups = (column if order is None else arrow.call("take", column, order) for column in (starts, *keys))
    following = arrow.call("subtract", ordered.slice(1), 1)
    for group in groups:
        is_same = arrow.call("equal", group.slice(1), group.slice(0, len(group) - 1))
        following = arrow.null_where(arrow.call("invert", arrow.some([is_same])), following)
    ends = arrow.call("coalesce", pa.concat_arrays([following, pa.nulls(1, pa.int64())]), INFINITY)
    if order is not None:
        ends = arrow.scattered([(arrow.cast(order, pa.int64()), ends)], len(ends))
    if length is not None:
        limits = arrow.call("add", arrow.call("min_element_wise", starts, INFINITY - length), length - 1)
        ends = arrow.call("min_element_wise", ends, limits)
    for key in keys:
        if key.null_count:
            ends = arrow.null_where(arrow.call("is_null", key), ends)
    for part in parts:
        part.ends, ends = ends.slice(0, part.count), ends.slice(part.count)
