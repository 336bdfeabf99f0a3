"""Stretches of the search tree, which are intervals in the order of paths."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from operator import itemgetter

from limette.scheduling import TreePath

ROOT: TreePath = ()
END: TreePath = (0,)
"""After every element."""
DRIVER = -1
"""The holder of the root element, in place of a worker's number."""

Span = tuple[TreePath, TreePath]
"""The paths from the first on, up to but not including the second."""

Rank = tuple[TreePath, int, int, int]
"""Of an element or a loan: the element's path, minus the depth of lending, the lender and the ticket.

Nothing waits but for a lower rank, so nobody waits in a circle.
"""

_AGAIN = -(1 << 31)


def rank_of(path: TreePath) -> Rank:
    return path, 0, 0, 0


def beyond(path: TreePath) -> TreePath:
    """The bound after an element and all that is split from it."""
    return (*path, 0)


def again(path: TreePath) -> tuple[TreePath, list[Span]]:
    """A new name for a lost element, in the same place, and the spans of its first run, whose news no longer count."""
    name = (*path, _AGAIN)
    return name, [(path, name), (beyond(name), beyond(path))]


def own_part(path: TreePath, cut: tuple[TreePath, TreePath]) -> Span:
    """What a cut takes from the element's own offspring. That holds even if the element itself is never reached."""
    return cut[0], min(beyond(cut[1]), beyond(path))


class Spans:
    """A set of paths."""

    def __init__(self) -> None:
        self._spans: list[Span] = []  # sorted and apart

    def __contains__(self, path: TreePath) -> bool:
        after = bisect.bisect_right(self._spans, path, key=itemgetter(0))
        return after > 0 and path < self._spans[after - 1][1]

    def add(self, spans: Iterable[Span]) -> None:
        for start, end in (span for span in spans if span[0] < span[1]):
            first = bisect.bisect_left(self._spans, start, key=itemgetter(1))
            limit = bisect.bisect_right(self._spans, end, key=itemgetter(0))
            if first < limit:
                start, end = min(start, self._spans[first][0]), max(end, self._spans[limit - 1][1])
            self._spans[first:limit] = [(start, end)]
