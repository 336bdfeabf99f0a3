"""The driver's handle on a pool of workers, and on the process that runs Ray for it."""

from __future__ import annotations

import atexit
import os
import shutil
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
from limette_distributed.protocol.messages import Connected, Fault, HostList, HostOrder, Message, Start, encode

START_SECONDS = 120
_STOP_SECONDS = 10.0
_FULL_BYTES = 32 << 20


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
        return self._connect(self._fail)

    def close(self) -> None:
        self._stop()

    def _connect(self, on_failure: Callable[[str | None], ClusterError]) -> Line:
        try:
            return Line(self._channel.branch(), on_failure)
        except OSError as error:
            raise on_failure(None) from error

    def _fail(self, cause: str | None) -> ClusterError:
        """The error of a job. Unless the coordinator still answers, the next one starts afresh."""
        error = self._explain(cause)
        try:
            self._order(HostOrder("ping"), _STOP_SECONDS, self._explain)
        except ClusterError:
            self.close()
        return error

    def _explain(self, cause: str | None) -> ClusterError:
        """Without a cause, the connection has ended."""
        if not self._stop.alive:
            return ClusterError("the workers were stopped while the query was open")
        cause = cause or explain_death(self._address, last_words(self._process.log) if self._process else "")
        return ClusterError(cause if self._address else with_full_folder(cause))

    def _order(
        self,
        order: HostOrder,
        seconds: float = START_SECONDS,
        on_failure: Callable[[str | None], ClusterError] | None = None,
    ) -> tuple[Connected, HostList]:
        with closing(self._connect(on_failure or self._fail)) as line:
            line.patience = seconds
            line.send(order)
            connected, hosts = line.receive(seconds), line.receive(seconds)
        assert isinstance(connected, Connected) and isinstance(hosts, HostList)
        return connected, hosts


class Line:
    """A connection to the gateway, for one job. All that goes wrong with it is a `ClusterError`."""

    def __init__(self, channel: Channel, on_failure: Callable[[str | None], ClusterError]) -> None:
        self.patience: float = START_SECONDS
        """For how many seconds of listening the gateway may be silent."""
        self._channel = channel
        self._on_failure = on_failure
        self._silence = 0.0

    def send(self, message: Message, *frames: bytes | memoryview) -> None:
        self.send_frames(encode(message), *frames)

    def send_frames(self, *frames: bytes | memoryview) -> None:
        with self._talking():
            for frame in frames:
                self._channel.send_frame(frame)

    def receive(self, seconds: float) -> Message | None:
        with self._talking():
            message = self._channel.receive() if self._channel.poll(seconds) else None
        self._silence = 0.0 if message is not None else self._silence + seconds
        if self._silence >= self.patience:
            raise self._on_failure(f"Ray has not answered for {self.patience:g} seconds")
        if isinstance(message, Fault):
            raise self._on_failure(message.cause)
        return message

    def receive_frame(self) -> bytearray:
        with self._talking():
            return self._channel.receive_frame()

    def close(self) -> None:
        self._channel.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._on_failure(None) from error


def with_full_folder(problem: str) -> str:
    """The problem, after its likely cause if a folder that Ray's files may be in has no room."""
    for folder in dict.fromkeys([os.environ.get("TMPDIR") or "/tmp", guardian.parent_folder()]):
        with suppress(OSError):
            if shutil.disk_usage(folder).free < _FULL_BYTES:
                return f"the temporary folder {folder} is full; make room there, or set TMPDIR ({problem})"
    return problem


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
