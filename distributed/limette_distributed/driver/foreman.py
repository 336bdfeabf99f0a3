"""The gateway's side of a crew: each task becomes a Ray task that reserves a CPU.

So Ray queues and places them, and shows the demand to its autoscaler. One whose worker or node is lost runs again.
"""

from __future__ import annotations

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from limette.base.release import release_digest
from limette.errors import ClusterError
from limette_distributed.cluster.watchdog import FIRST_PATIENCE, PATIENCE_GROWTH
from limette_distributed.coordinator.ledger import MAX_LOSSES
from limette_distributed.coordinator.roster import NO_WORKER, WITHOUT_WORKERS_SECONDS, Node, describe_failure
from limette_distributed.protocol.channel import Channel
from limette_distributed.protocol.messages import Mustered, ResultFollows, TaskFollows

_SURVEY_SECONDS = 2.0


def _remote_task() -> Any:
    """A local function travels by value, so it also runs on a node without Limette, and can say so."""

    def limette_task(release: str, shared: list[Any], task: bytes, patience: float) -> tuple[str, int, bytes | str]:
        import os

        import ray

        place = ray.get_runtime_context().get_node_id(), os.getpid()
        try:
            from limette.base.release import release_digest
            from limette_distributed.worker.tasks import perform
        except ImportError:
            return *place, "Limette is not installed there"
        if release != release_digest():
            return *place, "it has another version of Limette"
        return *place, perform(shared[0], task, patience)

    return ray.remote(limette_task)


@dataclass
class _Run:
    """The latest try of a task. `references` end with its own, and begin with those of tries that may be stranded."""

    task: bytes
    references: list[Any]
    patience: float
    began: float
    is_suspect: bool = False
    """Whether a node has died since it began."""


def _cancel(run: _Run) -> None:
    for reference in run.references:
        ray.cancel(reference, force=True)


class Foreman:
    """Runs at most `limit` tasks at a time, and none on the `avoided` nodes. All happens on the calling thread."""

    def __init__(self, driver: Channel, limit: int | None, avoided: Iterable[str]) -> None:
        self._driver = driver
        self._limit = limit
        self._unfit = dict.fromkeys(avoided, "it is not in use")
        self._nodes: dict[str, Node] = {}
        self._remote = _remote_task()
        self._shared: Any = None
        self._agenda: queue.SimpleQueue[Callable[[], None] | OSError] = queue.SimpleQueue()
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._running: dict[int, _Run] = {}
        self._alive: set[str] = set()
        self._longest = 0.0
        self._losses: Counter[int] = Counter()
        self._patience: float = FIRST_PATIENCE
        self._had_workers_at = self._surveyed_at = time.monotonic()

    def serve(self) -> None:
        """Until the driver hangs up, which raises OSError."""
        self._survey()
        self._shared = ray.put(bytes(self._driver.receive_frame()))
        threading.Thread(target=self._listen, name="limette-crew", daemon=True).start()
        try:
            while True:
                with suppress(queue.Empty):
                    if isinstance(action := self._agenda.get(timeout=_SURVEY_SECONDS), OSError):
                        raise action
                    action()
                if time.monotonic() - self._surveyed_at >= _SURVEY_SECONDS:
                    self._survey()
                    self._back_up_suspects()
                while self._waiting and (self._limit is None or len(self._running) < self._limit):
                    self._submit(*self._waiting.popleft())
        finally:
            self._withdraw()

    def _listen(self) -> None:
        """On a thread of its own, or a large task and a large result could each wait for the other to be read."""
        try:
            while True:
                self._agenda.put(self._next_order())
        except OSError as error:
            self._agenda.put(error)

    def _next_order(self) -> Callable[[], None]:
        if isinstance(message := self._driver.receive(), TaskFollows):
            task = message.number, bytes(self._driver.receive_frame())
            return lambda: self._waiting.append(task)
        return self._withdraw

    def _submit(self, number: int, task: bytes) -> None:
        options: dict[str, Any] = {"num_cpus": 1, "max_retries": 0, "enable_task_events": False}
        if self._unfit:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._unfit)})"}
        reference = self._remote.options(**options).remote(release_digest(), [self._shared], task, self._patience)
        earlier = self._running[number].references if number in self._running else []
        self._running[number] = _Run(task, [*earlier, reference], self._patience, time.monotonic())
        collect = partial(self._collect, number, reference)
        reference.future().add_done_callback(lambda future: self._agenda.put(partial(collect, future)))

    def _back_up_suspects(self) -> None:
        """A frozen node keeps its connections open, so Ray waits many minutes for its tasks after it is declared dead.

        Nor does Ray say which those are. So each overdue task runs once more, and the first result counts.
        """
        for number, run in list(self._running.items()):
            if run.is_suspect and time.monotonic() - run.began > 2 * self._longest:
                self._submit(number, run.task)

    def _collect(self, number: int, reference: Any, future: Any) -> None:
        if (run := self._running.get(number)) is None or reference not in run.references:
            return
        run.references.remove(reference)
        if run.references and future.exception():
            return
        _cancel(self._running.pop(number))
        try:
            node, process, outcome = future.result()
        except RayTaskError as error:
            raise ClusterError(f"a worker failed: {describe_failure(error)}") from None
        except RayError:
            self._mourn(number, run)
            return
        if isinstance(outcome, str):
            self._unfit[node] = outcome
            self._waiting.appendleft((number, run.task))
        if isinstance(outcome, str) or node not in self._nodes:
            self._survey()
        if isinstance(outcome, bytes):
            self._longest = max(self._longest, time.monotonic() - run.began)
            self._driver.send(ResultFollows(number, self._nodes[node].address, process))
            self._driver.send_frame(outcome)

    def _mourn(self, number: int, run: _Run) -> None:
        if time.monotonic() - run.began > run.patience:  # It may have hung, or just have waited for long.
            self._patience = max(self._patience, PATIENCE_GROWTH * run.patience)
        else:
            self._losses[number] += 1
        if self._losses[number] == MAX_LOSSES:
            raise ClusterError(f"{MAX_LOSSES} workers died on the same task; it may need more memory") from None
        self._waiting.appendleft((number, run.task))

    def _withdraw(self) -> None:
        self._waiting.clear()
        while self._running and ray.is_initialized():
            _cancel(self._running.popitem()[1])

    def _survey(self) -> None:
        """Tell the driver how many tasks can run at a time. That also shows it that Ray is alive."""
        found, self._surveyed_at = ray.nodes(), time.monotonic()  # type: ignore[no-untyped-call]
        self._nodes = {info["NodeID"]: Node.of(info) for info in found}
        alive = [node for info in found if info["Alive"] and (node := self._nodes[info["NodeID"]]).cores]
        before, self._alive = self._alive, {node.key for node in alive}
        for run in self._running.values() if before - self._alive else ():
            run.is_suspect = True
        if cores := sum(node.cores for node in alive if node.key not in self._unfit):
            self._had_workers_at = self._surveyed_at
        elif alive:
            raise ClusterError(alive[0].complaint(self._unfit[alive[0].key]))
        elif self._surveyed_at - self._had_workers_at > WITHOUT_WORKERS_SECONDS:
            raise ClusterError(NO_WORKER)
        self._driver.send(Mustered(min(self._limit or cores, cores)))
