"""Held tables that come one after another. Each ends the open rows of those before it, which are not read again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.compiler.views import view_name
from limette.kernel.facts.columns import ended
from limette.tables.holding import Edge, Key, Series

if TYPE_CHECKING:
    from limette.program.inputs import Input
    from limette.tables.layout import View


class OpenRows:
    """The last row of each key, in the tables of one predicate. Facts are numbered through all of those."""

    def __init__(self, views: list[View], series: dict[Key, Series]) -> None:
        self.views = views
        self._last: dict[Key, Edge] = {key: each.last for key, each in series.items()}

    def precede(self, series: dict[Key, Series]) -> bool:
        """Whether new rows can end none but these."""
        pairs = ((self._last[key], each.first) for key, each in series.items() if key in self._last)
        return all(len(old.time) == len(new.time) and old.time <= new.time for old, new in pairs)

    def give_way(self, tables: Sequence[Input], series: dict[Key, Series]) -> None:
        """End the rows that new ones follow. `tables` are those before the new one."""
        counts = []
        for at, view in enumerate(self.views):
            known = ((self._last[key].facts[at], each) for key, each in series.items() if key in self._last)
            counts.append(
                _end(tables, view, {fact: each.first.time[0] - 1 for fact, each in known if fact is not None})
            )
        for key, (_, last) in series.items():
            facts = [None if fact is None else fact + count for fact, count in zip(last.facts, counts, strict=True)]
            self._last[key] = last._replace(facts=facts)


def _end(tables: Sequence[Input], view: View, ends: dict[int, int]) -> int:
    """Returns the number of facts. A relation is copied, since a query that is under way keeps the one that it has."""
    first = 0
    for table in tables:
        facts, module = table.facts[view], table.module
        assert facts is not None
        if own := {fact - first: end for fact, end in ends.items() if first <= fact < first + facts.relation.rows}:
            old, facts.relation = facts.relation, ended(facts.relation, own)
            module.program.enrol(facts.relation, in_place_of=old)
            (predicate := module.own(view_name(table.name, view), old.arity)).unlink()
            module.program.changed(predicate, min(own.values()))
        first += facts.relation.rows
    return first
