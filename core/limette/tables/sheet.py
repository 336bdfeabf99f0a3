"""What every kind of source looks like once it is open: named columns of raw cells."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

import pyarrow as pa

from limette.errors import DataError, LimetteWarning, Location
from limette.tables import arrow
from limette.tables.layout import Layout
from limette.terms import Struct

Role: TypeAlias = Literal[
    "value", "text", "like text", "number", "float", "time", "start", "end", "before", "degree", "spelled"
]
"""What a column is read for. A `value` is an argument whose cells decide whether it is text or a number.

It is `like text` if earlier rows have decided so. A `spelled` column is all or part of a time whose digits
matter as they are written.
"""
TIME_ROLES = ("time", "start", "end", "before", "spelled")


class Request(NamedTuple):
    position: int
    role: Role
    decimal: str | None = None
    """The mark, if an option or earlier rows have settled it."""


class Coded(NamedTuple):
    """A column as its distinct values, so that Python looks at each only once. Empty cells have a null code."""

    codes: arrow.Array
    values: list[Any]

    @classmethod
    def of(cls, column: arrow.Array) -> Coded:
        """Encode an Arrow column."""
        if not isinstance(column, pa.ChunkedArray):
            column = pa.chunked_array([column])
        if not pa.types.is_dictionary(column.type):
            column = arrow.call("dictionary_encode", column)
        chunks = column.unify_dictionaries().chunks
        codes = pa.chunked_array([chunk.indices for chunk in chunks], pa.int32())
        try:
            return cls(codes, chunks[0].dictionary.to_pylist() if chunks else [])
        except OverflowError:  # Arrow's dates reach further than Python's.
            return cls(codes, arrow.cast(chunks[0].dictionary, pa.string()).to_pylist())

    def look_up(self, results: Sequence[Any], code: arrow.Format) -> arrow.Array:
        """For each row, the result that belongs to its value."""
        return arrow.call("take", arrow.numbers(results, code), self.codes)

    def first_row(self, code: int) -> int:
        return arrow.first(arrow.call("equal", self.codes, code)) or 0


Cells: TypeAlias = "arrow.Array | Coded"
"""A column as its source gives it. An Arrow array has 64-bit integers, floats or timestamps.

For a time it may also have durations or texts, which are seldom repeated.
"""


def identity(value: object) -> object:
    """A key that keeps apart what Python calls equal and Limette does not, such as 1, 1.0 and True."""
    if type(value) is str:
        return value
    if isinstance(value, Struct | list | tuple | datetime) or value.__hash__ is None:
        return type(value), repr(value)
    return type(value), value


def count_from_one(row: int) -> int:
    return row + 1


class Sheet(ABC):
    """An open table. A column without a name has the name ''."""

    TRAITS = ("typed", "has_lines", "decimal", "delimiter", "is_sparse", "padded")
    typed = True
    """Whether cells have types of their own. If not, all are text, and some of it spells numbers."""
    has_lines = False
    """Whether `row_number` gives lines of a text file."""
    decimal: str | None = "point"
    """The decimal mark that the file's other columns use."""
    delimiter: str | None = None
    is_sparse = False
    """Whether each row names its own columns, so that it may lack some."""
    awaited = 0
    """How many of the last columns no row has had so far."""
    padded = False
    """Whether the file sets its cells off with spaces."""

    def __init__(self, origin: str, names: list[str]) -> None:
        self.origin = origin
        self.names = names
        self.row_number: Callable[[int], int] = count_from_one

    @abstractmethod
    def read(self, requests: list[Request]) -> list[Cells]:
        """The cells of some columns."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows, known after `read`."""

    @property
    def may_group_with_points(self) -> bool:
        """Whether 1.234 may well be a thousand and more."""
        return self.decimal == "comma" or (self.decimal is None and self.delimiter == ";")

    @property
    def inspect_hint(self) -> str:
        """The end of a message about the table's shape."""
        return ""

    def decimal_of(self, position: int) -> str | None:
        """The decimal mark that a column's first cells show."""
        return None

    def title(self, position: int) -> str:
        """How `input/2` would name a column."""
        from limette.syntax import quote_atom

        name = self.names[position]
        return quote_atom(name) if name else str(position + 1)

    def error(self, row: int, problem: str) -> DataError:
        if self.has_lines:
            return DataError(problem, Location(self.origin, self.row_number(row)))
        return DataError(f"row {self.row_number(row)}: {problem}", Location(self.origin))

    def warn(self, problem: str, row: int | None = None) -> None:
        message = f"{self.origin}: {problem}" if row is None else str(self.error(row, problem))
        warnings.warn(message, LimetteWarning, stacklevel=2)


def refuse_options(layout: Layout, origin: str, *options: str) -> None:
    """Raise if the layout has an option that means nothing for this kind of source."""
    for option in options:
        if getattr(layout, option) is not None:
            raise DataError(f"the option {option} of input/2 does not apply to this kind of table", Location(origin))
