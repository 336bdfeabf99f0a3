"""The gateway: it owns one pool's actors, and makes Ray's calls for the driver.

It runs wherever Ray was initialised: in the process of embedded Ray, or on threads of a program that brought its own.
"""

from __future__ import annotations

import pickle
import threading
from contextlib import closing, suppress
from typing import Any

import ray
from ray.exceptions import ActorDiedError, RayActorError, RayTaskError

from limette.errors import ClusterError
from limette_distributed.channel import Channel
from limette_distributed.coordinator import Coordinator
from limette_distributed.messages import Fault, ImageFollows, Open, Ready, Start, Started
from limette_distributed.worker import Worker

# No CPU is reserved: a pool that had to wait for the idle pool of another engine would wait for ever.
_ACTOR_OPTIONS: dict[str, Any] = {"num_cpus": 0, "enable_task_events": False, "scheduling_strategy": "SPREAD"}


def start_gateway(pool: Channel) -> threading.Thread:
    """Serve the pool that the driver is about to ask for, until it hangs up."""
    thread = threading.Thread(target=_Gateway().serve, args=(pool,), name="limette-pool", daemon=True)
    thread.start()
    return thread


class _Gateway:
    def __init__(self) -> None:
        self._coordinator: Any = None
        self._workers: list[Any] = []
        self._joined: list[Any] = []
        self._start_error: Exception | None = None
        self._stored: tuple[str, Any] | None = None  # the latest image's key and reference

    def serve(self, pool: Channel) -> None:
        jobs: list[threading.Thread] = []
        with closing(pool), suppress(OSError):
            message = pool.receive()
            assert isinstance(message, Start)
            try:
                self._start(message.workers)
            except Exception as error:
                self._start_error = error
            for job, channel in enumerate(pool.branches()):
                thread = threading.Thread(target=self._serve_job, args=(job, channel), name="limette-job", daemon=True)
                thread.start()
                jobs = [*filter(threading.Thread.is_alive, jobs), thread]
        self._stop()
        for thread in jobs:
            thread.join()

    def _start(self, workers: int) -> None:
        _require_ray()
        coordinator: Any = ray.remote(Coordinator)
        worker: Any = ray.remote(Worker)
        self._workers = [worker.options(**_ACTOR_OPTIONS).remote(number) for number in range(workers)]
        self._coordinator = coordinator.options(**_ACTOR_OPTIONS).remote()
        self._joined = [worker.join.remote(self._coordinator, self._workers) for worker in self._workers]
        self._joined.append(self._coordinator.join.remote(self._workers))

    def _stop(self) -> None:
        for actor in filter(None, (self._coordinator, *self._workers)):
            with suppress(Exception):  # it belongs to a Ray that its owner has shut down
                _require_ray()
                ray.kill(actor)

    def _serve_job(self, job: int, driver: Channel) -> None:
        with closing(driver):
            try:
                self._prepare(job, driver)
                while True:
                    exchange = bytes(driver.receive_frame())
                    driver.send_frame(self._call(self._coordinator.exchange, job, exchange))
            except Exception as error:  # which includes the driver's hanging up, the normal end of a job
                with suppress(OSError):
                    driver.send(Fault(job, _describe(error)))
            with suppress(Exception):
                self._call(self._coordinator.close, job)

    def _prepare(self, job: int, driver: Channel) -> None:
        request = driver.receive()
        assert isinstance(request, Open)
        if self._start_error:
            raise ClusterError(f"the workers did not start: {_describe(self._start_error)}")
        _require_ray()
        ray.get(self._joined)
        stored = self._stored
        if stored and stored[0] != request.image_key:
            stored = None
        driver.send(Started(wants_image=stored is None))
        if stored is None:
            stored = self._stored = request.image_key, _store_image(driver)
        _require_ray()
        opened = [worker.open.remote(job, request.image_key, [stored[1]], request.query) for worker in self._workers]
        ray.get([self._coordinator.open.remote(job), *opened])
        driver.send(Ready(job))

    @staticmethod
    def _call(method: Any, *arguments: object) -> Any:
        _require_ray()
        return ray.get(method.remote(*arguments))


def _store_image(driver: Channel) -> Any:
    header = driver.receive()
    assert isinstance(header, ImageFollows)
    frames = [pickle.PickleBuffer(driver.receive_frame()) for _ in range(1 + header.buffers)]
    _require_ray()
    return ray.put(frames)


def _require_ray() -> None:
    """Precedes Ray's calls, which would otherwise start a new Ray, open to the network, after a shutdown."""
    if not ray.is_initialized():
        raise ClusterError("Ray was shut down while the workers were in use")


def _describe(error: BaseException) -> str:
    if isinstance(error, ClusterError):
        return str(error)
    if isinstance(error, RayTaskError):
        return f"a worker failed: {type(error.cause).__name__}: {error.cause}"
    if isinstance(error, ActorDiedError) and error.actor_init_failed:
        return "a worker failed to start: " + str(error).strip().rpartition("\n")[2]
    if isinstance(error, RayActorError):
        return "a worker or the coordinator died; it may have been killed, or have run out of memory"
    return f"Ray failed: {type(error).__name__}: {error}"
