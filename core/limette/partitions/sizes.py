"""Whether a program's tables are large enough for parts. This is asked for every timeline, so it imports little."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from limette.errors import LimetteError
from limette.search.limits import MemoryLimit, describe_size
from limette.tables import Layout
from limette.tables.sources import Stamp

if TYPE_CHECKING:
    from limette.program.inputs import Input
    from limette.program.program import Program

WORTH_WORKERS = 1_000_000
"""Rows."""
PART_ROWS = 1_000_000
_FEW_ROWS = 1000
_BYTES_PER_CELL = 32
"""While a row is read, indexed and evaluated. Its times and degree count as four cells."""
_USUAL_COLUMNS = 6
_MOST_GROWTH = 1000
_MOST_GROWTH_OF_TEXT = 40
"""From the bytes of a file to those that its rows take."""
_PARTS_AT_SECOND_TRY = 16


class Urge(Enum):
    """A reason for parts other than the estimate of the size."""

    ASKED = "it was asked for"
    RESUMED = "the checkpoint has parts"
    TOO_LARGE = "reading the whole has met the memory limit"
    EXHAUSTED = "the search on all rows has met the memory limit"


@dataclass(eq=False)
class Candidate:
    """The sources of one predicate."""

    inputs: list[Input]
    layout: Layout
    rows: int
    columns: int

    @classmethod
    def of(cls, inputs: list[Input], layout: Layout) -> Candidate:
        from limette.tables.pieces import count_columns, count_rows

        columns = len(layout.arguments or ()) or count_columns(inputs[0].source, layout) or _USUAL_COLUMNS
        return cls(inputs, layout, sum(count_rows(table.source, layout) for table in inputs), columns)

    @property
    def row_bytes(self) -> int:
        return _BYTES_PER_CELL * (4 + self.columns)


class Need(NamedTuple):
    """The tables that may be cut, the largest first, and why."""

    candidates: list[Candidate]
    reason: str
    fits: bool
    is_second_try: bool
    """The search may just be endless, so the parts are small at once, and are given up if they meet the limit too."""

    def part_rows(self, memory: int) -> int:
        """So that a part takes about half of this memory."""
        rows = max(_FEW_ROWS, min(PART_ROWS, memory // (2 * max(each.row_bytes for each in self.candidates))))
        return min(rows, self.candidates[0].rows // _PARTS_AT_SECOND_TRY + 1) if self.is_second_try else rows


def need_for_parts(program: Program, memory: MemoryLimit, urge: Urge | None) -> Need | None:
    """Tables that have been read already are only cut if the user insists or has done so before, or on a second try."""
    has_workers = program.workers.scheduler(program.settings) is not None
    candidates = []
    for inputs in program.inputs.by_predicate():
        is_read = any(any(table.facts.values()) for table in inputs) and urge in (None, Urge.TOO_LARGE)
        if is_read or any(table.source.is_stored for table in inputs):
            continue
        most = [_most_bytes(path) for table in inputs for path, _ in table.source.files]
        if None not in most and (urge or has_workers or memory.size or sum(filter(None, most)) > memory.allowed):
            program.inputs.separate(inputs)
            with suppress(LimetteError):  # Reading it will say what is wrong.
                candidates.append(Candidate.of(inputs, program.inputs.layout(inputs[0].name)))
    candidates.sort(key=lambda each: -each.rows)
    rows, size = sum(each.rows for each in candidates), sum(each.rows * each.row_bytes for each in candidates)
    if size > memory.allowed:
        reason = f"about {rows:,} rows would take {describe_size(size)}, which is over {memory}"
    elif has_workers and rows >= WORTH_WORKERS:
        reason = f"there {'is a checkpoint' if program.workers.checkpoints else 'are workers'}, and about {rows:,} rows"
    elif candidates and urge:
        reason = urge.value
    else:
        return None
    large = [each for each in candidates if urge is Urge.ASKED or 20 * each.rows >= candidates[0].rows]
    fits = size <= memory.allowed and urge not in (Urge.TOO_LARGE, Urge.EXHAUSTED)
    return Need(large, reason, fits, urge is Urge.EXHAUSTED)


def _most_bytes(path: str) -> int | None:
    """What a file may take, to go by its name. None if it cannot be read twice."""
    is_text = path.lower().endswith((".csv", ".tsv", ".jsonl", ".json"))
    return (
        None if (stamp := Stamp.of(path)) is None else stamp.size * (_MOST_GROWTH_OF_TEXT if is_text else _MOST_GROWTH)
    )
