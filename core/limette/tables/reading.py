"""From a sheet to rows: each column that is used is interpreted once, whichever predicates it is for."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TypeVar

import pyarrow as pa

from limette.tables import arrow
from limette.tables.aligned import aligned
from limette.tables.columns import ColumnReader
from limette.tables.date_columns import BadDate
from limette.tables.gaps import Gaps
from limette.tables.layout import Layout, View
from limette.tables.rows import Rows, codes_of, infinite, with_gaps_as
from limette.tables.selection import Selection, select
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Coded, Request, Role, Sheet
from limette.tables.time_cells import as_array, joined
from limette.tables.times import TimeReader, Times

_Reader = TypeVar("_Reader", bound=ColumnReader)


def read_rows(sheet: Sheet, layout: Layout, views: Sequence[View], settled: Settled) -> Rows:
    if not sheet.names and not len(sheet):
        names = [list(map(str, view or layout.arguments or ())) for view in views]
        nothing = [[pa.nulls(0, pa.int64()) for _ in each] for each in names]
        return Rows(0, sheet.origin, sheet.row_number, names, nothing)
    if settled.is_stream:
        sheet = aligned(sheet, layout, settled)
    if layout.where:
        from limette.tables.picking import PickedSheet

        sheet = PickedSheet(sheet, layout, may_be_empty=settled.is_stream or settled.is_piece)
    return _Reading(sheet, layout, settled, select(sheet, layout, views, settled)).rows(views)


class _Reading:
    def __init__(self, sheet: Sheet, layout: Layout, settled: Settled, selection: Selection) -> None:
        self._sheet, self._layout, self._settled, self._selection = sheet, layout, settled, selection
        self._arguments = list(dict.fromkeys(each for view in (*selection.views, selection.keys) for each in view))
        requests = selection.requests or [Request(0, "text")]
        self._raw = dict(zip(requests, sheet.read(requests), strict=True))
        self._gappy: dict[Request, arrow.Array] = {}

    def rows(self, views: Sequence[View]) -> Rows:
        sheet, selection = self._sheet, self._selection
        wanted = [
            requests if view or self._layout.arguments else [each for each in requests if not self._is_spare(each)]
            for view, requests in zip(views, selection.views, strict=True)
        ]
        names = [[sheet.names[request.position] for request in requests] for requests in wanted]
        rows = Rows(len(sheet), sheet.origin, sheet.row_number, names, [], is_sparse=sheet.is_sparse)
        self._add_times(rows)
        is_timed = self._gappy.get(selection.special["time"][0]) if "time" in selection.special else None
        cells = {request: self._argument(request, is_timed) for request in self._arguments}
        rows.views = [[cells[request] for request in requests] for requests in wanted]
        for request in selection.special.get("degree", ()):
            rows.degrees = self._noted(request, self._reader(ColumnReader, request).degrees(self._raw[request]))
        if self._layout.hold is not None:
            rows.keys = [cells[request] for request in selection.keys]
        special = [requests[0] for requests in selection.special.values()]
        for requests in dict.fromkeys((*view, *selection.keys, *special) for view in wanted):
            self._warn_of_gaps([request for request in dict.fromkeys(requests) if request in self._gappy], cells)
        return rows

    def _reader(self, kind: type[_Reader], request: Request) -> _Reader:
        return kind(self._sheet, self._layout, request, self._settled)

    def _is_spare(self, request: Request) -> bool:
        """Whether it is what a delimiter at the end of each line leaves."""
        names = self._sheet.names
        return (
            any(names) and not names[request.position] and codes_of(self._raw[request]).null_count == len(self._sheet)
        )

    def _argument(self, request: Request, is_timed: arrow.Array | None) -> Cells:
        """A row without a time, such as one of units or totals, has no say in the column's type, and is no gap."""
        cells, spared = self._keeping_integers(request, self._raw.pop(request)), None
        if is_timed is not None and not self._sheet.typed and _may_owe_its_type(cells, is_timed):
            (cells,) = self._sheet.read([request._replace(role="like text")])
        if is_timed is not None and isinstance(cells, Coded) and not self._sheet.typed:
            spared = arrow.call("and_not", arrow.call("is_valid", cells.codes), is_timed)
            used = Coded.of(arrow.null_where(arrow.call("invert", is_timed), cells.codes))
            cells = Coded(used.codes, [cells.values[code] for code in used.values])
        cells = self._reader(ColumnReader, request).arguments(cells)
        return self._noted(request, with_gaps_as("missing", cells) if self._layout.missing == "keep" else cells, spared)

    def _keeping_integers(self, request: Request, cells: Cells) -> Cells:
        """Where Limette has written 1 among floats, it meant the integer."""
        sheet = self._sheet
        if not sheet.is_own or sheet.typed or request.role != "value" or codes_of(cells).type != pa.float64():
            return cells
        if arrow.first(arrow.call("equal", cells, arrow.call("floor", cells))) is None:
            return cells
        (texts,) = sheet.read([request._replace(role="like text")])
        return texts if any(text.removeprefix("-").isdigit() for text in texts.values) else cells

    def _noted(self, request: Request, cells: Cells, spared: arrow.Array | None = None) -> Cells:
        if codes_of(cells).null_count:
            is_valid = arrow.call("is_valid", codes_of(cells))
            self._gappy[request] = is_valid if spared is None else arrow.call("or", is_valid, spared)
        return cells

    def _add_times(self, rows: Rows) -> None:
        times = {role: self._times(role, each) for role, each in self._selection.special.items() if role != "degree"}
        if "time" in times:
            rows.starts, rows.ends, rows.moments = times["time"]
        elif times:
            rows.starts = times["start"].first if "start" in times else infinite(rows.count, -1)
            rows.ends = times["end"].last if "end" in times else infinite(rows.count, 1)
            if "before" in times:
                rows.ends = times["before"].first
            self._check_intervals(rows)
            if "before" in times:
                is_open = arrow.call("equal", rows.ends, infinite(1, 1)[0])
                rows.ends = arrow.call("if_else", is_open, rows.ends, arrow.call("subtract", rows.ends, 1))

    def _times(self, role: Role, requests: list[Request]) -> Times:
        reader = self._reader(TimeReader, requests[0]._replace(role=role))
        columns = [as_array(self._raw[request]) for request in requests]
        if len(columns) > 1:
            reader.joined_with = [request.position for request in requests[1:]]
            try:
                columns = [joined(list(map(reader.without_markers, columns)), self._layout.pattern is not None)]
            except BadDate as bad:
                raise self._sheet.error(bad.row, f"in columns {reader.title}, {bad.cause}") from None
        times = reader.times(columns[0])
        self._noted(requests[0], times.first)
        return times

    def _check_intervals(self, rows: Rows) -> None:
        if (row := arrow.first(arrow.call("greater", rows.starts, rows.ends))) is not None:
            sheet, special = self._sheet, self._selection.special
            last = special.get("end") or special["before"]
            start = f"{rows.starts[row].as_py()} in column {sheet.title(special['start'][0].position)}"
            end = f"{rows.ends[row].as_py()} in column {sheet.title(last[0].position)}"
            raise sheet.error(row, f"the interval starts (instant {start}) after it ends (instant {end})")

    def _warn_of_gaps(self, gappy: list[Request], arguments: dict[Request, Cells]) -> None:
        if not gappy:
            return
        sheet, masks = self._sheet, [self._gappy[request] for request in gappy]
        if self._settled.is_stream and arguments and all(request in self._gappy for request in arguments):
            has_only_time = arrow.call("invert", arrow.some([self._gappy[request] for request in arguments]))
            masks = [arrow.call("or", mask, has_only_time) for mask in masks]  # Such a row just advances the stream.
        lost, *counts = (len(sheet) - arrow.call("sum", mask).as_py() for mask in (arrow.every(masks), *masks))
        if lost:
            titles = (sheet.title(request.position) for request in gappy)
            by_column = {title: count for title, count in zip(titles, counts, strict=True) if count}
            may_keep = all(request in arguments for request in gappy)
            warnings.warn(Gaps(sheet.origin, lost, len(sheet), by_column, may_keep), stacklevel=2)


def _may_owe_its_type(cells: Cells, is_timed: arrow.Array) -> bool:
    """Whether a column may be numbers, or floats, only because of its rows without a time."""
    if isinstance(cells, Coded):
        return False
    timed = arrow.call("drop_null", arrow.call("filter", cells, is_timed))
    if len(timed) == len(cells) - cells.null_count:
        return False
    if cells.type == pa.float64():
        return arrow.first(arrow.call("not_equal", timed, arrow.call("floor", timed))) is None
    return not len(timed)
