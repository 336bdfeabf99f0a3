"""The rows that a timeline's rules have read, for drawing them under it."""

from __future__ import annotations

from array import array
from typing import Any, NamedTuple

from limette.results.answers import Track


class Readings(NamedTuple):
    """`rows` is an Arrow table of the columns `titles`, then start, end and degree. The rules look at those `used`."""

    name: str
    titles: list[str]
    used: list[int]
    rows: Any
    thinning: int = 1
    """For how many rows each stands."""
    keys: list[int] | None = None
    """The columns that tell series apart, if thinning would hide them."""

    def bounds(self) -> list[Track]:
        """A track from the first of their finite instants to the last, if they have any."""
        from pyarrow.compute import min_max

        extremes = (min_max(self.rows.column(side)).as_py().values() for side in ("start", "end"))
        finite = [instant for pair in extremes for instant in pair if instant is not None]
        return [Track((), array("q", [min(finite)]), array("q", [max(finite)]), array("d", [1]))] if finite else []
