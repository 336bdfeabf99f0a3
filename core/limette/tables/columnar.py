"""Parquet and Arrow files, with what pandas has noted in them about its index."""

from __future__ import annotations

import json
import os
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from limette.base.memory_watch import require_room
from limette.base.textfiles import InMemory, is_compressed, read_bytes
from limette.errors import DataError, Location
from limette.tables import arrow
from limette.tables.frames import TypedSheet, is_period, leaves
from limette.tables.sheet import Sheet

_BATCH_ROWS = 1 << 18
_CELL_BYTES = 8


def open_parquet(path: str) -> Sheet:
    import pyarrow.parquet

    source = _source(path)

    def opened() -> Any:
        """Not kept, since a folder may have more files than a process can hold open."""
        return pyarrow.parquet.ParquetFile(source(), coerce_int96_timestamp_unit="us")

    with _blamed_on(path, "Parquet"), opened() as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows

    def column(position: int) -> arrow.Array:
        name, chunks = schema.names[position], []
        require_room(rows * _CELL_BYTES)
        with _blamed_on(path, "Parquet"), opened() as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=[name]):
                chunks.append(
                    batch.column(batch.schema.get_all_field_indices(name)[schema.names[:position].count(name)])
                )
                chunks[-1].validate(full=True)
                require_room()
            if (found := sum(map(len, chunks))) != rows:
                raise ValueError(f"column {name} has {found:,} rows of {rows:,}")
            return pa.chunked_array(chunks, schema.types[position])

    return _sheet(path, schema, rows, column)


def open_arrow(path: str) -> Sheet:
    import pyarrow.feather
    import pyarrow.ipc

    with _blamed_on(path, "Arrow"), _source(path)() as stream:
        require_room(stream.size())
        is_stream = stream.read(4) == b"\xff\xff\xff\xff"
        stream.seek(0)
        table = pyarrow.ipc.open_stream(stream).read_all() if is_stream else pyarrow.feather.read_table(stream)
        table.validate(full=True)
    return _sheet(path, table.schema, table.num_rows, table.column)


def _source(path: str) -> Callable[[], Any]:
    if isinstance(path, InMemory) or is_compressed(path):
        content = read_bytes(path)
        return lambda: pa.BufferReader(content)
    return lambda: pa.OSFile(os.fsencode(path))


@contextmanager
def _blamed_on(path: str, format: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, IndexError) as error:
        raise DataError(f"this is not a readable {format} file ({str(error).strip()})", Location(path)) from None


def _sheet(path: str, schema: Any, rows: int, column: Callable[[int], arrow.Array]) -> Sheet:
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
                    columns.insert(0, (str(index["name"]), lambda each=numbers: arrow.numbers(array("q", each), "q")))  # type: ignore[misc]
    return TypedSheet(path, [name for name, _ in columns], rows, lambda position: columns[position][1]())
