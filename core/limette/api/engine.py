"""The Python API."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO, TypeVar, overload

from limette.api.question import Question, is_command, outermost_window
from limette.base.intervals import Interval
from limette.dialects.catalogue import LANGUAGES
from limette.errors import GoalError, LimetteWarning, UsageError
from limette.loading.consult import consult, consult_text
from limette.loading.natives import define_function
from limette.loading.query_lint import QueryLinter, StreamLinter
from limette.partitions.requests import Request, best_result
from limette.program.modules import Module
from limette.program.program import Program
from limette.program.settings import Settings
from limette.program.table_calls import resolved
from limette.program.workers import Workers
from limette.queries.query import Query
from limette.queries.run import Conditions, GatheredRun, Progress, Run
from limette.results.answers import Answers, IncompleteWarning, Timeline
from limette.scheduling import Statistics
from limette.search.limits import MemoryLimit
from limette.syntax import ReadTerm, Source
from limette.tables import Clock, TableSource, open_table
from limette.tables.python_values import Bound, to_interval, to_lateness, to_quantity, to_term

if TYPE_CHECKING:
    from limette.api.follow import Monitor
    from limette.api.tuning.scoring import Goal
    from limette.partitions.folders import OutputFolder
    from limette.results.proof import Proof
    from limette.results.scores import Fit, Score

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Engine:
    """Rules and facts, and the answers that follow from them. Engines share no state.

    With more than one worker, queries are shared between that many processes. `timeout` is in seconds for each query,
    and `max_memory` in bytes for each process. A `safe` engine keeps its programs from files, commands, Python modules
    and hosts. `arguments` are what `argument/1` gives. `output` takes what programs write, and `progress` is called
    about ten times a second while a query runs.

    With an `address`, the workers are on a running Ray cluster, by default one for each CPU. Queries are saved in the
    directory `checkpoint` as they run, and an engine that is given it as `resume` and asked the same goes on from
    there.
    """

    def __init__(
        self,
        workers: int | None = None,
        *,
        address: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        safe: bool = False,
        arguments: Sequence[str] = (),
        output: TextIO | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        for name, limit in ("timeout", timeout), ("max_memory", max_memory):
            if limit is not None and not (isinstance(limit, int | float) and limit > 0):
                raise UsageError(f"{name} must be a positive number, not {limit!r}")
        self.on_inline_query: Callable[[Answers], None] | None = None
        """Takes the answers to each `?- Goal.` in a text that is loaded. Without it, the goal is just proved."""
        self.statistics = Statistics()
        """What the latest query has taken."""
        self._conditions = Conditions(timeout, MemoryLimit(max_memory), progress)
        self._output = output
        self._linter = QueryLinter()
        self._is_safe, self._arguments = safe, tuple(arguments)
        self._workers = Workers(address, checkpoint, resume)
        self._program = self._new_program(Settings())
        if workers is not None:
            self.set("nthreads", workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers. They start again if another query needs them."""
        self._program.environment.files.flush()
        self._workers.close()

    def clear(self) -> None:
        """Forget all rules and facts. The settings and the workers stay."""
        self._program = self._new_program(self._program.settings)

    def _new_program(self, settings: Settings) -> Program:
        program = Program(LANGUAGES, settings, self._output)
        program.workers, environment = self._workers, program.environment
        environment.run, environment.is_safe, environment.arguments = self._run_inline, self._is_safe, self._arguments
        program.inputs.memory = self._conditions.memory
        return program

    def set(self, name: str, value: object) -> None:
        """Change a setting."""
        self._workers.recall()
        self._program.set(name, value if isinstance(value, bool) else to_term(value))

    @property
    def clock(self) -> Clock | None:
        """How instants and dates correspond, if an input has a tick."""
        return self._program.inputs.clock

    # Loading

    def load(self, path: str | os.PathLike[str], dialect: str | None = None, **options: object) -> None:
        """Add a program, or a table as the facts of the predicate that its file name gives.

        `options` are the dialect's own, such as FASILL's `lattice`.
        """
        consult(self._program, Path(path), dialect, options)

    def load_text(self, source: str, dialect: str | None = None, **options: object) -> None:
        """Add the program in a string. Its module is named after the dialect."""
        consult_text(self._program, source, dialect, options)

    def add_facts(self, name: str, data: object) -> None:
        """Add facts from a path, a pandas or Polars frame, an Arrow table, or rows. The next query reads them."""
        self._program.inputs.add(self._program.current, name, _table(data))

    @overload
    def predicate(self, function: _Function, /, *, name: str | None = None) -> _Function: ...

    @overload
    def predicate(self, /, *, name: str) -> Callable[[_Function], _Function]: ...

    def predicate(self, function: Callable[..., Any] | None = None, /, *, name: str | None = None) -> Any:
        """Make a function a predicate, as a decorator. Its result, or each item that it yields, is the last argument.

        One that returns a `bool` is a test, and one that returns None fails.
        """
        if function is None:
            return partial(self.predicate, name=name)
        define_function(self._program.current, function, name)
        return function

    def _run_inline(self, module: Module, goal: ReadTerm, source: Source, is_question: bool) -> None:
        place, is_silent = source.locate(goal.start), is_command(module, goal)
        with self._ask(module, goal, source, {}, is_silent).answers() as answers:
            if is_question and not is_silent and self.on_inline_query is not None:
                self.on_inline_query(answers)
            elif next(answers, None) is not None:
                return
            elif answers.incomplete:
                warnings.warn(f"{place}: {answers.incomplete}", IncompleteWarning, stacklevel=2)
            elif not is_question:
                warnings.warn(f"{place}: the command failed", LimetteWarning, stacklevel=2)

    # Asking

    def query(self, goal: str, /, **parameters: object) -> Answers:
        """Prove a goal at instant 0: one answer for each derivation, found when it is asked for.

        Each parameter gives a variable of the goal its value. An outermost `event` or `?` gives the intervals in
        which its operand held.
        """
        module = self._program.current
        return self._ask(module, *self._read(module, goal), parameters, is_command=False).answers()

    def execute(self, command: str, /, **parameters: object) -> None:
        """Prove a goal once and at once, for its effect, as in `open 0:T ! door(_)`. It is an error if it fails."""
        module = self._program.current
        goal, source = self._read(module, command)
        with self._ask(module, goal, source, parameters, is_command(module, goal)).answers() as answers:
            if next(answers, None) is None:
                raise GoalError(answers.incomplete or "the command failed", source.locate(goal.start))

    def timeline(
        self,
        goal: str,
        /,
        *,
        during: tuple[Bound, Bound] | None = None,
        min_degree: float | None = None,
        partition_by: str | None = None,
        **parameters: object,
    ) -> Timeline:
        """When, and how truly, a goal holds: within `during`, and to at least `min_degree`.

        A bound of `during` is an instant, None for an infinite one, or a date if an input has a tick. Large tables
        are cut into parts where that is safe. `partition_by` insists on that, by a column or by `"time"`.
        """
        return self._timeline(goal, during, min_degree, partition_by, parameters, None)

    def write_timeline(
        self,
        goal: str,
        folder: str | os.PathLike[str],
        /,
        *,
        during: tuple[Bound, Bound] | None = None,
        min_degree: float | None = None,
        partition_by: str | None = None,
        **parameters: object,
    ) -> str | None:
        """Write a `timeline` to a folder, as a Parquet file for each part, so that it is never in memory as a whole.

        The result says why it is incomplete, if it is. Otherwise the folder gets the empty file `_SUCCESS`.
        """
        from limette.partitions.folders import OutputFolder

        output = OutputFolder(os.fspath(folder))
        output.finish(rest := self._timeline(goal, during, min_degree, partition_by, parameters, output))
        return rest.incomplete

    def _timeline(
        self,
        goal: str,
        during: tuple[Bound, Bound] | None,
        min_degree: float | None,
        by: str | None,
        parameters: Mapping[str, object],
        folder: OutputFolder | None,
    ) -> Timeline:
        _check_degree(min_degree)
        module, instants, minimum = self._program.current, to_interval(during, self.clock), min_degree or 0
        read, source = self._read(module, goal)
        values = {name: to_term(value) for name, value in parameters.items()}
        compiled = partial(Query.with_tables, module, read, source, values)
        request = Request(module, compiled, read, values, instants, minimum, self._conditions, by, folder)

        def finish(run: Run) -> Timeline:
            if isinstance(run, GatheredRun):
                self.statistics = run.statistics
                self._lint(run.query, read, parameters)
            return Question(run, instants, minimum).timeline()

        return best_result(request, partial(self._run, module, read, source, parameters, is_command=False), finish)

    def follow(
        self,
        goal: str,
        name: str,
        batches: Iterable[object],
        /,
        *,
        lateness: int | timedelta | str = 0,
        during: tuple[Bound, Bound] | None = None,
        min_degree: float | None = None,
    ) -> Iterator[Timeline]:
        """A goal's timeline in pieces, while the facts of `name` arrive: what each batch decides, and then the rest.

        A batch is anything that `add_facts` takes. A row may start up to `lateness` instants before the newest so far.
        Rows that no rule can look back to are dropped.
        """
        monitor = self.monitor(goal, [name], lateness, during=during, min_degree=min_degree)

        def news() -> Iterator[bool]:
            for batch in batches:
                monitor._add(name, batch)
                yield False

        return monitor._follow(news())

    def monitor(
        self,
        goal: str,
        names: str | Iterable[str],
        lateness: int | timedelta | str = 0,
        *,
        during: tuple[Bound, Bound] | None = None,
        min_degree: float | None = None,
    ) -> Monitor:
        """Follow a goal while rows are pushed into the streams with these names.

        A row may start up to `lateness` before the newest of its stream. That is a number of instants, or a duration.
        """
        from limette.api.follow import Monitor
        from limette.api.stream import Stream

        _check_degree(min_degree)
        listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
        if not listed or not all(isinstance(name, str) for name in listed):
            raise UsageError(f"a monitor needs the names of its streams, not {names!r}")
        module, instants = self._program.current, to_interval(during, self.clock)
        read, source = self._read(module, goal)

        def ask(instants: Interval) -> Question:
            nonlocal read
            run, read = self._run(module, read, source, {}, is_command=False), read._replace(written=None)  # Warn once.
            return Question(run, instants, min_degree or 0)

        allowed = to_lateness(lateness, self.clock)
        streams = {name: Stream(module, name, allowed, read.term) for name in dict.fromkeys(listed)}
        return Monitor(streams, ask, instants, self.clock, StreamLinter(read, source))

    # Tuning

    @property
    def parameters(self) -> dict[str, int | float]:
        """The value of each parameter that the program declares."""
        parameters = self._program.parameters
        return {name: parameters.named(name).value for name in parameters.names}

    def set_parameter(self, name: str, value: float | timedelta | str) -> None:
        """Give a parameter another value within its range: a number, a `timedelta`, or a duration such as `"30min"`."""
        self._workers.recall()
        self._program.parameters.set(name, to_quantity(value))

    def score(
        self, goal: str, labels: object, *, during: tuple[Bound, Bound] | None = None, min_degree: float = 0.5
    ) -> Score:
        """How well a goal's timeline, from `min_degree` on, agrees with labels.

        They are a table such as `add_facts` takes, with a column for each variable, and `time` or `start` and `end`.
        """
        from limette.api.tuning.scoring import Truth

        program, (asked, labelled) = self._program, self._with_labels(goal, labels, during, min_degree)
        question = asked.question(program, self._conditions, self._workers.scheduler(program.settings))
        self.statistics = question.run.statistics
        return Truth.of(program, labelled).score(question.timeline(), labelled)

    def fit(
        self,
        goal: str,
        labels: object,
        *,
        trials: int = 200,
        seed: int = 0,
        folds_by: str | None = None,
        folds: int | None = None,
        fixed: str | Collection[str] = (),
        during: tuple[Bound, Bound] | None = None,
        min_degree: float = 0.5,
    ) -> Fit:
        """Search the parameters that are not `fixed` for the best F1 of `score`, and keep the best values.

        `folds_by` names a variable of the goal, whose values are held out in five or so many `folds` to cross-validate.
        """
        from limette.api.tuning.fitting import Budget, fit

        budget = Budget(trials, seed, folds_by, folds, [fixed] if isinstance(fixed, str) else list(fixed))
        return fit(self._program, self._conditions, *self._with_labels(goal, labels, during, min_degree), budget)

    def _with_labels(
        self, goal: str, labels: object, during: tuple[Bound, Bound] | None, min_degree: float
    ) -> tuple[Goal, Timeline]:
        from limette.api.tuning.labels import read_labels
        from limette.api.tuning.scoring import Goal

        _check_degree(min_degree)
        module = self._program.current
        self._program.inputs.prepare(module, self._read(module, goal)[0].term)
        asked = Goal(goal, to_interval(during, self.clock), min_degree or 0)
        return asked, read_labels(self._program, self._conditions, asked, labels)

    # Explaining

    def whynot(
        self,
        goal: str,
        /,
        *,
        during: tuple[Bound, Bound] | None = None,
        min_degree: float | None = None,
        **parameters: object,
    ) -> Proof:
        """Why a goal fails, or stays below `min_degree` (default: 1): rule by rule, the subgoals that are to blame.

        It is asked at instant 0, unless `during` or an outermost `event` or `?` gives other instants. If it holds
        throughout, this is its proof.
        """
        _check_degree(min_degree)
        module = self._program.current
        read, source = self._read(module, goal)
        read, instants = (read, to_interval(during, self.clock)) if during else outermost_window(module, read, source)
        if instants is not None and instants.is_empty:
            raise UsageError("there are no instants to explain")
        question = Question(self._run(module, read, source, parameters, is_command=False), instants)
        return question.whynot(1 if min_degree is None else min_degree)

    @staticmethod
    def _read(module: Module, goal: str) -> tuple[ReadTerm, Source]:
        if not isinstance(goal, str):
            raise UsageError(f"a goal must be a string, not {goal!r}")
        return module.language.read_goal(module, goal), Source("<query>", goal)

    def _ask(
        self, module: Module, goal: ReadTerm, source: Source, parameters: Mapping[str, object], is_command: bool
    ) -> Question:
        operand, instants = outermost_window(module, goal, source)
        return Question(self._run(module, operand, source, parameters, is_command), instants)

    def _run(
        self, module: Module, goal: ReadTerm, source: Source, parameters: Mapping[str, object], is_command: bool
    ) -> Run:
        values = {name: to_term(value) for name, value in parameters.items()}
        query = Query(module, goal, source, values) if is_command else Query.with_tables(module, goal, source, values)
        if not is_command:
            self._lint(query, goal, parameters)
        run = Run(query, self._conditions, None if is_command else self._workers.scheduler(self._program.settings))
        self.statistics = run.statistics
        return run

    def _lint(self, query: Query, goal: ReadTerm, parameters: Iterable[str]) -> None:
        called, given = goal._replace(term=resolved(query.module, goal.term)), [goal.variables[n] for n in parameters]
        self._linter.lint(query.module, called, query.goal, query.source, given)


def _check_degree(min_degree: object) -> None:
    if min_degree is not None and not (isinstance(min_degree, int | float) and 0 <= min_degree <= 1):
        raise UsageError(f"min_degree must be from 0 to 1, not {min_degree!r}")


def _table(data: object) -> TableSource:
    return data if isinstance(data, TableSource) else open_table(data)
