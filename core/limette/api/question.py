"""From a run to the results that users see, in the form that the goal's language gives them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, TypeVar

from limette.api.readings import TablesRead
from limette.base.intervals import ALWAYS, NAMED, NOW, Interval
from limette.compiler.horn import Malformed
from limette.compiler.intervals import constant_interval
from limette.compiler.views import with_named_calls
from limette.errors import ProgramError
from limette.program.modules import Module
from limette.program.timing import counted
from limette.proofs.keeping import Proofs
from limette.queries.run import Run
from limette.results.answers import Answer, Answers, Result, Timeline
from limette.results.columns import Columns, Track
from limette.results.formats.text import track_label
from limette.syntax import ReadTerm, Source
from limette.terms import Struct, Term, arguments, name_and_arity, operands

if TYPE_CHECKING:
    from limette.results.proof import Proof

_Result = TypeVar("_Result", bound=Result)


class Question:
    """A goal that has been asked: at instant 0, or else over `instants`, to at least the degree `minimum`.

    Asking it for its results again resumes a run that was interrupted, or has work waiting at gates.
    """

    def __init__(self, run: Run, instants: Interval | None, minimum: float = 0) -> None:
        self.run = run
        self.variables = run.query.variables
        self._times = instants
        self._instants = instants and run.query.module.language.to_instants(instants)
        self._minimum = minimum
        self._module = run.query.module
        self._proofs = Proofs(run, is_timeline=instants is not None)
        self._found = 0
        self._given: dict[str, Track] = {}
        self._newest: Answer | None = None
        self._unread: tuple[Timeline, int] | None = None
        """The timeline that the answers come from, and how many of them have been given."""
        self._latest: Generator[Answer, None, None] | None = None

    def close(self) -> None:
        """Stop the search, however far it is."""
        if self._latest is not None:
            self._latest.close()
        self.run.close()

    def answers(self) -> Answers:
        def rows() -> Generator[Answer, None, None]:
            with closing(self._rows()) as found:
                for self._newest in found:
                    yield self._newest
            self._conclude(presented, self.answers)

        language, self._latest = self._module.language, rows()
        answers = Answers(
            with_named_calls(self.run.query.goal), self.variables, self._latest, self._module.program.inputs.clock
        )
        presented = language.present(self._module, answers)
        if presented is not answers:
            presented._rows = self._traced_back(presented._rows)
        elif self.variables is self.run.query.variables and not self._proofs.is_eager:
            presented._found_with_last = self._found_with_last
        presented.language, presented.answer_type = language, self._proofs.answer_type
        presented.print_mode = self._module.program.settings.print
        return presented

    def timeline(self) -> Timeline:
        language, timeline = self._module.language, self._with_proofs(self._timeline())
        timeline._during = self._instants or ALWAYS
        presented = language.present_timeline(self._module, timeline)
        presented._proofs, presented.answer_type = self._proofs, self._proofs.answer_type
        presented._during, presented.language = self._times or ALWAYS, language
        presented._readings = TablesRead(self.run.query, self.run.conditions, _timeline_of)
        incomplete = presented.incomplete
        self._conclude(presented, self.timeline)
        presented.incomplete = presented.incomplete or incomplete
        return presented

    def whynot(self, degree: float) -> Proof:
        return self._proofs.explainer.whynot(self._instants or NOW, degree)

    def _conclude(self, result: _Result, go_on: Callable[[], _Result]) -> None:
        result.incomplete, result.delayed = self.run.incomplete, tuple(map(str, self.run.delayed))
        result._go_on = go_on if self.run.can_go_on else None

    def _traced_back(self, presented: Iterator[Answer]) -> Iterator[Answer]:
        """A dialect's own answers, each with the proof of the one that it was made from."""
        try:
            for answer in presented:
                if self._newest is not None:
                    proofs, number, original = self._newest._origin
                    answer._origin = proofs, number, original or self._newest
                yield answer
        finally:
            if isinstance(presented, Generator):
                presented.close()

    def _rows(self) -> Generator[Answer, None, None]:
        if self._instants is not None:
            timeline = self._with_proofs(self._news(self._timeline()))
            for given, answer in enumerate(timeline, 1):
                self._unread = timeline, given
                yield answer
                if self._unread is None:
                    break
            return
        with closing(self.run.answers()) as answers:
            for answer in answers:
                number, self._found = self._found, self._found + 1
                answer._origin = self._proofs, number, None
                if self._proofs.is_eager:
                    self._proofs.of(answer, number)
                yield answer

    def _found_with_last(self) -> Columns | None:
        if self._unread is None:
            others = self.run.found_with_last()
            self._found += len(others or ())
            return others
        timeline, given = self._unread
        if not isinstance(timeline._content, Columns):
            return None
        self._unread = None
        return timeline._content[given:]

    def _timeline(self) -> Timeline:
        assert self._instants is not None
        query, tracks = self.run.query, self.run.timeline(self._instants, self._minimum)
        return Timeline(
            with_named_calls(query.goal),
            query.variables,
            tracks,
            self._module.program.inputs.clock,
            self.run.incomplete,
        )

    def _news(self, timeline: Timeline) -> Timeline:
        """Leave out what has been given before the run was resumed."""
        if self._given or self.run.can_go_on:
            given, tracks = self._given, {track_label(timeline, track): track for track in timeline.tracks}
            timeline.tracks = [new.beyond(given[key]) if key in given else new for key, new in tracks.items()]
            given |= tracks
        return timeline

    def _with_proofs(self, timeline: Timeline) -> Timeline:
        timeline._proofs = self._proofs = Proofs(self.run, is_timeline=True)
        for number, answer in enumerate(timeline if self._proofs.is_eager else ()):
            self._proofs.of(answer, number)
        return timeline


def _timeline_of(run: Run, instants: Interval) -> Timeline:
    return Question(run, instants)._timeline()


def is_command(module: Module, goal: ReadTerm) -> bool:
    """Whether the goal's success goes without saying."""

    def is_silent(atom: Term) -> bool:
        key = name_and_arity(atom)
        predicate = key and module.find(*key)
        return bool(predicate and predicate.builtin and predicate.builtin.goes_without_saying(arguments(atom)))

    return all(map(is_silent, operands(goal.term, ",")))


def outermost_window(module: Module, goal: ReadTerm, source: Source) -> tuple[ReadTerm, Interval | None]:
    """The operand and the interval of a query that asks whether something ever held, both in ticks."""
    try:
        goal = goal._replace(term=counted(module, goal.term))
        if name_and_arity(goal.term) not in module.language.lowering.constructs:
            return goal, None
        match goal.term:
            case Struct("?", (interval, operand)) if (instants := constant_interval(interval)) is not None:
                return goal._replace(term=operand), instants
            case Struct("event" | "event past" | "event future" as name, (operand,)):
                return goal._replace(term=operand), NAMED[name.removeprefix("event")]
    except Malformed as mistake:
        raise ProgramError(mistake.message, source.locate(goal.start)) from None
    return goal, None
