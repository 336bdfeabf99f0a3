"""A timeline in the terminal: a strip for each binding, shaded by degree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import timedelta
from itertools import count

from rich.cells import cell_len
from rich.text import Text

from limette.base.intervals import INFINITY
from limette.results.answers import Timeline
from limette.results.formats.extent import Extent
from limette.results.formats.text import track_label

_SHADES = "·░▒▓█"
_LEGEND = "degree: ░ to 1/3  ▒ to 2/3  ▓ below 1  █ 1"
_WIDEST_INSTANT = 4


def strips(timeline: Timeline, columns: int) -> Iterator[Text]:
    extent = Extent.of(timeline)
    labels = [Text(track_label(timeline, track)) for track in timeline.tracks]
    margin = min(max(cell_len(label.plain) for label in labels), max(columns * 2 // 5, 4))
    room = max(columns - margin - 3, 8)
    cells = room if extent.length > room else extent.length * min(room // extent.length, _WIDEST_INSTANT)
    for label, track in zip(labels, timeline.tracks, strict=True):
        label.truncate(margin, overflow="ellipsis", pad=True)
        shades = [(_shade(degree), "green" if degree else "bright_black") for degree in extent.peaks(track, cells)]
        before, after = "◀" if track.starts[0] == -INFINITY else " ", "▶" if track.ends[-1] == INFINITY else ""
        yield Text.assemble(label, " ", before, *shades, after)
    for line in _axis(extent, cells, room):
        yield Text(" " * (margin + 2) + line, "bright_black")
    if any(degree < 1 for track in timeline.tracks for degree in track.degrees):
        yield Text(" " * min(margin + 2, max(0, columns - len(_LEGEND))) + _LEGEND, "bright_black")


def _shade(degree: float) -> str:
    return _SHADES[-1 if degree >= 1 else math.ceil(degree * 3)]


def _axis(extent: Extent, cells: int, room: int) -> tuple[str, str]:
    """A ruler, and below it the instant or the date at each mark."""
    widest = max(len(_instant_label(instant, extent)) for instant in (extent.first, extent.last))
    least = math.ceil((widest + 2) * extent.length / cells)
    step = least if extent.clock else next(step for step in _round_numbers() if step >= least)
    first = extent.first if extent.clock else extent.first + -extent.first % step
    ruler, labels = ["─"] * cells, ""
    for instant in range(first, extent.last + 1, step) or [extent.first]:
        cell, label = (instant - extent.first) * cells // extent.length, _instant_label(instant, extent)
        if not labels or cell + len(label) <= room:
            ruler[cell], labels = "┬", labels.ljust(cell) + label
    return "".join(ruler), labels


def _round_numbers() -> Iterator[int]:
    return (digit * 10**power for power in count() for digit in (1, 2, 5))


def _instant_label(instant: int, extent: Extent) -> str:
    """As much of a date as tells the marks apart."""
    if extent.clock is None:
        return str(instant)
    tick, date = extent.clock.tick, extent.clock.to_wall_time(instant) or ""
    if tick >= timedelta(days=1) or tick * extent.length > timedelta(days=14):
        return date[: len("2013-01-31")]
    if tick >= timedelta(minutes=1) or tick * extent.length > timedelta(minutes=30):
        return date[: len("2013-01-31 12:00")]
    return date
