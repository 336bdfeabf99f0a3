"""A search as one branch of a shared query: it takes up elements, splits, and packs what it finds."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import Any

import msgpack

from limette.compiler.intervals import Interval
from limette.errors import DataError
from limette.events import Delayed, Ending, Event, Incomplete, Refused
from limette.kernel.elements import capture, pack_rows, resume, unpack_rows
from limette.kernel.machine import Machine
from limette.kernel.records import Records
from limette.kernel.relation import Relation
from limette.kernel.table import Table
from limette.program.portable import flatten, pickled, rebuild
from limette.program.shared_tables import SharedTables
from limette.program.slips import take_missed, warn_of_missed
from limette.scheduling import Element, News, State
from limette.search import Search
from limette.terms import Term

_UNSENDABLE = Refused("something whose result cannot be sent")


class Branch:
    """It implements `scheduling.Search`. Results are counted in answers, delays and characters of output."""

    def __init__(self, search: Search, tables: SharedTables) -> None:
        self._search = search
        self._tables = tables
        self._machine = search.machine
        self._ties = search.ties
        self._produced = 0
        self._to_skip = 0
        self._earlier_hits = 0

    @property
    def inferences(self) -> int:
        return self._search.inferences

    @property
    def memo_hits(self) -> int:
        return self._earlier_hits + self._search.tabling.hits

    @property
    def finished(self) -> bool:
        return self._search.finished

    @property
    def failed(self) -> bool:
        return self._search.failed

    def resume(self, element: Element) -> None:
        self._earlier_hits = self.memo_hits
        self._search.clear()
        self._produced = self._to_skip = element.skip
        self._ties.resume(element.path, element.packed, element.gathered)

    def advance(self) -> None:
        self._search.advance()
        self._tables.is_spoilt |= self._search.is_truncated or self._search.is_pinned
        if self._to_skip:
            for event in list(self._beyond_skip(self._search.take_events())):
                self._search.emit(event)

    def split(self, speculate: bool = True) -> list[Element]:
        return [Element(*given) for given in self._ties.split(speculate)] if self._may_split else []

    def hand_back(self) -> list[Element]:
        return [Element(*given) for given in self._ties.hand_back()] if self._may_split else []

    def news(self) -> News | None:
        if not self.failed:  # A machine that has stopped has lost its marks in another way.
            self._ties.notice_cuts()
        cuts = tuple(self._ties.cuts)
        self._ties.cuts.clear()
        try:
            batch, ending = self._drain() if self._search.is_worker else (None, None)
            gathered = tuple(self._ties.gathered()) if self.finished and not self.failed else ()
            packed_ending = pickled(ending) if ending else None
        except DataError:
            self._search.end(_UNSENDABLE)
            batch, gathered, ending, packed_ending = None, (), _UNSENDABLE, pickled(_UNSENDABLE)
        if not (batch or cuts or self.finished):
            return None
        if ending is None:
            state = State.FINISHED if self.finished else State.RUNNING
        else:
            state = State.REFUSED if isinstance(ending, Refused) else State.FAILED
        return News(self._ties.path, state, batch, self._produced, cuts, gathered, packed_ending)

    def unpack(self, batch: bytes) -> list[Event]:
        """The events of another branch's batch. Its part of a timeline is merged into this one's."""
        events: list[Event] = []
        results = self._machine.results
        for entry in msgpack.unpackb(batch, unicode_errors="surrogatepass"):
            match entry:
                case ["table", bindings, steps] if isinstance(results, Table):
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

    def conclude(self, ending: bytes) -> None:
        self._search.end(pickle.loads(ending))

    @property
    def _may_split(self) -> bool:
        """What is to be skipped has to be found here."""
        return not self._to_skip and not self._search.is_pinned

    def _drain(self) -> tuple[bytes | None, Ending | None]:
        """A timeline is held back until its element is finished, so that it travels once, and merged."""
        batch: list[Any] = []
        table, codec, ending, produced = self._machine.results, self._search.codec, None, self._produced
        if isinstance(table, Table) and table.size and self.finished:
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
        if (batch or self.finished) and (missed := take_missed(self._search.program)):
            batch.insert(0, ["missed", missed])
        self._produced = produced
        return (msgpack.packb(batch, unicode_errors="surrogatepass") if batch else None), ending

    def _beyond_skip(self, events: list[Event]) -> Iterator[Event]:
        for event in events:
            size = _amount(event)
            skipped = min(size, self._to_skip)
            self._to_skip -= skipped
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
        machine = Machine(program.store)
        resume(machine, element, self._search.codec)
        return Delayed(capture(machine, program.local_codec), atom, Interval(start, end), values)


def _amount(event: Event) -> int:
    if isinstance(event, Relation):
        return event.rows
    return len(event) if isinstance(event, str) else int(isinstance(event, Delayed))
