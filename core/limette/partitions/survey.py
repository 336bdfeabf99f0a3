"""The first pass over the large tables: it settles what their cells mean, and finds out where their rows are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from limette.errors import LimetteWarning
from limette.partitions.tasks import Findings, Lot, Survey
from limette.search.limits import available_memory
from limette.tables.pieces import Piece, agreed, follows

_GAPS = re.compile(r"(?P<origin>.*): (?P<lost>[\d,]+) of \S+ rows gives? no fact, .*?: (?P<counts>.*?)(?P<hint>; .*)?")

File = tuple[int, list[Piece]]
"""The number of a table, and the pieces of one of its files."""


class Surveyor:
    """The pieces of a file have to be read as the whole would be.

    Each is first read by itself. One that fails, or that has shown less than the others, is read again with what they
    show. If they contradict each other, or one still fails, the file is read as one piece.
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
        for file in sorted(self._findings):
            found = [findings for _, findings in sorted(self._findings[file].items())]
            kinds: dict[str, list[Warning]] = {}
            for findings in found:
                for warning in {str(warning): warning for warning in findings.warnings}.values():
                    gaps = _GAPS.fullmatch(str(warning))
                    kinds.setdefault("" if gaps else re.sub(r"'.*?'|[\d,]+", "", str(warning)), []).append(warning)
            if len(found) == 1:
                yield from found[0].warnings
                continue
            if of_gaps := kinds.pop("", None):
                yield _added_up(of_gaps, sum(lot.rows for findings in found for lot in findings.lots))
            yield from (alike[0] for alike in kinds.values())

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
            found, first = list(self._findings[file].values()), pieces[0]
            has_failed = any(each.error for each in found)
            is_settled = agreed([each.habits for each in found]) is not None
            is_settled &= all(each.names == found[0].names for each in found)
            if has_failed and first.stamp and (first.is_quick or 8 * first.stamp.size > available_memory()):
                continue  # The whole would fail at the same row, or else for want of memory.
            if len(pieces) > 1 and (has_failed or not is_settled):
                pieces[:], self._findings[file] = [Piece(first.source, first.stamp)], {}
                yield file, 0


def _added_up(warnings: list[Warning], rows: int) -> Warning:
    found = [gaps for warning in warnings if (gaps := _GAPS.fullmatch(str(warning)))]
    lost, counts = sum(int(gaps["lost"].replace(",", "")) for gaps in found), Counter[str]()
    for count, title in (
        pair for gaps in found for pair in re.findall(r"([\d,]+) in (.+?)(?:, (?=\d)|$)", gaps["counts"])
    ):
        counts[title] += int(count.replace(",", ""))
    by_column = ", ".join(f"{count:,} in {title}" for title, count in counts.items())
    problem = f"{lost:,} of {rows:,} rows {'gives' if lost == 1 else 'give'} no fact, for empty or missing cells"
    return LimetteWarning(f"{found[0]['origin']}: {problem}: {by_column}{found[0]['hint'] or ''}")
