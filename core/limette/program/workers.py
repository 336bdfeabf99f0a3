"""An engine's workers: which scheduler its settings call for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakSet

from limette.errors import ClusterError, UsageError
from limette.program.settings import Settings
from limette.scheduling import ENTRY_POINT_GROUP, Checkpoints, Scheduler

_Directory = str | os.PathLike[str] | None


class Workers:
    def __init__(self, address: str | None = None, checkpoint: _Directory = None, resume: _Directory = None) -> None:
        if address is not None and not (isinstance(address, str) and address):
            raise UsageError(f"an address must be HOST:PORT, ray://HOST:PORT or auto, not {address!r}")
        for directory in (checkpoint, resume):
            if directory is not None and not (isinstance(directory, str | os.PathLike) and os.fspath(directory)):
                raise UsageError(f"a checkpoint must be a directory, not {directory!r}")
        directories = {os.path.realpath(directory) for directory in (checkpoint, resume) if directory is not None}
        if len(directories) > 1:
            raise UsageError("a job that is resumed goes on saving to the same directory, so give only one")
        self.address = address
        self.checkpoints = Checkpoints(directories.pop(), resume is not None) if directories else None
        self.is_counted = False
        """Whether the number of workers has been given. If not, a cluster has one for each CPU."""
        self._current: tuple[int | None, Scheduler] | None = None
        self._recalls: WeakSet[Callable[[], None]] = WeakSet()

    def scheduler(self, settings: Settings) -> Scheduler | None:
        """None if queries are to run in this process."""
        count = None if self.address and settings.nthreads == 1 and not self.is_counted else settings.nthreads
        if self._current is not None and self._current[0] != count:
            self.close()
        if count == 1 and settings.distribute != "always" and not (self.address or self.checkpoints):
            return None
        if self._current is None:
            self._current = count, _scheduler_class()(count, self.address, self.checkpoints)
        return self._current[1]

    @contextmanager
    def recalling(self, recall: Callable[[], None]) -> Iterator[None]:
        """Meanwhile, this is how an open query is brought back into this process."""
        self._recalls.add(recall)
        try:
            yield
        finally:
            self._recalls.discard(recall)

    def recall(self) -> None:
        """The program may be about to change, which workers would not see."""
        while self._recalls:
            self._recalls.pop()()

    def close(self) -> None:
        current, self._current = self._current, None
        if current is not None:
            current[1].close()


def _scheduler_class() -> type[Scheduler]:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        found: type[Scheduler] = entry.load()
        return found
    raise ClusterError("no scheduler is installed, so there can be no workers; reinstall limette")
