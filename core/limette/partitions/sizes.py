"""Whether a program's tables are large enough for parts. This is asked for every timeline, so it imports little."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from limette.errors import LimetteError
from limette.search.limits import MemoryLimit, describe_size
from limette.tables import Layout
from limette.tables.pieces import count_rows, size_of

if TYPE_CHECKING:
    from limette.program.inputs import Input
    from limette.program.program import Program

WORTH_WORKERS = 1_000_000
"""Rows."""
PART_ROWS = 1_000_000
_FEW_ROWS = 1000
_BYTES_PER_CELL = 24
"""While a row is read, indexed and evaluated. Its times and degree count as four cells."""
_USUAL_COLUMNS = 6
_MOST_COMPRESSED = 1000


@dataclass(eq=False)
class Candidate:
    """The sources of one predicate."""

    inputs: list[Input]
    layout: Layout
    rows: int

    @property
    def row_bytes(self) -> int:
        return _BYTES_PER_CELL * (4 + len(self.layout.arguments or range(_USUAL_COLUMNS)))


@dataclass(frozen=True)
class Need:
    """The tables that may be cut, the largest first, and why."""

    candidates: list[Candidate]
    reason: str
    fits: bool

    def part_rows(self, memory: int) -> int:
        """So that a part takes about half of this memory."""
        return max(_FEW_ROWS, min(PART_ROWS, memory // (2 * max(each.row_bytes for each in self.candidates))))


def need_for_parts(
    program: Program, memory: MemoryLimit, has_workers: bool, insists: bool, resumes: bool
) -> Need | None:
    """Tables that have been read already are only cut if the user insists."""
    groups = [
        inputs
        for inputs in program.inputs.by_predicate()
        if not any(
            table.source.is_stored or (any(table.facts.values()) and not (insists or resumes)) for table in inputs
        )
    ]
    candidates = []
    for inputs in groups:
        sizes = [size_of(table.source) for table in inputs]
        if None in sizes:
            continue
        size = sum(filter(None, sizes))
        if insists or has_workers or memory.size or _MOST_COMPRESSED * size > memory.allowed:
            with suppress(LimetteError):  # Reading it will say what is wrong.
                layout = program.inputs.layout(inputs[0].name)
                rows = sum(count_rows(table.source, layout) for table in inputs)
                candidates.append(Candidate(inputs, layout, rows))
    candidates.sort(key=lambda each: -each.rows)
    rows, size = sum(each.rows for each in candidates), sum(each.rows * each.row_bytes for each in candidates)
    if not (fits := size <= memory.allowed):
        reason = f"about {rows:,} rows would take {describe_size(size)}, which is over {memory}"
    elif has_workers and rows >= WORTH_WORKERS:
        reason = f"there {'is a checkpoint' if program.workers.checkpoints else 'are workers'}, and about {rows:,} rows"
    elif candidates and (insists or resumes):
        reason = "it was asked for" if insists else "the checkpoint has parts"
    else:
        return None
    return Need([each for each in candidates if insists or 20 * each.rows >= candidates[0].rows], reason, fits)
