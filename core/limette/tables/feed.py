"""The rows of a stream as facts: in time for their instants, and read as the rows before them were."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

from limette.base.intervals import INFINITY
from limette.errors import DataError, LimetteWarning, Location
from limette.syntax import quote_atom
from limette.tables import arrow
from limette.tables.facts import FactTable
from limette.tables.holding import hold
from limette.tables.layout import Layout, View, suggestion
from limette.tables.rows import Rows
from limette.tables.settled import Settled
from limette.tables.sheet import matches
from limette.tables.sources import TableSource

_MOST_WARNINGS = 3


class Feed:
    """Gives the new facts of each view, or nothing. A row may start up to `lateness` instants before the newest.

    The end of a held row is not known when it comes. So it is given in pieces, each up to the last complete instant.
    """

    def __init__(self, layout: Layout, views: Sequence[View], lateness: int, is_quiet: bool = False) -> None:
        self._layout = layout
        self._is_quiet = is_quiet
        self._views = views
        self._lateness = min(lateness, INFINITY)
        self._settled = Settled(is_stream=True)
        self._held: Rows | None = None
        self._given = self.following = -INFINITY
        """The first instant that is not complete."""
        self._late_rows = 0
        self._warned: dict[str, set[str]] = {}
        """By their kind, which is their text without its values and figures."""
        self.is_sparse = False
        """Whether later rows may bring more columns."""

    def add(self, source: TableSource) -> list[FactTable]:
        with warnings.catch_warnings(record=True, action="always", category=LimetteWarning) as caught:
            rows = source.rows(self._layout, self._views, self._settled)
        self._pass_on([str(warning.message) for warning in caught])
        self.is_sparse = rows.is_sparse
        if not rows.count:
            return [rows.facts(view) for view in range(len(self._views))] if any(rows.names) else []
        if rows.starts is None:
            raise DataError(
                "rows that are followed need a time; name its column with time(Column) in input/2",
                Location(rows.origin),
            )
        rows = self._in_time(rows)
        if self._layout.hold is None:
            return [rows.facts(view) for view in range(len(self._views))]
        if self._held is not None and self._held.names == rows.names:
            rows = rows.after(self._held)
        self._held = rows
        return self._held_so_far()

    def advance(self, instant: int) -> list[FactTable]:
        """No more rows will start before this instant."""
        self.following = max(self.following, instant)
        return self._held_so_far()

    def end(self) -> list[FactTable]:
        if self._late_rows > 1:
            self._warn_of_late(f"{self._late_rows:,} rows in all came too late")
        names = self._settled.names
        for name in self._layout.named_columns if names else ():
            if not matches(names, name):
                raise DataError(f"no row of {self._layout.name} has had a column {name}; {suggestion(name, names)}")
        for position, habits in self._settled.columns.items():
            title = quote_atom(names[position]) if any(names[position : position + 1]) else position + 1
            column = f"column {title} of {self._layout.name}"
            if habits.awaits_number:
                problem = f"{column} has had no number, only words that were read as missing or infinite"
                raise DataError(f"{problem}; number({title}) or text({title}) settles it")
            if habits.surplus > 0:
                problem = f"{column} was read as text after its first rows, but has had mostly numbers"
                raise DataError(f"{problem}; text({title}), or na for its words, settles it")
            if habits.repeated_hour and not habits.repeated_hour.may_end():
                problem = f"{column} ends in an hour that occurs twice, and its rows were read without knowing which"
                raise DataError(f"{problem}; write their offsets, or give zone(Name) a zone without summer time")
        return self.advance(INFINITY)

    def _in_time(self, rows: Rows) -> Rows:
        floor = self.following + self._lateness
        newest = arrow.call("cumulative_max", arrow.call("max_element_wise", rows.starts, min(floor, INFINITY)))
        following = arrow.call("subtract", newest, self._lateness)
        is_late = arrow.call("less", rows.starts, following)
        self.following = max(self.following, following[-1].as_py())
        if not (late := arrow.call("sum", is_late).as_py()):
            return rows
        if not self._late_rows and not self._is_quiet:
            self._warn_of_late("a row came too late, and gives no fact")
        self._late_rows += late
        return rows.where(arrow.call("invert", is_late))

    def _held_so_far(self) -> list[FactTable]:
        if (rows := self._held) is None or not rows.count:
            return []
        hold([rows], self._layout.hold_length)
        last = self.following - (-INFINITY < self.following < INFINITY)
        starts = arrow.call("max_element_wise", rows.starts, self._given, options=_WITH_NULLS)
        ends = arrow.call("min_element_wise", rows.ends, last, options=_WITH_NULLS)
        pieces = replace(rows, views=list(rows.views), starts=starts, ends=ends)
        goes_on = [arrow.call("greater", rows.ends, last), arrow.call("greater_equal", rows.ends, rows.starts)]
        self._held, self._given = rows.where(arrow.every(goes_on)), self.following
        return [pieces.facts(view) for view in range(len(self._views))]

    def _pass_on(self, texts: list[str]) -> None:
        """What is wrong with every batch is not repeated for ever."""
        for text in () if self._is_quiet else texts:
            alike = self._warned.setdefault(re.sub(r"^.*? in column |\d[\d,.]*|(?<=give)s", "", text), set())
            if len(alike) < _MOST_WARNINGS and text not in alike:
                alike.add(text)
                text += "; further warnings of this kind are not shown" * (len(alike) == _MOST_WARNINGS)
                warnings.warn(text, LimetteWarning, stacklevel=2)

    def _warn_of_late(self, problem: str) -> None:
        hint = f"rows may be {self._lateness} instants behind the newest; --lateness allows more"
        warnings.warn(f"{self._layout.name}: {problem}: {hint}", LimetteWarning, stacklevel=3)


_WITH_NULLS = arrow.kernels.ElementWiseAggregateOptions(skip_nulls=False)
