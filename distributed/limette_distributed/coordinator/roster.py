"""The pool's workers, in step with the cluster's nodes: one that dies is replaced, and a new node gets its share."""

from __future__ import annotations

import asyncio
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import ActorDiedError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from limette.base.release import release_digest
from limette.scheduling import HostStatus
from limette_distributed.cluster.node import LAUNCH_LABEL
from limette_distributed.cluster.watchdog import FIRST_PATIENCE, PATIENCE_GROWTH
from limette_distributed.protocol.messages import HostOrder
from limette_distributed.worker.worker import Worker

_SURVEY_SECONDS = 2.0
_HEARTBEAT_SECONDS = 2.0
_START_SECONDS = 120
_MAX_FALSE_STARTS = 3
_IDLE_SECONDS = 60
WITHOUT_WORKERS_SECONDS = 120
NO_WORKER = f"there has been no worker for {WITHOUT_WORKERS_SECONDS} seconds; no host in use has a CPU"


def actor_options(node: str | None) -> dict[str, Any]:
    """No CPU is reserved: a pool that had to wait for the idle pool of another engine would wait for ever."""
    strategy = NodeAffinitySchedulingStrategy(node, soft=False) if node else "DEFAULT"
    return {"num_cpus": 0, "enable_task_events": False, "scheduling_strategy": strategy}


def describe_failure(error: BaseException) -> str:
    """The exception behind one of Ray's, without its traceback."""
    if isinstance(error, RayTaskError):
        return f"{type(error.cause).__name__}: {error.cause}"
    return str(error).strip().rpartition("\n")[2]


@dataclass(eq=False)
class Node:
    key: str
    name: str
    address: str
    label: str | None
    cores: int
    is_avoided: bool = False
    false_starts: int = 0
    problem: str | None = None

    @classmethod
    def of(cls, info: dict[str, Any]) -> Node:
        label, cores = info["Labels"].get(LAUNCH_LABEL), int(info["Resources"].get("CPU", 0))
        return cls(info["NodeID"], info["NodeManagerHostname"], info["NodeManagerAddress"], label, cores)

    @property
    def is_usable(self) -> bool:
        return bool(self.cores) and not (self.is_avoided or self.problem)

    def complaint(self, problem: str) -> str:
        return f"no worker can run on {self.name} ({self.address}): {problem}"


@dataclass(eq=False)
class Member:
    number: int
    node: Node
    actor: Any = field(repr=False)
    is_up: bool = False
    has_hung: bool = False


class Roster:
    """`limit` workers in all, or else one for each core. The callbacks get each one that comes up or is lost.

    Workers are hired when they are first needed. Ray's autoscaler keeps any node that has one, so after a while without
    a job only those on the coordinator's node stay.
    """

    def __init__(self, limit: int | None, on_up: Callable[[Member], None], on_loss: Callable[[Member], None]) -> None:
        self.members: dict[int, Member] = {}
        self._limit = limit
        self._users = 0
        self._patience = FIRST_PATIENCE
        self._needed_at = -math.inf
        self._home = ray.get_runtime_context().get_node_id()
        self._on_up = on_up
        self._on_loss = on_loss
        self._coordinator = ray.get_runtime_context().current_actor
        self._worker_class: Any = ray.remote(Worker)
        self._nodes: dict[str, Node] = {}
        self._forgotten: set[str] = set()
        self._numbers = itertools.count()
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def problem(self) -> str | None:
        """Why there are no workers, if all the nodes that should have some have failed."""
        if any(node.is_usable for node in self._nodes.values()):
            return None
        return next((n.complaint(n.problem) for n in self._nodes.values() if n.problem and not n.is_avoided), None)

    @property
    def unused_nodes(self) -> list[str]:
        return [key for key, node in self._nodes.items() if node.is_avoided or node.problem] + [*self._forgotten]

    def sharers(self, member: Member) -> int:
        """How many workers its node has."""
        return sum(other.node is member.node for other in self.members.values())

    def need(self, users: int) -> None:
        """So many jobs are open from now on."""
        self._users, self._needed_at = users, time.monotonic()
        self._staff()

    async def start(self) -> None:
        await self._survey()
        self.spawn(self._keep_surveying())

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))  # the event loop does not keep it alive
        task.add_done_callback(self._tasks.discard)

    async def obey(self, order: HostOrder) -> Iterable[HostStatus]:
        await self._survey()
        nodes = list(self._nodes.values())
        if order.names:
            nodes = [node for node in nodes if {node.name, node.address, node.label} & set(order.names)]
        for node in nodes if order.action != "list" else ():
            node.is_avoided, node.problem, node.false_starts = order.action != "use", None, 0
            if order.action == "forget":  # Ray takes a while to notice that a node is gone
                self._forgotten.add(self._nodes.pop(node.key).key)
        self.need(self._users)
        counts = Counter(member.node for member in self.members.values() if member.is_up)
        return [
            HostStatus(node.name, node.address, counts[node], "not in use" if node.is_avoided else node.problem)
            for node in nodes
        ]

    async def _keep_surveying(self) -> None:
        while True:
            await asyncio.sleep(_SURVEY_SECONDS)
            with suppress(RayError):
                await self._survey()

    async def _survey(self) -> None:
        found = await asyncio.to_thread(ray.nodes)
        self._nodes = {
            info["NodeID"]: self._nodes.get(info["NodeID"]) or Node.of(info)
            for info in found
            if info["Alive"] and info["NodeID"] not in self._forgotten
        }
        self._staff()

    def _staff(self) -> None:
        wanted = self._shares()
        for member in list(self.members.values()):
            wanted[member.node] -= 1
            if wanted[member.node] < 0:
                self._dismiss(member)
        for node in wanted.elements():
            number = next(self._numbers)
            actor = self._worker_class.options(**actor_options(node.key)).remote(number, self._coordinator)
            self.members[number] = Member(number, node, actor)
            self.spawn(self._watch(self.members[number]))

    def _shares(self) -> Counter[Node]:
        if not self._users and time.monotonic() - self._needed_at > _IDLE_SECONDS:
            return Counter(member.node for member in self.members.values() if member.node.key == self._home)
        nodes = [node for node in self._nodes.values() if node.is_usable]
        if self._limit is None or not nodes:
            return Counter({node: node.cores for node in nodes})
        shares: Counter[Node] = Counter()
        for _ in range(self._limit):
            shares[min(nodes, key=lambda node: (shares[node] / node.cores, node.key))] += 1
        return shares

    async def _watch(self, member: Member) -> None:
        """Nobody awaits a worker's messages, so nothing else would notice its death."""
        node, patience, heard_at = member.node, self._patience, math.inf
        try:
            if await asyncio.wait_for(member.actor.release.remote(), _START_SECONDS) != release_digest():
                node.problem = "it has another version of Limette"
            elif member.number in self.members:
                member.actor.ping.remote(patience := self._patience)
                self._introduce(member)
                while True:
                    heard_at = time.monotonic()
                    await asyncio.sleep(_HEARTBEAT_SECONDS)
                    await member.actor.ping.remote(told := self._patience)
                    patience = told
        except (RayError, TimeoutError) as error:
            if time.monotonic() - heard_at > patience:
                member.has_hung, self._patience = True, max(self._patience, PATIENCE_GROWTH * patience)
                for other in self.members.values():  # before they get its work
                    other.actor.ping.remote(self._patience)
            node.false_starts += not member.is_up and member.number in self.members
            if (isinstance(error, ActorDiedError) and error.actor_init_failed) or (
                node.false_starts >= _MAX_FALSE_STARTS
            ):
                node.problem = describe_failure(error) or f"none has started within {_START_SECONDS} seconds"
        self._dismiss(member)

    def _introduce(self, member: Member) -> None:
        member.is_up, member.node.false_starts = True, 0
        peers = {number: peer.actor for number, peer in self.members.items() if peer.is_up}
        for number, actor in peers.items():
            actor.meet.remote(peers if number == member.number else {member.number: member.actor})
        self._on_up(member)

    def _dismiss(self, member: Member) -> None:
        if self.members.pop(member.number, None):
            self.spawn(asyncio.to_thread(ray.kill, member.actor))
            self._on_loss(member)
