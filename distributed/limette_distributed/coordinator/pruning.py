"""The cut-off at the end of a round, for a queue that is in segments."""

from __future__ import annotations

import heapq
from collections import Counter

from limette.scheduling import Element


def prune(segments: list[Element], limits: tuple[int, int]) -> list[Element]:
    """The segments that go on, each with its quota. They are in the order of paths, and of equals the earlier wins."""
    lower, higher = limits
    ranked = [(-score, at) for at, segment in enumerate(segments) for score in segment.scores]
    if len(ranked) > higher:
        quotas = Counter(at for _, at in heapq.nsmallest(lower, ranked))
        segments = [segment._replace(quota=quotas[at]) for at, segment in enumerate(segments) if quotas[at]]
    return [segment._replace(scores=(), is_whole=len(segments) == 1) for segment in segments]
