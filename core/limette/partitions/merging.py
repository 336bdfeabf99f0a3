"""The answers of the parts as one timeline, in bounded memory.

They gather in a table. Whenever that is full, it goes to a temporary file in sorted *sections*. In the end all sections
are read back in the order of their first steps. Whatever comes before the first step of the next one is then final.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cmp_to_key, partial
from typing import TYPE_CHECKING

from limette.base.intervals import Interval
from limette.kernel.results.merging import compare_keys, has_variables, sorted_sections, split_off
from limette.kernel.results.query_table import QueryTable
from limette.parallel.batches import Batches
from limette.partitions.shelves import writing
from limette.queries.run import Conditions, GatheredRun
from limette.results.spool import Scratch, Spool

if TYPE_CHECKING:
    from limette.kernel.results.merging import Key
    from limette.queries.query import Query
    from limette.results.columns import Columns, Track
    from limette.search.events import Event

_STEP_BYTES = 24
_SECTIONS = 512
"""In a full table. The merge holds up to one section of each table that was put aside."""
_SECTIONS_AT_ONCE = 128


class MergedRun(GatheredRun):
    """Its table is full at about so many `steps`."""

    def __init__(self, query: Query, conditions: Conditions, steps: int) -> None:
        super().__init__(query, conditions)
        self._batches_in = Batches(self.search)
        self._steps = steps
        self._held_bytes = self._full_tables = 0
        self._scratch: Scratch | None = None
        self._sections: list[tuple[Key, range]] = []
        self._spool: Spool | None = None

    def absorb(self, batch: bytes) -> list[Event]:
        """Take in a part's timeline, and return what else it has to tell."""
        # The order of bindings with variables is no order of their keys, so these stay.
        if self._held_bytes > _STEP_BYTES * self._steps and not has_variables(self._table):
            self._put_aside()
        self._held_bytes += len(batch)
        return self._batches_in.unpack(batch)

    def merge(self, report: Callable[[int, int], None]) -> None:
        """After the last part. `report` is told how many sections of how many are done."""
        if self._scratch is None:
            return
        heap, codec = self.search.machine, self.search.codec
        if not has_variables(self._table):
            self._put_aside()
            self._spool = Spool()
        by_key = cmp_to_key(partial(compare_keys, heap))
        self._sections.sort(key=lambda section: by_key(section[0]))
        at_once = max(_SECTIONS_AT_ONCE, self._full_tables)  # No fewer than may be left over each time.
        for number, (key, place) in enumerate(self._sections):
            if self._spool is not None and number and number % at_once == 0:
                report(number, len(self._sections))
                self._pass_on(self._spool, split_off(self._table, heap, key))
            self._table.merge(heap, codec, *self._scratch.get(place))
        if self._spool is not None:
            self._pass_on(self._spool, QueryTable(self._table.arity))
        self._scratch, self._sections = None, []

    def timeline(self, instants: Interval, minimum: float) -> list[Track] | Columns | Spool:
        held = super().timeline(instants, minimum)
        return held if self._spool is None else self._spool

    def _put_aside(self) -> None:
        size = 1 + self._steps // _SECTIONS
        with writing():
            self._scratch = self._scratch or Scratch()
            for key, *section in sorted_sections(self._table, self.search.machine, self.search.codec, size):
                self._sections.append((key, self._scratch.put(section)))
        self._held_bytes, self._full_tables = 0, self._full_tables + 1
        self.search.machine.results = self._table = QueryTable(self._table.arity)

    def _pass_on(self, spool: Spool, rest: QueryTable) -> None:
        with writing():
            spool.add(self._content())
        self.search.machine.results = self._table = rest
