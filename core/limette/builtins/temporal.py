"""What the library needs from Python for windows, sets and defuzzifiers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error
from limette.base.intervals import INFINITY, Interval, bound_number, bound_term
from limette.builtins import builtin
from limette.compiler.intervals import rank
from limette.kernel.facts.relation import Relation
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$rank(+Percentage, +First, +Last, -Rank)")
def rank_of(search: Search, percentage: float, first: float, last: float) -> int:
    """Which largest degree `k%` takes."""
    if not 0 <= percentage <= 100:
        raise domain_error("percentage", percentage).blame("%", 3)
    if not (isinstance(first, int) and isinstance(last, int)):
        raise domain_error("finite_interval", Struct(":", (first, last))).blame("%", 3)
    return rank(percentage, Interval(first, last))


@builtin("$stretches(+Bag, -Stretches)")
def stretches(search: Search, bag: Relation) -> list[Term]:
    """`'$'(Start, End, Rows)` for each stretch of the current instants in which the same rows of a bag hold."""
    return [
        Struct("$", (bound_number(start), bound_number(end), list(rows)))
        for start, end, rows in _stretches(bag.intervals(), *search.machine.instants)
    ]


def _stretches(intervals: list[tuple[int, int]], start: int, end: int) -> Iterator[tuple[int, int, list[int]]]:
    """A row is in `changes` where it begins and just after it ends, so each mention toggles whether it holds."""
    changes: defaultdict[int, set[int]] = defaultdict(set, {start: set(), end + 1: set()})
    for row, (first, last) in enumerate(intervals):
        changes[first].add(row)
        changes[last + 1].add(row)
    holding: set[int] = set()
    for instant, following in pairwise(sorted(changes)):
        holding ^= changes[instant]
        if instant < INFINITY and following - 1 > -INFINITY:
            yield instant, following - 1, sorted(holding)


@builtin("$bound_term(+Number, -Bound)")
def written_bound(search: Search, number: float) -> Term:
    """An instant as programs write it."""
    return number if isinstance(number, int) else bound_term(INFINITY if number > 0 else -INFINITY)
