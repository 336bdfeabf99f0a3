"""The driver's handle on a pool of workers, and on the process that runs Ray for it."""

from __future__ import annotations

import atexit
import os
import socket
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO, ClassVar

from limette.errors import ClusterError
from limette_distributed.cluster import guardian
from limette_distributed.cluster.addresses import check_reachable, explain_death
from limette_distributed.cluster.node import last_words
from limette_distributed.driver.hosts import Hosts
from limette_distributed.protocol.channel import Channel
from limette_distributed.protocol.messages import Connected, Fault, HostList, HostOrder, Message, Start

START_SECONDS = 120
_STOP_SECONDS = 10.0


class Pool:
    """A coordinator and its workers, which start in the background and stop at the latest when this process does."""

    def __init__(self, workers: int | None, address: str | None) -> None:
        self.hosts = Hosts(self._order)
        self._address = address
        self._owner = os.getpid()
        self._process: _RayProcess | None = None
        ray = sys.modules.get("ray")
        if address in (None, "auto") and ray is not None and ray.is_initialized():
            from limette_distributed.driver.gateway import start_gateway

            self._channel, theirs = map(Channel, socket.socketpair())
            gateway = start_gateway(theirs)
            endings = self._channel.close, lambda: gateway.join(_STOP_SECONDS)
        else:
            if address is not None:
                check_reachable(address)
            self._process, self._channel = _RayProcess.acquire(workers or 0, address)
            endings = self._channel.close, self._process.release
        self._stop = weakref.finalize(self, _call_all, self.hosts.stop_nodes, *endings)
        if self._process is None:
            # Exit handlers run last to first, and the gateway has to be gone before Ray's own handler runs.
            atexit.register(self._stop)
        with suppress(OSError):  # the first job will say what went wrong
            self._channel.send(Start(workers))
        if address is not None:
            try:
                self.hosts.list()
            except BaseException:
                self.close()
                raise

    @property
    def usable(self) -> bool:
        return self._stop.alive and self._owner == os.getpid()

    def connect(self) -> Line:
        try:
            return Line(self._channel.branch(), self)
        except OSError as error:
            raise self.explain_silence() from error

    def responds(self) -> bool:
        """Whether the coordinator is alive and has workers."""
        with suppress(ClusterError):
            return any(host.workers for host in self._order(HostOrder(), _STOP_SECONDS)[1].hosts)
        return False

    def explain_silence(self) -> ClusterError:
        """The error for a connection that has ended."""
        if not self._stop.alive:
            return ClusterError("the workers were stopped while the query was open")
        return ClusterError(explain_death(self._address, last_words(self._process.log) if self._process else ""))

    def close(self) -> None:
        self._stop()

    def _order(self, order: HostOrder, seconds: float = START_SECONDS) -> tuple[Connected, HostList]:
        with closing(self.connect()) as line:
            line.send(order)
            connected = line.receive(seconds)
            hosts = connected and line.receive(seconds)
        if not (isinstance(connected, Connected) and isinstance(hosts, HostList)):
            raise ClusterError(f"the cluster did not answer within {seconds:g} seconds")
        return connected, hosts


class Line:
    """A connection to the gateway, for one job. All that goes wrong with it is a `ClusterError`."""

    def __init__(self, channel: Channel, pool: Pool) -> None:
        self._channel = channel
        self._pool = pool

    def send(self, message: Message, *frames: bytes | memoryview) -> None:
        with self._talking():
            self._channel.send(message)
            for frame in frames:
                self._channel.send_frame(frame)

    def receive(self, seconds: float) -> Message | None:
        with self._talking():
            message = self._channel.receive() if self._channel.poll(seconds) else None
        if isinstance(message, Fault):
            raise ClusterError(message.cause) if self._pool.usable else self._pool.explain_silence()
        return message

    def close(self) -> None:
        self._channel.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._pool.explain_silence() from error


def _absolute_paths() -> dict[str, str]:
    """Ray's settings that name files, for a process in another directory."""
    names = ("RAY_AUTH_TOKEN_PATH", "RAY_TLS_SERVER_CERT", "RAY_TLS_SERVER_KEY", "RAY_TLS_CA_CERT")
    return {name: str(Path(os.environ[name]).absolute()) for name in names if os.environ.get(name)}


def _call_all(*actions: Callable[[], None]) -> None:
    for action in actions:
        action()


class _RayProcess:
    """Embedded Ray, or the connection to a cluster, in a child process under a guardian that cleans up after it.

    The pools with the same address share one, which runs while any of them uses it.
    """

    _current: ClassVar[dict[str | None, _RayProcess]] = {}
    _lock: ClassVar = threading.RLock()  # re-entrant, because the garbage collector may release a pool at any point

    def __init__(self, workers: int, address: str | None) -> None:
        self._owner = os.getpid()
        self._users = 0
        self.log: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `release`
        ours, theirs = socket.socketpair()
        lifeline, guardians_end = socket.socketpair()
        self._channel, self._lifeline = Channel(ours), Channel(lifeline)
        descriptor = str(theirs.fileno())
        guarding = [sys.executable, "-I", "-S", guardian.__file__, descriptor]
        ray = [sys.executable, "-m", "limette_distributed.driver.embedded", descriptor, str(workers), address or ""]
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with theirs, guardians_end:
            guardians_end.setblocking(True)
            self._guardian = subprocess.Popen(
                guarding + ray,
                stdin=guardians_end.fileno(),
                stdout=self.log,
                stderr=self.log,
                pass_fds=[theirs.fileno()],
                env={**os.environ, **_absolute_paths(), "PYTHONPATH": search_path},
                start_new_session=True,  # Ctrl-C is for the driver, which may well go on to another query
            )

    @classmethod
    def acquire(cls, workers: int, address: str | None) -> tuple[_RayProcess, Channel]:
        """The running instance, or else a new one, with a connection for one pool."""
        with cls._lock:
            if (instance := cls._current.get(address)) is not None and instance._owner == os.getpid():
                with suppress(OSError):  # it has died or been released
                    return instance, instance._add_user()
            instance = cls._current[address] = cls(workers, address)
            return instance, instance._add_user()

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users or self._owner != os.getpid():
                return
            self._channel.close()
            self._lifeline.close()
            self.log.close()
        with suppress(subprocess.TimeoutExpired):
            self._guardian.wait(_STOP_SECONDS)

    def _add_user(self) -> Channel:
        self._users += 1
        try:
            return self._channel.branch()
        except OSError:
            self.release()
            raise
