"""The readings under a report's lanes: a panel for each numeric column that the rules use, or for a table of events.

A table does not say which columns tell its series apart. All text columns are taken to, and then integer columns from
the left, for as long as many rows of one series would hold at the same time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy
import pyarrow

from limette.base.intervals import INFINITY
from limette.results.formats.extent import Extent
from limette.results.readings import Readings

MAX_PANELS = 8
MAX_SERIES = 500
MAX_POINTS = 150_000
_TOLERATED_OVERLAP = 0.2


def panels_of(tables: Sequence[Readings], extent: Extent, notes: list[str]) -> list[dict[str, Any]]:
    """`notes` gets what is left out."""
    wanted: dict[str, tuple[_Series, int | None]] = {}
    for series in (_Series(readings, extent) for readings in tables if readings.rows.num_rows):
        for title, column in series.panels():
            wanted.setdefault(title, (series, column))
    shown, left_out = list(wanted)[:MAX_PANELS], list(wanted)[MAX_PANELS:]
    if left_out:
        notes.append(f"A report has {MAX_PANELS} panels of readings. It leaves out: {', '.join(left_out)}.")
    if crowded := [title for title in shown if len(wanted[title][0].groups) > MAX_SERIES]:
        notes.append(f"These panels have only their first {MAX_SERIES} series: {', '.join(crowded)}.")
    points = sum(len(rows) for title in shown for rows in wanted[title][0].groups[:MAX_SERIES])
    thinning = -(-points // MAX_POINTS)
    if (overall := thinning * max((wanted[title][0].thinning for title in shown), default=1)) > 1:
        notes.append(
            f"A report holds about {MAX_POINTS:,} readings, so it draws only the least and the greatest of each "
            f"{2 * overall:,} in a row. Ask for a shorter time, with --during, to see them all."
        )
    return [
        {"title": title, "isNumeric": column is not None, "series": list(series.drawn(column, thinning))}
        for title, (series, column) in ((title, wanted[title]) for title in shown)
    ]


def thinned(heading: Readings, files: Sequence[Path]) -> Readings:
    """With enough of the rows in these Parquet files for a report. Only one file at a time is in memory."""
    from pyarrow.parquet import ParquetFile, read_metadata

    sizes = {file: read_metadata(file).num_rows for file in files}
    thinning, keys, kept = max(sum(sizes.values()) // MAX_POINTS, 1), None, []
    for file in sorted(files, key=sizes.__getitem__, reverse=True):  # The largest shows the keys best.
        rows = ParquetFile(file).read()
        if thinning > 1 and rows.num_rows:
            series = _Series(heading._replace(rows=rows, keys=keys), Extent(-INFINITY // 2, INFINITY // 2, None))
            keys, rows = series.keys, rows.take(series.outstanding(thinning))
        kept.append(rows)
    return heading._replace(rows=pyarrow.concat_tables(kept), thinning=thinning, keys=keys)


def _is_numeric(column: Any) -> bool:
    return bool(pyarrow.types.is_integer(column.type) or pyarrow.types.is_floating(column.type))


class _Series:
    """A table's rows in `groups`: for each value of the `keys`, the numbers of its rows in order of time."""

    def __init__(self, readings: Readings, extent: Extent) -> None:
        self._readings, rows, self.thinning = readings, readings.rows, readings.thinning
        self._columns = [rows.column(at).combine_chunks() for at in range(len(readings.titles))]
        self._starts, self._ends = (
            rows.column(name).fill_null(infinite).to_numpy().clip(extent.first, extent.last) - extent.first
            for name, infinite in (("start", -INFINITY), ("end", INFINITY))
        )
        self._degrees = rows.column("degree").to_numpy()
        self.keys = [at for at, column in enumerate(self._columns) if not _is_numeric(column)]
        integers = [at for at, column in enumerate(self._columns) if pyarrow.types.is_integer(column.type)]
        if readings.keys is not None:
            self.keys, integers = readings.keys, []
        while self._group() > _TOLERATED_OVERLAP and integers:
            self.keys = sorted([*self.keys, integers.pop(0)])

    def _group(self) -> float:
        """Returns the share of the rows that begin before the one in front of them has ended."""
        codes = [self._columns[at].dictionary_encode().indices.to_numpy() for at in self.keys]
        order = numpy.lexsort([self._starts, *reversed(codes)])
        is_first = numpy.zeros(len(order) - 1, dtype=bool)
        for code in codes:
            is_first |= numpy.diff(code[order]) != 0
        self.groups = [order[a:b] for a, b in pairwise([0, *(numpy.flatnonzero(is_first) + 1), len(order)])]
        return float(numpy.sum(~is_first & (self._starts[order[1:]] <= self._ends[order[:-1]])) / len(order))

    def panels(self) -> list[tuple[str, int | None]]:
        readings = self._readings
        measures = [at for at in readings.used if at not in self.keys]
        return [(f"{readings.name}: {readings.titles[at]}", at) for at in measures] or [(readings.name, None)]

    def outstanding(self, thinning: int) -> Any:
        """The numbers of the rows that some panel would draw, and of one series more."""
        columns, groups = [self._values(column) for _, column in self.panels()], self.groups[: MAX_SERIES + 1]
        picked = [_extremes(rows, values, thinning) for values in columns for rows in groups]
        return numpy.unique(numpy.concatenate(picked))

    def _values(self, column: int | None) -> Any:
        return self._degrees if column is None else self._columns[column].to_numpy(zero_copy_only=False).astype(float)

    def drawn(self, column: int | None, thinning: int) -> Iterator[dict[str, Any]]:
        values = self._values(column)
        for rows in self.groups[:MAX_SERIES]:
            keys = [str(self._columns[at][int(rows[0])].as_py()) for at in self.keys]
            rows = _extremes(rows, values, thinning)
            yield {
                "name": ", ".join(keys),
                "keys": keys,
                "starts": self._starts[rows].tolist(),
                "ends": numpy.maximum.accumulate(self._ends[rows]).tolist(),
                "values": [float(f"{value:.7g}") for value in values[rows].tolist()],
            }


def _extremes(rows: Any, values: Any, thinning: int) -> Any:
    """Of each 2 * `thinning` rows, those with the least and the greatest value, so that no spike is lost."""
    rows = rows[numpy.isfinite(values[rows])]
    if thinning == 1 or len(rows) <= 2:
        return rows
    width = 2 * thinning
    blocks = numpy.pad(values[rows], (0, -len(rows) % width), mode="edge").reshape(-1, width)
    firsts = numpy.arange(0, len(rows), width)
    return rows[numpy.union1d(firsts + blocks.argmin(axis=1), firsts + blocks.argmax(axis=1))]
