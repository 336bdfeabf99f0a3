"""One machine at work on one query, in the driver or in a worker.

What a search finds is a series of events. The driver of a local search takes them as they are; otherwise they travel
as packed batches.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakValueDictionary

from limette.compiler.intervals import Interval
from limette.errors import DataError, LimetteError
from limette.kernel import elements
from limette.kernel.bridge import Bridge
from limette.kernel.control import Uncaught
from limette.kernel.machine import Machine
from limette.kernel.memo import Tabling
from limette.kernel.records import Records
from limette.kernel.relation import Relation
from limette.kernel.table import Table
from limette.limits import MemoryLimit, describe_size
from limette.program.image import ElementCodec
from limette.program.slips import take_missed, warn_of_missed
from limette.program.units import Unit, UnitName
from limette.syntax import show
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from random import Random

    from limette.builtins.strategies import Queue
    from limette.program.program import Program

SLICE = 100_000
"""Inferences: a few milliseconds."""
HEAP_ROOM = 1 << 17
"""Cells that are free after a collection, at least: little enough to stay in the processor's cache."""
_MEMORY_CHECK_SECONDS = 0.01


@dataclass(frozen=True)
class Plan:
    """What a machine needs to know about a query, apart from the elements that it runs."""

    width: int
    is_timeline: bool
    max_memory: int | None


@dataclass(frozen=True)
class Place:
    """Where a machine was: in which unit of which module, and at which offset of the source text."""

    module: str
    unit: UnitName
    offset: int | None


@dataclass(frozen=True)
class Failure:
    """A thrown term that nothing caught, or an error of Limette's own."""

    cause: Term | LimetteError
    place: Place | None


@dataclass(frozen=True)
class Exhausted:
    """The search has met a limit."""

    limit: str
    place: Place | None


@dataclass(frozen=True)
class Refused:
    """The search has come to a side effect that must not run in a shared search."""

    predicate: str


@dataclass(frozen=True)
class Incomplete:
    """The search goes on, but will miss answers."""

    reason: str


@dataclass(frozen=True)
class Delayed:
    """A derivation that waits for the gate of `atom`, at the `instants` of the query and with its `values` so far."""

    element: bytes
    atom: Term
    instants: Interval
    values: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{show(self.atom)} during {show(self.instants.term)}"


Ending: TypeAlias = Failure | Exhausted | Refused
Event: TypeAlias = Relation | str | Incomplete | Delayed | Ending
"""Answers, output, what is missing, or why the search has ended early."""


class _Stop(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Search:
    """Builtins get it as their first argument. It is also what schedulers know as a `scheduling.Search`."""

    is_replay = False
    """Whether it only derives again what has been found, for a proof, and so must go unnoticed."""

    def __init__(self, program: Program, plan: Plan, memory: MemoryLimit, *, is_worker: bool = False) -> None:
        self.program = program
        self.plan = plan
        self.machine = Machine(program.store)
        self.machine.owner = self
        self.machine.room = HEAP_ROOM
        self.machine.results = self._new_results()
        self.codec = ElementCodec(program)
        self.tabling = Tabling()
        self.queues: WeakValueDictionary[int, Queue] = WeakValueDictionary()
        self.probes = 0
        """How many probes for closed gates are under way. They write nothing."""
        self.failed = False
        self._reasons: set[str] = set()
        self._truncated = False
        self.is_shared = is_worker
        """Whether a part of the search runs elsewhere."""
        self.holds_output = is_worker
        """Whether output goes into the events, because what comes before it may not have been written yet."""
        self.pinned_by = "the output goes to a file" if program.environment.streams.is_redirected else None
        """Why no part of the search may run elsewhere."""
        if program.debugger.is_on:
            self.pinned_by = "the debugger or the trace is on"
        self._is_worker = is_worker
        self._memory = memory
        self._next_memory_check = 0.0
        self._revision = program.store.revision
        self._events: list[Event] = []

    def close(self) -> None:
        if self._truncated:
            self.program.forget_tables()
        self.machine.stop()
        self.machine.owner = self.machine.windows = None

    def warn(self) -> None:
        """Of the slips that the calls so far have shown."""
        warn_of_missed(self.program, take_missed(self.program))

    # For builtins

    @property
    def bridge(self) -> Bridge:
        """The link between the running builtin's arguments and the heap."""
        return self.machine.bridge

    def write(self, text: str) -> None:
        if self.probes:
            return
        if self.holds_output:
            self._emit(text)
        else:
            self.program.output.write(text)

    def note_effect(self, predicate: str) -> None:
        if self.is_shared:
            raise _Stop(Refused(predicate))
        self.pinned_by = self.pinned_by or f"the query calls {predicate}, whose effects must keep their order"

    @cached_property
    def random(self) -> Random:
        from random import Random

        return Random(self.program.settings.seed)

    def note_incomplete(self, reason: str) -> None:
        if reason not in self._reasons:
            self._reasons.add(reason)
            self._emit(Incomplete(reason))

    def note_endless(self, predicates: Iterable[object]) -> None:
        """A memo table was cut short. It must not outlive the search, and nor must what was made of it."""
        self._truncated = True
        names, steps = ", ".join(map(str, predicates)), self.program.settings.steps
        self.note_incomplete(f"{names} still changes after {steps:,} steps; ask for a finite time with --during")

    def delay(self, atom: Term, values: tuple[Term, ...], offset: int) -> None:
        """Keep the running derivation, in a form that stays valid in this process whatever happens to the program."""
        element = elements.capture(self.machine, self.codec if self._is_worker else self.program.local_codec)
        self._emit(Delayed(element, atom, Interval(*self.machine.instants).plus(Interval(-offset, -offset)), values))
        if self.program.settings.gates == "stop":
            self.machine.pause()

    # For the driver and the scheduler

    def take_up(self, delayed: Delayed) -> None:
        elements.resume(self.machine, delayed.element, self.program.local_codec)

    def _localised(self, event: Event) -> Event:
        """A worker's delayed derivation names code as all processes do, which holds only until the program changes."""
        if not isinstance(event, Delayed):
            return event
        machine = Machine(self.program.store)
        elements.resume(machine, event.element, self.codec)
        return replace(event, element=elements.capture(machine, self.program.local_codec))

    @property
    def inferences(self) -> int:
        return self.machine.inferences

    @property
    def finished(self) -> bool:
        return self.machine.finished

    def resume(self, element: bytes) -> None:
        self.failed, self._events, self.machine.results = False, [], self._new_results()
        self.tabling, self.probes = Tabling(), 0
        elements.resume(self.machine, element, self.codec)

    def advance(self) -> None:
        try:
            self.machine.advance(SLICE)
            if (memo := self.tabling.restless) is not None:
                self.note_endless([f"{memo.name}/{memo.arity}"])
            if not self.machine.finished and (now := time.monotonic()) > self._next_memory_check:
                self._next_memory_check = now + _MEMORY_CHECK_SECONDS
                if self._memory.is_passed:
                    raise MemoryError
        except _Stop as stop:
            self.end(stop.ending)
        except Uncaught as uncaught:
            self.end(Failure(uncaught.ball, self.place(self.machine.backtrace)))
        except MemoryError:
            self.end(Exhausted(f"the memory limit of {describe_size(self._memory.allowed)}", self.place()))
        except LimetteError as error:
            self.end(Failure(error, self.place()))

    def end(self, ending: Ending) -> None:
        self.machine.stop()
        self.failed = True
        self._emit(ending)

    def place(self, addresses: list[int] | None = None) -> Place | None:
        """The innermost of the machine's calls that is in the user's program."""
        for address in addresses or self.machine.calls():
            for code in self.program.store.codes:
                position, unit = code.offset_of(address), code.origin
                if position is not None and isinstance(unit, Unit) and isinstance(unit.module.name, str):
                    return Place(unit.module.name, unit.name, unit.source_offset(position))
        return None

    def split(self) -> bytes | None:
        if self.program.store.revision != self._revision:
            self.pinned_by = self.pinned_by or "the program has changed since the query began"
        element = None if self.pinned_by else elements.split(self.machine, self.codec)
        self.is_shared |= element is not None
        return element

    def take_events(self) -> list[Event]:
        """What has happened since the last call. A timeline stays in `machine.results`."""
        self._emit(None)
        events, self._events = self._events, []
        return events

    def drain(self) -> bytes | None:
        """A timeline is held back until its element is finished, so that it travels once, and merged."""
        import msgpack

        batch: list[Any] = []
        try:
            table = self.machine.results
            if isinstance(table, Table) and table.size and self.finished:
                batch.append(["table", *table.pack(self.machine, self.codec)])
                self.machine.results = self._new_results()
            for event in self.take_events():
                if isinstance(event, Relation):
                    batch.append(["rows", elements.pack_rows(self.machine, event, self.codec)])
                else:
                    batch.append(["text", event] if isinstance(event, str) else ["ending", self.codec.dump(event)])
        except DataError:
            self.machine.stop()
            self.failed = True
            batch.append(["ending", self.codec.dump(Refused("something whose result cannot be sent"))])
        if (batch or self.finished) and (missed := take_missed(self.program)):
            batch.insert(0, ["missed", missed])
        return msgpack.packb(batch, unicode_errors="surrogatepass") if batch else None

    def unpack(self, batch: bytes, timeline: Table) -> list[Event]:
        """The events of another search's batch. Its part of a timeline is merged into `timeline`."""
        import msgpack

        events: list[Event] = []
        for kind, *content in msgpack.unpackb(batch, unicode_errors="surrogatepass"):
            if kind == "table":
                timeline.merge(self.machine, self.codec, *content)
            elif kind == "missed":
                warn_of_missed(self.program, content[0])
            elif kind == "rows":
                events.append(rows := Relation(self.plan.width, Records()))
                elements.unpack_rows(self.machine, rows, content[0], self.codec)
            else:
                events.append(content[0] if kind == "text" else self._localised(pickle.loads(content[0])))
        return events

    def start(self, goal: Term, values: list[Term], instants: tuple[int, int], minimum: float) -> None:
        """Prove a closure, and report these values for each derivation."""
        settings, system = self.program.settings, self.program.system
        if settings.queue != "depth" or settings.limits is not None:
            goal = system.resolve("$search", 2).procedure.closure([settings.queue, goal])
            if self.program.analysis.mode.waiting:
                goal = system.resolve("$gated", 1).procedure.closure([goal])
        driver = system.resolve("$timeline" if self.plan.is_timeline else "$answers", 2)
        self.machine.start(driver.procedure.closure([goal, Struct("$", tuple(values))]), *instants, minimum)

    def _new_results(self) -> Table | Relation:
        return Table(self.plan.width) if self.plan.is_timeline else Relation(self.plan.width, Records())

    def _emit(self, event: Event | None) -> None:
        rows = self.machine.results
        if isinstance(rows, Relation) and rows.rows:
            self._events.append(rows)
            self.machine.results = self._new_results()
        if event is not None:
            self._events.append(event)
