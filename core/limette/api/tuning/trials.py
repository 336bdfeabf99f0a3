"""One trial: the goal under some values of its parameters, scored fold by fold. It can run on a worker."""

from __future__ import annotations

import zlib
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from limette.api.tuning.scoring import Goal, Truth
from limette.errors import GoalError, LimetteError, UsageError
from limette.parallel.image import ProgramImage
from limette.program.program import Program
from limette.queries.run import Conditions
from limette.results.scores import Agreement, Binding, instant_agreements
from limette.search.limits import MemoryLimit
from limette.tables.sheet import matches

Values: TypeAlias = tuple[tuple[str, int | float], ...]


class Outcome(NamedTuple):
    """Of one trial: the agreement in each fold, or else why its timeline is incomplete, or the error that it raised."""

    folds: tuple[Agreement, ...]
    incomplete: str | None
    inferences: int
    error: str | None = None

    def without(self, held_out: int | None) -> Agreement:
        return sum((fold for number, fold in enumerate(self.folds) if number != held_out), Agreement())


@dataclass(frozen=True)
class Folds:
    """Which of `count` folds a binding is in, by its value at `place`."""

    count: int = 1
    place: int | None = None
    labelled: dict[str, int] | None = None

    @classmethod
    def by(cls, variable: str, most: int, truth: Truth) -> Folds:
        """The values with most labels are dealt first, each to the fold that has fewest so far."""
        if not (places := matches(truth.names, variable)):
            known = ", ".join(truth.names) or "none"
            raise UsageError(f"folds need a variable that the goal and the labels have ({known}), not {variable}")
        place, sizes = places[0], Counter[str]()
        for binding, agreement in instant_agreements({}, truth.episodes):
            sizes[binding[place]] += agreement.labelled
        if len(sizes) < 2:
            raise UsageError(f"folds by {variable} need labels for at least two of its values")
        loads, labelled = [0] * min(most, len(sizes)), {}
        for value in sorted(sizes, key=lambda value: (-sizes[value], value)):
            labelled[value] = loads.index(min(loads))
            loads[labelled[value]] += sizes[value]
        return cls(len(loads), place, labelled)

    def of(self, binding: Binding) -> int:
        if self.place is None or self.labelled is None:
            return 0
        value = binding[self.place]
        return self.labelled.get(value, zlib.crc32(value.encode(errors="replace")) % self.count)


class Trials:
    """All that trials share. It goes to each worker once, with the program and its facts as an image."""

    def __init__(self, program: Program, conditions: Conditions, goal: Goal, truth: Truth, folds: Folds) -> None:
        self._source: Program | ProgramImage = program
        self._limits = conditions.timeout, conditions.memory.size
        self._goal = goal
        self._truth = truth
        self._folds = folds
        self._own = {name: program.parameters.named(name).value for name in program.parameters.names}

    def __getstate__(self) -> dict[str, object]:
        state = {name: value for name, value in vars(self).items() if name != "_program"}
        return state | {"_source": ProgramImage.of(self._program)}

    @cached_property
    def _program(self) -> Program:
        return self._source if isinstance(self._source, Program) else self._source.restore()

    def outcome(self, values: Values) -> Outcome:
        """Values within their ranges may make no sense together, so only the program's own must raise no error."""
        for name, value in values:
            self._program.parameters.set(name, value)
        timeout, memory = self._limits
        question = self._goal.question(self._program, Conditions(timeout, MemoryLimit(memory)))
        folds = [Agreement()] * self._folds.count
        try:
            timeline = question.timeline()
        except LimetteError as error:
            error.message += f" (in the trial with {', '.join(f'{name} = {value}' for name, value in values)})"
            if not isinstance(error, GoalError) or all(self._own[name] == value for name, value in values):
                raise
            return Outcome(tuple(folds), None, question.run.statistics.inferences, str(error).partition("\n")[0])
        for binding, agreement in instant_agreements(self._truth.found(timeline), self._truth.episodes):
            folds[self._folds.of(binding)] += agreement
        return Outcome(tuple(folds), timeline.incomplete, question.run.statistics.inferences)
