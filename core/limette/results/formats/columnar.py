"""Results as Arrow tables and Parquet files."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import pyarrow as pa

from limette.base.intervals import INFINITY
from limette.results.answers import Result, Track
from limette.results.formats.values import cells, constraint_texts
from limette.syntax import show
from limette.tables import Clock, arrow

# The first and the last microsecond of the years 1 to 9999.
_CALENDAR = -62_135_596_800_000_000, 253_402_300_799_999_999


def write_parquet(result: Result, stream: BinaryIO) -> None:
    import pyarrow.parquet

    buffer = pa.BufferOutputStream()  # Arrow would hide the stream's own errors.
    pyarrow.parquet.write_table(result.to_arrow(times=result.clock is not None), buffer)
    stream.write(buffer.getvalue())


def arrow_table(names: list[str], tracks: Iterable[Track], clock: Clock | None) -> Any:
    """One row for each step. A column of numbers is numeric, and any other is text."""
    starts, ends, degrees, owners = array("q"), array("q"), array("d"), array("i")
    rows, constraints = [], []
    for number, track in enumerate(tracks):
        rows.append(cells(names, track))
        constraints.append(", ".join(constraint_texts(track)) or None)
        starts += track.starts
        ends += track.ends
        degrees += track.degrees
        owners += array("i", [number]) * len(track.starts)

    def for_each_step(values: arrow.Array) -> arrow.Array:
        return arrow.call("take", values, arrow.numbers(owners, "i"))

    columns = {name: for_each_step(_column([row[index] for row in rows])) for index, name in enumerate(names)}
    columns["start"] = _within(arrow.numbers(starts, "q"), 1 - INFINITY, INFINITY - 1)
    columns["end"] = _within(arrow.numbers(ends, "q"), 1 - INFINITY, INFINITY - 1)
    columns["degree"] = arrow.numbers(degrees, "d")
    if clock is not None:
        columns["start_time"], columns["end_time"] = _dates(columns["start"], clock), _dates(columns["end"], clock)
    if any(constraints):
        columns["constraints"] = for_each_step(arrow.strings(constraints))
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _column(values: Sequence[str | int | float]) -> arrow.Array:
    kinds = set(map(type, values))
    largest = max((abs(value) for value in values if isinstance(value, int)), default=0)
    if kinds == {int} and largest <= INFINITY:
        return arrow.numbers(values, "q")
    if float in kinds and str not in kinds and largest <= arrow.EXACT_FLOATS:
        return arrow.numbers(values, "d")
    return arrow.strings([value if isinstance(value, str) else show(value) for value in values])


def _within(instants: arrow.Array, least: int, greatest: int) -> arrow.Array:
    outside = arrow.call("or", arrow.call("less", instants, least), arrow.call("greater", instants, greatest))
    return arrow.null_where(outside, instants)


def _dates(instants: arrow.Array, clock: Clock) -> arrow.Array:
    tick = clock.microseconds
    dated = _within(instants, -(-_CALENDAR[0] // tick), _CALENDAR[1] // tick)
    return arrow.cast(arrow.call("multiply", dated, tick), pa.timestamp("us", "UTC"))
