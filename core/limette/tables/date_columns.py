"""A column of spelled dates, read one shape at a time (see `dates`)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import pyarrow as pa

from limette.tables import arrow, dates
from limette.tables.sheet import Coded

_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_MICROSECOND_DIGITS = 6


class BadDate(Exception):
    def __init__(self, row: int, cause: ValueError) -> None:
        self.row = row
        self.cause = cause


class Shape(NamedTuple):
    """The rows of a column that differ only in their digits, and their texts."""

    text: str
    rows: arrow.Array
    texts: arrow.Array


def shapes(texts: arrow.Array) -> Iterator[Shape]:
    """In the order of their first rows. The texts are in one piece, and nulls belong to no shape."""
    validity, offsets, data = texts.buffers()
    zeroed = pa.py_buffer(b"" if data is None else data.to_pybytes().translate(_TO_SHAPE))
    coded = arrow.call(
        "dictionary_encode",
        pa.Array.from_buffers(texts.type, len(texts), [validity, offsets, zeroed], -1, texts.offset),
    )
    order, start = arrow.cast(arrow.call("sort_indices", coded.indices), pa.int64()), 0
    counts = arrow.call("value_counts", arrow.call("drop_null", coded.indices)).field("counts")
    for shape, count in zip(coded.dictionary, counts, strict=True):
        rows = order.slice(start, count.as_py())
        yield Shape(shape.as_py(), rows, texts if len(rows) == len(texts) else arrow.call("take", texts, rows))
        start += len(rows)


class Dates:
    """The dates of one shape. Raises `BadDate` for any that is not right."""

    def __init__(self, shape: Shape, pattern: str | None) -> None:
        self.rows = shape.rows
        self._bytes = arrow.cast(shape.texts, pa.large_binary())
        try:
            places = dates.places(shape.text, pattern)
        except ValueError as cause:
            raise self._bad(0, cause) from None
        self._places = {name: [len(shape.text[:at].encode()) for at in span] for name, span in places.items()}
        self._days = self._distinct(dates.PARTS[0][0])

    @property
    def days(self) -> list[dates.Fields]:
        return self._days.values

    @property
    def has_offset(self) -> bool:
        return "offset" in self._places

    def moments(self, order: str | None) -> arrow.Array:
        """Microseconds since 1970: in UTC if the dates have an offset, and else on the wall clock."""
        day, *smaller, _ = dates.PARTS
        times = [self._values(self._distinct(part[0]), part, order) for part in smaller]
        if "fraction" in self._places:  # It may have a million distinct values.
            start, end = self._places["fraction"]
            count = min(end - start, _MICROSECOND_DIGITS)
            digits = arrow.cast(arrow.cast(self._slice(start, start + count), pa.large_string()), pa.int64())
            times.append(arrow.call("multiply", digits, 10 ** (_MICROSECOND_DIGITS - count)))
        time = reduce(lambda left, right: arrow.call("add", left, right), times)
        if (row := arrow.first(arrow.call("greater", time, dates.DAY))) is not None:
            raise self._bad(row, ValueError(dates.PAST_MIDNIGHT))
        moments = arrow.call("add", self._values(self._days, day, order), time)
        if not self.has_offset:
            return moments
        return arrow.call("subtract", moments, self._values(self._distinct(("offset",)), ((), dates.offset), order))

    def _slice(self, start: int, end: int) -> arrow.Array:
        return arrow.call("binary_slice", self._bytes, options=arrow.kernels.SliceOptions(start, end))

    def _distinct(self, names: tuple[str, ...]) -> Coded:
        """The distinct combinations of these fields."""
        spans = sorted((self._places[name], name) for name in names if name in self._places)
        runs: list[list[int]] = []
        within: dict[str, slice] = {}
        for (start, end), name in spans:
            if not runs or start > runs[-1][1] + 1:
                runs.append([start, end])
            runs[-1][1] = end
            length = sum(last - first for first, last in runs)
            within[name] = slice(length - (end - start), length)
        pieces = [self._slice(*run) for run in runs or [[0, 0]]]
        coded = arrow.call("dictionary_encode", arrow.joined(pieces, "") if len(pieces) > 1 else pieces[0])
        texts = coded.dictionary.to_pylist()
        return Coded(coded.indices, [{name: text[at].decode() for name, at in within.items()} for text in texts])

    def _values(self, distinct: Coded, part: dates.Part, order: str | None) -> arrow.Array:
        values = []
        for code, fields in enumerate(distinct.values):
            try:
                values.append(part[1](fields, order))
            except ValueError as cause:
                raise self._bad(distinct.first_row(code), cause) from None
        return distinct.look_up(values, "q")

    def _bad(self, row: int, cause: ValueError) -> BadDate:
        return BadDate(self.rows[row].as_py(), cause)
