"""The note on a column of a binary result that says which of its rows are marked (see `own_output`).

Other tools may keep a note while they sort or filter the rows, so it has a checksum of the cells that it is about.
"""

from __future__ import annotations

import base64
import warnings
import zlib
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from limette.errors import DataError, LimetteWarning
from limette.tables import arrow
from limette.tables.own_output import spelled_term
from limette.tables.rows import concatenated
from limette.tables.sheet import Cells, Coded

KEY = "limette.marks"
_VERSION = "1"


def note_of(marks: bytes, checksum: int) -> str:
    """`marks` has a byte for each row, which is 1 or 0."""
    return f"{_VERSION} {checksum:08x} {base64.b64encode(zlib.compress(marks, 1)).decode()}"


def marks_in(note: str, checksum: int, rows: int, column: str) -> bytes:
    """None is set if the column has changed."""
    version, _, rest = note.partition(" ")
    if version.isdecimal() and version != _VERSION:
        raise DataError(f"column {column} has marks of version {version[:9]}, which take a later Limette to read")
    noted, _, packed = rest.partition(" ")
    try:
        marks = zlib.decompressobj().decompress(base64.b64decode(packed), rows + 1)
    except (ValueError, zlib.error):
        marks = b""
    if noted == f"{checksum:08x}" and len(marks) == rows:
        return marks
    problem = f"column {column} has changed since Limette wrote it, so its cells are read with the types that they have"
    warnings.warn(problem, LimetteWarning, stacklevel=2)
    return bytes(rows)


def checksum_of_cells(cells: Iterable[object], before: int = 0) -> int:
    texts = (float(cell).hex() if isinstance(cell, int | float) else str(cell) for cell in cells)
    return zlib.crc32("\0".join([*texts, ""]).encode(errors="replace"), before)


def noted_field(name: str, column: arrow.Array, marks: bytes) -> Any:
    """The Arrow field for a column of floats of which some are integers, or of texts of which some are source."""
    field = pa.field(name, column.type)
    return with_note(field, marks, checksum_of(column)) if 1 in marks else field


def with_note(field: Any, marks: bytes, checksum: int) -> Any:
    return field.with_metadata({KEY: note_of(marks, checksum)})


def note_on(field: Any) -> str | None:
    note = (field.metadata or {}).get(KEY.encode())
    return note and note.decode(errors="replace")


def marks_on(field: Any, column: arrow.Array) -> bytes:
    note = note_on(field)
    return marks_in(note, checksum_of(column), len(column), field.name) if note else bytes(len(column))


def restored(field: Any, column: arrow.Array) -> Cells:
    """The terms that a noted column stands for."""
    if 1 not in (marks := marks_on(field, column)):
        return column
    flags = arrow.cast(pa.Array.from_buffers(pa.uint8(), len(marks), [None, pa.py_buffer(marks)]), pa.bool_())
    plain, marked = (Coded.of(arrow.call("filter", column, mask)) for mask in (arrow.call("invert", flags), flags))
    terms = [spelled_term(each) if isinstance(each, str) else _integer(each) for each in marked.values]
    codes = concatenated([arrow.cast(plain.codes, pa.int64()), arrow.call("add", marked.codes, len(plain.values))])
    places = arrow.call("inverse_permutation", arrow.cast(arrow.call("sort_indices", flags), pa.int64()))
    return Coded(arrow.cast(arrow.call("take", codes, places), pa.int32()), [*plain.values, *terms])


def _integer(number: float) -> int | float:
    return int(number) if number.is_integer() else number


def checksum_of(column: arrow.Array, before: int = 0) -> int:
    """`before` is that of the rows above these."""
    if column.type == pa.float64() and not column.null_count:
        return zlib.crc32(arrow.view(column), before)
    return checksum_of_cells(column.to_pylist(), before)
