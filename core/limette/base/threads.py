"""Threads for work that is done without the global interpreter lock.

`concurrent.futures` would do, but it imports `logging`, which takes as long as reading 200,000 rows.
"""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from threading import Thread
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_THREADS = 8


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """`map`, with only a few items in memory at a time. The threads end with the iteration, however that ends."""
    items = iter(items)
    head = list(islice(items, 2))
    if len(head) < 2 or (count := min(_cores(), _MOST_THREADS)) < 2:
        yield from map(work, chain(head, items))
        return
    from queue import SimpleQueue

    tasks: SimpleQueue[tuple[_Item, SimpleQueue[_Result | BaseException]] | None] = SimpleQueue()
    pending: deque[SimpleQueue[_Result | BaseException]] = deque()

    def serve() -> None:
        for item, outcome in iter(tasks.get, None):
            try:
                outcome.put(work(item))
            except BaseException as error:
                outcome.put(error)

    def oldest() -> _Result:
        if isinstance(result := pending.popleft().get(), BaseException):
            raise result
        return result

    threads = [Thread(target=serve, name="limette helper", daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        for item in chain(head, items):
            pending.append(SimpleQueue())
            tasks.put((item, pending[-1]))
            if len(pending) > count + 1:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for _ in threads:
            tasks.put(None)
        for thread in threads:
            if thread.is_alive() and not sys.is_finalizing():
                thread.join()


def _cores() -> int:
    """Those that this process may use. Ray and batch systems say so as they do to Arrow and NumPy."""
    if (given := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
