"""The first pass over the large tables: it settles what their cells mean, and finds out where their rows are."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from limette.base.memory_watch import TooLarge
from limette.partitions.tasks import Findings, Lot, Survey
from limette.search.limits import available_memory
from limette.tables.gaps import Gaps
from limette.tables.pieces import Piece, agreed, follows, uncut

File = tuple[int, list[Piece]]
"""The number of a table, and the pieces of one of its sources: a file, a folder or a frame."""
_UNSETTLED = "they disagree about the type of a column, which text(Columns) or float(Columns) in input/2 would settle"


class Surveyor:
    """The pieces of a source have to be read as the whole would be.

    Each is first read by itself. One that fails, or that has shown less than the others, is read again with what they
    show. If they contradict each other, or one still fails, the source is read as one piece.
    """

    def __init__(self, perform: Callable[[list[Survey]], Iterable[tuple[Survey, Any]]]) -> None:
        self._perform = perform
        self._files: list[File] = []
        self._findings: dict[int, dict[int, Findings]] = {}

    def survey(self, files: list[File]) -> list[Lot]:
        """In the order of the rows. Raises `DataError` for a file that cannot be read."""
        self._files = [(table, list(pieces)) for table, pieces in files]
        self._read((file, at) for file, (_, pieces) in enumerate(files) for at in range(len(pieces)))
        self._read(self._with_common_habits())
        self._read(self._as_whole_files())
        for findings in self._all():
            if findings.error is not None:
                raise findings.error
        return [lot for findings in self._all() for lot in findings.lots]

    def warnings(self) -> Iterator[Warning]:
        """Those about gaps are added up. Of others that differ only in their rows and values, the first is given."""
        for found in ([findings for _, findings in sorted(some.items())] for _, some in sorted(self._findings.items())):
            told = [warning for findings in found for warning in findings.warnings]
            if len(found) == 1:
                yield from told
                continue
            if gaps := [most for findings in found if (most := _most_gaps(findings))]:
                yield Gaps.added_up(gaps, sum(lot.rows for findings in found for lot in findings.lots))
            others = (warning for warning in reversed(told) if not isinstance(warning, Gaps))
            yield from reversed({re.sub(r"'.*?'|[\d,]+", "", str(warning)): warning for warning in others}.values())

    def _all(self) -> Iterator[Findings]:
        return (findings for file in sorted(self._findings) for _, findings in sorted(self._findings[file].items()))

    def _read(self, wanted: Iterable[tuple[int, int]]) -> None:
        places = list(wanted)
        tasks = [Survey([(self._files[file][0], self._files[file][1][at])], n) for n, (file, at) in enumerate(places)]
        for task, findings in self._perform(tasks):
            file, at = places[task.seed]
            self._findings.setdefault(file, {})[at] = findings

    def _with_common_habits(self) -> Iterator[tuple[int, int]]:
        for file, (_, pieces) in enumerate(self._files):
            found = self._findings[file]
            if len(pieces) > 1 and (habits := agreed([each.habits for each in found.values()])):
                for at, findings in found.items():
                    if findings.error or not follows(findings.habits, habits):
                        pieces[at] = replace(pieces[at], habits=habits)
                        yield file, at

    def _as_whole_files(self) -> Iterator[tuple[int, int]]:
        for file, (_, pieces) in enumerate(self._files):
            found = [findings for _, findings in sorted(self._findings[file].items())]
            failure = next((each.error for each in found if each.error), None)
            whole = uncut(pieces, f"one of them fails by itself: {failure}" if failure else _UNSETTLED)
            is_settled = agreed([each.habits for each in found]) is not None
            is_settled &= all(each.names == found[0].names for each in found)
            size = sum(stretch.stamp.size for stretch in whole.stretches if stretch.stamp)
            if failure and (pieces[0].is_quick or isinstance(failure, TooLarge) or 8 * size > available_memory()):
                continue  # The whole would fail at the same row, or else for want of memory.
            if len(pieces) > 1 and (failure or not is_settled):
                pieces[:], self._findings[file] = [whole], {}
                yield file, 0


def _most_gaps(findings: Findings) -> Gaps | None:
    """Each view has its own."""
    return max((each for each in findings.warnings if isinstance(each, Gaps)), key=lambda gaps: gaps.lost, default=None)
