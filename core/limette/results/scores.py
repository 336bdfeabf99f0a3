"""How well a timeline agrees with labels: over instants, over episodes, and in how soon it answers.

Both sides are made crisp first, as *episodes*: for each binding, the maximal stretches in order of time.
"""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import nlargest
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from limette.base.intervals import INFINITY, Interval
from limette.results.answers import Answer, Timeline, Track
from limette.results.formats.values import cells
from limette.terms import Term

if TYPE_CHECKING:
    from limette.tables import Clock

Binding: TypeAlias = tuple[str, ...]
"""Values as a table spells them, so that the label `12` meets the atom `'12'` and the number `12.0`."""
Stretch: TypeAlias = tuple[int, int]

LONGEST = 5
"""How many misses and false alarms a score lists."""


@dataclass(frozen=True)
class Agreement:
    """Of the `found` instants or episodes, `confirmed` are labelled. Of the `labelled` ones, `detected` are found."""

    found: int = 0
    confirmed: int = 0
    labelled: int = 0
    detected: int = 0

    @property
    def precision(self) -> float:
        return self.confirmed / self.found if self.found else 0.0

    @property
    def recall(self) -> float:
        return self.detected / self.labelled if self.labelled else 0.0

    @property
    def f1(self) -> float:
        precision, recall = self.precision, self.recall
        return 2 * precision * recall / (precision + recall) if precision and recall else 0.0

    def __add__(self, other: Agreement) -> Agreement:
        return Agreement(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Score:
    """The agreement of a goal with labels. `precision`, `recall` and `f1` are those over instants."""

    instants: Agreement
    episodes: Agreement
    delays: tuple[int, ...] = field(repr=False)
    """For each labelled episode that is detected, how many instants after its start that happens."""
    misses: tuple[Answer, ...] = field(repr=False)
    """The longest stretches that are labelled and not found."""
    false_alarms: tuple[Answer, ...] = field(repr=False)
    timeline: Timeline = field(repr=False, compare=False)
    labels: Timeline = field(repr=False, compare=False)

    @property
    def precision(self) -> float:
        return self.instants.precision

    @property
    def recall(self) -> float:
        return self.instants.recall

    @property
    def f1(self) -> float:
        return self.instants.f1

    @property
    def incomplete(self) -> str | None:
        """Why the timeline may lack answers, if it may."""
        return self.timeline.incomplete

    def __str__(self) -> str:
        from limette.results.formats.scores import score_lines

        return "".join(score_lines(self, "text")).rstrip()

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report, with the labels beside the answers."""
        from limette.results.formats.report import write_report

        write_report(self.timeline, os.fspath(path), self)


class Episodes(NamedTuple):
    """Those of one binding, whose values are `values`."""

    values: tuple[Term, ...]
    stretches: list[Stretch]


def binding_of(names: Sequence[str], track: Track) -> Binding:
    spelt = cells(names, track)
    return tuple(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) for cell in spelt)


def episodes_of(timeline: Timeline, names: Sequence[str], span: Interval) -> dict[Binding, Episodes]:
    """By the values of the variables `names`. What goes on for ever is counted as far as `span` reaches."""
    variables = list(timeline.variables)
    places = [variables.index(name) for name in names]
    found: dict[Binding, Episodes] = {}
    for track in timeline.tracks:
        binding = binding_of(variables, track)
        known = Episodes(tuple(track.values[at] for at in places), [])
        found.setdefault(tuple(binding[at] for at in places), known).stretches.extend(
            (span.first if start == -INFINITY else start, span.last if end == INFINITY else end)
            for start, end in zip(track.starts, track.ends, strict=True)
        )
    for episodes in found.values():
        episodes.stretches[:] = _joined(episodes.stretches)
    return found


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for start, end in sorted(stretch for stretch in stretches if stretch[0] <= stretch[1]):
        if joined and start <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _overlaps(stretches: list[Stretch], others: list[Stretch]) -> Iterator[tuple[Stretch, list[Stretch]]]:
    """Each of the stretches, with its parts that lie within the others."""
    ends = [end for _, end in others]
    for start, end in stretches:
        at, shared = bisect_left(ends, start), []
        while at < len(others) and others[at][0] <= end:
            shared.append((max(start, others[at][0]), min(end, ends[at])))
            at += 1
        yield (start, end), shared


def _length(stretches: Iterable[Stretch]) -> int:
    return sum(end - start + 1 for start, end in stretches)


def _sides(
    found: Mapping[Binding, Episodes], labelled: Mapping[Binding, Episodes]
) -> Iterator[tuple[Binding, list[Stretch], list[Stretch]]]:
    nothing = Episodes((), [])
    for binding in {**found, **labelled}:
        yield binding, found.get(binding, nothing).stretches, labelled.get(binding, nothing).stretches


def instant_agreements(
    found: Mapping[Binding, Episodes], labelled: Mapping[Binding, Episodes]
) -> Iterator[tuple[Binding, Agreement]]:
    for binding, answers, labels in _sides(found, labelled):
        shared = sum(_length(parts) for _, parts in _overlaps(answers, labels))
        yield binding, Agreement(_length(answers), shared, _length(labels), shared)


def compare(
    found: Mapping[Binding, Episodes], labelled: Mapping[Binding, Episodes], timeline: Timeline, labels: Timeline
) -> Score:
    """The score of these episodes, which come from these timelines."""
    episodes, delays = Agreement(), list[int]()
    for _, answers, wanted in _sides(found, labelled):
        late = [parts[0][0] - start for (start, _), parts in _overlaps(wanted, answers) if parts]
        confirmed = sum(bool(parts) for _, parts in _overlaps(answers, wanted))
        episodes += Agreement(len(answers), confirmed, len(wanted), len(late))
        delays += late
    instants = sum((agreement for _, agreement in instant_agreements(found, labelled)), Agreement())
    misses, false_alarms = (
        _longest_without(these, those, list(labels.variables), timeline.clock)
        for these, those in ((labelled, found), (found, labelled))
    )
    return Score(instants, episodes, tuple(delays), misses, false_alarms, timeline, labels)


def _longest_without(
    these: Mapping[Binding, Episodes], those: Mapping[Binding, Episodes], names: list[str], clock: Clock | None
) -> tuple[Answer, ...]:
    def uncovered() -> Iterator[tuple[Binding, int, int]]:
        for binding, own, others in _sides(these, those):
            for (start, end), parts in _overlaps(own, others):
                firsts, lasts = [start, *(last + 1 for _, last in parts)], [*(first - 1 for first, _ in parts), end]
                yield from ((binding, first, last) for first, last in zip(firsts, lasts, strict=True) if first <= last)

    return tuple(
        Answer(dict(zip(names, these[binding].values, strict=True)), start, end, 1.0, clock=clock)
        for binding, start, end in nlargest(LONGEST, uncovered(), key=lambda gap: gap[2] - gap[1])
    )


@dataclass(frozen=True)
class Fit:
    """The best `parameters` of so many `trials`, and their `score` on the data that they were fitted to.

    `before` is the agreement over instants under the values that the program had. If there are `folds`, each has the
    agreement on some values of the variable `folds_by`, under parameters that were fitted without those.
    """

    parameters: dict[str, int | float]
    score: Score
    before: Agreement
    trials: int
    folds_by: str | None = None
    folds: tuple[Agreement, ...] = ()
    incomplete: str | None = None
    """Why some trials are left out, or the score may be wrong."""
    _written: dict[str, Term] = field(default_factory=dict, repr=False)
    """The parameters as a program says them, which may be in durations."""

    @property
    def cross_validated(self) -> Agreement | None:
        """Over the instants of all folds together."""
        return sum(self.folds, Agreement()) if self.folds else None

    def __str__(self) -> str:
        from limette.results.formats.scores import fit_lines

        return "".join(fit_lines(self, "text")).rstrip()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `set_parameter` commands, as a file to load after the rules."""
        from limette.results.formats.files import replacing
        from limette.results.formats.scores import parameter_lines

        with replacing(os.fspath(path)) as file:
            file.writelines(line.encode() for line in parameter_lines(self))
