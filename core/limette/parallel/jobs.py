"""The core's side of `scheduling`: a query as a job, and a program as an image and a host."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable
from dataclasses import astuple, dataclass

import msgpack

from limette.base.portable import pickled
from limette.parallel.branches import SearchBranch
from limette.parallel.image import ProgramImage
from limette.parallel.shared_tables import SharedTables
from limette.program.program import Program
from limette.scheduling import Element, Fingerprint, Statistics
from limette.search.events import Exhausted
from limette.search.limits import MemoryLimit, describe_size
from limette.search.search import Plan, Search

_IDENTITIES: weakref.WeakKeyDictionary[Program, str] = weakref.WeakKeyDictionary()


class QueryJob:
    """`question` is all that tells this query from others of the same program."""

    def __init__(self, search: Search, question: object, statistics: Statistics) -> None:
        self.tables = SharedTables(search.program)
        self.local = SearchBranch(search, self.tables)
        self.eager = search.program.settings.distribute == "always"
        self.memory = MemoryLimit(search.plan.max_memory).allowed
        self.limits = search.program.settings.limits
        self.seconds_spent = search.program.inputs.take_seconds()
        self.suspend: Callable[[], None] = lambda: None
        self._search = search
        self._question = question
        self._statistics = statistics
        settings = search.program.settings
        if settings.memo == "manual" and self.tables:
            search.pinned_by = "under `memo manual`, the tables of earlier queries may differ from what workers derive"

    def has_to_stay(self) -> bool:
        """Whether all that is left of the search is in this process, and may not leave it."""
        if is_alone := not self._search.is_shared and self._search.is_pinned:
            self._statistics.stayed_local = self._search.pinned_by
        return is_alone and not self._search.finished

    @property
    def obstacle(self) -> str | None:
        program = self._search.program
        if program.settings.limits is not None and not program.settings.has_rounds:
            return "a queue with limits is kept whole, unless the setting pruning is rounds"
        if (program.settings.queue == "breadth" or program.settings.has_rounds) and program.analysis.mode.waiting:
            return "a breadth-first queue is kept whole if the program has gates"
        return None

    @property
    def query(self) -> bytes:
        return bytes(msgpack.packb([self._search.codec.may_pickle, *astuple(self._search.plan)]))

    def image(self) -> Image:
        program = self._search.program
        identity = _IDENTITIES.setdefault(program, os.urandom(16).hex())
        image = ProgramImage.of(program)
        state = hash((pickled(image.surroundings), image.functions.packed))
        return Image(f"{identity}-{program.store.revision}-{state}", image)

    def make_durable(self) -> Fingerprint:
        from limette.parallel.fingerprints import fingerprint

        self._search.codec.may_pickle = False
        return fingerprint(self._search.program, self._question)

    def conclude(self, ending: bytes | None, rest: Element | None = None) -> None:
        if rest is not None and not self._search.is_pinned:
            self.local.resume(rest)
        elif ending is None:
            self._search.end(Exhausted(f"the memory limit of {describe_size(self.memory)}", None))
        else:
            self.local.conclude(ending)


@dataclass(frozen=True)
class Image:
    key: str
    program: ProgramImage

    def load(self) -> Host:
        program = self.program.restore()
        return Host(program, SharedTables(program), MemoryLimit())


@dataclass(frozen=True)
class Host:
    program: Program
    tables: SharedTables
    memory: MemoryLimit

    def search(self, query: bytes, sharers: int) -> SearchBranch:
        may_pickle, *fields = msgpack.unpackb(query)
        plan = Plan(*fields)
        memory = MemoryLimit(plan.max_memory, self.memory.baseline, sharers)
        search = Search(self.program, plan, memory, is_worker=True)
        search.codec.may_pickle = may_pickle
        if self.tables.is_spoilt:
            self.program.forget_tables()
        return SearchBranch(search, self.tables)
