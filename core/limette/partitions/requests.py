"""The way in, which every timeline takes. The rest of the package is imported only for large tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from limette.errors import UsageError
from limette.search.limits import MemoryLimit

if TYPE_CHECKING:
    from limette.base.intervals import Interval
    from limette.partitions.folders import OutputFolder
    from limette.program.modules import Module
    from limette.queries.query import Query
    from limette.queries.run import Conditions, Run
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


def in_parts(request: Request) -> Run | str | None:
    """The finished run, or why large tables could not be cut, or None if there is no call for that."""
    program, by = request.module.program, request.by
    if by is not None and not (isinstance(by, str) and by):
        raise UsageError(f"a job is partitioned by the name of a column, or by time, not {by!r}")
    series = program.workers.checkpoints
    is_resumed = series is not None and series.resumes and series.next_file("parts").exists()
    if series is not None and series.resumes and series.next_file("state").exists():
        if by is not None:
            raise series.refusal("the checkpoint is of a job that was not partitioned")
        return None
    need = None
    if program.inputs.tables and not request.instants.is_empty:
        from limette.partitions.sizes import need_for_parts

        has_workers = program.workers.scheduler(program.settings) is not None
        need = need_for_parts(program, request.conditions.memory, has_workers, by is not None, is_resumed)
    if need is None:
        if by is not None and not request.instants.is_empty:
            raise UsageError(f"cannot partition by {by}: there is no table that can be read in parts")
        return None
    from limette.partitions.job import run_in_parts

    sharers = os.cpu_count() or 1 if program.workers.address else program.settings.nthreads
    return run_in_parts(request, need, MemoryLimit(request.conditions.memory.size, sharers=sharers).allowed)
