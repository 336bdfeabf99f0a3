"""Who makes a memo table that several processes need at the same time.

Each claims the tables that it has been at for a while, and the coordinator passes that on. An element or a loan waits
for a table that one of a lower rank has claimed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from limette.scheduling import Branch, MemoClaim, MemoTables
from limette_distributed.protocol.messages import Claimed, Letter, Made, Wanted
from limette_distributed.protocol.paths import Rank

_HEAD_START = 20_000_000  # inferences, about a second: whoever is further ahead with a table goes on with it


class Claims:
    def __init__(self, job: int, worker: int, tables: MemoTables, send: Callable[[int, Letter], None]) -> None:
        self._job = job
        self._worker = worker
        self._tables = tables
        self._send = send
        self._told: list[tuple[Rank, bytes]] = []
        self._others: dict[int, tuple[tuple[Rank, MemoClaim], ...]] = {}
        self._waiting: dict[Branch, tuple[int, MemoClaim]] = {}
        self._wanted: list[Wanted] = []

    def announce(self, running: Iterable[tuple[Rank, Branch]]) -> Claimed | None:
        """The claims of what runs here, if they have changed."""
        claims = tuple((rank, claim) for rank, search in running if not search.finished for claim in search.claims())
        told, self._told = self._told, [(rank, claim.name) for rank, claim in claims]
        return Claimed(self._job, self._worker, claims) if told != self._told else None

    def receive(self, message: Claimed | Wanted | Made) -> None:
        match message:
            case Claimed():
                self._others[message.worker] = message.claims
            case Wanted():
                self._wanted.append(message)
            case Made(_, maker, name, tables):
                for packed in tables:
                    self._tables.adopt(packed)
                self._waiting = {s: at for s, at in self._waiting.items() if (at[0], at[1].name) != (maker, name)}
                self._others[maker] = tuple(at for at in self._others.get(maker, ()) if at[1].name != name)

    def awaited_by(self, search: Branch) -> int | None:
        """The maker that a search has to wait for."""
        return self._waiting[search][0] if search in self._waiting else None

    def defer(self, rank: Rank, search: Branch) -> None:
        """Let a search wait, if a lower rank is making a table that it is at."""
        for maker, claims in self._others.items():
            for lower, claim in (at for at in claims if at[0] < rank and search not in self._waiting):
                if (effort := search.effort_on(claim)) is not None and effort <= claim.effort + _HEAD_START:
                    self._waiting[search] = maker, claim
                    others = tuple(own.name for own in search.claims() if own.name != claim.name)
                    self._send(maker, Wanted(self._job, self._worker, lower, claim, others))

    def deliver(self, running: Callable[[], Iterable[tuple[Rank, Branch]]]) -> None:
        """Answer those who wait for a table that is no longer being made here, finished or not."""
        searches = dict(running()) if self._wanted else {}
        for wanted in list(self._wanted):
            if (search := searches.get(wanted.rank)) is None or search.effort_on(wanted.claim) is None:
                self._wanted.remove(wanted)
                packed = self._tables.pack([wanted.claim.name, *wanted.others])
                self._send(wanted.worker, Made(self._job, self._worker, wanted.claim.name, (packed,) if packed else ()))

    def forget(self, search: Branch) -> None:
        self._waiting.pop(search, None)

    def lose(self, worker: int) -> None:
        self._others.pop(worker, None)
        self._waiting = {search: at for search, at in self._waiting.items() if at[0] != worker}
