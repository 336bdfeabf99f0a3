"""The warning about rows with missing cells. It keeps its figures, so that those of pieces can be added up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from limette.errors import LimetteWarning


@dataclass(eq=False)
class Gaps(LimetteWarning):
    origin: str
    lost: int
    rows: int
    by_column: dict[str, int]
    may_keep: bool

    def __str__(self) -> str:
        share = f"{self.lost:,} of {self.rows:,} rows {'gives' if self.lost == 1 else 'give'}"
        counts = ", ".join(f"{count:,} in {title}" for title, count in self.by_column.items())
        hint = "; missing(keep) keeps them" if self.may_keep else ""
        return f"{self.origin}: {share} no fact, for empty or missing cells: {counts}{hint}"

    @classmethod
    def added_up(cls, some: Sequence[Gaps], rows: int) -> Gaps:
        counts = sum((Counter(each.by_column) for each in some), Counter[str]())
        return cls(some[0].origin, sum(each.lost for each in some), rows, counts, all(each.may_keep for each in some))
