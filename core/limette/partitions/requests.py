"""The way in, which every timeline takes. The rest of the package is imported only for large tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from limette.base.memory_watch import TooLarge
from limette.errors import UsageError
from limette.queries.run import Conditions, Run
from limette.search.limits import MemoryLimit, give_back_memory

if TYPE_CHECKING:
    from limette.base.intervals import Interval
    from limette.partitions.folders import OutputFolder
    from limette.partitions.sizes import Urge
    from limette.program.modules import Module
    from limette.queries.query import Query
    from limette.syntax import ReadTerm
    from limette.terms import Term

_Result = TypeVar("_Result")


class Request(NamedTuple):
    """A timeline as it is asked. `compile` reads the tables that the goal needs, as they are at that moment."""

    module: Module
    compile: Callable[[], Query]
    goal: ReadTerm
    parameters: dict[str, Term]
    instants: Interval
    minimum: float
    conditions: Conditions
    by: str | None
    folder: OutputFolder | None
    seconds_spent: float = 0
    """Of the time limit, by an earlier try."""


def best_result(request: Request, whole: Callable[[], Run], finish: Callable[[Run], _Result]) -> _Result:
    """What `finish` makes of the best run. If the whole meets the memory limit, parts get a second try."""
    program = request.module.program
    is_unread = not any(any(table.facts.values()) for table in program.inputs.tables)
    result = finish(run := _best_run(request, whole))
    is_exhausted = any(str(request.conditions.memory) in reason for reason in run.missing)
    if is_exhausted and is_unread and run.statistics.partitioning is None and not program.workers.checkpoints:
        if isinstance(outcome := _second_try(request, run), Run):
            return finish(outcome)
        run.statistics.partitioning = outcome and f"not partitioned: {outcome}"
    return result


def _second_try(request: Request, first: Run) -> Run | str | None:
    from limette.partitions.safety import Reached, Unsplittable
    from limette.partitions.sizes import Urge

    if not request.module.program.inputs.tables:
        return None
    try:
        Reached(first.query).check_independence()  # Before the rows are taken back, since it may have changed them.
        give_back_memory()
        return _in_parts(request._replace(seconds_spent=first.statistics.seconds), Urge.EXHAUSTED)
    except (Unsplittable, TooLarge) as refusal:
        return str(refusal)


def _best_run(request: Request, whole: Callable[[], Run]) -> Run:
    """One that has been finished in parts, or else the `whole`, which has yet to begin."""
    program, by = request.module.program, request.by
    if by is not None and not (isinstance(by, str) and by):
        raise UsageError(f"a job is partitioned by the name of a column, or by time, not {by!r}")
    series = program.workers.checkpoints
    saved = {kind for kind in ("parts", "state") if series and series.resumes and series.next_file(kind).exists()}
    if series and by and "state" in saved:
        raise series.refusal("the checkpoint is of a job that was not partitioned")
    if "state" in saved or request.instants.is_empty or not (by or program.inputs.tables):
        return whole()
    from limette.partitions.sizes import Urge

    outcome = _in_parts(request, Urge.ASKED if by else Urge.RESUMED if saved else None)
    if isinstance(outcome, Run):
        return outcome
    if by:
        request.compile()  # A table may be unreadable.
        raise UsageError(f"cannot partition by {by}: there is no table that can be read in parts")
    try:
        run = whole()
    except TooLarge as error:
        too_large = error.with_traceback(None)  # Its frames hold what has been read.
    else:
        run.statistics.partitioning = outcome and f"not partitioned: {outcome}"
        return run
    too_large.__context__ = None
    give_back_memory()
    if isinstance(outcome := outcome or _in_parts(request, Urge.TOO_LARGE), Run):
        return outcome
    too_large.message += f"\nIt cannot be read in parts: {outcome}" if outcome else ""
    raise too_large


def _in_parts(request: Request, urge: Urge | None) -> Run | str | None:
    """The finished run, or why large tables could not be cut, or None if there is no call for that."""
    from limette.partitions.sizes import need_for_parts

    program, memory = request.module.program, request.conditions.memory
    if (need := need_for_parts(program, memory, urge)) is None:
        return None
    from limette.partitions.job import run_in_parts

    sharers = (os.cpu_count() or 1) if program.workers.address else program.settings.nthreads
    return run_in_parts(request, need, MemoryLimit(memory.size, sharers=sharers).allowed)
