"""What is left of a query's search, as the rows of `queue`."""

from __future__ import annotations

from collections.abc import Iterator

from limette.kernel.vm.alternatives import alternatives
from limette.queries.run import Run
from limette.results.formats.text import show_interval
from limette.search.events import Place
from limette.syntax import show

HEADER = ("state", "element", "instants", "degree")
_MOST_ALTERNATIVES = 50
_KINDS = {"rules": "further rules", "facts": "further facts", "branch": "another branch"}


def pending_elements(run: Run) -> Iterator[tuple[str, str, str, str]]:
    """In the order in which they would be taken up."""
    search = run.search
    if search is not None and not search.finished:
        machine = search.machine
        state, where = "interrupted" if run.is_suspended else "next", _whereabouts(search.place())
        yield state, f"a derivation {where}", show_interval(*machine.instants), f"{machine.degree:g}"
        listed = alternatives(machine, _MOST_ALTERNATIVES + 1)
        for kind, frames, start, end, degree in listed[:_MOST_ALTERNATIVES]:
            where = _whereabouts(search.place(frames) if frames else None)
            yield "waiting", f"{_KINDS[kind]} {where}", show_interval(start, end), f"{degree:g}"
        if len(listed) > _MOST_ALTERNATIVES:
            yield "waiting", f"up to {machine.usage[2] - _MOST_ALTERNATIVES:,} older alternatives", "", ""
    if search is not None and search.is_shared and (run.is_suspended or not run.delayed):
        for number, worker in enumerate(run.statistics.workers, 1):
            if worker.elements_held:
                count = "1 element" if worker.elements_held == 1 else f"{worker.elements_held:,} elements"
                yield "waiting", f"{count} of worker {number}, on {worker.host}", "", ""
    for delayed in run.delayed:
        yield "delayed", f"a call of {show(delayed.atom)}", show_interval(*delayed.instants), ""


def _whereabouts(place: Place | None) -> str:
    if place is None or place.unit[0] == "goal":
        return "in the query"
    kind, name, arity, *number = place.unit
    return f"in rule {number[0]}, of {name}/{arity}" if kind == "rule" else f"of {name}/{arity}"
