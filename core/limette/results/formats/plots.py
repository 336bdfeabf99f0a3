"""Timelines as pictures: a lane for each binding, filled and shaded to its degree."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from typing import BinaryIO

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from limette.base.intervals import INFINITY
from limette.errors import LimetteWarning
from limette.results.answers import Timeline, Track
from limette.results.formats.extent import Extent
from limette.results.formats.text import shortened, track_label
from limette.syntax import show

_MOST_LANES = 60
_MOST_STEPS = 3000
"""In a lane. More than these cannot be told apart."""
_LANE_HEIGHT = 0.8
_SHADES = ScalarMappable(Normalize(0, 1), LinearSegmentedColormap.from_list("lime", ["#d4e88b", "#5aa843", "#0b4a2f"]))


class Plot(Figure):
    """A figure that shows in a notebook without `pyplot`, whose global state a library must leave alone."""

    def _repr_png_(self) -> bytes:
        self.write(stream := io.BytesIO(), "png")
        return stream.getvalue()

    def write(self, stream: BinaryIO, format: str) -> None:
        self.savefig(stream, format=format, dpi=150)


def plot(timeline: Timeline) -> Plot:
    tracks, extent = timeline.tracks[:_MOST_LANES], Extent.of(timeline)
    if len(timeline.tracks) > _MOST_LANES:
        message = f"the plot shows the first {_MOST_LANES} of {len(timeline.tracks):,} bindings"
        warnings.warn(message, LimetteWarning, stacklevel=3)
    figure = Plot(figsize=(10, 1.5 + 0.32 * len(tracks)), layout="constrained")
    axes = figure.add_subplot()
    steps = [(lane, *step) for lane, track in enumerate(tracks) for step in _steps(track, extent)]
    bars = [
        _bar(lane, _position(start, extent), _position(stop, extent), degree) for lane, start, stop, degree in steps
    ]
    colours = [_SHADES.cmap(degree) for *_, degree in steps]
    # The outline keeps a brief step visible on a long axis.
    axes.add_collection(PolyCollection(bars, facecolors=colours, edgecolors=colours, linewidths=0.5))

    title = shortened(show(timeline.goal), 90) + (" (incomplete)" if timeline.incomplete else "")
    axes.set_title(title, loc="left", parse_math=False)
    _draw_lanes(axes, [shortened(track_label(timeline, track), 40) for track in tracks])
    _draw_time(axes, extent)
    _mark_endless(axes, tracks)
    figure.colorbar(_SHADES, ax=axes, label="degree", ticks=[0, 0.5, 1], pad=0.015, aspect=6 + 2 * len(tracks))
    return figure


def _steps(track: Track, extent: Extent) -> Iterator[tuple[int, int, float]]:
    """The start of each step, the instant after it, and its degree."""
    if len(track.starts) <= _MOST_STEPS:
        for start, end, degree in zip(track.starts, track.ends, track.degrees, strict=True):
            yield max(start, extent.first), min(end, extent.last) + 1, degree
        return
    for cell, degree in enumerate(extent.peaks(track, _MOST_STEPS)):
        if degree:
            yield extent.instant_at(cell, _MOST_STEPS), extent.instant_at(cell + 1, _MOST_STEPS), degree


def _position(instant: int, extent: Extent) -> float:
    """Where an instant begins. Without dates, its number stands at its middle."""
    if extent.clock is None:
        return instant - 0.5
    return float(dates.date2num(extent.clock.to_datetime(instant)))  # type: ignore[no-untyped-call]


def _bar(lane: int, left: float, right: float, degree: float) -> list[tuple[float, float]]:
    floor = lane + _LANE_HEIGHT / 2
    return [
        (left, floor),
        (left, floor - degree * _LANE_HEIGHT),
        (right, floor - degree * _LANE_HEIGHT),
        (right, floor),
    ]


def _draw_lanes(axes: Axes, labels: list[str]) -> None:
    axes.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.spines[["left", "right", "top"]].set_visible(False)
    for lane in range(len(labels)):
        axes.axhspan(lane - _LANE_HEIGHT / 2, lane + _LANE_HEIGHT / 2, color="#f3f4f0", linewidth=0, zorder=0)
    if not labels:
        axes.text(0.5, 0.5, "no answers", ha="center", va="center", transform=axes.transAxes)


def _mark_endless(axes: Axes, tracks: list[Track]) -> None:
    for lane, track in enumerate(tracks):
        for edge, arrow, bound in (0, "<", -track.starts[0]), (1, ">", track.ends[-1]):
            if bound == INFINITY:
                axes.plot(edge, lane, f"k{arrow}", markersize=5, clip_on=False, transform=axes.get_yaxis_transform())


def _draw_time(axes: Axes, extent: Extent) -> None:
    axes.set_xlim(_position(extent.first, extent), _position(extent.last + 1, extent))
    if extent.clock is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axes.set_xlabel("instant")
    else:
        zone = extent.clock.tzinfo
        locator = dates.AutoDateLocator(tz=zone, maxticks=14)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))  # type: ignore[no-untyped-call]
        axes.set_xlabel(extent.clock.zone)
