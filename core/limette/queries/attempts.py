"""A search that workers share, and that may have to start over in this process.

It was pure as long as it was shared, so it finds the same again. What its reader has been told is then passed over.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple, TypeAlias

from limette.kernel.facts.relation import Relation
from limette.search.events import Delayed, Event, Exhausted, Failure, Incomplete, Refused
from limette.search.search import Search


class Answered(NamedTuple):
    """The rows from `first` on are new."""

    rows: Relation
    first: int


News: TypeAlias = Answered | str | Delayed | Incomplete | Failure | Exhausted | Refused | None


class Attempt:
    """`begin` gives a search that has been started."""

    def __init__(self, begin: Callable[[], Search]) -> None:
        self.search = begin()
        self.stops_at_gates = self.search.program.settings.gates == "stop"
        """If so, delays are told like answers. Otherwise they are found anew."""
        self._begin = begin
        self._told: Counter[type] = Counter()
        self._known: Counter[type] = Counter()
        """What the search has yet to find again."""
        self._early: list[News] = []

    @property
    def repeats_output(self) -> bool:
        return self._known[str] > 0

    def news(self, events: Iterable[Event | None]) -> Iterator[News]:
        early, self._early = self._early, []
        return chain(early, self._new(events))

    def start_over(self, unread: int = 0) -> None:
        """So many of the answers that it has told have not reached the reader."""
        self.search.close()
        self.search = self._begin()
        self._told[Relation] -= unread
        self._known = self._told.copy()

    def catch_up(self) -> None:
        """Take the search to where one process would be by now."""
        self.search.holds_output = self.search.machine.answers_one_by_one = True
        while self._known.total() and not self.search.finished:
            self.search.advance()
            self._early += self._new(self.search.take_events())

    def _new(self, events: Iterable[Event | None]) -> Iterator[News]:
        for event in events:
            if isinstance(event, Relation):
                if (first := self._pass_over(Relation, event.rows)) < event.rows:
                    yield Answered(event, first)
            elif isinstance(event, str):
                yield event[self._pass_over(str, len(event)) :]
            elif not (isinstance(event, Delayed) and self.stops_at_gates and self._pass_over(Delayed, 1)):
                yield event

    def _pass_over(self, kind: type, count: int) -> int:
        known = min(self._known[kind], count)
        self._known[kind] -= known
        self._told[kind] += count - known
        return known
