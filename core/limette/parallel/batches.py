"""A search's results on their way to the driver. They are counted in answers, delays and characters of output."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import msgpack

from limette.base.intervals import Interval
from limette.base.portable import flatten, rebuild
from limette.errors import DataError
from limette.kernel.facts.relation import Relation
from limette.kernel.memory.records import Records
from limette.kernel.tabling.timeline_table import TimelineTable
from limette.kernel.vm.elements import pack_rows, unpack_rows
from limette.loading.lint import take_missed, warn_of_missed
from limette.search.codec import recoded
from limette.search.events import Delayed, Ending, Event, Incomplete
from limette.search.search import Search
from limette.terms import Term


class Batches:
    def __init__(self, search: Search) -> None:
        self.produced = 0
        self.to_skip = 0
        """How much an earlier run of the element has delivered, and this one has yet to find again."""
        self._search = search
        self._machine = search.machine

    def skip(self) -> None:
        for event in list(self._beyond_skip(self._search.take_events())) if self.to_skip else ():
            self._search.emit(event)

    def unpack(self, batch: bytes) -> list[Event]:
        """The events of another branch's batch. Its part of a timeline is merged into this one's."""
        events: list[Event] = []
        results = self._machine.results
        for entry in msgpack.unpackb(batch, unicode_errors="surrogatepass"):
            match entry:
                case ["table", bindings, steps] if isinstance(results, TimelineTable):
                    results.merge(self._machine, self._search.codec, bindings, steps)
                case ["missed", missed]:
                    warn_of_missed(self._search.program, missed)
                case ["rows", packed]:
                    events.append(self._rows(packed))
                case ["text", text]:
                    events.append(text)
                case ["incomplete", reason]:
                    events.append(Incomplete(reason))
                case ["delayed", element, nodes]:
                    events.append(self._delayed(element, *rebuild(nodes, may_pickle=self._search.codec.may_pickle)))
                case _:
                    raise DataError("a batch of results is damaged")
        return events

    def drain(self) -> tuple[bytes | None, Ending | None]:
        """A timeline is held back until its element is finished, so that it travels once, and merged."""
        batch: list[Any] = []
        table, codec, ending, produced = self._machine.results, self._search.codec, None, self.produced
        if isinstance(table, TimelineTable) and table.size and self._search.finished:
            batch.append(["table", *table.pack(self._machine, codec)])
        for event in self._search.take_events():
            produced += _amount(event)
            if isinstance(event, Relation):
                batch.append(["rows", pack_rows(self._machine, event, codec)])
            elif isinstance(event, str):
                batch.append(["text", event])
            elif isinstance(event, Incomplete):
                batch.append(["incomplete", event.reason])
            elif isinstance(event, Delayed):
                nodes = flatten((event.atom, event.values, *event.instants), may_pickle=codec.may_pickle)
                batch.append(["delayed", event.element, nodes])
            else:
                ending = event
        if (batch or self._search.finished) and (missed := take_missed(self._search.program)):
            batch.insert(0, ["missed", missed])
        self.produced = produced
        return (msgpack.packb(batch, unicode_errors="surrogatepass") if batch else None), ending

    def _beyond_skip(self, events: list[Event]) -> Iterator[Event]:
        for event in events:
            size = _amount(event)
            skipped = min(size, self.to_skip)
            self.to_skip -= skipped
            if not skipped:
                yield event
            elif isinstance(event, str):
                yield event[skipped:]
            elif isinstance(event, Relation) and skipped < size:
                yield self._rows(pack_rows(self._machine, event, self._search.codec, skipped))

    def _rows(self, packed: bytes) -> Relation:
        rows = Relation(self._search.plan.width, Records())
        unpack_rows(self._machine, rows, packed, self._search.codec)
        return rows

    def _delayed(self, element: bytes, atom: Term, values: tuple[Term, ...], start: int, end: int) -> Delayed:
        """A worker names code as all processes do, which holds only until the program changes."""
        program = self._search.program
        (element,) = recoded(program, [element], self._search.codec, program.local_codec)
        return Delayed(element, atom, Interval(start, end), values)


def _amount(event: Event) -> int:
    if isinstance(event, Relation):
        return event.rows
    return len(event) if isinstance(event, str) else int(isinstance(event, Delayed))
