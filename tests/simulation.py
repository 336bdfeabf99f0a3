"""The real driver, dispatcher and partitions in one process, with messages that arrive in a seeded, random order.

Slices are a few inferences long and time flies, so the smallest query is split at every kind of alternative. Real Ray
could not be made to do that.
"""

import itertools
import pickle
from collections import defaultdict, deque
from random import Random
from types import SimpleNamespace

from limette_distributed import RayScheduler
from limette_distributed.coordinator.dispatch import Dispatcher
from limette_distributed.protocol.messages import Exchange, ImageFollows, Open, Ready, Report, Started, decode, encode
from limette_distributed.worker.partition import Partition

COORDINATOR = "coordinator"


def simulate(monkeypatch, seed=0, slice_size=3, losses=0.0, workers=3, steps=12):
    """Make engines use simulated workers, each of which dies with the probability `losses` at each of its steps.

    They make up to so many `steps` for each delivery to the driver.
    """
    random, ticks = Random(seed), itertools.count()
    clock = SimpleNamespace(monotonic=lambda: next(ticks) / 1000, thread_time=lambda: 0.0)
    pool = SimpleNamespace(usable=True, connect=lambda: Cluster(random, workers, losses, steps))
    for module in (
        "worker.partition",
        "worker.outbox",
        "peers.memo_exchange",
        "peers.lending",
        "driver.handover",
        "driver.checkpoint",
        "driver.scheduler",
    ):
        monkeypatch.setattr(f"limette_distributed.{module}.time", clock)
    for name, value in {
        "limette.search.search.SLICE": slice_size,
        "limette.search.search.PATIENCE": 0,
        "limette_distributed.driver.scheduler._COLD_SECONDS": 0,
        "limette_distributed.driver.checkpoint._SAVE_SECONDS": 0.1,
        "limette_distributed.worker.partition._LIFE_SECONDS": 0.01,
        "limette_distributed.worker.partition._WORK_PER_BREAKUP": 1,
        "limette_distributed.worker.partition._WORK_PER_SPLIT": 0,
        "limette_distributed.driver.handover._WORK_PER_SPLIT": 0,
        "limette_distributed.peers.lending._YOUNG_SECONDS": 0.005 * (seed % 3),
        "limette_distributed.peers.lending.WORTHWHILE_SECONDS": 0,
        "limette_distributed.worker.outbox._QUIET_SECONDS": 0.25,
        "limette_distributed.worker.outbox._NEWS_SECONDS": 0.01 + 0.1 * (seed % 2 == 0),
        "limette_distributed.peers.lending._MAX_PAUSE_SECONDS": 0.01,
        "limette_distributed.peers.lending._MAX_VOID_PAUSE_SECONDS": 0.02,
        "limette_distributed.coordinator.dispatch._READER_AWAY_SECONDS": 1e9,
        "limette_distributed.coordinator.ledger.MAX_LOSSES": 1000,
    }.items():
        monkeypatch.setattr(name, value)
    monkeypatch.setattr(RayScheduler, "_ensure_pool", lambda _: pool)


class Cluster:
    """It stands in for the driver's line to the gateway, and makes its steps while the driver listens."""

    def __init__(self, random, workers, losses, steps):
        self.random, self.size, self.losses, self.steps = random, workers, losses, steps
        self.mail = defaultdict(deque)  # by sender and receiver
        self.partitions, self.numbers = {}, itertools.count()
        self.reply = self.exchange = None

    def send(self, message, *frames):
        if isinstance(message, Open):
            self.request, self.reply = message, Started(wants_image=True)
            self.dispatcher = Dispatcher(0, message, lambda to, what: self.post(COORDINATOR, to, what))
        elif isinstance(message, ImageFollows):
            self.frames = frames
            for _ in range(self.size):
                self.hire()
            self.reply = Ready(0)
        else:
            assert isinstance(message, Exchange)
            self.exchange = decode(encode(message))
            self.dispatcher.hear_driver(self.exchange)

    def receive(self, seconds):
        if self.exchange:
            for _ in range(self.random.randrange(self.steps)):
                self.step()
            self.reply, self.exchange = decode(encode(self.dispatcher.deliver(self.exchange.wants_frontier))), None
        reply, self.reply = self.reply, None
        return reply

    def close(self):
        pass

    def post(self, sender, receiver, message):
        self.mail[sender, receiver].append(encode(message))

    def hire(self):
        number = next(self.numbers)
        host = pickle.loads(self.frames[0], buffers=self.frames[1:]).load()
        partition = Partition(0, number, host, self.request.query, 1, lambda to, gift: self.post(number, to, gift))
        self.partitions[number] = partition
        self.dispatcher.enlist(number, "localhost")

    def step(self):
        routes = [route for route, queue in self.mail.items() if queue]
        runnable = [(None, number) for number, partition in self.partitions.items() if partition.runnable]
        if not (routes or runnable):
            assert self.dispatcher.has_news or self.dispatcher.waits_for_driver, "the search is stuck"
            return
        sender, number = self.random.choice(routes + runnable)
        message = None if sender is None else decode(self.mail[sender, number].popleft())
        if isinstance(message, Report):
            self.dispatcher.hear_worker(message)
        elif partition := self.partitions.get(number):
            partition.receive(message) if message else partition.advance()
            if report := partition.report():
                self.post(number, COORDINATOR, report)
            if self.random.random() < self.losses:
                self.kill(number)

    def kill(self, number):
        """Some of what it has sent still arrives, before or after the coordinator knows of its death."""
        del self.partitions[number]
        for (sender, _), queue in self.mail.items():
            while sender == number and queue and self.random.random() < 0.5:
                queue.pop()
        self.dispatcher.lose(number)
        self.hire()
