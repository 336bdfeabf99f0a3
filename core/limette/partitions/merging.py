"""The answers of the parts as one timeline, in bounded memory.

They gather in a table. Whenever that is full, it goes to a temporary file in sorted *sections*. In the end all sections
are read back in the order of their first answers. Whatever comes before the first answer of the next one is then final.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import cmp_to_key, partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from limette.base.intervals import Interval
from limette.base.portable import flatten
from limette.kernel.results.merging import add_columns, compare_terms, has_variables
from limette.kernel.results.query_table import QueryTable
from limette.parallel.batches import Batches
from limette.partitions.shelves import writing
from limette.queries.run import Conditions, GatheredRun
from limette.results.columns import Columns, Track
from limette.results.spool import Scratch, Spool

if TYPE_CHECKING:
    from limette.queries.query import Query
    from limette.search.events import Event

_ANSWER_BYTES = 24
"""In a batch, at least."""
_SECTIONS = 512
"""In a full table. The merge holds up to one section of each table that was put aside."""
_SECTIONS_AT_ONCE = 128


class MergedRun(GatheredRun):
    """Its table is full at about so many `answers`."""

    def __init__(self, query: Query, conditions: Conditions, answers: int) -> None:
        super().__init__(query, conditions)
        self._unpack = Batches(self.search).unpack
        self._in_order = cmp_to_key(partial(compare_terms, self.search.machine))
        self._room = answers
        self._held = self._full_tables = 0
        self._scratch: Scratch | None = None
        self._sections: list[tuple[Any, range]] = []
        self._spool: Spool | None = None

    def absorb(self, batch: bytes | None, columns: Columns | None) -> list[Event]:
        """Take in a part's timeline, which is in either form, and return what else its batch tells."""
        if self._held > self._room and not has_variables(self._table):  # Variables have no order that lasts.
            self._put_aside()
        self._held += len(batch or b"") // _ANSWER_BYTES + len(columns or ())
        if columns:
            add_columns(self._table, self.search.machine, columns)
        return self._unpack(batch) if batch else []

    def merge(self, report: Callable[[int, int], None]) -> None:
        """After the last part. `report` is told how many sections of how many are done."""
        if self._scratch is None:
            return
        with writing():
            if not has_variables(self._table):
                self._put_aside()
                self._spool = Spool()
            self._sections.sort(key=lambda section: section[0])
            at_once = max(_SECTIONS_AT_ONCE, self._full_tables)  # No fewer than may be left over each time.
            for number, (key, place) in enumerate(self._sections):
                if self._spool is not None and number and number % at_once == 0:
                    report(number, len(self._sections))
                    self._spool.add(self._take_before(key))
                add_columns(self._table, self.search.machine, self._scratch.get(place))
            if self._spool is not None:
                self._spool.add(self._take_all())
        self._scratch, self._sections = None, []

    def timeline(self, instants: Interval, minimum: float) -> list[Track] | Columns | Spool:
        held = super().timeline(instants, minimum)
        return held if self._spool is None else self._spool

    def is_ordered_by_chance(self, key: int | None) -> bool:
        """Whether bindings from different parts agree up to a variable, and so stand in the order of their finding.

        `key` is the position of the value that tells parts apart, if there is one.
        """
        owners: dict[str, object] = {}
        tracks = self.content() if has_variables(self._table) else []
        assert isinstance(tracks, list)
        for number, track in enumerate(tracks):
            nodes = flatten(track.values, as_written=False)
            start = list(takewhile(lambda node: not (isinstance(node, list) and node[0] == "variable"), nodes))
            owner = number if key is None else repr(track.values[key])
            if len(start) < len(nodes) and owners.setdefault(repr(start), owner) != owner:
                return True
        return False

    def _put_aside(self) -> None:
        answers, size = self._take_all(), 1 + self._room // _SECTIONS
        with writing():
            self._scratch = self._scratch or Scratch()
            for first in range(0, len(answers), size):
                self._sections.append((self._key(answers, first), self._scratch.put(answers[first : first + size])))
        self._held, self._full_tables = 0, self._full_tables + 1

    def _take_all(self) -> Columns:
        content = self.content()
        self.search.machine.results = self._table = QueryTable(self._table.arity)
        return content if isinstance(content, Columns) else Columns.of(content, self._table.arity)

    def _take_before(self, key: Any) -> Columns:
        """The last of these stays too, since the next section may prolong it."""
        answers = self._take_all()
        limit = max(bisect_left(range(len(answers)), key, key=partial(self._key, answers)) - 1, 0)
        add_columns(self._table, self.search.machine, answers[limit:])
        return answers[:limit]

    def _key(self, answers: Columns, row: int) -> Any:
        return self._in_order([*next(answers[row : row + 1].bindings()), answers.starts[row]])
