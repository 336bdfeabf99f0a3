"""Parquet and Arrow files, with what pandas has noted in them about its index."""

from __future__ import annotations

import json
import os
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate, islice, pairwise
from typing import Any

import pyarrow as pa

from limette.base.memory_watch import require_room
from limette.base.textfiles import InMemory, is_compressed, read_bytes
from limette.base.uris import is_uri, open_native
from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.frames import TypedSheet, is_period, leaves
from limette.tables.notes import note_on
from limette.tables.sheet import Sheet

_BATCH_ROWS = 1 << 18
_CELL_BYTES = 8
_STREAM_MARK = b"\xff\xff\xff\xff"


def open_parquet(path: str, rows: range | None = None) -> Sheet:
    """All of its rows, or only these."""
    source = _source(path)
    with _blamed_on(path, "Parquet"), _parquet_file(source) as file:
        schema, limits = file.schema_arrow, _limits(file)
    wanted = range(limits[-1]) if rows is None else rows
    groups = [at for at, (start, limit) in enumerate(pairwise(limits)) if start < wanted.stop and wanted.start < limit]

    def column(position: int) -> arrow.Array:
        name, chunks, start = schema.names[position], [], limits[groups[0]] if groups else 0
        require_room(len(wanted) * _CELL_BYTES)
        with _blamed_on(path, "Parquet"), _parquet_file(source) as file:
            for batch in file.iter_batches(_BATCH_ROWS, groups, [name], use_threads=rows is None) if groups else ():
                cells = batch.column(batch.schema.get_all_field_indices(name)[schema.names[:position].count(name)])
                if start + len(cells) > wanted.start:
                    chunks.append(cells[max(wanted.start - start, 0) : wanted.stop - start])
                    chunks[-1].validate(full=True)
                    require_room()
                if (start := start + len(cells)) >= wanted.stop:
                    break
            if (found := sum(map(len, chunks))) != len(wanted):
                raise ValueError(f"column {name} has {found:,} rows of {len(wanted):,}")
            return pa.chunked_array(chunks, schema.types[position])

    sheet = _sheet(path, schema, limits[-1], column, wanted)
    sheet.row_number = (wanted.start + 1).__add__
    return sheet


def row_group_limits(path: str) -> list[int]:
    """Where each row group of a Parquet file begins, and where the last ends."""
    with _blamed_on(path, "Parquet"), _parquet_file(_source(path)) as file:
        return _limits(file)


def _parquet_file(source: Callable[[], Any]) -> Any:
    """It is not kept, since a folder may have more files than a process can hold open."""
    import pyarrow.parquet

    return pyarrow.parquet.ParquetFile(source(), coerce_int96_timestamp_unit="us")


def _limits(file: Any) -> list[int]:
    return list(accumulate((file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)), initial=0))


def open_arrow(path: str) -> Sheet:
    import pyarrow.feather
    import pyarrow.ipc

    with _blamed_on(path, "Arrow"), _source(path)() as stream:
        require_room(stream.size())
        is_stream = stream.read(4) == _STREAM_MARK
        stream.seek(0)
        table = pyarrow.ipc.open_stream(stream).read_all() if is_stream else pyarrow.feather.read_table(stream)
        table.validate(full=True)
    return _sheet(path, table.schema, table.num_rows, table.column, range(table.num_rows))


def open_batches(path: str, rows: range, total: int, batch: int, start: int) -> Sheet:
    """Some of the `total` rows of an Arrow file. None is before this batch, which begins with the row `start`."""
    with _batches(path, batch) as (schema, batches):
        chunks = []
        while start < rows.stop and (each := next(batches, None)) is not None:
            chunks.append(each[max(rows.start - start, 0) : rows.stop - start])
            start += len(each)
            require_room()
        table = pa.Table.from_batches(chunks, schema)
        table.validate(full=True)
    sheet = _sheet(path, schema, total, table.column, rows)
    sheet.row_number = (rows.start + 1).__add__
    return sheet


def batch_limits(path: str) -> list[int]:
    """Where each batch of an Arrow file begins, and where the last ends."""
    with _batches(path, fields=[0]) as (_, batches):
        return list(accumulate(map(len, batches), initial=0))


def has_notes(path: str, *, is_parquet: bool) -> bool:
    if is_parquet:
        with _blamed_on(path, "Parquet"), _parquet_file(_source(path)) as file:
            return any(map(note_on, file.schema_arrow))
    with _batches(path) as (schema, _):
        return any(map(note_on, schema))


@contextmanager
def _batches(path: str, first: int = 0, fields: list[int] | None = None) -> Iterator[tuple[Any, Iterator[Any]]]:
    """The schema and the batches. The file is mapped, so that a large batch costs only the rows that are used."""
    import pyarrow.ipc

    with _blamed_on(path, "Arrow"), open_native(path) if is_uri(path) else pa.memory_map(path) as file:
        is_stream, options = file.read(4) == _STREAM_MARK, pyarrow.ipc.IpcReadOptions(included_fields=fields)
        file.seek(0)
        if is_stream:
            reader = pyarrow.ipc.open_stream(file, options=options)
            yield reader.schema, islice(reader, first, None)
        else:
            reader = pyarrow.ipc.open_file(file, options=options)
            yield reader.schema, map(reader.get_batch, range(first, reader.num_record_batches))


def _source(path: str) -> Callable[[], Any]:
    if isinstance(path, InMemory) or is_compressed(path):
        content = read_bytes(path)
        return lambda: pa.BufferReader(content)
    return lambda: open_native(path) if is_uri(path) else pa.OSFile(os.fsencode(path))


@contextmanager
def _blamed_on(path: str, format: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, IndexError) as error:
        raise DataError(f"this is not a readable {format} file ({str(error).strip()})", Location(path)) from None


def _sheet(path: str, schema: Any, rows: int, column: Callable[[int], arrow.Array], wanted: range) -> Sheet:
    """As for a frame, a named index is a column, and an unnamed one of dates is the time."""
    columns: list[tuple[str, Callable[[], Any]]] = []
    for position, field in enumerate(schema):
        if not field.name.startswith("__index_level_"):
            columns += leaves(field, lambda at=position: column(at))  # type: ignore[misc]
        elif "time" not in schema.names and (pa.types.is_temporal(field.type) or is_period(field)):
            columns += leaves(field.with_name("time"), lambda at=position: column(at))  # type: ignore[misc]
    with suppress(KeyError, TypeError, ValueError):  # A range is not stored, but described.
        for index in json.loads((schema.metadata or {})[b"pandas"])["index_columns"]:
            if isinstance(index, dict) and index["name"] is not None and index["name"] not in schema.names:
                numbers = range(index["start"], index["stop"], index["step"])
                if len(numbers) == rows:
                    numbers = numbers[wanted.start : wanted.stop]
                    columns.insert(0, (str(index["name"]), lambda each=numbers: arrow.numbers(array("q", each), "q")))  # type: ignore[misc]
    return TypedSheet(path, [name for name, _ in columns], len(wanted), lambda position: columns[position][1]())
