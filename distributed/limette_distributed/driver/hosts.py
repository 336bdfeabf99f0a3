"""Adding hosts to a pool and taking them away: adopting Ray nodes, and starting them through a launcher."""

from __future__ import annotations

import os
import re
import shlex
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

from limette.errors import ClusterError, UsageError
from limette.scheduling import HostStatus
from limette_distributed.cluster.addresses import token
from limette_distributed.cluster.node import last_words, orders
from limette_distributed.protocol.messages import Connected, HostList, HostOrder

DEFAULT_LAUNCHER = "ssh -o BatchMode=yes -o ConnectTimeout=10 {host} python3"
"""A command that runs Limette's Python on a host. The variable LIMETTE_LAUNCHER replaces it."""

_HOST = re.compile(r"(?:\w[\w.-]*@)?[\w:][\w.:-]*", re.ASCII)
_JOIN_SECONDS = 120
_SLOW_START = "timed out during startup"
"""What Ray says if a node misses its fixed deadlines, as it may on a busy host. Another try is worth it then."""
_TRIES = 3
_STOP_SECONDS = 5
_POLL_SECONDS = 0.2


class _Launch:
    """A node that runs until the pipe to its launcher is closed, which the death of this process does too."""

    def __init__(self, host: str, address: str) -> None:
        self.label = os.urandom(8).hex()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `stop`
        launcher = os.environ.get("LIMETTE_LAUNCHER") or DEFAULT_LAUNCHER
        try:
            command = [word.replace("{host}", host) for word in shlex.split(launcher)]
            self._process = subprocess.Popen(
                [*command, "-m", "limette_distributed.node"],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                start_new_session=True,  # Ctrl-C is for the query
            )
        except (OSError, ValueError) as error:
            self._log.close()
            raise ClusterError(f"cannot run the launcher `{launcher}`: {error}") from None
        assert self._process.stdin is not None
        self._lifeline = self._process.stdin
        with suppress(BrokenPipeError):  # `failure` will say why
            self._lifeline.write(orders(address, self.label, token()))

    def failure(self) -> str | None:
        status = self._process.poll()
        return None if status is None else last_words(self._log) or f"the launcher has exited with status {status}"

    def stop(self) -> None:
        self._lifeline.close()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._log.close()


class Hosts:
    def __init__(self, order: Callable[[HostOrder], tuple[Connected, HostList]]) -> None:
        self._order = order
        self._launches: dict[str, _Launch] = {}

    def list(self) -> list[HostStatus]:
        return list(self._order(HostOrder())[1].hosts)

    def add(self, host: str) -> None:
        """Return when the host's node is in the cluster. Its workers join the open queries as they come up."""
        connected, found = self._order(HostOrder("use", self._names(host)))
        if found.hosts:
            return
        try:
            for tries in range(1, _TRIES + 1):
                if (failure := self._launch(host, connected.address)) is None:
                    return
                if tries == _TRIES or _SLOW_START not in failure:
                    raise ClusterError(f"cannot start a node on {host}: {failure}")
        except BaseException:
            self._stop_node(host)
            raise

    def _launch(self, host: str, address: str) -> str | None:
        """Why the node has not joined, if it has not."""
        self._stop_node(host)
        launch = self._launches[host] = _Launch(host, address)
        deadline = time.monotonic() + _JOIN_SECONDS
        while not self._order(HostOrder("list", (launch.label,)))[1].hosts:
            if (failure := launch.failure()) or time.monotonic() > deadline:
                return failure or f"it has not joined within {_JOIN_SECONDS} seconds"
            time.sleep(_POLL_SECONDS)
        return None

    def remove(self, host: str) -> None:
        is_ours = host in self._launches
        found = self._order(HostOrder("forget" if is_ours else "avoid", self._names(host)))[1]
        self._stop_node(host)
        if not (found.hosts or is_ours):
            known = ", ".join(f"{status.name} ({status.address})" for status in self.list())
            raise UsageError(f"the cluster has no host {host}; it has: {known}")

    def stop_nodes(self) -> None:
        for host in tuple(self._launches):
            self._stop_node(host)

    def _stop_node(self, host: str) -> None:
        if launch := self._launches.pop(host, None):
            launch.stop()

    def _names(self, host: str) -> tuple[str, ...]:
        """All by which Ray may know the host's node."""
        if not _HOST.fullmatch(host):
            raise UsageError(f"a host must be a name or an address, with or without USER@, not {host!r}")
        if host in self._launches:
            return (self._launches[host].label,)
        name = host.rpartition("@")[2]
        try:
            return name, *{str(found[4][0]) for found in socket.getaddrinfo(name, None)}
        except (OSError, UnicodeError):  # the launcher may know it all the same
            return (name,)
