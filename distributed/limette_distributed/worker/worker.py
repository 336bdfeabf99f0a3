"""The worker actor: it runs its partitions in turns, and reads its messages in between.

It has one thread, because a second one would wait a whole slice for the interpreter lock at each step of a message.
A turn ends by posting the next turn to the worker's own mailbox, behind whatever has arrived meanwhile.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import ray

from limette.base.release import release_digest
from limette.scheduling import Host
from limette_distributed.cluster.watchdog import watch_this_process
from limette_distributed.peers.lending import WORTHWHILE_SECONDS
from limette_distributed.protocol.messages import (
    Close,
    Fault,
    Gift,
    Lent,
    Letter,
    Post,
    Repayment,
    Report,
    Work,
    decode,
    encode,
)
from limette_distributed.worker.partition import Partition

# A turn costs about two milliseconds, and a peer may have to wait for its end. So turns are short while work is
# changing hands, and then grow with the time since it last did.
_MIN_TURN_SECONDS = 0.004
_MAX_TURN_SECONDS = 0.3
_TURNS_SINCE_MOVE = 2
_SLICES_PER_TURN = 8


class Worker:
    def __init__(self, number: int, coordinator: Any) -> None:
        watch_this_process()
        self._number = number
        self._coordinator = coordinator
        self._peers: dict[int, Any] = {}
        self._hosts: dict[str, Host] = {}  # only the latest; open jobs keep their own
        self._partitions: dict[int, Partition] = {}
        self._turn_posted = False
        self._moved_at = 0.0
        self._last_report: Any = None

    def release(self) -> str:
        return release_digest()

    def meet(self, peers: Mapping[int, Any]) -> None:
        """Learn of these workers, among which is this one."""
        self._peers.update(peers)

    def ping(self, patience: float) -> None:
        """Show that this worker is alive, and learn for how many seconds it may hang."""
        watch_this_process(patience)

    def open(self, job: int, image_key: str, image: Sequence[Any], query: bytes, sharers: int) -> None:
        """Prepare for a job. The image's reference comes in a list, or Ray would fetch it whether needed or not."""
        if image_key not in self._hosts:
            self._hosts.clear()
            pickled, *buffers = ray.get(image[0])
            self._hosts[image_key] = pickle.loads(pickled, buffers=buffers).load()
        self._partitions[job] = Partition(job, self._number, self._hosts[image_key], query, sharers, self._give)

    def receive(self, packed: bytes) -> None:
        match decode(packed):
            case Close(job):
                self._partitions.pop(job, None)
            case message if isinstance(message, Post) and message.job in self._partitions:
                with self._attending(message.job) as partition:
                    partition.receive(message)
                if _moves_work(message):
                    self._moved_at = time.monotonic()
        self._post_turn()

    def turn(self) -> None:
        self._turn_posted = False
        if (job := self._next_job()) is not None:
            now = time.monotonic()
            seconds = min(max(_MIN_TURN_SECONDS, (now - self._moved_at) / _TURNS_SINCE_MOVE), _MAX_TURN_SECONDS)
            with self._attending(job) as partition:
                while (
                    not partition.advance(seconds / _SLICES_PER_TURN)
                    and partition.runnable
                    and time.monotonic() < now + seconds
                ):
                    pass
        self._post_turn()

    def _next_job(self) -> int | None:
        return next((job for job, partition in self._partitions.items() if partition.runnable), None)

    @contextmanager
    def _attending(self, job: int) -> Iterator[Partition]:
        """Work on a partition, report the outcome, and move it to the back of the line."""
        partition = self._partitions.pop(job)
        try:
            yield partition
            if report := partition.report():
                self._tell_coordinator(report)
        except Exception as error:  # nobody awaits this call, so the job would hang
            self._tell_coordinator(Fault(job, f"worker {self._number + 1} failed: {type(error).__name__}: {error}"))
        else:
            self._partitions[job] = partition

    def _post_turn(self) -> None:
        if not self._turn_posted and self._next_job() is not None:
            self._turn_posted = True
            self._peers[self._number].turn.remote()

    def _give(self, peer: int, message: Gift | Letter) -> None:
        self._peers[peer].receive.remote(encode(message))

    def _tell_coordinator(self, message: Report | Fault) -> None:
        # One report in flight keeps them in order, and keeps a fast worker from flooding the coordinator.
        previous, self._last_report = self._last_report, None
        if previous is not None:
            ray.get(previous)
        self._last_report = self._coordinator.receive.remote(encode(message))


def _moves_work(message: Post) -> bool:
    if isinstance(message, Repayment):
        return message.seconds >= WORTHWHILE_SECONDS
    return isinstance(message, Lent) or (isinstance(message, Work | Gift) and bool(message.elements))
