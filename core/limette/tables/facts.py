"""A table as the fact store takes it: plain buffers, in the source's order of rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from limette.errors import DataError, Location
from limette.terms import Term

RowNumber: TypeAlias = Callable[[int], int | Location]
"""Where a row came from: its line in a text file, else its number from 1. In a folder, that comes with its file."""

GAP = "$missing"
"""In a saved table, the atom for a cell that is missing."""


def located(origin: str, number: int | Location) -> Location:
    return number if isinstance(number, Location) else Location(origin, number)


class UnknownColumn(DataError):
    """A call by name asks for a column that the table lacks. `view` has all the names of that call."""

    def __init__(self, message: str, location: Location | None = None, view: tuple[str, ...] = ()) -> None:
        super().__init__(message, location)
        self.view = view


class WordAmongNumbers(DataError):
    """A column that could be read if it were declared to be text."""

    def __init__(self, message: str, location: Location | None = None, column: str | int = 0) -> None:
        super().__init__(message, location)
        self.column = column


class Column(NamedTuple):
    """One argument of every fact: numbers of format `q` or `d`, or codes of format `i` into distinct terms."""

    values: memoryview[Any]
    dictionary: list[Term] | None


class FactTable(NamedTuple):
    """Facts of one predicate. All buffers are contiguous and may be read-only.

    `starts` and `ends` (format `q`) are None if the facts hold always, and one object if each holds for an instant.
    `degrees` (format `d`, all in (0, 1]) is None if they are fully true.
    `names` are those of the columns, as the table has them. `skipped` (format `q`) are the places in all the
    buffers that hold no fact, in ascending order.
    """

    rows: int
    columns: list[Column]
    starts: memoryview[int] | None
    ends: memoryview[int] | None
    degrees: memoryview[float] | None
    origin: str
    row_number: RowNumber
    names: list[str]
    skipped: memoryview[int] | None = None
