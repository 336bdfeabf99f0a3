"""The driver's handle on a pool of workers, and on the embedded Ray that the pools of one process share."""

from __future__ import annotations

import atexit
import os
import socket
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from limette.errors import ClusterError
from limette_distributed.channel import Channel
from limette_distributed.messages import Start

_STOP_SECONDS = 10.0
_LOG_TAIL_BYTES = 4096


class Pool:
    """A coordinator and its workers, which start in the background and stop at the latest when this process does."""

    def __init__(self, workers: int) -> None:
        self._owner = os.getpid()
        self._embedded: _EmbeddedRay | None = None
        if (ray := sys.modules.get("ray")) is not None and ray.is_initialized():
            from limette_distributed.gateway import start_gateway

            self._channel, theirs = map(Channel, socket.socketpair())
            gateway = start_gateway(theirs)
            self._stop = weakref.finalize(self, _hang_up, self._channel, lambda: gateway.join(_STOP_SECONDS))
            # Exit handlers run last to first, and the gateway has to be gone before Ray's own handler runs.
            atexit.register(self._stop)
        else:
            self._embedded, self._channel = _EmbeddedRay.acquire(workers)
            self._stop = weakref.finalize(self, _hang_up, self._channel, self._embedded.release)
        with suppress(OSError):  # the first job will say what went wrong
            self._channel.send(Start(workers))

    @property
    def usable(self) -> bool:
        return self._stop.alive and self._owner == os.getpid()

    def connect(self) -> Channel:
        """A connection to the gateway, for one job."""
        return self._channel.branch()

    def explain_silence(self) -> ClusterError:
        """The error for a connection that has ended."""
        if not self._stop.alive:
            return ClusterError("the workers were stopped while the query was open")
        cause = self._embedded.last_words() if self._embedded else ""
        return ClusterError(f"Ray has stopped: {cause}" if cause else "Ray has stopped; it may have been killed")

    def close(self) -> None:
        self._stop()


def _hang_up(channel: Channel, release: Callable[[], None]) -> None:
    channel.close()
    release()


class _EmbeddedRay:
    """Ray in a child process, under a guardian that cleans up after it. It runs while any pool uses it."""

    _current: ClassVar[_EmbeddedRay | None] = None
    _lock: ClassVar = threading.RLock()  # re-entrant, because the garbage collector may release a pool at any point

    def __init__(self, workers: int) -> None:
        self._owner = os.getpid()
        self._users = 0
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `release`
        ours, theirs = socket.socketpair()
        lifeline, guardians_end = socket.socketpair()
        self._channel, self._lifeline = Channel(ours), Channel(lifeline)
        descriptor = str(theirs.fileno())
        guardian = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guardian.py")), descriptor]
        ray = [sys.executable, "-m", "limette_distributed.embedded", descriptor, str(workers)]
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with theirs, guardians_end:
            guardians_end.setblocking(True)
            self._guardian = subprocess.Popen(
                guardian + ray,
                stdin=guardians_end.fileno(),
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "PYTHONPATH": search_path},
                start_new_session=True,  # Ctrl-C is for the driver, which may well go on to another query
            )

    @classmethod
    def acquire(cls, workers: int) -> tuple[_EmbeddedRay, Channel]:
        """The running instance, or else a new one, with a connection for one pool."""
        with cls._lock:
            if (instance := cls._current) is not None and instance._owner == os.getpid():
                with suppress(OSError):  # it has died or been released
                    return instance, instance._add_user()
            instance = cls._current = cls(workers)
            return instance, instance._add_user()

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users or self._owner != os.getpid():
                return
            self._channel.close()
            self._lifeline.close()
            self._log.close()
        with suppress(subprocess.TimeoutExpired):
            self._guardian.wait(_STOP_SECONDS)

    def last_words(self) -> str:
        """The last line that Ray's process wrote. After a failed start, that is the exception."""
        descriptor = self._log.fileno()
        tail = os.pread(descriptor, _LOG_TAIL_BYTES, max(0, os.fstat(descriptor).st_size - _LOG_TAIL_BYTES))
        return tail.decode(errors="replace").strip().rpartition("\n")[2]

    def _add_user(self) -> Channel:
        self._users += 1
        try:
            return self._channel.branch()
        except OSError:
            self.release()
            raise
