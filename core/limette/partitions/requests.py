"""The way in, which every timeline takes. The rest of the package is imported only for large tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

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


def best_run(request: Request, whole: Callable[[], Run]) -> Run:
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
