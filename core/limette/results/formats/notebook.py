"""Results as HTML, for notebooks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import groupby, islice

from limette.results.answers import Answer, Result, Timeline, Track
from limette.results.formats.extent import Extent
from limette.results.formats.text import shortened, track_label
from limette.results.formats.values import cells, constraint_texts
from limette.syntax import show

ROWS = 10
_STRIPS = 20
_CELLS = 240


def answers_html(result: Result, answers: Sequence[Answer]) -> str:
    """A table of the first answers. To show that there are more, give one more than `ROWS`."""
    count = f"the first {ROWS} answers" if len(answers) > ROWS else _counted(len(answers))
    return _summary(result, count) + _table(result, answers[:ROWS])


def timeline_html(timeline: Timeline) -> str:
    count = _counted(len(timeline)) + (f", of which the first {ROWS} are listed" if len(timeline) > ROWS else "")
    return _summary(timeline, count) + _strips(timeline) + _table(timeline, list(islice(timeline, ROWS)))


def _counted(answers: int) -> str:
    return "1 answer" if answers == 1 else f"{answers:,} answers"


def _summary(result: Result, count: str) -> str:
    caveat = f"; <b>incomplete:</b> {escape(result.incomplete)}" if result.incomplete else ""
    return f"<p><code>{escape(show(result.goal))}</code>: {count}{caveat}</p>"


def _row(tag: str, texts: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(shortened(str(text), 200))}</{tag}>' for text in texts)}</tr>"


def _table(result: Result, answers: Sequence[Answer]) -> str:
    names, is_constrained = list(result.variables), any(answer.constraints for answer in answers)

    def texts(answer: Answer) -> Iterator[object]:
        track = Track.of(answer, names)
        yield from (cell if isinstance(cell, str) else show(cell) for cell in cells(names, track))
        for instant, infinite in (answer.start, "-i"), (answer.end, "+i"):
            yield infinite if instant is None else _moment(result, instant)
        yield f"{answer.degree:.3g}"
        if is_constrained:
            yield ", ".join(constraint_texts(track))

    header = _row("th", [*names, "start", "end", "degree", *["constraints"] * is_constrained])
    rows = "".join(_row("td", texts(answer)) for answer in answers)
    return f'<table class="tex2jax_ignore mathjax_ignore">{header}{rows}</table>' if answers else ""


def _moment(result: Result, instant: int) -> str:
    return (result.clock and result.clock.to_iso(instant)) or str(instant)


def _strips(timeline: Timeline) -> str:
    if not timeline.tracks:
        return ""
    extent = Extent.of(timeline)
    rows = [
        f"<tr><td>{escape(shortened(track_label(timeline, track), 60))}</td>"
        f'<td colspan="2">{_strip(extent.peaks(track, _CELLS))}</td></tr>'
        for track in timeline.tracks[:_STRIPS]
    ]
    more = f"and {len(timeline.tracks) - _STRIPS:,} more" if len(timeline.tracks) > _STRIPS else ""
    axis = (
        f'<tr><td>{more}</td><td style="text-align: left">{_moment(timeline, extent.first)}</td>'
        f'<td style="text-align: right">{_moment(timeline, extent.last)}</td></tr>'
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}{axis}</table>'


def _strip(peaks: list[float]) -> str:
    bars, left = [], 0
    for degree, run in groupby(peaks):
        width = len(list(run))
        if degree:
            bars.append(f'<rect x="{left}" width="{width}" height="1" opacity="{0.1 + 0.9 * degree:.2f}"/>')
        left += width
    size = f'width="{2 * _CELLS}" height="16" viewBox="0 0 {_CELLS} 1" preserveAspectRatio="none"'
    return f'<svg {size} fill="#3f9b35" shape-rendering="crispEdges">{"".join(bars)}</svg>'
