"""The queue of a search that is not depth-first: its order, and how it is pruned."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import Interval
from limette.kernel.memory.heap import Held
from limette.kernel.primitives.continuations import Suspension
from limette.terms import Opaque

if TYPE_CHECKING:
    from limette.search.search import Search


class Entry(NamedTuple):
    suspension: Suspension
    depth: int
    level: int
    """How often it and its forebears have been in the queue before."""
    races: tuple[int, ...]

    def promise(self, alpha: tuple[float, ...]) -> float:
        """Each measure is from 0 to 1, and higher for shallow proofs, many instants, small terms and high degrees."""
        start, end = self.suspension.instants
        instants = 1 - 1 / (1 + math.log1p(end - start + 1))
        measures = 1 / (1 + self.depth), instants, 1 / (1 + math.log1p(self.suspension.size)), self.suspension.degree
        return math.fsum(weight * measure for weight, measure in zip(alpha, measures, strict=True))


class Queue(Held, Opaque):
    def __init__(self, search: Search, strategy: str) -> None:
        self._search = search
        self._strategy = strategy
        self.entries: deque[Entry] = deque()
        self._newcomers = 0
        """How many elements the current derivation has put in front, under depth-first order."""
        self.level = 0
        """That of the current derivation."""
        settings, system = search.program.settings, search.program.system
        # Until it is published, a suspension that calls it is larger, and so would score less than on another worker.
        system.publish("$unless_lost", 2, system.resolve("$unless_lost", 2).procedure)
        self._has_rounds = strategy == "breadth" and settings.has_rounds
        self.races = 0
        self.lost: dict[int, list[Interval]] = {}
        """For each call that has cut, at which instants."""

    def add(self, element: Entry) -> None:
        if self._strategy == "depth":
            self.entries.insert(self._newcomers, element)
            self._newcomers += 1
        else:
            self.entries.append(element)
        if not self._has_rounds:
            self._keep_within_limits()

    def _keep_within_limits(self) -> None:
        limits = self._search.program.settings.limits
        if limits is not None and len(self.entries) > limits[1]:
            self.prune(limits[0])

    @property
    def _is_round_over(self) -> bool:
        return self._has_rounds and bool(self.entries) and self.entries[0].level != self.level

    def prune(self, size: int) -> None:
        """Keep the best. Of equals, the earlier stays."""
        elements, alpha = list(self.entries), self._search.program.settings.alpha
        kept = sorted(sorted(range(len(elements)), key=lambda at: -elements[at].promise(alpha))[:size])
        self.entries = deque(elements[at] for at in kept)
        self._newcomers = sum(at < self._newcomers for at in kept)
        self._search.note_incomplete("the queue was pruned to its limits")

    def take(self) -> Entry | None:
        if self._is_round_over:
            self._keep_within_limits()
        elements, self._newcomers = self.entries, 0
        if elements and self._strategy == "random":
            at = self._search.random.randrange(len(elements))
            elements[0], elements[at] = elements[at], elements[0]
        if not elements:
            return None
        self.level = elements[0].level
        return elements.popleft()

    def new_race(self) -> int | None:
        """None in depth-first order, where earlier rules have finished before a later one cuts."""
        self.races += 1
        return None if self._strategy == "depth" else self.races

    def win(self, race: int, instants: Interval) -> None:
        if race:
            self.lost.setdefault(race, []).append(instants)


class QueryQueue(Queue):
    """That of a whole breadth-first query, or of a segment of it. See `parallel.breadth_first`."""

    NUMBER = 0
    """It is the same in every machine."""

    def __init__(self, search: Search, instants: Interval, keeps_levels_apart: bool = False) -> None:
        super().__init__(search, "breadth")
        self.instants = instants
        self.keeps_levels_apart = keeps_levels_apart
        self.is_whole = True
        self.awaits_pruning = False
        """Whether it has come to the end of a round that other segments take part in."""
        self.rests = False
        """Whether the next derivation is to end the slice before it begins."""
        self.resting: Entry | None = None
        self._closed_level: int | None = None

    @property
    def level_of_results(self) -> int:
        return self.level if self._closed_level is None else self._closed_level

    def begin_slice(self, rests: bool) -> None:
        self.rests, self.resting, self._closed_level = rests, None, None

    def take(self) -> Entry | None:
        if not self.entries:
            return None
        self.awaits_pruning = self._is_round_over and not self.is_whole
        if self._is_round_over and self.is_whole:
            self._keep_within_limits()
        entry = self.entries.popleft()
        if entry.level != self.level and self.keeps_levels_apart and (self._search.has_events or self.awaits_pruning):
            self._closed_level, self.rests = self.level, True
        self.level = entry.level
        if self.rests:
            self.resting = entry
            self._search.machine.pause()
        return entry
