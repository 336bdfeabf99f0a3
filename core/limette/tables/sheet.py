"""What every kind of source looks like once it is open: named columns of raw cells."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import pyarrow as pa

from limette.errors import DataError, LimetteWarning, Location
from limette.tables import arrow
from limette.tables.layout import Layout

Role: TypeAlias = Literal["value", "text", "number", "time", "start", "end", "degree"]
"""What a column is read for. A `value` is an argument whose cells decide whether it is text or a number."""


class Request(NamedTuple):
    position: int
    role: Role


class Coded(NamedTuple):
    """A column as its distinct values, so that Python looks at each only once. Empty cells have a null code."""

    codes: arrow.Array
    values: list[Any]

    @classmethod
    def of(cls, column: arrow.Array) -> Coded:
        """Encode an Arrow column that is in chunks."""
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
"""A column as its source gives it. An Arrow array is in chunks, of 64-bit integers, floats or timestamps."""


def count_from_one(row: int) -> int:
    return row + 1


class Sheet(ABC):
    """An open table. A column without a name has the name ''."""

    typed = True
    """Whether cells have types of their own. If not, all are text, and some of it spells numbers."""
    has_lines = False
    """Whether `row_number` gives lines of a text file."""
    decimal: str | None = "point"
    """The decimal mark that the file seems to use."""
    delimiter: str | None = None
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
