"""Running a query: here or on workers, within its limits, and with its results as Python values."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from dataclasses import dataclass, field

from limette.base.intervals import INFINITY, NOW, Interval
from limette.builtins.constraints import delayed_goals, inequalities
from limette.dialects.limette.builtins.features import feature_constraints
from limette.errors import LimetteWarning
from limette.kernel.facts.relation import Relation
from limette.kernel.results.columns import answer_columns, timeline_columns
from limette.kernel.results.query_table import QueryTable
from limette.queries.attempts import Answered, Attempt
from limette.queries.query import Query
from limette.results.answers import Answer
from limette.results.columns import Columns, Track
from limette.results.spool import Spool
from limette.scheduling import Scheduler, Statistics
from limette.search.events import Delayed, Event, Exhausted, Failure, Incomplete, Place, Refused
from limette.search.limits import Deadline, MemoryLimit
from limette.search.search import Plan, Search
from limette.terms import Term, Var

_PROGRESS_SECONDS = 0.1
_Batch = tuple[Search, Relation, int]
_WATCHED_ANSWERS = 100
"""Looking for what to warn of is too slow to do for each answer, so after this many it waits for the end."""


@dataclass(frozen=True)
class Progress:
    """How far a query is. `fraction` is a rough share of the work, where there is one to tell."""

    inferences: int
    answers: int
    seconds: float
    fraction: float | None
    stage: str | None = None
    """Where a job of many queries or parts is, in words."""


@dataclass(frozen=True)
class Conditions:
    """What all queries of an engine run under."""

    timeout: float | None = None
    memory: MemoryLimit = field(default_factory=MemoryLimit)
    progress: Callable[[Progress], None] | None = None
    is_interrupted: Callable[[], bool] = lambda: False
    """Asked between slices. An interrupted run ends as incomplete, and goes on if its results are asked for again."""


class Run:
    """One execution of a query. Afterwards `incomplete` says why there may be more answers, if there may."""

    def __init__(self, query: Query, conditions: Conditions, scheduler: Scheduler | None) -> None:
        self.query = query
        self.statistics = Statistics()
        self.incomplete: str | None = None
        self.search: Search | None = None
        """The part of the search that is in this process, once it has begun."""
        self.delayed: list[Delayed] = []
        """What waits for a gate. Asking for the results again takes it up, and gives only new answers."""
        self.missing: dict[str, None] = {}
        """Why answers are lost for good."""
        self._suspended: Generator[_Batch | None, None, None] | None = None
        self._program = query.module.program
        self._conditions = conditions
        self._scheduler = scheduler
        self._table = QueryTable(len(query.variables))
        self._question: list[object] = []
        self._unread: _Batch | None = None
        self._nested: Relation | None = None
        """The last batch that did not fit into columns."""
        self._wants_batches = False
        self._answers = 0
        self._resumed = self._next_report = 0.0

    @property
    def conditions(self) -> Conditions:
        return self._conditions

    @property
    def is_suspended(self) -> bool:
        return self._suspended is not None

    @property
    def can_go_on(self) -> bool:
        return self.is_suspended or bool(self.delayed)

    def close(self) -> None:
        """Give up a suspended search."""
        rows, self._suspended = self._suspended, None
        if rows is not None:
            rows.close()

    def answers(self) -> Generator[Answer, None, None]:
        """One for each derivation at instant 0, in order."""
        names, clock = list(self.query.variables), self._program.inputs.clock
        with closing(self._batches(False, NOW, 0)) as batches:
            for search, rows, first in batches:
                for row in range(first, rows.rows):
                    self._unread = search, rows, row + 1
                    values, attributes, start, end, degree = rows.row(search.machine, row)
                    yield Answer(
                        dict(zip(names, values, strict=True)),
                        None if start == -INFINITY else start,
                        None if end == INFINITY else end,
                        degree,
                        self._constraints(values, attributes),
                        clock,
                    )
                    if self._unread is None:
                        break

    def found_with_last(self) -> Columns | None:
        """Take the answers that came with the last of `answers`, if they are flat. From now on, many come at a time."""
        self._wants_batches = True
        if self._unread is None:
            return None
        search, rows, first = self._unread
        columns = answer_columns(rows, search.machine, first) if rows is not self._nested else None
        if columns is None:
            self._nested = rows
            return None
        self._unread = None
        return Columns(*columns)

    def timeline(self, instants: Interval, minimum: float) -> list[Track] | Columns | Spool:
        if not instants.is_empty:
            for _ in self._batches(True, instants, minimum):
                pass
        return [] if self.is_suspended and not self.delayed else self.content()

    def tracks(self, instants: Interval, minimum: float) -> list[Track]:
        timeline = self.timeline(instants, minimum)
        return timeline if isinstance(timeline, list) else list(timeline.tracks())

    def content(self) -> list[Track] | Columns:
        """What its table holds by now."""
        heap = self._search(True).machine
        heap.owner = None
        if (columns := timeline_columns(self._table, heap)) is not None:
            return Columns(*columns)
        return [
            Track(values, starts, ends, degrees, self._constraints(values, attributes))
            for values, attributes, starts, ends, degrees in self._table.timelines(heap)
        ]

    def _search(self, is_timeline: bool) -> Search:
        memory = self._conditions.memory
        return Search(self._program, Plan(len(self.query.variables), is_timeline, memory.size), memory)

    def _batches(self, is_timeline: bool, instants: Interval, minimum: float) -> Generator[_Batch, None, None]:
        """The batches up to the next interrupt."""
        is_new = self.search is None
        rows = self._suspended or (self._begin(is_timeline, instants, minimum) if is_new else self._resume(is_timeline))
        self._suspended = self.incomplete = None
        try:
            for batch in rows:
                if batch is None:
                    self._suspended, self.incomplete = rows, self._reasons() or "the search was interrupted"
                    return
                yield batch
            self.incomplete = self._reasons()
        finally:
            if not self.is_suspended:
                rows.close()

    def _begin(self, is_timeline: bool, instants: Interval, minimum: float) -> Generator[_Batch | None, None, None]:
        query = self.query

        def start(search: Search) -> None:
            query.start(search, instants, minimum)
            self.search = search

        asked = [query.goal, [*query.variables.values()], [*query.values.items()]]
        self._question = [is_timeline, *instants, float(minimum), *asked]
        return self._rows(is_timeline, start, self._scheduler)

    def _resume(self, is_timeline: bool) -> Generator[_Batch | None, None, None]:
        """Take up what has been delayed. A checkpoint has no place for that, so with one it stays in this process."""
        self._program.inputs.prepare(self.query.module, self.query.goal)
        waiting, self.delayed = [delayed.element for delayed in self.delayed], []
        scheduler = (
            None if self._program.workers.checkpoints else self._program.workers.scheduler(self._program.settings)
        )
        yield from self._rows(is_timeline, lambda search: search.go_on_with(waiting), self._scheduler and scheduler)

    def _rows(
        self, is_timeline: bool, start: Callable[[Search], None], scheduler: Scheduler | None
    ) -> Generator[_Batch | None, None, None]:
        """Batches of answers, each with its first new row, and None at an interrupt.

        A shared search starts over in this process if it comes to a side effect, or before the program changes.
        """

        def begin() -> Search:
            start(search := self._search(is_timeline))
            return search

        def start_over(reason: str, unread: int = 0) -> None:
            events.close()
            attempt.start_over(unread)
            self._answers, self.statistics.stayed_local = self._answers - unread, reason
            self.delayed = self.delayed if attempt.stops_at_gates else [*delayed]

        def recall() -> None:
            """Workers are ahead of the reader, and would not see the change."""
            if attempt.search.is_shared and not events.gi_running:  # type: ignore[attr-defined]
                start_over("the program has changed while the query was open", self._drop_unread(attempt.search))
                attempt.catch_up()

        attempt, delayed, search = Attempt(begin), [*self.delayed], None
        while search is not attempt.search:
            search, self._resumed = attempt.search, time.monotonic()
            watch = self._program.workers.recalling(recall) if scheduler else nullcontext()
            with closing(search), closing(events := self._events(attempt, scheduler)), watch:
                for news in attempt.news(events):
                    if isinstance(news, Answered):
                        self._answers += news.rows.rows - news.first
                        self._note_time()
                        yield search, *news
                        self._resumed = time.monotonic()
                    elif news is None:
                        yield None
                        self._resumed = time.monotonic()
                    elif isinstance(news, str):
                        self._program.output.write(news)
                    elif isinstance(news, Refused):
                        start_over(f"the query calls {news.predicate}")
                    else:
                        yield from self._note(news, is_timeline)
                        if isinstance(news, Exhausted):
                            break
            scheduler = None

    def _drop_unread(self, search: Search) -> int:
        """The rest of the batch that `answers` is at, if that is from this search."""
        if self._unread is None or self._unread[0] is not search:
            return 0
        (_, rows, row), self._unread = self._unread, None
        return rows.rows - row

    def _note(
        self, event: Failure | Exhausted | Incomplete | Delayed, is_timeline: bool
    ) -> Generator[_Batch | None, None, None]:
        if isinstance(event, Failure):
            raise self.query.error(event)
        if isinstance(event, Exhausted):
            self.missing[f"the search met {event.limit}{self._whereabouts(event.place)}"] = None
        elif isinstance(event, Incomplete):
            self.missing[event.reason] = None
        else:
            self.delayed.append(event)
            if self._program.settings.gates == "stop":
                yield None
                yield from self._resume(is_timeline)

    def _reasons(self) -> str | None:
        reasons = list(self.missing)
        if self.delayed:
            others = f", and {len(self.delayed) - 1:,} more" if len(self.delayed) > 1 else ""
            reasons.append(f"waiting for the gate of {self.delayed[0]}{others}")
        return "; ".join(reasons) or None

    def _events(self, attempt: Attempt, scheduler: Scheduler | None) -> Generator[Event | None, None, None]:
        search, inferences = attempt.search, self.statistics.inferences
        if search.plan.is_timeline:
            search.machine.results = self._table
        if scheduler is not None:
            yield from self._shared_events(search, scheduler)
        if self._scheduler is not None and self._program.workers.checkpoints and not search.finished:
            problem = f"the rest of the query is not saved in the checkpoint: {self.statistics.stayed_local}"
            warnings.warn(problem, LimetteWarning, stacklevel=1)
        while not search.finished:
            search.holds_output = attempt.repeats_output
            self._pace(search)
            search.advance()
            if search.finished or self._answers < _WATCHED_ANSWERS:
                search.warn()
            self.statistics.inferences = inferences + search.inferences
            if self._is_overdue(search) and not search.finished:
                search.end(Exhausted(self._time_limit, search.predicate_at_work()))
            yield from search.take_events()
            if self._conditions.is_interrupted() and not search.finished:
                yield None

    def _shared_events(self, search: Search, scheduler: Scheduler) -> Generator[Event | None, None, None]:
        """They end with the job, or as soon as all that is left of it has to stay in this process."""
        from limette.parallel.jobs import QueryJob

        job, inferences = QueryJob(search, self._question, self.statistics), self.statistics.inferences
        if job.has_to_stay():
            return
        search.holds_output = True
        self._pace(search)
        with closing(scheduler.run(job, self.statistics)) as batches:
            for batch in batches:
                self.statistics.inferences = inferences + search.inferences
                search.warn()
                yield from search.take_events()
                yield from job.local.batches.unpack(batch) if batch else ()
                self._pace(search)
                if job.has_to_stay():
                    return
                if self._is_overdue(search):
                    search.end(Exhausted(self._time_limit, None if search.finished else search.predicate_at_work()))
                    yield from search.take_events()
                if self._conditions.is_interrupted():
                    job.suspend()
                    yield None

    @property
    def _time_limit(self) -> str:
        return f"the time limit of {self._conditions.timeout:g} s"

    def _pace(self, search: Search) -> None:
        """Say how far its next slice may go."""
        machine, timeout = search.machine, self._conditions.timeout
        machine.answers_one_by_one, machine.answers_in_batches = not self._wants_batches, self._wants_batches
        if timeout is not None:
            search.deadline = Deadline(self._resumed + timeout - self.statistics.seconds, self._time_limit)

    def _note_time(self) -> None:
        """The time that the reader of lazy answers takes does not count."""
        now = time.monotonic()
        self.statistics.seconds += now - self._resumed
        self._resumed = now

    def _is_overdue(self, search: Search) -> bool:
        """Also reports progress, when that is due."""
        self._note_time()
        seconds, report, timeout = self.statistics.seconds, self._conditions.progress, self._conditions.timeout
        if report is not None and seconds >= self._next_report:
            self._next_report = seconds + _PROGRESS_SECONDS
            fraction = None if search.is_shared else search.machine.progress()
            report(Progress(self.statistics.total_inferences, self._answers, seconds, fraction))
        return timeout is not None and seconds > timeout

    @staticmethod
    def _whereabouts(place: Place | None) -> str:
        return f" in {place.unit[1]}/{place.unit[2]}" if place is not None else ""

    def _constraints(self, values: tuple[Term, ...], attributes: list[tuple[Var, Term]]) -> tuple[Term, ...]:
        if not attributes:
            return ()
        typed = feature_constraints(self._program, values, attributes)
        different = (inequality.formula for inequality in inequalities([*values, *typed], attributes))
        return *typed, *different, *delayed_goals(attributes)


class GatheredRun(Run):
    """A run whose timeline others derive. Its `search` only holds the table that they are gathered in."""

    search: Search

    def __init__(self, query: Query, conditions: Conditions, table: QueryTable | None = None) -> None:
        super().__init__(query, conditions, None)
        self.search = self._search(True)
        self.search.machine.owner = None
        self.search.machine.results = self._table = self._table if table is None else table

    def _batches(self, is_timeline: bool, instants: Interval, minimum: float) -> Generator[_Batch, None, None]:
        self.incomplete = self._reasons()
        yield from ()
