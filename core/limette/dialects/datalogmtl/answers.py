"""From what holds on points and on gaps back to intervals of dense time."""

from __future__ import annotations

import math
import warnings
from array import array
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from limette.base.intervals import INFINITY
from limette.dialects.datalogmtl.formulas import Atom
from limette.dialects.datalogmtl.spans import GAP, Cells, joined, show_cells
from limette.errors import LimetteWarning
from limette.results.answers import Answer, Answers, Timeline
from limette.results.columns import Track
from limette.terms import Term, Var, arguments, struct

PHASE, INTERVAL = "phase", "interval"
"""A goal reports the first, and a timeline the second in its place. No variable of the user's is in lower case."""
INCONSISTENT = 2
"""As a phase, it says that Bottom holds."""
_LINES_AT_ONCE = 4096
_ENDLESS = "it holds on endlessly many separate intervals; ask for a finite time with --during"


def _warn_of_bottom() -> None:
    warnings.warn("Bottom holds, so the program is inconsistent and entails every fact", LimetteWarning, stacklevel=2)


def present(answers: Answers) -> Answers:
    names = {name: variable for name, variable in answers.variables.items() if name != PHASE}

    def rows() -> Iterator[Answer]:
        seen = set()
        with answers:
            for answer in answers:
                values = tuple(answer[name] for name in names)
                if answer[PHASE] == INCONSISTENT:
                    _warn_of_bottom()
                if values not in seen and not (names and answer[PHASE] == INCONSISTENT):
                    seen.add(values)
                    yield Answer(dict(zip(names, values, strict=True)), answer.start, answer.end, answer.degree)
                    if not names:
                        return

    return Answers(answers.goal, names, rows())


def present_timeline(timeline: Timeline, shown: Atom, places: int, most: int) -> Timeline:
    """An answer has its interval as text. Its start and end are the nearest whole times around that."""
    names = {name: variable for name, variable in timeline.variables.items() if name != PHASE}
    last_point, unit, tracks = timeline._during[1], 2 * 10**places, []
    limit, incomplete = math.inf if last_point == INFINITY else 2 * last_point, timeline.incomplete
    if any(track.values[-1] == INCONSISTENT for track in timeline.tracks):
        _warn_of_bottom()
    consistent = (track for track in timeline.tracks if track.values[-1] != INCONSISTENT)
    for values, phases in groupby(consistent, key=lambda track: track.values[:-1]):
        runs, is_whole = _runs(phases, most)
        incomplete = incomplete or (None if is_whole else _ENDLESS)
        for first, last in runs:
            if first <= (last := min(last, limit)):
                start = -INFINITY if first == -math.inf else int(first) // unit
                end = INFINITY if last == math.inf else -(-int(last) // unit)
                steps = array("q", [start]), array("q", [end]), array("d", [1])
                tracks.append(Track((*values, show_cells((first, last), places)), *steps))
    return Timeline(struct(shown.name, *shown.args), names | {INTERVAL: Var(INTERVAL)}, tracks, None, incomplete)


def _runs(tracks: Iterable[Track], most: int) -> tuple[list[Cells], bool]:
    """The longest runs of cells on which one binding holds, and whether that is all of them.

    Where only one phase holds, each instant is a run. Of endlessly many, `most` are given.
    """
    changes: dict[float, list[int]] = {}
    for track in tracks:
        phase = track.values[-1] == GAP
        for start, end in zip(track.starts, track.ends, strict=True):
            changes.setdefault(-math.inf if start == -INFINITY else start, [0, 0])[phase] += 1
            changes.setdefault(math.inf if end == INFINITY else end + 1, [0, 0])[phase] -= 1
    runs, points, gaps, is_whole = list[Cells](), 0, 0, True
    for instant, following in pairwise(sorted(changes)):
        points, gaps = points + changes[instant][0], gaps + changes[instant][1]
        if points and gaps:
            runs.append((2 * instant, 2 * following - 1))
        elif points or gaps:
            is_whole &= math.isfinite(following - instant)
            first = int(instant if math.isfinite(instant) else following - most if math.isfinite(following) else 0)
            limit = int(following) if math.isfinite(following) else first + most
            runs += ((2 * at + gaps, 2 * at + gaps) for at in range(first, limit))
    return joined(runs), is_whole


def fact_lines(timeline: Timeline) -> Iterator[str]:
    name = getattr(timeline.goal, "name", timeline.goal)
    places: dict[Term, int] = {variable: at for at, variable in enumerate(timeline.variables.values())}
    holes = (f"{{{places[arg]}}}" if arg in places else _literal(arg) for arg in arguments(timeline.goal))
    template = f"{name}({','.join(holes)})" if arguments(timeline.goal) else str(name)
    line = f"{template}@{{{len(places) - 1}}}\n".format
    for first in range(0, len(timeline.tracks), _LINES_AT_ONCE):
        yield "".join([line(*track.values) for track in timeline.tracks[first : first + _LINES_AT_ONCE]])


def _literal(constant: Term) -> str:
    return str(constant).replace("{", "{{").replace("}", "}}")
