"""Tables whose cells have types: Arrow, pandas, Polars and rows of Python values."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from limette.errors import DataError, UsageError
from limette.tables import arrow
from limette.tables.layout import Layout
from limette.tables.notes import note_on, restored
from limette.tables.own_output import has_own_names
from limette.tables.sheet import TIME_ROLES, Cells, Coded, Request, Sheet, identity, refuse_options

_DEEPEST = 16
_PANDAS_GAPS = ("NAType", "NaTType")


class TypedSheet(Sheet):
    """Columns that `fetch` gives by position, each an Arrow array or a list of Python values."""

    def __init__(
        self, origin: str, names: list[str], rows: int = 0, fetch: Callable[[int], Any] = lambda at: []
    ) -> None:
        super().__init__(origin, [name.strip() for name in names])
        self.is_own = has_own_names(self.names)
        self._rows = rows
        self._fetch = fetch

    def __len__(self) -> int:
        return self._rows

    def read(self, requests: list[Request]) -> list[Cells]:
        return [cells_of(self._fetch(request.position), request.role in TIME_ROLES) for request in requests]


def snapshot(data: Any) -> Callable[[Layout], Sheet]:
    """Take a table as it is now, so that later changes to it do not show."""
    names, rows, fetch = _columns(data)
    is_sparse = any(names) and not hasattr(type(data), "columns")

    def open_sheet(layout: Layout) -> Sheet:
        origin = f"table {layout.origin or layout.name}"
        refuse_options(layout, origin, "encoding", "delimiter", "header", "sheet")
        sheet = TypedSheet(origin, names, rows, fetch)
        sheet.is_sparse, sheet.is_file = is_sparse, False
        return sheet

    return open_sheet


def columns_of_records(
    records: Sequence[Mapping[Any, Any]], depth: int = _DEEPEST
) -> tuple[list[str], list[list[Any]]]:
    """The keys in order of first occurrence, and the values under each. Those of nested records follow a dot."""
    names, columns = [], []
    for key in dict.fromkeys(key for record in records for key in record):
        values = [record.get(key) for record in records]
        kinds = set(map(type, values)) - {type(None)}
        if dict not in kinds or not depth:
            names.append(str(key))
            columns.append(values)
            continue
        if kinds != {dict}:
            names.append(str(key))
            columns.append([None if type(value) is dict else value for value in values])
        inner, nested = columns_of_records([value if type(value) is dict else {} for value in values], depth - 1)
        names += [f"{key}.{name}" for name in inner]
        columns += nested
    return names, columns


def columns_of_rows(rows: list[Any]) -> tuple[list[str], list[list[Any]]]:
    if not rows:
        return [], []
    kind = dict if isinstance(rows[0], dict) else tuple
    for number, row in enumerate(rows, 1):
        if not isinstance(row, kind):
            raise DataError(f"row {number} is a {type(row).__name__}; rows are all dicts, or all tuples or lists")
        if kind is tuple and len(row) != len(rows[0]):
            raise DataError(f"row {number} has {len(row)} values where the first has {len(rows[0])}")
    if kind is dict:
        return columns_of_records(rows)
    return [""] * len(rows[0]), [[row[position] for row in rows] for position in range(len(rows[0]))]


def leaves(field: Any, fetch: Callable[[], Any]) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The columns that an Arrow field stands for, with the way to fetch each: itself, or its records' fields."""
    if is_period(field):
        yield field.name, lambda: _beginnings(fetch(), field)
    elif note_on(field):
        yield field.name, lambda: restored(field, fetch())
    elif pa.types.is_struct(field.type):
        for at, inner in enumerate(field.type):
            named = inner.with_name(f"{field.name}.{inner.name}")
            yield from leaves(named, partial(lambda at: fetch().flatten()[at], at))
    else:
        yield field.name, fetch


def is_period(field: Any) -> bool:
    """Unless pandas has been imported, its type is known only from a note on the field."""
    noted = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return str(getattr(field.type, "extension_name", noted)) == "pandas.period"


def _beginnings(periods: Any, field: Any) -> arrow.Array:
    try:
        import pandas
    except ImportError:
        raise DataError(f"column {field.name} has pandas' periods, which take pandas to read") from None
    frequency = getattr(field.type, "freq", None) or json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    ordinals = [pandas.NaT.value if each is None else each for each in arrow.cast(periods, pa.int64()).to_pylist()]
    return pa.array(pandas.PeriodIndex.from_ordinals(ordinals, freq=frequency).to_timestamp(), from_pandas=True)


def _columns(data: Any) -> tuple[list[str], int, Callable[[int], Any]]:
    """The names, the number of rows and the way to fetch a column."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(data, pandas.DataFrame | pandas.Series):
        return _pandas_columns(pandas.DataFrame(data), pandas)
    if polars and isinstance(data, polars.DataFrame | polars.LazyFrame):
        data = data.lazy().collect().to_arrow()
    elif hasattr(data, "__arrow_c_stream__") and not isinstance(data, pa.Table):
        try:
            data = pa.RecordBatchReader.from_stream(data).read_all()
        except pa.ArrowException as error:
            raise DataError(f"cannot read this {type(data).__name__} as a table ({error})") from None
    if isinstance(data, pa.Table):
        found = [leaf for at, field in enumerate(data.schema) for leaf in leaves(field, partial(data.column, at))]
        return [name for name, _ in found], data.num_rows, lambda position: found[position][1]()
    if isinstance(data, Mapping | bytes) or not isinstance(data, Iterable):
        raise UsageError(f"a table is a path, a pandas, Polars or Arrow table, or rows, not {type(data).__name__}")
    rows = [dict(row) if isinstance(row, Mapping) else tuple(row) if isinstance(row, list) else row for row in data]
    names, columns = columns_of_rows(rows)
    return names, len(rows), columns.__getitem__


def _pandas_columns(frame: Any, pandas: Any) -> tuple[list[str], int, Callable[[int], Any]]:
    names = list(frame.index.names)
    timed = [at for at, name in enumerate(names) if name is None and _has_times(frame.index.get_level_values(at))]
    if timed and "time" not in (*names, *frame.columns):
        names[timed[0]] = "time"
        frame = frame.rename_axis(names)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(level=levels)
    frame = frame.copy(deep=True)

    def fetch(position: int) -> Any:
        series = frame.iloc[:, position]
        if isinstance(series.dtype, pandas.CategoricalDtype) and _has_times(series.dtype.categories):
            series = series.astype(series.dtype.categories.dtype)
        if isinstance(series.dtype, pandas.PeriodDtype):
            series = series.dt.to_timestamp()
        if series.dtype != object:
            try:
                return pa.array(series, from_pandas=True)
            except pa.ArrowException:
                pass
        return [None if absent else value for value, absent in zip(series.tolist(), series.isna(), strict=True)]

    return [str(name) for name in frame.columns], len(frame), fetch


def _has_times(index: Any) -> bool:
    return index.dtype.kind in "Mm" or index.inferred_type in ("date", "datetime", "period", "timedelta")


def cells_of(column: Any, is_time: bool) -> Cells:
    """For an Arrow array, coded cells or a list of Python values."""
    if isinstance(column, Coded):
        return column
    if isinstance(column, list):
        return _python_cells(column)
    if not isinstance(column, pa.ChunkedArray):
        column = pa.chunked_array([column])
    kind, types = column.type, pa.types
    try:
        if types.is_dictionary(kind):
            chunks = [arrow.call("take", _without_views(each.dictionary), each.indices) for each in column.chunks]
            return cells_of(pa.chunked_array(chunks, chunks[0].type if chunks else pa.null()), is_time)
        if types.is_integer(kind) or types.is_null(kind):
            return arrow.cast(column, pa.int64())
        if types.is_float32(kind):  # By way of text, so that 0.1 stays 0.1.
            column = arrow.cast(column, pa.string())
        if types.is_floating(kind):
            return arrow.cast(column, pa.float64())
        if types.is_timestamp(kind) or (is_time and types.is_duration(kind)):
            return column
        if types.is_binary(kind) or types.is_large_binary(kind):  # Older Parquet files do not mark their text.
            column = arrow.cast(column, kind := pa.large_string())
        if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
            return arrow.cast(column, pa.large_string()) if is_time else Coded.of(_without_views(column))
        if types.is_date(kind) and is_time:
            return arrow.cast(column, pa.timestamp("ms"))
        if types.is_date(kind) or types.is_boolean(kind):
            return Coded.of(column)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        pass
    return _python_cells(column.to_pylist())


def _without_views(values: arrow.Array) -> arrow.Array:
    """Few kernels take string views."""
    return arrow.cast(values, pa.large_string()) if pa.types.is_string_view(values.type) else values


def _python_cells(values: list[Any]) -> Cells:
    kinds = set(map(type, values)) - {type(None)}
    if gaps := {kind for kind in kinds if kind.__name__ in _PANDAS_GAPS}:
        values, kinds = [None if type(value) in gaps else value for value in values], kinds - gaps
    if kinds == {float}:
        return pa.chunked_array([arrow.numbers(values, "d")])
    if kinds <= {int}:
        try:
            return pa.chunked_array([arrow.numbers(values, "q")])
        except OverflowError:
            pass
    distinct: list[Any] = []
    known: dict[object, int] = {}
    codes: list[int | None] = []
    for value in values:
        if value is None:
            codes.append(None)
            continue
        code = known.setdefault(identity(value), len(distinct))
        if code == len(distinct):
            distinct.append(value)
        codes.append(code)
    return Coded(pa.chunked_array([arrow.numbers(codes, "i")]), distinct)
