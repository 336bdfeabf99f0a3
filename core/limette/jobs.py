"""The core's side of `scheduling`: a query as a job, and a program as an image and a host."""

from __future__ import annotations

import os
import weakref
from dataclasses import astuple, dataclass

from limette.errors import ClusterError
from limette.limits import MemoryLimit
from limette.program.image import ProgramImage
from limette.program.program import Program
from limette.scheduling import ENTRY_POINT_GROUP, Scheduler
from limette.search import Plan, Search

_IDENTITIES: weakref.WeakKeyDictionary[Program, str] = weakref.WeakKeyDictionary()


def find_scheduler(workers: int) -> Scheduler:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        scheduler: Scheduler = entry.load()(workers)
        return scheduler
    raise ClusterError("no scheduler is installed, so there can be no workers; reinstall limette")


@dataclass(frozen=True)
class QueryJob:
    local: Search
    eager: bool

    @property
    def query(self) -> bytes:
        import msgpack

        return bytes(msgpack.packb(astuple(self.local.plan)))

    def image(self) -> Image:
        program = self.local.program
        identity = _IDENTITIES.setdefault(program, os.urandom(16).hex())
        return Image(f"{identity}-{program.store.revision}", ProgramImage.of(program))


@dataclass(frozen=True)
class Image:
    key: str
    program: ProgramImage

    def load(self) -> Host:
        return Host(self.program.restore(), MemoryLimit())


@dataclass(frozen=True)
class Host:
    program: Program
    memory: MemoryLimit

    def search(self, query: bytes) -> Search:
        import msgpack

        plan = Plan(*msgpack.unpackb(query))
        return Search(self.program, plan, MemoryLimit(plan.max_memory, self.memory.baseline), is_worker=True)
