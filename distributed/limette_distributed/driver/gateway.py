"""The gateway: it owns one pool's coordinator, and makes Ray's calls for the driver.

It runs wherever Ray was initialised: in a child process of the driver, or on threads of a program that brought its own.
"""

from __future__ import annotations

import pickle
import threading
from contextlib import closing, suppress
from typing import Any

import ray
from ray.exceptions import ActorDiedError, RayActorError, RayTaskError

from limette.base.release import release_digest
from limette.errors import ClusterError
from limette_distributed.coordinator.coordinator import Coordinator
from limette_distributed.coordinator.roster import actor_options, describe_failure
from limette_distributed.driver.foreman import Foreman
from limette_distributed.protocol.channel import Channel
from limette_distributed.protocol.messages import (
    Connected,
    Fault,
    HostOrder,
    ImageFollows,
    Muster,
    Open,
    Start,
    Started,
    encode,
)


def start_gateway(pool: Channel) -> threading.Thread:
    """Serve the pool that the driver is about to ask for, until it hangs up."""
    thread = threading.Thread(target=_Gateway().serve, args=(pool,), name="limette-pool", daemon=True)
    thread.start()
    return thread


class _Gateway:
    def __init__(self) -> None:
        self._coordinator: Any = None
        self._started: Any = None
        self._address = ""
        self._workers: int | None = None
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
        with suppress(Exception):  # it belongs to a Ray that its owner has shut down
            _require_ray()
            ray.kill(self._coordinator)  # and the workers go with it
        for thread in jobs:
            thread.join()

    def _start(self, workers: int | None) -> None:
        """The coordinator goes on a node whose loss would end the job anyway: the driver's, or else the head."""
        _require_ray()
        context = ray.get_runtime_context()
        self._address, self._workers = context.gcs_address, workers
        coordinator: Any = ray.remote(Coordinator)
        self._coordinator = coordinator.options(**actor_options(context.get_node_id())).remote()
        self._started = self._coordinator.start.remote(workers, release_digest())

    def _serve_job(self, job: int, driver: Channel) -> None:
        with closing(driver):
            try:
                request = driver.receive()
                if self._start_error:
                    raise self._start_error
                _require_ray()
                ray.get(self._started)
                if isinstance(request, HostOrder):
                    driver.send(Connected(self._address))
                    driver.send_frame(self._call(self._coordinator.order_hosts, encode(request)))
                    return
                if isinstance(request, Muster):
                    Foreman(driver, self._workers, self._call(self._coordinator.unused_nodes)).serve()
                assert isinstance(request, Open)
                image = self._image(request, driver)
                driver.send_frame(self._call(self._coordinator.open, job, encode(request), [image]))
                while True:
                    exchange = bytes(driver.receive_frame())
                    if reply := self._call(self._coordinator.exchange, job, exchange):
                        driver.send_frame(reply)
            except Exception as error:  # which includes the driver's hanging up, the normal end of a job
                with suppress(OSError):
                    driver.send(Fault(job, _describe(error)))
            with suppress(Exception):
                self._call(self._coordinator.close, job)

    def _image(self, request: Open, driver: Channel) -> Any:
        stored = self._stored
        if stored and stored[0] != request.image_key:
            stored = None
        driver.send(Started(wants_image=stored is None))
        if stored is None:
            stored = self._stored = request.image_key, _store_image(driver)
        return stored[1]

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
    cause = error.cause if isinstance(error, RayTaskError) else error
    if isinstance(cause, ClusterError):
        return cause.message
    if "No module named 'limette" in str(error):
        return "Limette is not installed on the cluster"
    if isinstance(error, RayTaskError) or (isinstance(error, ActorDiedError) and error.actor_init_failed):
        return f"the coordinator failed: {describe_failure(error)}"
    if isinstance(error, RayActorError):
        return "the coordinator died; it may have been killed, or have run out of memory"
    return f"Ray failed: {type(error).__name__}: {error}"
