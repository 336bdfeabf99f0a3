"""A breadth-first query in *segments*: parts of its queue, side by side in the search tree, that are searched apart.

One process goes through the tree level by level, and through each level from left to right. So a segment's path is its
level, followed by its position among the others. It takes a later path whenever it comes to a new level, and the
results of all segments come out in the order of one process.

Under `pruning=rounds`, a segment ends with its level, and leaves the next as a successor with its best scores. The
coordinator compares those of all segments, and tells each how many of its derivations to keep.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import TYPE_CHECKING

import msgpack

from limette.base.intervals import Interval
from limette.kernel.primitives.continuations import pack_suspensions, unpack_suspensions
from limette.scheduling import Element, TreePath
from limette.search.queues import Entry, QueryQueue

if TYPE_CHECKING:
    from limette.search.search import Search

_FIRST_LEVEL = -(1 << 62)  # the numbers in a path are negative
_CHUNK = 1024  # derivations that are on the heap at a time


class Segment:
    """The place of a search whose queue is the whole query's, or a segment of it. `stem` is the whole's path."""

    def __init__(self, stem: TreePath, path: TreePath) -> None:
        self._stem = stem
        self._path = path

    @classmethod
    def resume(cls, search: Search, element: Element) -> Segment:
        stem, instants, races, lost, chunks = msgpack.unpackb(element.packed, use_list=False, strict_map_key=False)
        queue = QueryQueue(search, Interval(*instants), keeps_levels_apart=True)
        queue.races, queue.lost = races, {race: [Interval(*some) for some in many] for race, many in lost.items()}
        for packed, labels in chunks:
            suspensions = unpack_suspensions(search.machine, packed, search.codec)
            queue.entries.extend(Entry(one, *label) for one, label in zip(suspensions, labels, strict=True))
        queue.level, queue.is_whole = queue.entries[0].level, element.is_whole
        if element.quota is not None:
            queue.prune(element.quota)
        search.resume_queue(queue)
        return cls(stem, element.path)

    def move_on(self, queue: QueryQueue) -> TreePath | None:
        """The path for the results of the last slice, if that is a new one."""
        if (path := self._path_at(queue.level_of_results)) == self._path:
            return None
        self._path = path
        return path

    def divide(self, search: Search, parts: list[list[Entry]]) -> Iterator[Element]:
        queue = search.query_queue
        assert queue is not None
        settings, is_whole = search.program.settings, queue.is_whole and len(parts) == 1
        for position, part in enumerate(parts, -len(parts)):
            entries = sorted(part, key=lambda entry: entry.level)
            chunks = [entries[at : at + _CHUNK] for at in range(0, len(entries), _CHUNK)]
            packed = [_packed(search, chunk) for chunk in chunks]
            lost = {race: queue.lost[race] for entry in entries for race in entry.races if race in queue.lost}
            state = msgpack.packb([self._stem, queue.instants, queue.races, lost, packed])
            path, scores = self._path_at(entries[0].level), []
            if settings.limits and (queue.awaits_pruning or entries[0].level > queue.level):
                # One more than the higher limit is enough to show that it has been passed.
                scores = heapq.nlargest(settings.limits[1] + 1, (entry.promise(settings.alpha) for entry in entries))
            path = path if queue.awaits_pruning else (*path, position)
            yield Element(path, state, is_segment=True, scores=tuple(scores), is_whole=is_whole)

    def _path_at(self, level: int) -> TreePath:
        """Never an earlier one: a segment that was lost runs again through levels that it has already passed."""
        return max(self._path, (*self._stem, _FIRST_LEVEL + level, *self._path[len(self._stem) + 1 :]))


def _packed(search: Search, entries: list[Entry]) -> object:
    suspensions = pack_suspensions(search.machine, [entry.suspension for entry in entries], search.codec)
    return suspensions, [(entry.depth, entry.level, entry.races) for entry in entries]


def halves(entries: list[Entry]) -> list[list[Entry]] | None:
    """A queue's left and right half, with all rules that may cut each other on the same side."""
    level = entries[0].level if entries else 0
    ordered = sorted(entries, key=lambda entry: entry.level == level)  # What the next level has is further left.
    last = {race: at for at, entry in enumerate(ordered) for race in entry.races if race}
    borders, tied_until = [], 0
    for at, entry in enumerate(ordered):
        if at > tied_until:
            borders.append(at)
        tied_until = max([tied_until, *(last[race] for race in entry.races if race)]) if last else 0
    border = min(borders, key=lambda at: abs(2 * at - len(ordered)), default=None)
    return None if border is None else [ordered[:border], ordered[border:]]
