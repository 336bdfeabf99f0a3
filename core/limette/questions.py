"""From a run to the results that users see, in the form that the goal's language gives them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

from limette.compiler.horn import Malformed
from limette.compiler.intervals import NAMED, Interval, constant_interval
from limette.errors import ProgramError
from limette.output.text import track_label
from limette.program.modules import Module
from limette.queries import Run
from limette.results import Answer, Answers, Result, Timeline, Track
from limette.syntax import ReadTerm, Source
from limette.terms import Struct, name_and_arity, operands

_Result = TypeVar("_Result", bound=Result)


class Question:
    """A goal that has been asked: at instant 0, or else over `instants`, to at least the degree `minimum`.

    Asking it for its results again resumes a run that was interrupted, or has work waiting at gates.
    """

    def __init__(self, run: Run, instants: Interval | None, minimum: float = 0) -> None:
        self.run = run
        self.variables = run.query.variables
        self._instants = instants
        self._minimum = minimum
        self._module = run.query.module
        self._given: dict[str, Track] = {}
        self._latest: Generator[Answer, None, None] | None = None

    def close(self) -> None:
        """Stop the search, however far it is."""
        if self._latest is not None:
            self._latest.close()
        self.run.close()

    def answers(self) -> Answers:
        def rows() -> Generator[Answer, None, None]:
            yield from self._rows()
            self._conclude(presented, self.answers)

        language, self._latest = self._module.language, rows()
        answers = Answers(self.run.query.goal, self.variables, self._latest, self._module.program.inputs.clock)
        presented = language.present(self._module, answers)
        presented.language, presented.print_mode = language, self._module.program.settings.print
        return presented

    def timeline(self) -> Timeline:
        timeline = self._module.language.present_timeline(self._module, self._timeline())
        self._conclude(timeline, self.timeline)
        return timeline

    def _conclude(self, result: _Result, go_on: Callable[[], _Result]) -> None:
        result.incomplete, result.delayed = self.run.incomplete, tuple(map(str, self.run.delayed))
        result._go_on = go_on if self.run.can_go_on else None

    def _rows(self) -> Iterator[Answer]:
        yield from self.run.answers() if self._instants is None else self._news(self._timeline())

    def _news(self, timeline: Timeline) -> Timeline:
        """Leave out what has been given before the run was resumed."""
        if self._given or self.run.can_go_on:
            tracks = {track_label(timeline, track): track for track in timeline.tracks}
            timeline.tracks = [
                new.beyond(self._given[key]) if key in self._given else new for key, new in tracks.items()
            ]
            self._given |= tracks
        return timeline

    def _timeline(self) -> Timeline:
        assert self._instants is not None
        query, tracks = self.run.query, self.run.tracks(self._instants, self._minimum)
        return Timeline(query.goal, query.variables, tracks, self._module.program.inputs.clock, self.run.incomplete)


def is_command(module: Module, goal: ReadTerm) -> bool:
    """Whether the goal's success goes without saying."""
    keys = map(name_and_arity, operands(goal.term, ","))
    predicates = (key and module.find(*key) for key in keys)
    return all(predicate and predicate.builtin and predicate.builtin.is_command for predicate in predicates)


def outermost_window(module: Module, goal: ReadTerm, source: Source) -> tuple[ReadTerm, Interval | None]:
    """The operand and the interval of a query that asks whether something ever held."""
    if name_and_arity(goal.term) not in module.language.lowering.constructs:
        return goal, None
    try:
        match goal.term:
            case Struct("?", (interval, operand)) if (instants := constant_interval(interval)) is not None:
                return goal._replace(term=operand), instants
            case Struct("event" | "event past" | "event future" as name, (operand,)):
                return goal._replace(term=operand), NAMED[name.removeprefix("event")]
    except Malformed as mistake:
        raise ProgramError(mistake.message, source.locate(goal.start)) from None
    return goal, None
