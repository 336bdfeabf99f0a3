"""The scheduler: a job starts in the driver, and moves to the workers once it has proved long enough.

Its heavier modules are imported where they are needed, so that short jobs do not pay for them.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Generator
from contextlib import closing
from typing import TYPE_CHECKING

from limette.errors import ClusterError
from limette.scheduling import Checkpoints, Crew, HostStatus, Job, Statistics, WorkerStatistics

if TYPE_CHECKING:
    from limette_distributed.driver.checkpoint import Checkpoint
    from limette_distributed.driver.pool import Pool

_Batches = Generator[bytes | None, None, None]

# How much work a job does alone before it calls on workers that have yet to start, and on workers that are there.
# Reading its data counts towards the first.
_COLD_SECONDS = 0.5
_WARM_SECONDS = 0.05


class RayScheduler:
    """Spreads searches over Ray workers. It implements `limette.scheduling.Scheduler`."""

    def __init__(self, workers: int | None, address: str | None, checkpoints: Checkpoints | None) -> None:
        self._workers = workers
        self._address = address
        self._checkpoints = checkpoints
        self._pool: Pool | None = None
        self._lock = threading.Lock()

    def run(self, job: Job, statistics: Statistics) -> _Batches:
        """The batches of the job's workers in sequential order, with None in between."""
        statistics.workers = [WorkerStatistics() for _ in range(self._workers or 0)]
        if self._address is not None:  # Even a short job says so if the cluster is not there.
            self._ensure_pool()
        if self._checkpoints is not None:
            yield from self._run_durably(job, statistics, self._checkpoints)
            return
        if not job.eager:
            cold_seconds = max(_COLD_SECONDS - job.seconds_spent, _COLD_SECONDS / 10)
            yield from _work_alone(job, _WARM_SECONDS if self._pool and self._pool.usable else cold_seconds)
        if job.local.finished:
            statistics.stayed_local = statistics.stayed_local or "the job ended before it was worth sharing"
        else:
            yield from self._share(job, statistics, None)

    def crew(self, shared: object, eager: bool) -> Crew:
        from limette_distributed.driver.crew import RayCrew

        line = self._ensure_pool().connect()
        return RayCrew(line, shared, self._workers or 1, eager or self._address is not None)

    def hosts(self) -> list[HostStatus]:
        return self._ensure_pool().hosts.list()

    def add_host(self, host: str) -> None:
        self._ensure_pool().hosts.add(host)

    def remove_host(self, host: str) -> None:
        self._ensure_pool().hosts.remove(host)

    def close(self) -> None:
        """Stop the workers, the nodes that `add_host` started, and embedded Ray if no other scheduler uses it."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def _run_durably(self, job: Job, statistics: Statistics, series: Checkpoints) -> _Batches:
        from limette_distributed.driver.checkpoint import Checkpoint

        with closing(Checkpoint(series, job.make_durable())) as checkpoint:
            yield from checkpoint.saved_batches()
            if checkpoint.frontier == ():
                job.local.hand_back()
                statistics.stayed_local = "all results were in the checkpoint"
            else:
                yield from self._share(job, statistics, checkpoint)

    def _share(self, job: Job, statistics: Statistics, checkpoint: Checkpoint | None) -> _Batches:
        from limette_distributed.driver.handover import Handover

        yield from Handover(job, statistics, self._ensure_pool().connect(), checkpoint).run()
        yield None
        yield from _work_alone(job, math.inf)  # what the workers have refused

    def _ensure_pool(self) -> Pool:
        from limette_distributed.driver.pool import Pool, with_full_folder

        with self._lock:
            if self._pool is None or not self._pool.usable:
                try:
                    self._pool = Pool(self._workers, self._address)
                except OSError as error:
                    raise ClusterError(with_full_folder(f"cannot start Ray: {error}")) from error
            return self._pool


def _work_alone(job: Job, seconds: float) -> _Batches:
    while seconds > 0 and not job.local.finished:
        started = time.monotonic()
        job.local.advance()
        seconds -= time.monotonic() - started
        yield None
