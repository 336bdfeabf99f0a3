"""The coordinator actor: it employs the workers, and passes what they and the driver say to each job's dispatcher.

It never waits for a worker while it handles a report, so workers can safely wait for it.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from ray.exceptions import RayError, RayTaskError

from limette.base.release import release_digest
from limette.errors import ClusterError
from limette_distributed.cluster.watchdog import watch_this_process
from limette_distributed.coordinator.dispatch import Dispatcher
from limette_distributed.coordinator.ledger import MAX_LOSSES
from limette_distributed.coordinator.roster import NO_WORKER, WITHOUT_WORKERS_SECONDS, Member, Roster, describe_failure
from limette_distributed.protocol.messages import (
    Close,
    Exchange,
    Fault,
    HostList,
    HostOrder,
    Message,
    Open,
    Ready,
    Report,
    Suspend,
    decode,
    encode,
)

_DELIVERY_SECONDS = 0.4  # the longest wait for a batch, after which the driver still gets fresh statistics


@dataclass
class _Job:
    number: int
    request: Open
    image: Sequence[Any]
    dispatcher: Dispatcher
    fault: Fault | None = None
    failed_loads: int = 0
    """How many workers have died while they loaded the image, since one last succeeded."""
    had_workers_at: float = field(default_factory=time.monotonic)
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def fail(self, cause: str) -> None:
        self.fault = self.fault or Fault(self.number, cause)
        self.changed.set()

    @contextmanager
    def dispatching(self) -> Iterator[Dispatcher]:
        try:
            yield self.dispatcher
        except ClusterError as error:
            self.fail(str(error))
        except Exception as error:  # nobody awaits a report, so the job would hang
            self.fail(f"the coordinator failed: {type(error).__name__}: {error}")
        if self.dispatcher.has_news:
            self.changed.set()

    async def await_change(self) -> None:
        self.changed.clear()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.changed.wait(), _DELIVERY_SECONDS)
        if self.dispatcher.workers:
            self.had_workers_at = time.monotonic()
        elif time.monotonic() - self.had_workers_at > WITHOUT_WORKERS_SECONDS:
            self.fail(NO_WORKER)


class Coordinator:
    """Ray may reorder calls to an asynchronous actor, so each caller awaits one call before it makes the next."""

    _roster: Roster

    def __init__(self) -> None:
        watch_this_process()
        self._jobs: dict[int, _Job] = {}

    async def start(self, workers: int | None, release: str) -> None:
        if release != release_digest():
            raise ClusterError("the cluster has another version of Limette")
        self._roster = Roster(workers, self._welcome, self._mourn)
        await self._roster.start()

    async def open(self, number: int, packed: bytes, image: Sequence[Any]) -> bytes:
        """Return when all the workers have loaded the image."""
        request = decode(packed)
        assert isinstance(request, Open)
        job = self._jobs[number] = _Job(number, request, image, Dispatcher(number, request, self._send))
        self._roster.need(len(self._jobs))
        members = self._roster.members
        for member in members.values():
            if member.is_up:
                self._roster.spawn(self._enlist(job, member))
        while not job.fault:
            if problem := self._roster.problem:
                job.fail(problem)
            elif members and members.keys() <= set(job.dispatcher.workers):
                break
            else:
                await job.await_change()
        return encode(job.fault or Ready(number))

    async def close(self, number: int) -> None:
        if self._jobs.pop(number, None):
            self._roster.need(len(self._jobs))
            for worker in self._roster.members:
                self._send(worker, Close(number))

    async def exchange(self, number: int, packed: bytes) -> bytes | None:
        job, message = self._jobs[number], decode(packed)
        if isinstance(message, Suspend):
            job.dispatcher.suspend()
            return None
        assert isinstance(message, Exchange)
        with job.dispatching() as dispatcher:
            dispatcher.hear_driver(message)
        if not (job.fault or dispatcher.has_news or dispatcher.waits_for_driver):
            await job.await_change()
        return encode(job.fault or dispatcher.deliver(message.wants_frontier))

    async def receive(self, packed: bytes) -> None:
        match decode(packed):
            case Report(job=number) as report if number in self._jobs:
                with self._jobs[number].dispatching() as dispatcher:
                    dispatcher.hear_worker(report)
            case Fault(number, cause) if number in self._jobs:
                self._jobs[number].fail(cause)

    async def order_hosts(self, packed: bytes) -> bytes:
        order = decode(packed)
        assert isinstance(order, HostOrder)
        if order.action == "ping" and (problem := self._roster.problem):
            raise ClusterError(problem)
        return encode(HostList(() if order.action == "ping" else tuple(await self._roster.obey(order))))

    async def unused_nodes(self) -> list[str]:
        return self._roster.unused_nodes

    def _send(self, worker: int, message: Message) -> None:
        if member := self._roster.members.get(worker):
            member.actor.receive.remote(encode(message))

    def _welcome(self, member: Member) -> None:
        for job in self._jobs.values():
            self._roster.spawn(self._enlist(job, member))

    def _mourn(self, member: Member) -> None:
        for job in self._jobs.values():
            with job.dispatching() as dispatcher:
                dispatcher.lose(member.number, member.has_hung)

    async def _enlist(self, job: _Job, member: Member) -> None:
        if job.number not in self._jobs:
            return
        request, sharers = job.request, self._roster.sharers(member)
        try:
            await member.actor.open.remote(job.number, request.image_key, job.image, request.query, sharers)
        except RayTaskError as error:
            job.fail(f"a worker on {member.node.name} cannot load the program: {describe_failure(error)}")
        except RayError:
            job.failed_loads += 1  # The roster will notice, and try another.
            if job.failed_loads >= MAX_LOSSES * max(len(self._roster.members), 1):
                job.fail(f"{job.failed_loads} workers died while they loaded the program; it may need more memory")
        else:
            job.failed_loads = 0
            if member.number in self._roster.members:
                with job.dispatching() as dispatcher:
                    dispatcher.enlist(member.number, member.node.address)
                job.changed.set()
