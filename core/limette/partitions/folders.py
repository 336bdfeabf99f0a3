"""A timeline as a folder of Parquet files, one for each part, with a mark once it is complete."""

from __future__ import annotations

import re
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from limette.errors import DataError, Location
from limette.partitions.shelves import PREFIX, Parcel, Shelf, writing
from limette.results.answers import Timeline
from limette.results.formats import replacing
from limette.results.formats.binary import write_binary
from limette.syntax import show
from limette.tables import arrow
from limette.tables.notes import marks_on, noted_field

if TYPE_CHECKING:
    from limette.queries.query import Query
    from limette.results.columns import Columns, Track

MARK = "_SUCCESS"
_LABEL = b"limette.part"
_PART = re.compile(r"part-\d{5,}\.parquet")


class PartFile(NamedTuple):
    parcel: Parcel
    rows: int


def as_parquet(query: Query, content: list[Track] | Columns, shelf: Shelf, label: bytes | None) -> PartFile | None:
    """None if there are no answers. By its label, a checkpoint knows the file again."""
    timeline = Timeline(query.goal, query.variables, content, query.module.program.inputs.clock)
    if not len(timeline):
        return None
    table = timeline.to_arrow(times=timeline.clock is not None)
    if label is not None:
        table = table.replace_schema_metadata({**(table.schema.metadata or {}), _LABEL: label})
    return PartFile(shelf.put([_parquet(table)], True)[0], len(timeline))


class OutputFolder:
    """What an earlier job has left stays until this one has something to put in its place."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self._names: list[str] = []
        self._has_begun = False
        with writing(path):
            self.path.mkdir(parents=True, exist_ok=True)
            for entry in self.path.iterdir():
                if entry.name.startswith(PREFIX):
                    shutil.rmtree(entry, ignore_errors=True)
                elif not (_PART.fullmatch(entry.name) or entry.name.startswith(("_", "."))):
                    problem = f"the folder holds {entry.name}, which would be taken for a part of the result"
                    raise DataError(f"{problem}; give an empty or a new one", Location(path))

    @property
    def files(self) -> list[Path]:
        return [self.path / name for name in self._names]

    def has(self, name: str, label: bytes) -> bool:
        """The name alone says nothing, since every job gives its files the same names."""
        try:
            return bool((pyarrow.parquet.read_schema(self.path / name).metadata or {}).get(_LABEL) == label)
        except (OSError, pa.ArrowException):
            return False

    def begin(self, kept: Collection[str] = ()) -> None:
        """Clear all but these files."""
        with writing(str(self.path)):
            (self.path / MARK).unlink(missing_ok=True)
            for entry in self.path.iterdir():
                if entry.name not in kept and (_PART.fullmatch(entry.name) or entry.name.endswith(".part")):
                    entry.unlink()
        self._names, self._has_begun = list(kept), True

    def start_over(self) -> None:
        """The files so far go as soon as there is another."""
        self._has_begun = False

    def add(self, file: Path) -> str:
        """Move a file in, and return its name."""
        name = self._next_name()
        with writing(str(self.path)):
            file.replace(self.path / name)
        return name

    def finish(self, rest: Timeline) -> None:
        """Add the answers that are in no file yet. Only a complete result gets the mark."""
        if len(rest) or not self._names:
            with replacing(str(self.path / self._next_name())) as stream:
                write_binary(rest, "parquet", stream)
        with writing(str(self.path)):
            _give_one_schema(self.files)
            if not rest.incomplete:
                (self.path / MARK).touch()

    def _next_name(self) -> str:
        if not self._has_begun:
            self.begin()
        self._names.append(f"part-{1 + max((int(name[5:-8]) for name in self._names[-1:]), default=-1):05}.parquet")
        return self._names[-1]


def _parquet(table: Any) -> bytes:
    buffer = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, buffer)
    return bytes(buffer.getvalue().to_pybytes())


def _give_one_schema(files: list[Path]) -> None:
    """A variable may have only numbers in one part, and atoms in another."""
    schemas = [pyarrow.parquet.read_schema(file) for file in files]
    names = max((schema.names for schema in schemas), key=len)
    types = {name: _widest(schema.field(name).type for schema in schemas if name in schema.names) for name in names}
    for file, schema in zip(files, schemas, strict=True):
        if dict(zip(schema.names, schema.types, strict=True)) != types:
            table = pyarrow.parquet.ParquetFile(file).read()
            fields, columns = zip(*(_converted(table, name, kind) for name, kind in types.items()), strict=True)
            with replacing(str(file)) as stream:
                stream.write(_parquet(pa.Table.from_arrays(columns, schema=pa.schema(fields, schema.metadata))))


def _widest(types: Iterable[Any]) -> Any:
    found = set(types)
    return found.pop() if len(found) == 1 else pa.string() if pa.string() in found else pa.float64()


def _converted(table: Any, name: str, kind: Any) -> tuple[Any, arrow.Array]:
    """The field and the cells of a column in a wider type, with marks on the rows that are not of that type."""
    if name not in table.column_names:
        return pa.field(name, kind), pa.nulls(len(table), kind)
    field, column = table.field(name), table.column(name)
    if column.type == kind:
        return field, column
    if kind == pa.string():
        numbers = zip(column.to_pylist(), marks_on(field, column), strict=True)
        column = arrow.strings([show(int(number) if is_integer else number) for number, is_integer in numbers])
    else:
        column = arrow.as_floats(column)
    return noted_field(name, column, b"\1" * len(column)), column
