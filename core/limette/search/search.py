"""One machine at work on one query, in the driver or in a worker.

What a search finds is a series of `events`. The driver of a local search takes them as they are; otherwise they travel
as packed batches, which is the work of `batches`.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from limette.base.intervals import Interval
from limette.errors import LimetteError, ProgramError
from limette.kernel.blocks.scanner import Scanner
from limette.kernel.facts.relation import Relation
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.records import Records
from limette.kernel.parallel.loans import Loan, Loans
from limette.kernel.parallel.splitting import Splitter
from limette.kernel.results.query_table import QueryTable
from limette.kernel.tabling.memo import Tabling
from limette.kernel.vm import elements
from limette.kernel.vm.control import Uncaught
from limette.kernel.vm.machine import Machine
from limette.loading.lint import take_missed, warn_of_missed
from limette.program.units import Unit
from limette.search.alarms import Alarms
from limette.search.codec import ElementCodec
from limette.search.events import Delayed, Ending, Event, Exhausted, Failure, Incomplete, Place, Refused
from limette.search.limits import Deadline, MemoryLimit, Overrun, run_within_limits
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from random import Random

    from limette.kernel.vm.packing import Codec
    from limette.program.program import Program
    from limette.search.queues import QueryQueue, Queue

SLICE = 100_000
"""Inferences: a few milliseconds."""
HEAP_ROOM = 1 << 17
"""Cells that are free after a collection, at least: little enough to stay in the processor's cache."""
PATIENCE = 500_000
"""Inferences that a nested search makes before it is worth sharing."""
RUNNING: ContextVar[Search | None] = ContextVar("search", default=None)
"""The search whose slice this is, for arithmetic functions, which are not given it."""
_MEMORY_CHECK_SECONDS = 0.02


@dataclass(frozen=True)
class Plan:
    """What a machine needs to know about a query, apart from the elements that it runs."""

    width: int
    is_timeline: bool
    max_memory: int | None


class _Stop(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Search:
    """Builtins get it as their first argument."""

    is_replay = False
    """Whether it only derives again what has been found, for a proof, and so must go unnoticed."""

    def __init__(self, program: Program, plan: Plan, memory: MemoryLimit, *, is_worker: bool = False) -> None:
        self.program = program
        self.plan = plan
        self.machine = Machine(program.store)
        self.machine.owner = self
        self.machine.room = HEAP_ROOM
        self.machine.blocks = Scanner(program.system.resolve) if program.settings.blocks else None
        self.machine.has_infinities = program.current.is_native
        self.machine.results = self._new_results()
        self.codec = ElementCodec(program)
        self.own_codec: Codec = self.codec if is_worker else program.local_codec
        """For derivations that wait. In the driver, they stay valid whatever happens to the program."""
        self.backlog: deque[bytes] = deque()
        """Derivations that have waited at gates, to be taken up after the machine's own."""
        self.tabling = Tabling()
        self.queues: WeakValueDictionary[int, Queue] = WeakValueDictionary()
        self.query_queue: QueryQueue | None = None
        self.probes = 0
        """How many probes for closed gates are under way. They write nothing."""
        self.failed = False
        self._reasons: set[str] = set()
        self.is_truncated = False
        """Whether a memo table was cut short."""
        self.is_worker = is_worker
        self.splitter = Splitter(self.machine, self.codec, PATIENCE)
        self.loans = Loans(self.machine, self.codec)
        self.awaited: Loan | None = None
        """The loan that the last slice has ended at."""
        self.holds_output = is_worker
        """Whether output goes into the events, because what comes before it may not have been written yet."""
        self.pinned_by = "the output goes to a file" if program.environment.files.is_redirected else None
        """Why no part of the search may run elsewhere."""
        if program.debugger.is_on:
            self.pinned_by = "the debugger or the trace is on"
        self.deadline: Deadline | None = None
        """The driver ends the search between slices. This is for a slice that does not end."""
        self.alarms = Alarms()
        self._memory = memory
        self._next_memory_check = 0.0
        self._revision = program.store.revision
        self._events: list[Event] = []

    def close(self) -> None:
        self.forget_truncated()
        self.machine.stop()
        self.machine.owner = self.machine.windows = self.query_queue = None

    def forget_truncated(self) -> None:
        if self.is_truncated:
            self.program.forget_tables()
            self.is_truncated, self.machine.windows = False, None

    def warn(self) -> None:
        """Of the likely mistakes that the calls so far have shown."""
        warn_of_missed(self.program, take_missed(self.program))

    # For builtins

    @property
    def bridge(self) -> Bridge:
        """The link between the running builtin's arguments and the heap."""
        return self.machine.bridge

    def write(self, text: str) -> None:
        if self.probes:
            return
        if self.holds_output and self.tabling.stack:  # Each worker that makes the table would write again.
            self.note_effect("output in a memoized predicate")
        elif self.holds_output and self.splitter.may_be_in_window:
            self.note_effect("output in a window")
        if self.holds_output:
            self.emit(text)
        else:
            self.program.output.write(text)

    def note_effect(self, predicate: str) -> None:
        if self.is_shared:
            raise _Stop(Refused(predicate))
        self.pinned_by = self.pinned_by or f"the query calls {predicate}, whose effects must keep their order"

    @cached_property
    def random(self) -> Random:
        from random import Random

        self.note_effect("a random search")  # Each machine would draw its own numbers.
        return Random(self.program.settings.seed)

    def queue(self, number: int) -> Queue:
        if (queue := self.queues.get(number)) is None:
            raise _Stop(Refused("a cut in another worker's queue"))
        return queue

    def note_incomplete(self, reason: str) -> None:
        if reason not in self._reasons:
            self._reasons.add(reason)
            self.emit(Incomplete(reason))

    def note_endless(self, predicates: Iterable[object]) -> None:
        """A memo table was cut short. It must not outlive the search, and nor must what was made of it."""
        self.is_truncated = True
        names, steps = ", ".join(map(str, predicates)), self.program.settings.steps
        self.note_incomplete(f"{names} still changes after {steps:,} steps; ask for a finite time with --during")

    def delay(self, atom: Term, values: tuple[Term, ...], offset: int) -> None:
        """Keep the running derivation until its gate opens."""
        element = elements.capture(self.machine, self.own_codec)
        self.emit(Delayed(element, atom, Interval(*self.machine.instants).plus(Interval(-offset, -offset)), values))
        if self.program.settings.gates == "stop":
            self.machine.pause()

    # For the driver and the scheduler

    def go_on_with(self, derivations: Iterable[bytes]) -> None:
        """Take up delayed derivations, one after the other."""
        self.machine.stop()
        self.backlog = deque(derivations)
        self.codec.may_be_outdated = not self.is_worker

    @property
    def inferences(self) -> int:
        return self.machine.inferences

    @property
    def finished(self) -> bool:
        return self.machine.finished and not self.backlog

    @property
    def is_shared(self) -> bool:
        """Whether a part of the search runs elsewhere."""
        return self.is_worker or self.splitter.has_given or self.loans.is_repaying

    @property
    def is_pinned(self) -> bool:
        if self.program.store.revision != self._revision:
            self.pinned_by = self.pinned_by or "the program has changed since the query began"
        return self.pinned_by is not None

    def clear(self) -> None:
        """Make ready for another element."""
        self.forget_truncated()
        self.loans.cancel()
        self.queues.clear()
        self.backlog.clear()
        self.failed, self._events, self._reasons = False, [], set()
        self.tabling, self.probes, self.query_queue = Tabling(), 0, None
        if self.is_worker:
            self.machine.results = self._new_results()

    def advance(self, slices: int = 1) -> None:
        outer = RUNNING.set(self)
        try:
            if self.machine.finished and self.backlog:
                elements.resume(self.machine, self.backlog.popleft(), self.own_codec)
            steps = self.alarms.before_slice(self.machine, slices * SLICE)
            run_within_limits(self._memory, self.deadline, self.machine, steps)
            if self.is_pinned:
                self.loans.cancel()
            self.awaited = self.loans.take_up()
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
            self._exhaust(str(self._memory))
        except Overrun as overrun:
            self._exhaust(str(overrun))
        except RecursionError:
            self.end(Failure(ProgramError("a term is cyclic, or nested too deeply for this use"), self.place()))
        except LimetteError as error:
            self.end(Failure(error, self.place()))
        finally:
            RUNNING.reset(outer)

    def _exhaust(self, limit: str) -> None:
        if self.is_worker and self._memory.is_share:
            self.end(Refused("something that needs more than a worker's share of the memory"))
        else:
            self.end(Exhausted(limit, self.predicate_at_work()))

    def end(self, ending: Ending) -> None:
        self.machine.stop()
        self.loans.cancel()
        self.backlog.clear()
        self.failed = True
        self.emit(ending)

    def place(self, addresses: list[int] | None = None) -> Place | None:
        """The innermost of the machine's calls that is in the user's program."""
        return next(self._places(addresses or self.machine.calls()), None)

    def predicate_at_work(self) -> Place | None:
        """The same, but not in a goal without a name, such as one that was given to `maplist`."""
        return next((place for place in self._places(self.machine.calls()) if place.unit[0] != "goal"), None)

    def _places(self, addresses: list[int]) -> Iterator[Place]:
        for address in addresses:
            for code in self.program.store.codes:
                position, unit = code.offset_of(address), code.origin
                if position is not None and isinstance(unit, Unit) and isinstance(unit.module.name, str):
                    yield Place(unit.module.name, *unit.source(position))

    @property
    def has_events(self) -> bool:
        rows = self.machine.results
        return bool(self._events) or (isinstance(rows, Relation) and rows.rows > 0)

    def take_events(self) -> list[Event]:
        """What has happened since the last call. A timeline stays in `machine.results`."""
        self.emit(None)
        events, self._events = self._events, []
        return events

    def start(self, goal: Term, values: list[Term], instants: tuple[int, int], minimum: float) -> None:
        """Prove a closure, and report these values for each derivation."""
        settings, is_gated = self.program.settings, bool(self.program.analysis.mode.waiting)
        strategy = "breadth" if settings.has_rounds else settings.queue
        has_query_queue = strategy == "breadth" and (settings.limits is None or settings.has_rounds) and not is_gated
        if not has_query_queue and (strategy != "depth" or settings.limits is not None):
            goal = self._closure("$search", strategy, goal)
            goal = self._closure("$gated", goal) if is_gated else goal
        goal = self._closure("$timeline" if self.plan.is_timeline else "$answers", goal, Struct("$", tuple(values)))
        self.query_queue = None
        self.machine.start(self._closure("$breadth_first", goal) if has_query_queue else goal, *instants, minimum)

    def resume_queue(self, queue: QueryQueue) -> None:
        self.query_queue = queue
        self.machine.start(self._closure("$breadth_first", "fail"), *queue.instants)

    def _closure(self, name: str, *arguments: Term) -> Term:
        return self.program.system.resolve(name, len(arguments)).procedure.closure(arguments)

    def _new_results(self) -> QueryTable | Relation:
        return QueryTable(self.plan.width) if self.plan.is_timeline else Relation(self.plan.width, Records())

    def emit(self, event: Event | None) -> None:
        rows = self.machine.results
        if isinstance(rows, Relation) and rows.rows:
            self._events.append(rows)
            self.machine.results = self._new_results()
        if event is not None:
            self._events.append(event)
