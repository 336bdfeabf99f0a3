"""What `library/strategies.lim` does with the queue of a search that is not depth-first."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.intervals import Interval, bound_number
from limette.builtins import builtin
from limette.kernel.primitives.continuations import Suspension
from limette.search.queues import Entry, QueryQueue, Queue
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$query_queue(-Queue)")
def query_queue(search: Search) -> Queue:
    """A segment has one already."""
    queue = search.query_queue = search.query_queue or QueryQueue(search, Interval(*search.machine.instants))
    search.queues[queue.NUMBER] = queue
    return queue


@builtin("$new_queue(+Strategy, -Queue, -Number)")
def new_queue(search: Search, strategy: str) -> tuple[Queue, int]:
    """Suspended derivations cannot hold the queue itself, so they have its number."""
    queue = Queue(search, strategy)
    search.queues[id(queue)] = queue
    return queue, id(queue)


@builtin("$enqueue(+Queue, +Depth, +Races, +Suspension)")
def enqueue(search: Search, queue: int, depth: int, races: list[int], suspension: Suspension) -> None:
    """Add a derivation."""
    known = search.queue(queue)
    known.add(Entry(suspension, depth, known.level + 1, tuple(races)))


@builtin("$dequeue(+Queue, -Suspension)")
def dequeue(search: Search, queue: Queue) -> Suspension | None:
    """Fails if it is empty."""
    entry = queue.take()
    return None if entry is None else entry.suspension


@builtin("$new_race(+Queue, -Race)")
def new_race(search: Search, queue: int) -> int | None:
    """Number a call whose rules may cut each other off. Fails if they cannot."""
    return search.queue(queue).new_race()


@builtin("$win(+Queue, +Race, +Offset)")
def win(search: Search, queue: int, race: int, offset: int) -> None:
    """A rule has come to its cut."""
    search.queue(queue).win(race, Interval(*search.machine.instants).plus(Interval(-offset, -offset)))


@builtin("$still_open(+Queue, +Races, +Offset, -Stretches)")
def still_open(search: Search, queue: int, races: list[Term], offset: int) -> list[Term]:
    """The current instants at which no other rule has won."""
    stretches, lost = [Interval(*search.machine.instants)], search.queue(queue).lost
    for instants in (instants for race in races if isinstance(race, int) for instants in lost.get(race, ())):
        stretches = [part for stretch in stretches for part in stretch.without(instants.plus(Interval(offset, offset)))]
    return [Struct("$", tuple(map(bound_number, stretch))) for stretch in stretches]
