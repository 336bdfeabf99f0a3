"""The driver's side of a crew: it sends tasks a little ahead of the workers, and gives their results in order."""

from __future__ import annotations

import itertools
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import cloudpickle

from limette.errors import ClusterError
from limette.scheduling import Performed
from limette_distributed.driver.pool import Line
from limette_distributed.protocol.messages import Muster, Mustered, ResultFollows, TaskFollows, Withdraw

_Result = TypeVar("_Result")

_POLL_SECONDS = 0.05
_TASKS_PER_WORKER = 3  # So many are out at a time: a slow one holds nobody up, and an autoscaler sees more to do.


class RayCrew:
    """It implements `limette.scheduling.Crew`. Unless it is `eager`, this process works while Ray starts."""

    def __init__(self, line: Line, shared: object, size: int, eager: bool) -> None:
        self.size = size
        self._line = line
        self._shared = shared
        self._is_eager = eager
        self._is_up = False
        self._numbers = itertools.count()
        self._results: dict[int, tuple[ResultFollows, bytearray]] = {}
        line.send(Muster())

    def map(
        self, tasks: Iterable[Callable[[Any], _Result]], on_wait: Callable[[], None] = lambda: None
    ) -> Generator[Performed[_Result], None, None]:
        remaining = iter(tasks)
        while not self._is_up:
            on_wait()
            self._listen(_POLL_SECONDS if self._is_eager else 0)
            if not (self._is_up or self._is_eager):
                if (task := next(remaining, None)) is None:
                    return
                yield Performed(task(self._shared))
        out: deque[int] = deque()
        try:
            while True:
                for task in itertools.islice(remaining, max(0, _TASKS_PER_WORKER * self.size - len(out))):
                    out.append(next(self._numbers))
                    self._line.send(TaskFollows(out[-1]), cloudpickle.dumps(task))
                if not out:
                    return
                on_wait()
                if out[0] in self._results:
                    yield _unpacked(*self._results.pop(out.popleft()))
                else:
                    self._listen(_POLL_SECONDS)
        finally:
            self._results.clear()
            if out:
                with suppress(ClusterError):
                    self._line.send(Withdraw())

    def close(self) -> None:
        self._line.close()

    def _listen(self, seconds: float) -> None:
        match self._line.receive(seconds):
            case Mustered(size):
                self.size = max(size, 1)
                if not self._is_up:
                    self._is_up = True
                    self._line.send_frames(cloudpickle.dumps(self._shared))
            case ResultFollows() as header:
                self._results[header.number] = header, self._line.receive_frame()


def _unpacked(header: ResultFollows, outcome: bytearray) -> Performed[Any]:
    result, failure, warned = pickle.loads(outcome)
    for warning in warned:
        warnings.warn(warning, stacklevel=1)
    if failure is not None:
        raise failure
    return Performed(result, header.host, header.process)
