"""Picking and joining the rows of pieces."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from limette.tables import arrow
from limette.tables.rows import Rows, combined, concatenated
from limette.tables.sheet import Cells, Coded


def taken(rows: Rows, numbers: arrow.Array) -> Rows:
    """Their dictionaries keep only the terms that are still used."""

    def picked(columns: Sequence[Any]) -> Cells:
        if not isinstance(cells := columns[0], Coded):
            return arrow.call("take", cells, numbers)
        used = Coded.of(pa.chunked_array([arrow.whole(arrow.call("take", cells.codes, numbers))]))
        return Coded(used.codes, [cells.values[code] for code in used.values])

    return replace(combined([rows], picked), count=len(numbers), row_number=int)


def joined(parts: list[Rows]) -> Rows:
    return replace(combined(parts, concatenated), count=sum(part.count for part in parts), row_number=int)


def checksum(rows: Rows) -> int:
    """Of the facts that they give. It is the same in every release."""
    total = 0
    for facts in map(rows.facts, range(len(rows.views))):
        for buffer in facts.starts, facts.ends, facts.degrees, *(column.values for column in facts.columns):
            total = zlib.crc32(b"" if buffer is None else buffer, total)
        total = zlib.crc32(ascii([column.dictionary for column in facts.columns]).encode(), total)
    return total
