"""The coordinator's record of one job: who holds which element, and which batches are next in order.

An element comes after the one it was split from, and a worker announces a split no later than the end of the element
it split. So when the first element on record is finished, nothing unknown can come before the next one, and when none
is left the job is over. That holds in whatever order the reports of different workers arrive.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from limette_distributed.messages import ROOT, Path, State

DRIVER = -1
"""The holder of the root element."""

_ENTRY_BYTES = 256  # elements without answers fill the buffer too


@dataclass
class _Entry:
    batches: list[bytes] = field(default_factory=list)
    finished: bool = False

    @property
    def size(self) -> int:
        return _ENTRY_BYTES + sum(map(len, self.batches))


class Ledger:
    def __init__(self) -> None:
        self.cutoff: Path | None = None
        """The first element known to have failed. One process would never reach what comes after it."""
        self.early_bytes = 0
        """The size of the batches that wait for earlier elements."""
        self.ready_bytes = 0
        """The size of the batches that wait only for the reader."""
        self._entries: dict[Path, _Entry] = {}
        self._order: list[Path] = []  # a heap of the entries' paths
        self._holders: dict[Path, int] = {}
        self._ready: deque[bytes] = deque()
        self._retired: Path | None = None
        self.record(DRIVER, ROOT, State.HELD)

    @property
    def first(self) -> Path | None:
        """The first unfinished element, or None when the search is over."""
        return self._order[0] if self._order else None

    def busy_workers(self) -> list[int]:
        return sorted(set(self._holders.values()) - {DRIVER})

    def record(self, holder: int, path: Path, state: int, batches: Iterable[bytes] = ()) -> None:
        """Note what a worker says about an element, which may be news of the element itself."""
        if self._is_past(path):
            return
        entry = self._entries.get(path) or self._add(path)
        for batch in batches:
            entry.batches.append(batch)
            self.early_bytes += len(batch)
        if state in (State.FINISHED, State.FAILED):
            entry.finished = True
            self._holders.pop(path, None)
        elif state == State.HELD and not entry.finished:
            self._holders[path] = holder
        elif self._holders.get(path) == holder:
            del self._holders[path]
        if state == State.FAILED:
            self._cut_after(path)

    def release(self) -> None:
        """Make ready the batches that nothing can precede any more. Call it after a whole report is recorded."""
        while self._order:
            entry = self._entries[self._order[0]]
            size = entry.size - _ENTRY_BYTES
            self.early_bytes -= size
            self.ready_bytes += size
            self._ready.extend(entry.batches)
            entry.batches.clear()
            if not entry.finished:
                return
            self._retired = heapq.heappop(self._order)
            del self._entries[self._retired]
            self.early_bytes -= _ENTRY_BYTES

    def take(self, enough_bytes: int) -> tuple[bytes, ...]:
        """Remove ready batches until they add up to this size."""
        batches = []
        target = self.ready_bytes - enough_bytes
        while self._ready and self.ready_bytes > target:
            batches.append(self._ready.popleft())
            self.ready_bytes -= len(batches[-1])
        return tuple(batches)

    def _is_past(self, path: Path) -> bool:
        retired = self._retired is not None and path <= self._retired
        return retired or (self.cutoff is not None and path > self.cutoff)

    def _add(self, path: Path) -> _Entry:
        entry = self._entries[path] = _Entry()
        heapq.heappush(self._order, path)
        self.early_bytes += _ENTRY_BYTES
        return entry

    def _cut_after(self, cutoff: Path) -> None:
        self.cutoff = cutoff
        for path in self._order:
            if path > cutoff:
                self.early_bytes -= self._entries.pop(path).size
                self._holders.pop(path, None)
        self._order = sorted(self._entries)
