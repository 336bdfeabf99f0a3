"""The driver's side of a partitioned job: survey, plan, deal if need be, and gather the parts."""

from __future__ import annotations

import math
import pickle
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from limette.base.intervals import Interval
from limette.errors import DataError, GoalError, ProgramError, UsageError
from limette.parallel.fingerprints import fingerprint
from limette.parallel.image import ProgramImage
from limette.parallel.tasks import muster
from limette.partitions.axes import Axis, KeyAxis, Range
from limette.partitions.choice import Large, axes_for
from limette.partitions.journal import Finished, Journal
from limette.partitions.merging import MergedRun
from limette.partitions.planning import Cutting, gaps
from limette.partitions.requests import Request
from limette.partitions.rows import checksum
from limette.partitions.safety import Reached, Unsplittable
from limette.partitions.shelves import Parcel, Shelf, new_shelf
from limette.partitions.sizes import Need
from limette.partitions.survey import Surveyor
from limette.partitions.tasks import (
    Common,
    Deal,
    Evaluate,
    Findings,
    Holder,
    Lot,
    Outcome,
    Survey,
    Task,
    Unseen,
    check_seen,
)
from limette.queries.run import GatheredRun, Progress
from limette.results.columns import Columns
from limette.scheduling import Fingerprint, Performed, WorkerStatistics
from limette.search.events import Exhausted, Failure, Incomplete, Refused
from limette.search.limits import MemoryLimit
from limette.tables.pieces import Piece, uncut

_Task = TypeVar("_Task", bound=Task)

_PARTS_PER_WORKER = 4
_WORTH_A_PART = 50_000  # rows
_WORTH_IT = 0.9  # of the time that one process would take


class _Stopped(Exception):
    pass


def run_in_parts(request: Request, need: Need, memory: int) -> GatheredRun | str:
    """The finished run, or why the job is to run whole."""
    with new_shelf() as shelf:
        outcome = _best_try(request, need, memory, shelf)
    if isinstance(outcome, Unsplittable) and request.by:
        raise UsageError(f"cannot partition by {request.by}: {outcome.reason}", outcome.location)
    return str(outcome) if isinstance(outcome, Unsplittable) else outcome


def _best_try(request: Request, need: Need, memory: int, shelf: Shelf) -> GatheredRun | Unsplittable:
    """Fewer and fewer of the tables are tried as the large ones.

    If the whole fits, it is also left to say what is wrong with a job that fails.
    """
    tables, refusal = [Large(candidate) for candidate in need.candidates], Unsplittable("the goal reads no table")
    job = None
    while tables and job is None:
        with ExitStack() as stack:
            try:
                for large in tables:
                    stack.enter_context(large.standing_in(need.part_rows(memory), memory, shelf))
                reached = Reached(request.compile())
                reached.check_independence()
                if used := [large for large in tables if large.predicates(reached)]:
                    axes = axes_for(reached, used, request.instants, request.by)
                    job = _Job(request, need, memory, reached, used, axes, shelf, stack)
                    return job.run()
            except Unsplittable as error:
                refusal = error
            except (DataError, GoalError, ProgramError) as error:
                if request.by or not (need.fits and job and job.is_fresh):
                    raise
                refusal = Unsplittable(error.message)
            if job is not None and job.is_fresh:
                job.abandon()
        tables = tables[:-1]
    return refusal


class _Job:
    def __init__(
        self,
        request: Request,
        need: Need,
        memory: int,
        reached: Reached,
        tables: list[Large],
        axes: list[Axis],
        shelf: Shelf,
        stack: ExitStack,
    ) -> None:
        self.is_fresh = False
        """Whether it has begun, and not from the parts of an earlier run."""
        self._request, self._need, self._tables, self._stack = request, need, tables, stack
        self._started = time.monotonic() - request.seconds_spent
        self._query, self._program = reached.query, reached.program
        self._run = MergedRun(self._query, request.conditions, need.part_rows(memory) // 2)
        self._statistics = self._run.statistics
        self._workers: dict[tuple[str, int], WorkerStatistics] = {}
        self._unseen: set[type] = set()
        self._journal: Journal | None = None
        self._stage, self._done, self._to_do, self._answers = "", 0, 0, 0
        self._next_report = 0.0
        try:
            image = pickle.dumps(ProgramImage.of(self._program), protocol=5)
        except DataError as error:
            raise Unsplittable(error.message) from None
        self._common = Common(
            image,
            request.goal._replace(term=self._query.goal),
            request.parameters,
            request.instants,
            request.minimum,
            [large.table(reached) for large in tables],
            axes,
            need.part_rows(memory),
            memory,
            self._program.workers.checkpoints is not None,
            str(Path.cwd()),
            shelf,
            stack.enter_context(new_shelf(str(request.folder.path))) if request.folder else None,
        )

    def run(self) -> GatheredRun:
        done = self._resume()
        self.is_fresh = not done
        surveyor = Surveyor(self._survey)
        try:
            if gaps(done):
                self._crew = self._stack.enter_context(closing(muster(self._program, self._common)))
                files = [(number, pieces) for number, large in enumerate(self._tables) for pieces in large.files]
                self._evaluate(surveyor.survey(files), done)
            else:
                self._statistics.partitioning = f"all {len(done):,} parts were in the checkpoint"
        except _Stopped as stop:
            self._run.missing[str(stop)] = None
            if self._statistics.partitioning is None:
                self._statistics.partitioning = f"stopped before its parts were chosen: {self._need.reason}"
        self._run.merge(partial(self._report, "sections merged"))
        for warning in surveyor.warnings():
            warnings.warn(warning, stacklevel=1)
        self._statistics.seconds = time.monotonic() - self._started
        return self._run

    def abandon(self) -> None:
        if self._journal is not None:
            self._journal.discard()
        if self._request.folder is not None:
            self._request.folder.start_over()

    # The checkpoint

    def _resume(self) -> list[Range]:
        """Take in the parts that an earlier run has finished."""
        series, folder = self._program.workers.checkpoints, self._request.folder
        if series is None:
            return []
        self._journal = self._stack.enter_context(closing(Journal(series, self._fingerprint())))
        done, files = list[Range](), list[str]()
        for finished in self._journal.saved():
            label = self._journal.label(self._journal.axis, finished.part)
            is_there = finished.file is None or (folder and folder.has(finished.file, label))
            if is_there and any(gap.low <= finished.part.low and finished.part.high <= gap.high for gap in gaps(done)):
                self._absorb(finished)
                done.append(finished.part)
                files += [finished.file] if finished.file else []
        if folder is not None and done:
            folder.begin(sorted(files))
        return done

    def _fingerprint(self) -> Fingerprint:
        request, query, data = self._request, self._query, list[object]()
        for large, table in zip(self._tables, self._common.tables, strict=True):
            data += self._program.inputs.declarations(large.candidate.inputs[0].module)
            for whole in map(uncut, large.files):
                data += [checksum(table.rows(whole))] if whole.frame else []
                data += (list(each.stamp or ()) for each in whole.stretches)
        asked = [query.goal, [*query.variables.values()], [*query.values.items()], request.folder is not None]
        return fingerprint(self._program, ["parts", *request.instants, float(request.minimum), *asked, data])

    # The stages

    def _survey(self, tasks: list[Survey]) -> Iterator[tuple[Survey, Findings]]:
        for task, findings in self._perform("pieces surveyed", tasks):
            for lot in findings.lots:
                lot.holder = self._common.shelf.keep([lot.holder])[0] if isinstance(lot.holder, Parcel) else lot.holder
            yield task, findings

    def _plan(self, lots: list[Lot], done: list[Range]) -> Cutting:
        rows, workers, saved = sum(lot.rows for lot in lots), self._crew.size, self._journal and self._journal.axis
        share = math.ceil(rows / (_PARTS_PER_WORKER * workers))
        size = min(self._common.piece_rows, share if self._request.by else max(share, _WORTH_A_PART))
        cuttings, refusal = [], Unsplittable(f"the checkpoint has parts by {saved}")
        for number, axis in enumerate(self._common.axes):
            try:
                cuttings += [Cutting(number, axis, lots, size, done)] if not done or axis.name == saved else []
            except Unsplittable as error:
                refusal = error
        if not cuttings:
            raise refusal
        best = min(cuttings, key=lambda cutting: cutting.cost(workers))
        is_optional = self._need.fits and not (self._request.by or done)
        if is_optional and workers > 1 and best.cost(workers)[1] > _WORTH_IT * rows:
            raise Unsplittable(f"parts by {best.axis.name} would overlap too much, or be too uneven")
        return best

    def _hand_out(self, cutting: Cutting, lots: list[Lot]) -> list[list[tuple[int, Holder]]]:
        """What each part is to read, in the order of the rows."""
        holders: list[dict[int, Holder]] = [
            dict.fromkeys(parts, lot.holder) for lot, parts in zip(lots, cutting.readers, strict=True)
        ]
        spread = [at for at, parts in enumerate(cutting.readers) if len(parts) > 1 and cutting.needs_dealing]
        tasks = [Deal([(lots[at].table, lots[at].holder)], cutting.number, cutting.parts, at) for at in spread]
        for task, parcels in self._perform("pieces dealt out", tasks):
            holders[task.lot] = dict(zip(parcels, self._common.shelf.keep([*parcels.values()]), strict=True))
            if isinstance(holder := lots[task.lot].holder, Parcel):
                Path(holder.path).unlink()
        handed: list[list[tuple[int, Holder]]] = [[] for _ in cutting.parts]
        for lot, some in zip(lots, holders, strict=True):
            for part, holder in some.items():
                handed[part].append((lot.table, holder))
        return handed

    def _evaluate(self, lots: list[Lot], done: list[Range]) -> None:
        cutting, parts = self._plan(lots, done), len(done)
        span = Interval(min([0, *(lot.span.first for lot in lots)]), max([0, *(lot.span.last for lot in lots)]))
        handed = zip(self._hand_out(cutting, lots), cutting.parts, strict=True)
        tasks = [Evaluate(holders, cutting.number, part, span) for holders, part in handed]
        notes = [f"{len(done):,} from the checkpoint"] * bool(done) + ["rows dealt out first"] * cutting.needs_dealing
        room = MemoryLimit(self._common.memory)
        while tasks:
            parts, halves = parts + len(tasks), list[Evaluate]()
            how = f"{parts:,} part{'s' * (parts != 1)}{''.join(f', {note}' for note in notes)}"
            reasons = f"{self._need.reason}; {cutting.axis.reason}"
            self._statistics.partitioning = f"partitioned by {cutting.axis.name} ({how}): {reasons}"
            for task, outcome in self._perform("parts", tasks, parts - len(tasks)):
                if isinstance(outcome.ending, Exhausted):
                    self._attend()
                    if self._need.is_second_try:
                        raise Unsplittable(f"a part has met {outcome.ending.limit} too")
                    if len(smaller := cutting.halves(task.part)) > 1:
                        halves += (replace(task, part=part) for part in smaller)
                        parts -= 1
                        continue
                self._accept(cutting.axis, task.part, outcome)
                if self._need.is_second_try and room.is_passed:
                    raise Unsplittable(f"the answers of the parts have met {room} too")
            tasks = halves
        variables, axis = list(self._query.variables.values()), cutting.axis
        key = variables.index(axis.variable) if isinstance(axis, KeyAxis) else None
        if self._need.fits and not (self._request.folder or done) and self._run.is_ordered_by_chance(key):
            raise Unsplittable("its answers differ only after a variable without a value, so their order would change")

    def _accept(self, axis: Axis, part: Range, outcome: Outcome) -> None:
        match outcome.ending:
            case Failure() as failure:
                raise self._query.error(failure)
            case Refused(predicate):
                raise Unsplittable(f"the query calls {predicate}")
            case Exhausted(limit):
                if self._need.fits and not self._request.by:
                    raise Unsplittable(f"a part that cannot be halved has met {limit}")
                self._run.missing[f"a part by {axis.name} that cannot be halved met {limit}"] = None
        name, rows = None, 0
        if outcome.file is not None:
            assert self._request.folder is not None and self._common.output is not None
            (parcel,) = self._common.output.keep([outcome.file.parcel], is_lasting=True)
            name, rows = self._request.folder.add(Path(parcel.path)), outcome.file.rows
        self._absorb(finished := Finished(part, outcome.batch, name, rows), outcome.columns)
        if self._journal is not None and outcome.ending is None:
            self._journal.record(axis.name, finished)

    def _absorb(self, finished: Finished, columns: Columns | None = None) -> None:
        self._answers += finished.rows + len(columns or ())
        for event in self._run.absorb(finished.batch, columns):
            if not isinstance(event, Incomplete):
                raise Unsplittable("the query writes, or waits for a gate")
            self._run.missing[event.reason] = None

    # The crew

    def _perform(self, stage: str, tasks: Sequence[_Task], before: int = 0) -> Iterator[tuple[_Task, Any]]:
        """A task whose rows its worker does not see goes out again with them, and so do all like it from then on."""
        self._stage, self._done, self._to_do = stage, before, before + len(tasks)
        while tasks:
            own = [task for task in tasks if self._is_for_driver(task)]
            sent, tasks = [task for task in tasks if not self._is_for_driver(task)], []
            for task in own:
                self._attend()
                assert isinstance(task, Survey)
                check_seen(task.piece)
                yield task, self._counted(Performed(replace(task, keeps=True)(self._common)))
            with closing(self._crew.map(map(self._prepared, sent), self._attend)) as results:
                for task, done in zip(sent, results, strict=True):
                    if isinstance(done.result, Unseen):
                        self._unseen.add(done.result.kind)
                        tasks.append(task)
                    else:
                        yield task, self._counted(done)

    def _is_for_driver(self, task: Task) -> bool:
        return isinstance(task, Survey) and (Piece in self._unseen or task.piece.frame is not None)

    def _prepared(self, task: _Task) -> _Task:
        if isinstance(task, Survey):
            return task
        task = task.carrying(self._common, self._unseen)
        if isinstance(task, Evaluate):
            timeout, journal = self._request.conditions.timeout, self._journal
            seconds = None if timeout is None else self._started + timeout - time.monotonic()
            label = journal.label(self._common.axes[task.axis].name, task.part) if journal else None
            return replace(task, seconds=seconds, label=label)
        return task

    def _counted(self, done: Performed[Any]) -> Any:
        self._done += 1
        inferences = done.result.inferences if isinstance(done.result, Outcome) else 0
        if done.host:
            worker = self._workers.setdefault((done.host, done.process), WorkerStatistics(host=done.host))
            worker.inferences += inferences
            worker.elements_taken += isinstance(done.result, Outcome)
            self._statistics.workers = list(self._workers.values())
        else:
            self._statistics.inferences += inferences
        return done.result

    def _attend(self) -> None:
        """Report progress, and watch the limits."""
        self._report(self._stage, self._done, self._to_do)
        conditions = self._request.conditions
        if conditions.timeout is not None and time.monotonic() - self._started > conditions.timeout:
            raise _Stopped(f"the search met the time limit of {conditions.timeout:g} s")
        if conditions.is_interrupted():
            raise _Stopped("the search was interrupted")

    def _report(self, stage: str, done: int, to_do: int) -> None:
        report, seconds = self._request.conditions.progress, time.monotonic() - self._started
        if report is not None and seconds >= self._next_report:
            self._next_report, stage = seconds + 0.1, f"{done:,} of {to_do:,} {stage}"
            report(Progress(self._statistics.total_inferences, self._answers, seconds, done / max(to_do, 1), stage))
