"""A goal with the labels that it should agree with."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

from limette.api.question import Question
from limette.base.intervals import INFINITY, Interval
from limette.errors import LimetteWarning
from limette.program.predicates import Facts
from limette.program.program import Program
from limette.queries.query import Query
from limette.queries.run import Conditions, Run
from limette.results.answers import Timeline
from limette.results.formats.text import show_interval, show_period
from limette.results.scores import Binding, Episodes, Score, compare, episodes_of
from limette.scheduling import Scheduler
from limette.syntax import Source, show
from limette.tables import Clock


@dataclass(frozen=True)
class Goal:
    """A timeline that can be asked again and again, of this program or of a worker's copy."""

    text: str
    instants: Interval
    min_degree: float

    def query(self, program: Program) -> Query:
        module = program.current
        return Query.with_tables(module, module.language.read_goal(module, self.text), Source("<query>", self.text), {})

    def question(self, program: Program, conditions: Conditions, scheduler: Scheduler | None = None) -> Question:
        return Question(Run(self.query(program), conditions, scheduler), self.instants, self.min_degree)


@dataclass(frozen=True)
class Truth:
    """The labelled episodes, by the values of the variables `names`. `span` is where infinite intervals end."""

    names: list[str]
    episodes: dict[Binding, Episodes]
    span: Interval

    @classmethod
    def of(cls, program: Program, labels: Timeline) -> Truth:
        names, span = list(labels.variables), _span(program, labels)
        return cls(names, episodes_of(labels, names, span), span)

    def found(self, timeline: Timeline) -> dict[Binding, Episodes]:
        return episodes_of(timeline, self.names, self.span)

    def score(self, timeline: Timeline, labels: Timeline) -> Score:
        found = self.found(timeline)
        if found and self.episodes and (problem := self._mismatch(found, timeline.clock)):
            warnings.warn(problem, LimetteWarning, stacklevel=3)
        return compare(found, self.episodes, timeline, labels)

    def _mismatch(self, found: dict[Binding, Episodes], clock: Clock | None) -> str | None:
        """Why the answers and the labels seem to be about different things, if they do."""
        if found.keys().isdisjoint(self.episodes):
            answer, label = (", ".join(map(show, side[min(side)].values)) for side in (found, self.episodes))
            names = ", ".join(self.names)
            return f"no answer has the same {names} as a label: one answer has {answer}, and one label has {label}"
        answers, labels = _extent(found), _extent(self.episodes)
        if answers.first > answers.last or (answers.first <= labels.last and labels.first <= answers.last):
            return None
        one, other = (show_period(*side, clock) if clock else show_interval(*side) for side in (answers, labels))
        return f"the answers lie within {one}, but the labels within {other}"


def _extent(episodes: dict[Binding, Episodes]) -> Interval:
    known = [each.stretches for each in episodes.values() if each.stretches]
    return Interval(min((s[0][0] for s in known), default=1), max((s[-1][1] for s in known), default=0))


def _span(program: Program, labels: Timeline) -> Interval:
    """From the first to the last instant that the labels or the data name. Without tables, all facts are data."""
    parts = [part for module in program.modules.values() for p in module.predicates.values() for part in p.parts]
    facts = [part for part in parts if isinstance(part, Facts)]
    tables = [part for part in facts if part.origin is not None]
    bounds = [bound for part in tables or facts for bound in part.relation.finite_span()]
    bounds += [
        bound for track in labels.tracks for side in (track.starts, track.ends) for bound in side[:2] + side[-2:]
    ]
    finite = [bound for bound in bounds if abs(bound) < INFINITY]
    return Interval(min(finite, default=0), max(finite, default=0))
