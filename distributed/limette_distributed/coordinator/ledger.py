"""The coordinator's record of one job: what each element is, who holds it, and which batches are next in order.

An element comes after the one it was split from, and a worker announces a split no later than the end of the element
it split. So when the first element on record is finished, nothing unknown can come before the next one, and when none
is left the job is over. That holds in whatever order the reports of different workers arrive.

What an element gives away only counts once it has finished. A lost one is run again whole, without its offspring, none
of whose results can have been released. It derives the same in the same order, and skips what it had reported.

The segments of a breadth-first search give nothing away. One ends and leaves its successors in the same news. Under
limits, they wait here after each level. When the first element on record is one that waits, the round is over.
"""

from __future__ import annotations

import bisect
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from limette.errors import ClusterError
from limette.scheduling import Element, News, State, TreePath
from limette_distributed.coordinator.pruning import prune
from limette_distributed.protocol.messages import End, Item, Moved
from limette_distributed.protocol.paths import DRIVER, END, ROOT, Span, Spans, again, beyond, own_part

_ENTRY_BYTES = 256  # elements without answers fill the buffer too
MAX_LOSSES = 3


@dataclass
class _Entry:
    element: Element | None = None
    """None until its split is announced."""
    holders: set[int] = field(default_factory=set)
    """The worker that runs it or, until one does, all through whose hands it has gone."""
    has_started: bool = False
    losses: int = 0
    produced: int = 0
    batches: list[bytes] = field(default_factory=list)
    cuts: list[tuple[TreePath, TreePath]] = field(default_factory=list)
    received: list[bytes] = field(default_factory=list)
    """What earlier elements have gathered for it."""
    received_bytes: int = 0
    last: News | None = None
    """The news of its end. Those of a failure keep their batch, which counts only if the failure does."""

    @property
    def is_finished(self) -> bool:
        return self.last is not None and self.last.state == State.FINISHED

    @property
    def size(self) -> int:
        gathered = self.last.gathered if self.last else ()
        return _ENTRY_BYTES + sum(map(len, self.batches)) + sum(len(contents) for _, contents in gathered)

    def rest(self) -> Element:
        """The element as it is to be run, for the first time or again."""
        assert self.element is not None
        skip = max(self.element.skip, self.produced)
        return self.element._replace(gathered=(*self.element.gathered, *self.received), skip=skip)


class Ledger:
    def __init__(self, memory: int, limits: tuple[int, int] | None = None) -> None:
        self.end: End | None = None
        self.early_bytes = 0
        """The size of the results that wait for earlier elements."""
        self.ready_bytes = 0
        """The size of the batches that wait only for the reader."""
        self._room_to_gather = memory // 2  # the join needs as much again
        self._limits = limits
        self._entries: dict[TreePath, _Entry] = {}
        self._order: list[TreePath] = []
        self._unheld: set[TreePath] = set()
        self._failed: set[TreePath] = set()
        self._lost_workers: set[int] = set()
        self._ready: deque[bytes] = deque()
        self._dropped = Spans()
        self._untold: list[Span] = []
        self.record(DRIVER, [News(ROOT, State.RUNNING)])

    @property
    def first(self) -> TreePath | None:
        """The first unfinished element, or None when the search is over."""
        return self._order[0] if self._order else None

    @property
    def cutoff(self) -> TreePath | None:
        """The first element that has failed. Unless a cut removes it, nothing after it will be read."""
        return min(self._failed, default=None)

    def record(self, worker: int, items: Iterable[Item]) -> None:
        """Take in one report, and make ready the batches that nothing can precede any more."""
        if worker in self._lost_workers:
            return
        for item in items:
            if item.path not in self._dropped:
                self._note(worker, self._entries.get(item.path) or self._add(item.path, _Entry()), item)
        self._recover()
        self._release()
        self._end_round()

    def lose(self, worker: int, has_hung: bool = False) -> None:
        """A worker runs its first element, even if it has not lived to say so. That one is to blame.

        None is to blame for a hang, which may have been just a long wait.
        """
        self._lost_workers.add(worker)
        held = [entry for path in self._order if worker in (entry := self._entries[path]).holders and not entry.last]
        if has_hung:
            for entry in held:
                entry.has_started = False
        elif held and not any(entry.has_started for entry in held):
            held[0].losses += 1
        self._recover()

    def deal(self, choose: Callable[[], int]) -> Iterator[tuple[int, Element]]:
        """Give each element that can run and that nobody holds to a worker."""
        for path in sorted(self._unheld):
            entry = self._entries[path]
            if entry.element and not entry.element.scores and (path == self.first or not entry.element.is_join):
                self._unheld.remove(path)
                entry.holders = {worker := choose()}
                yield worker, entry.rest()

    def take(self, enough_bytes: int) -> tuple[bytes, ...]:
        """Remove ready batches until they add up to this size."""
        batches = []
        target = self.ready_bytes - enough_bytes
        while self._ready and self.ready_bytes > target:
            batches.append(self._ready.popleft())
            self.ready_bytes -= len(batches[-1])
        return tuple(batches)

    def take_dropped(self) -> tuple[Span, ...]:
        """The spans that have been dropped since the last call. With them comes the past, which they merge into."""
        spans, self._untold = self._untold, []
        return ((ROOT, self.first or END), *spans) if spans and self.first != ROOT else tuple(spans)

    def frontier(self) -> Iterator[Item]:
        """What the driver of a new ledger has to say, for it to go on after the batches that are ready here."""
        next_that_counts = ROOT
        for path in self._order:
            entry = self._entries[path]
            if path < next_that_counts:
                continue
            if not entry.is_finished:
                next_that_counts = beyond(path)
                yield entry.rest()
            yield from (News(path, State.RUNNING, batch) for batch in entry.batches)
            if entry.last and entry.is_finished:
                yield entry.last._replace(cuts=tuple(entry.cuts))

    def _note(self, worker: int, entry: _Entry, item: Item) -> None:
        if isinstance(item, News):
            self._note_news(worker, entry, item)
        elif isinstance(item, Element):
            entry.element = item
            if worker == DRIVER or item.is_join:
                self._unheld.add(item.path)
            elif not entry.has_started:
                entry.holders.add(worker)
        elif isinstance(item, Moved) and not entry.has_started:
            entry.holders |= {worker, item.worker}

    def _note_news(self, worker: int, entry: _Entry, news: News) -> None:
        if news.new_path:
            entry = self._move(entry, news.path, news.new_path)
        for successor in news.successors:
            self._add(successor.path, _Entry(successor))
            self._unheld.add(successor.path)
        news = news._replace(path=news.new_path or news.path, new_path=None, successors=())
        if worker != DRIVER or news.path == ROOT:  # and not those of a frontier
            entry.holders, entry.has_started = {worker}, True
        if news.state in (State.FAILED, State.REFUSED):
            entry.last = news
            self._failed.add(news.path)
        else:
            if news.batch:
                entry.batches.append(news.batch)
                entry.produced = max(entry.produced, news.produced)
            entry.last = news._replace(batch=None) if news.state == State.FINISHED else None
            self.early_bytes += len(news.batch or b"") + sum(len(contents) for _, contents in news.gathered)
        entry.cuts += news.cuts
        self._drop(own_part(news.path, cut) for cut in news.cuts)

    def _move(self, entry: _Entry, path: TreePath, new_path: TreePath) -> _Entry:
        """A segment's results so far stay behind, as a finished element."""
        assert entry.element is not None
        moved = _Entry(entry.element._replace(path=new_path), losses=entry.losses, produced=entry.produced)
        entry.element, entry.last = None, News(path, State.FINISHED)
        if not entry.batches:
            at = bisect.bisect_left(self._order, path)
            self._remove(at, at + 1)
        return self._add(new_path, moved)

    def _recover(self) -> None:
        for path in list(self._order) if self._lost_workers else ():
            entry = self._entries.get(path)
            if entry and entry.element and not entry.last and entry.holders & self._lost_workers:
                losses = entry.losses + entry.has_started
                if losses >= MAX_LOSSES:
                    raise ClusterError(f"{losses} workers died on the same part of the search; it may need more memory")
                name, first_run = again(path)
                self._drop(first_run)
                self._add(name, _Entry(entry.rest()._replace(path=name), losses=losses, batches=entry.batches))
                self._unheld.add(name)

    def _release(self) -> None:
        while self._order:
            path = self._order[0]
            entry = self._entries[path]
            self.early_bytes -= sum(map(len, entry.batches))
            self._make_ready(entry.batches)
            self._drop((first, beyond(last)) for first, last in entry.cuts)
            entry.batches, entry.cuts = [], []
            if entry.last is None:
                break
            if entry.is_finished:
                self._remove(0, 1)
                self._hand_on(entry.last.gathered)
            else:
                is_all = entry.element and entry.last.state == State.REFUSED and self._order[-1] < beyond(path)
                self._finish(End(entry.last.ending, entry.rest() if is_all else None))
                self._make_ready([entry.last.batch] if entry.last.batch and not is_all else [])
        if self.first != ROOT:
            self._dropped.add([(ROOT, self.first or END)])

    def _end_round(self) -> None:
        first = self._entries[self._order[0]].element if self._order else None
        if self._limits and first and first.scores:
            segments = [element for path in self._order if (element := self._entries[path].element)]
            kept = {segment.path: segment for segment in prune(segments, self._limits)}
            for at, path in reversed(list(enumerate(self._order))):
                if path in kept:
                    self._entries[path].element = kept[path]
                else:
                    self._remove(at, at + 1)

    def _hand_on(self, gathered: Iterable[tuple[TreePath, bytes]]) -> None:
        for path, contents in gathered:
            if join := self._entries.get(path):
                join.received.append(contents)
                join.received_bytes += len(contents)
                if join.received_bytes > self._room_to_gather:
                    self._finish(End(None, None))

    def _finish(self, end: End) -> None:
        self.end = end
        self._drop([(ROOT, END)])

    def _make_ready(self, batches: list[bytes]) -> None:
        self._ready += batches
        self.ready_bytes += sum(map(len, batches))

    def _add(self, path: TreePath, entry: _Entry) -> _Entry:
        self._entries[path] = entry
        bisect.insort(self._order, path)
        self.early_bytes += entry.size
        return entry

    def _drop(self, spans: Iterable[Span]) -> None:
        for start, end in spans:
            if start < end:
                self._remove(bisect.bisect_left(self._order, start), bisect.bisect_left(self._order, end))
                self._dropped.add([(start, end)])
                self._untold.append((start, end))

    def _remove(self, first: int, limit: int) -> None:
        for path in self._order[first:limit]:
            self.early_bytes -= self._entries.pop(path).size
            self._unheld.discard(path)
            self._failed.discard(path)
        del self._order[first:limit]
