"""The Python API."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Self, TextIO

from limette.compiler.horn import Malformed
from limette.compiler.intervals import ALWAYS, NAMED, Interval, constant_interval
from limette.errors import LimetteWarning, ProgramError, UsageError
from limette.jobs import find_scheduler
from limette.limits import MemoryLimit
from limette.program.languages import Language, language_named, language_of
from limette.program.modules import Module
from limette.program.program import Program
from limette.queries import Conditions, Progress, Query, Run
from limette.results import Answer, Answers, Timeline
from limette.scheduling import Scheduler, Statistics
from limette.settings import Settings
from limette.syntax import ReadTerm, Source
from limette.tables import INFINITY, Clock, is_table, open_table, table_name
from limette.terms import Struct, Term, name_and_arity, operands
from limette.textfiles import read_text
from limette.values import to_term


class Engine:
    """Rules and facts, and the answers that follow from them. Engines share no state.

    With more than one worker, queries are shared between that many processes. `timeout` is in seconds for each query,
    and `max_memory` in bytes for each process. `output` takes what programs write, and `progress` is called about ten
    times a second while a query runs.
    """

    def __init__(
        self,
        workers: int = 1,
        *,
        timeout: float | None = None,
        max_memory: int | None = None,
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
        self._program = Program(Settings(), output)
        self._pool: tuple[int, Scheduler] | None = None
        self.set("nthreads", workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers. They start again if another query needs them."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool[1].close()

    def clear(self) -> None:
        """Forget all rules and facts. The settings and the workers stay."""
        self._program = Program(self._program.settings, self._output)

    def set(self, name: str, value: object) -> None:
        """Change a setting."""
        self._program.set(name, value if isinstance(value, bool) else to_term(value))

    @property
    def clock(self) -> Clock | None:
        """How instants and dates correspond, if an input has a tick."""
        return self._program.inputs.clock

    # Loading

    def load(self, path: str | os.PathLike[str], dialect: str | None = None) -> None:
        """Add a program, or a table as the facts of the predicate that its file name gives."""
        path = Path(path)
        if dialect is None and is_table(path):
            self.add_facts(table_name(path), path)
        else:
            language = language_of(path) if dialect is None else language_named(dialect)
            self._load(Source(str(path), read_text(path)), language, path.name.partition(".")[0])

    def load_text(self, source: str, dialect: str | None = None) -> None:
        """Add the program in a string. Its module is named after the dialect."""
        language = language_named(dialect or Language.name)
        self._load(Source("<text>", source), language, language.name)

    def add_facts(self, name: str, data: object) -> None:
        """Add facts from a path, a pandas or Polars frame, an Arrow table, or rows. The next query reads them."""
        self._program.inputs.add(self._program.current, name, open_table(data))

    def _load(self, source: Source, language: type[Language], name: str) -> None:
        module = self._program.module_for(language, name)
        module.language.load(module, source, self._run_inline)

    def _run_inline(self, module: Module, goal: ReadTerm, source: Source, is_question: bool) -> None:
        is_command = all(_is_command(module, conjunct) for conjunct in operands(goal.term, ","))
        with self._answers(module, goal, source, {}, is_command) as answers:
            if is_question and not is_command and self.on_inline_query is not None:
                self.on_inline_query(answers)
            elif next(answers, None) is None and (answers.incomplete or not is_question):
                problem = answers.incomplete or "the command failed"
                warnings.warn(f"{source.locate(goal.start)}: {problem}", LimetteWarning, stacklevel=2)

    # Asking

    def query(self, goal: str, /, **parameters: object) -> Answers:
        """Prove a goal at instant 0: one answer for each derivation, found when it is asked for.

        Each parameter gives a variable of the goal its value. An outermost `event` or `?` gives the intervals in
        which its operand held.
        """
        module = self._program.current
        return self._answers(module, *self._read(module, goal), parameters, is_command=False)

    def timeline(
        self,
        goal: str,
        /,
        *,
        during: tuple[int | None, int | None] | None = None,
        min_degree: float | None = None,
        **parameters: object,
    ) -> Timeline:
        """When, and how truly, a goal holds: within `during`, where None is infinite, and to at least `min_degree`."""
        if min_degree is not None and not (isinstance(min_degree, int | float) and 0 <= min_degree <= 1):
            raise UsageError(f"min_degree must be from 0 to 1, not {min_degree!r}")
        module, instants = self._program.current, _period(during)
        run = self._run(module, *self._read(module, goal), parameters, is_command=False)
        tracks = run.tracks(instants, min_degree or 0)
        timeline = Timeline(run.query.goal, run.query.variables, tracks, self.clock, run.incomplete)
        return module.language.present_timeline(module, timeline)

    @staticmethod
    def _read(module: Module, goal: str) -> tuple[ReadTerm, Source]:
        if not isinstance(goal, str):
            raise UsageError(f"a goal must be a string, not {goal!r}")
        return module.language.read_goal(module, goal), Source("<query>", goal)

    def _answers(
        self, module: Module, goal: ReadTerm, source: Source, parameters: Mapping[str, object], is_command: bool
    ) -> Answers:
        try:
            operand, instants = _outermost_window(module, goal.term)
        except Malformed as mistake:
            raise ProgramError(mistake.message, source.locate(goal.start)) from None
        run = self._run(module, goal._replace(term=operand), source, parameters, is_command)

        def rows() -> Iterator[Answer]:
            if instants is None:
                yield from run.answers()
            else:
                yield from Timeline(operand, run.query.variables, run.tracks(instants, 0), self.clock)
            presented.incomplete = run.incomplete

        answers = Answers(operand, run.query.variables, rows(), self.clock)
        presented = module.language.present(module, answers)
        presented.language = module.language
        return presented

    def _run(
        self, module: Module, goal: ReadTerm, source: Source, parameters: Mapping[str, object], is_command: bool
    ) -> Run:
        if not is_command:
            self._program.inputs.read()
        query = Query(module, goal, source, {name: to_term(value) for name, value in parameters.items()})
        run = Run(query, self._conditions, None if is_command else self._scheduler())
        self.statistics = run.statistics
        return run

    def _scheduler(self) -> Scheduler | None:
        workers, is_eager = self._program.settings.nthreads, self._program.settings.distribute == "always"
        if self._pool is not None and self._pool[0] != workers:
            self.close()
        if workers == 1 and not is_eager:
            return None
        if self._pool is None:
            self._pool = workers, find_scheduler(workers)
        return self._pool[1]


def _is_command(module: Module, goal: Term) -> bool:
    key = name_and_arity(goal)
    predicate = key and module.find(*key)
    return bool(predicate and predicate.builtin and predicate.builtin.is_command)


def _outermost_window(module: Module, goal: Term) -> tuple[Term, Interval | None]:
    """The operand and the interval of a query that asks whether something ever held."""
    if name_and_arity(goal) in module.language.lowering.constructs:
        match goal:
            case Struct("?", (interval, operand)) if (instants := constant_interval(interval)) is not None:
                return operand, instants
            case Struct("event" | "event past" | "event future" as name, (operand,)):
                return operand, NAMED[name.removeprefix("event")]
    return goal, None


def _period(during: object) -> Interval:
    def bound(value: object, infinite: int) -> int:
        if value is None or value == math.copysign(math.inf, infinite):
            return infinite
        instant = to_term(value)
        if not isinstance(instant, int) or abs(instant) > INFINITY:
            raise UsageError(f"the bounds of during must be 64-bit integers or None, not {value!r}")
        return instant

    if during is None:
        return ALWAYS
    if not (isinstance(during, tuple | list) and len(during) == 2):
        raise UsageError(f"during must be a pair (first, last), not {during!r}")
    return Interval(bound(during[0], -INFINITY), bound(during[1], INFINITY))
