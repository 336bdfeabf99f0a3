"""Joining the many small tables of one predicate, so that a call need not go through one for each `add_facts`.

As in a log-structured merge tree, the newest tables become one whenever there are enough of a size. So their number
grows with the logarithm of the rows, and so does how often a row is copied and indexed. No relation is changed, and a
query that is under way keeps the facts that it began with.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, islice
from typing import TYPE_CHECKING

from limette.compiler.views import view_name
from limette.errors import Location
from limette.kernel.facts.columns import concatenated
from limette.program.predicates import Facts
from limette.tables.facts import RowNumber, located

if TYPE_CHECKING:
    from limette.program.inputs import Input
    from limette.tables.layout import View

_AT_ONCE = 8
_LARGE = 1 << 18
"""Rows. Beside so many, one more part of a predicate costs nothing."""


def join_newest(tables: Sequence[Input]) -> list[Input]:
    """Let one of a predicate's tables absorb the later ones, if that is due, and return those."""
    newest = tables[-_AT_ONCE:]
    if len(newest) < _AT_ONCE or not all(_are_alike(newest[0], table) for table in newest):
        return []
    first, *later = newest
    runs = {view: [facts for table in newest if (facts := table.facts[view])] for view in first.facts}
    if len(first.later_sources) > len(later[-1].later_sources) or not all(
        _may_join(first, *each) for each in runs.items()
    ):
        return []
    for view, run in runs.items():
        first.facts[view] = _replace(first, view, run)
    first.later_sources += [source for table in later for source in table.sources]
    first.has_gaps = any(table.has_gaps for table in newest)
    return later


def _are_alike(a: Input, b: Input) -> bool:
    is_read = not b.source.is_stored and all(b.facts.values())
    return is_read and a.columns == b.columns and a.facts.keys() == b.facts.keys()


def _may_join(table: Input, view: View, run: list[Facts]) -> bool:
    """They must be the predicate's last parts, with nothing in between, since the order of facts can be seen."""
    parts = table.module.own(view_name(table.name, view), run[0].relation.arity).parts
    is_small = all(facts.relation.rows < _LARGE for facts in run)
    return is_small and list(islice(reversed(parts), len(run))) == run[::-1]


def _replace(table: Input, view: View, run: list[Facts]) -> Facts:
    module, name, arity = table.module, view_name(table.name, view), run[0].relation.arity
    firsts = list(accumulate((facts.relation.rows for facts in run), initial=0))
    origin = run[0].origin if all(facts.origin == run[0].origin for facts in run) else "several tables"
    joined = Facts(concatenated([facts.relation for facts in run]), origin=origin)
    joined.row_number = _row_numbers(firsts, [(facts.origin or "", facts.row_number or int) for facts in run])
    for facts in run:
        module.remove(module.own(name, arity), facts, is_moved=True)
    if module.next_number == run[0].number + firsts[-1]:  # Then the rows keep their rule numbers.
        module.next_number = run[0].number
    module.add(name, arity, joined, is_moved=True)
    return joined


def _row_numbers(firsts: list[int], each: list[tuple[str, RowNumber]]) -> RowNumber:
    def row_number(row: int) -> Location:
        part = min(bisect_right(firsts, row), len(each)) - 1
        origin, number = each[part]
        return located(origin, number(row - firsts[part]))

    return row_number
