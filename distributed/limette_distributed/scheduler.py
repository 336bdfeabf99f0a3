"""The scheduler: a job starts in the driver, and moves to the workers once it has proved long enough."""

from __future__ import annotations

import threading
import time
from collections.abc import Generator
from typing import TYPE_CHECKING

from limette.errors import ClusterError
from limette.scheduling import Job, Statistics, WorkerStatistics

if TYPE_CHECKING:
    from limette_distributed.pool import Pool

# How much work a job does alone before it calls on workers that have yet to start, and on workers that are there.
_COLD_SECONDS = 1.0
_WARM_SECONDS = 0.05


class RayScheduler:
    """Spreads searches over Ray workers. It implements `limette.scheduling.Scheduler`."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: Pool | None = None
        self._lock = threading.Lock()

    def run(self, job: Job, statistics: Statistics) -> Generator[bytes | None, None, None]:
        """The job's batches in sequential order, with None in between while there is none."""
        statistics.workers = [WorkerStatistics() for _ in range(self._workers)]
        if not job.eager:
            yield from self._work_alone(job)
            if job.local.finished:
                statistics.stayed_local = statistics.stayed_local or "the job ended before it was worth sharing"
                return

        # Short jobs do not pay for these imports.
        from limette_distributed.handover import Handover

        pool = self._ensure_pool()
        try:
            yield from Handover(job, statistics, pool).run()
        except ClusterError:
            pool.close()  # the next job starts afresh
            raise

    def close(self) -> None:
        """Stop the workers, and embedded Ray if no other scheduler uses it."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def _work_alone(self, job: Job) -> Generator[bytes | None, None, None]:
        search = job.local
        seconds = _WARM_SECONDS if self._pool and self._pool.usable else _COLD_SECONDS
        while seconds > 0 and not search.finished:
            started = time.monotonic()
            search.advance()
            seconds -= time.monotonic() - started
            yield search.drain()

    def _ensure_pool(self) -> Pool:
        from limette_distributed.pool import Pool

        with self._lock:
            if self._pool is None or not self._pool.usable:
                try:
                    self._pool = Pool(self._workers)
                except OSError as error:
                    raise ClusterError(f"cannot start Ray: {error}") from error
            return self._pool
