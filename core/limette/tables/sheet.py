"""What every kind of source looks like once it is open: named columns of raw cells."""

from __future__ import annotations

import re
import shlex
import unicodedata
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

import pyarrow as pa

from limette.errors import DataError, LimetteWarning, Location
from limette.tables import arrow
from limette.tables.facts import RowNumber, located
from limette.tables.layout import Layout, suggestion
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


_TRAITS = (
    *("typed", "is_text", "has_lines", "is_file", "is_own", "is_sparse"),
    *("decimal", "delimiter", "padded", "markers", "awaited", "row_numbers"),
)


class Sheet(ABC):
    """An open table. A column without a name has the name ''."""

    typed = True
    """Whether cells have types of their own. If not, all are text, and some of it spells numbers."""
    is_text = False
    """Whether it is a text file, whose writer had only one kind of number, and no way to say that one is missing."""
    has_lines = False
    """Whether `row_number` gives lines of a text file."""
    is_file = True
    is_own = False
    """Whether Limette has written it (see `own_output`)."""
    is_sparse = False
    """Whether each row names its own columns, so that it may lack some."""
    decimal: str | None = "point"
    """The decimal mark that the file's other columns use."""
    delimiter: str | None = None
    padded = False
    """Whether the file sets its cells off with spaces."""
    markers: tuple[str, ...] = ()
    """The texts that stand for a missing value."""
    awaited = 0
    """How many of the last columns no row has had so far."""
    row_numbers = False
    """Whether the first column only numbers the rows."""

    def __init__(self, origin: str, names: list[str]) -> None:
        self.origin = origin
        self.names = names
        self.row_number: RowNumber = count_from_one

    @abstractmethod
    def read(self, requests: list[Request]) -> list[Cells]:
        """The cells of some columns."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows, known after `read`."""

    def read_some(self, requests: list[Request], places: Mapping[int, int]) -> dict[Request, Cells]:
        """For a sheet that has this one's columns in other places, the cells of those that this one has."""
        present = [request for request in requests if request.position in places]
        moved = [request._replace(position=places[request.position]) for request in present]
        return dict(zip(present, self.read(moved or [Request(0, "text")] * bool(self.names)), strict=False))

    def take_traits(self, other: Sheet) -> None:
        """Be the same kind of sheet as another, whose cells this one passes on."""
        vars(self).update((trait, getattr(other, trait)) for trait in _TRAITS)

    @property
    def may_group_with_points(self) -> bool:
        """Whether 1.234 may well be a thousand and more."""
        return self.decimal == "comma" or (self.decimal is None and self.delimiter == ";")

    @property
    def inspect_hint(self) -> str:
        """The end of a message about the table's shape."""
        return inspect_hint(self.origin) if self.is_file else ""

    def decimal_of(self, position: int) -> str | None:
        """The decimal mark that a column's first cells show."""
        return None

    def title(self, position: int) -> str:
        """How `input/2` would name a column."""
        from limette.syntax import quote_atom

        name = self.names[position]
        return quote_atom(name) if name else str(position + 1)

    def error(self, row: int, problem: str) -> DataError:
        place = located(self.origin, self.row_number(row))
        return (
            DataError(problem, place)
            if self.has_lines
            else DataError(f"row {place.line}: {problem}", Location(place.file))
        )

    def warn(self, problem: str, row: int | None = None) -> None:
        message = f"{self.origin}: {problem}" if row is None else str(self.error(row, problem))
        warnings.warn(message, LimetteWarning, stacklevel=2)


def inspect_hint(file: str) -> str:
    return "" if file.startswith("<") else f" (`limette inspect {shlex.quote(file)}` shows how it is read)"


def name_key(name: str) -> str:
    """What is left of a column's name without letter case, and without the way that its words are set apart."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFC", name).casefold()).lstrip("#")


def matches(names: Sequence[str], name: str) -> list[int]:
    """The columns with exactly this name, or else those that differ only in letter case and spacing."""
    exact = [position for position, each in enumerate(names) if each == name]
    key = name_key(name)
    return exact or [position for position, each in enumerate(names) if key and name_key(each) == key]


def chosen_part(names: list[str], wanted: str | int, origin: str) -> str:
    """The one of a file's tables that `sheet` picks, by its name, its name without an extension, or its position."""
    found = matches(names, str(wanted)) or matches(
        [name.rpartition("/")[2].partition(".")[0] for name in names], str(wanted)
    )
    if found or (isinstance(wanted, int) and wanted <= len(names)):
        return names[found[0] if found else int(wanted) - 1]
    raise DataError(f"there is no sheet {wanted}; {suggestion(str(wanted), names)}", Location(origin))


def refuse_options(layout: Layout, origin: str, *options: str) -> None:
    """Raise if the layout has an option that means nothing for this kind of source."""
    for option in options:
        if getattr(layout, option) is not None:
            raise DataError(f"the option {option} of input/2 does not apply to this kind of table", Location(origin))
