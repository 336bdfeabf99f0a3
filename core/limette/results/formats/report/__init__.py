"""A timeline as one HTML file that people can explore, and that needs no network.

The file is `page.html` with BokehJS, `page.js` and the data inside it. Users' text is only ever in the data.
"""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import timedelta
from heapq import nlargest
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from string import Template
from typing import Any

from limette.base.intervals import INFINITY
from limette.errors import UsageError
from limette.results.answers import Timeline
from limette.results.formats.extent import Extent
from limette.results.formats.files import is_report, replacing
from limette.results.formats.report.panels import panels_of
from limette.results.formats.text import track_label
from limette.results.proof import outline
from limette.results.scores import Score, binding_of
from limette.syntax import show
from limette.tables import Clock
from limette.tables.dates import EPOCH

MAX_INTERVALS = 200_000
MAX_PROOFS = 1000
_MAX_PROOF_CHARACTERS = 4_000_000
_MILLISECOND = timedelta(milliseconds=1)
_MAX_OFFSET_PROBES = 10_000


def write_report(timeline: Timeline, path: str, score: Score | None = None) -> None:
    """It has proofs if the setting `answer` asks for them."""
    if not is_report(path):
        raise UsageError(f"the name of a report must end in .html, unlike {path}")
    data = _data(timeline, score, timeline.answer_type.endswith("proof"))
    page = Template(_text(Path(__file__).with_name("page.html"))).substitute(
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        bokeh="\n".join(map(_text, _bokeh_scripts())),
        script=_text(Path(__file__).with_name("page.js")),
    )
    with replacing(path) as file:
        file.write(page.encode())


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _bokeh_scripts() -> list[Path]:
    package = find_spec("bokeh")
    if package is None or package.origin is None:
        raise UsageError("reports need Bokeh; install it with `pip install bokeh`")
    return [Path(package.origin).parent / "server/static/js" / name for name in ("bokeh.min.js", "bokeh-api.min.js")]


def _data(timeline: Timeline, score: Score | None, explain: bool) -> dict[str, Any]:
    readings = [] if timeline._readings is None else timeline._readings.tables(timeline._during)
    labels = [] if score is None else score.labels.tracks
    extent = Extent.of(timeline, [*labels, *(track for table in readings for track in table.bounds())])
    notes = [f"The timeline is incomplete: {timeline.incomplete}."] if timeline.incomplete else []
    lanes = _lanes(timeline, extent, notes)
    if explain:
        _add_proofs(timeline, lanes, notes)
    if score is not None:
        lanes = _beside(lanes, _lanes(score.labels, extent, notes), list(timeline.variables), score.labels)
    unit = f"; an instant is {extent.clock}, and dates are in {extent.clock.zone}" if extent.clock else ""
    return {
        "goal": show(timeline.goal),
        "summary": f"{_counted(len(timeline), 'interval')} of {_counted(len(timeline.tracks), 'binding')}{unit}",
        "first": str(extent.first),
        "length": extent.length,
        "clock": _clock(extent),
        "lanes": lanes,
        "panels": panels_of(readings, extent, notes),
        "notes": notes,
        "score": score and [_figures(score), str(score)],
        "withoutProof": "This proof is left out. Ask for a shorter time, with --during, to get it."
        if explain
        else "With --explain, the report has the proof of an interval.",
    }


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _figures(score: Score) -> str:
    return f"Against the labels: precision {score.precision:.3f}, recall {score.recall:.3f}, F1 {score.f1:.3f}"


def _lanes(timeline: Timeline, extent: Extent, notes: list[str]) -> list[dict[str, Any]]:
    """One for each track, as far as there is room. An infinite bound lies just outside the extent."""
    lanes, room = [], MAX_INTERVALS
    for track in timeline.tracks:
        if room <= 0:
            break
        starts, ends = (
            [-1 if at == -INFINITY else extent.length if at == INFINITY else at - extent.first for at in bounds[:room]]
            for bounds in (track.starts, track.ends)
        )
        lanes.append(
            {
                "name": track_label(timeline, track),
                "keys": binding_of(list(timeline.variables), track),
                "starts": starts,
                "ends": ends,
                "values": [float(f"{degree:.4g}") for degree in track.degrees[:room]],
                "proofs": {},
            }
        )
        room -= len(starts)
    if len(timeline) > MAX_INTERVALS:
        notes.append(
            f"A report holds {MAX_INTERVALS:,} intervals, so this one ends within the lane {lanes[-1]['name']}. "
            f"It leaves out {len(timeline) - MAX_INTERVALS:,} more. --during or --min-degree gives fewer."
        )
    return lanes


def _add_proofs(timeline: Timeline, lanes: list[dict[str, Any]], notes: list[str]) -> None:
    places = ((lane, step) for lane in lanes for step in range(len(lane["starts"])))
    longest = nlargest(
        MAX_PROOFS,
        zip(places, timeline, strict=False),
        key=lambda pair: pair[0][0]["ends"][pair[0][1]] - pair[0][0]["starts"][pair[0][1]],
    )
    made = characters = 0
    for (lane, step), answer in longest:
        lines = (line.dated(timeline.clock) if timeline.clock else line for line in outline(answer.proof))
        lane["proofs"][step] = "\n".join(map(str, lines))
        made, characters = made + 1, characters + len(lane["proofs"][step])
        if characters > _MAX_PROOF_CHARACTERS:
            break
    if made < len(timeline):
        notes.append(f"Only the {made:,} longest of the {len(timeline):,} intervals have their proofs here.")


def _beside(
    answers: list[dict[str, Any]], labelled: list[dict[str, Any]], variables: Sequence[str], labels: Timeline
) -> list[dict[str, Any]]:
    """Each lane of labels below the answers that it is compared with. Bindings that have labels come first."""
    places = [variables.index(name) for name in labels.variables]
    groups: dict[tuple[str, ...], list[dict[str, Any]]] = {lane["keys"]: [] for lane in labelled}
    for lane in answers:
        groups.setdefault(tuple(lane["keys"][at] for at in places), []).append(lane)
    for lane in labelled:
        groups[lane["keys"]].append({**lane, "isLabel": True, "values": [1] * len(lane["starts"])})
    return [lane for group in groups.values() for lane in group]


def _clock(extent: Extent) -> dict[str, Any] | None:
    """In milliseconds: when the first instant begins, the tick, and from when on the zone has which offset."""
    clock = extent.clock
    if clock is None:
        return None
    tick = clock.tick / _MILLISECOND
    offsets = (
        [(0.0, 0.0)] if clock.counts_days else list(_offsets(extent, clock))
    )  # Days are counted in local time already.
    return {"origin": extent.first * tick, "tick": tick, "offsets": offsets}


def _offsets(extent: Extent, clock: Clock) -> Iterator[tuple[float, float]]:
    def at(instant: int) -> tuple[float, float]:
        moment = clock.to_datetime(instant)
        assert moment is not None
        return (moment - EPOCH) / _MILLISECOND, (moment.utcoffset() or timedelta()) / _MILLISECOND

    yield at(extent.first)
    probes = [*range(extent.first, extent.last, 1 + extent.length // _MAX_OFFSET_PROBES), extent.last]
    for before, after in pairwise(probes):
        if (offset := at(before)[1]) != at(after)[1]:
            yield at(before + bisect_left(range(before, after), True, key=lambda instant: at(instant)[1] != offset))
