"""A result as lines of text, in any of the formats that have lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from limette.results.answers import Answers, Timeline, Track
from limette.results.formats import text

_STEPS_AT_ONCE = 1 << 12


def lines(result: Timeline | Answers, format: str, *, dates: bool = False) -> Iterator[str]:
    """The result as `text`, `jsonl` or `csv`, in pieces of whole lines. A lazy answer comes as soon as it is found.

    With `dates`, text also says when its intervals are, if an input has a tick.
    """
    if result.answer_type != "subst":
        from limette.results.formats import explained

        yield from explained.lines(result, format, dates)
        return
    tracks: Iterator[Track]
    if isinstance(result, Timeline):
        tracks = _in_parts(result.tracks)
    else:
        tracks = (Track.of(answer, result.variables) for answer in result)

    if format == "text" and isinstance(result, Timeline):
        yield from map(text.facts(result, dates), tracks)
    elif format == "text" and (own_lines := _own_lines(result)) is not None:
        yield from own_lines
    elif format == "text":
        answers = map(text.bindings(result, dates), tracks)
        yield next(answers, None) or ("not decided\n" if result.incomplete else "no\n")
        yield from answers
    elif format == "jsonl":
        from limette.results.formats.records import json_lines

        yield from map(json_lines(result), tracks)
    elif format == "csv":
        from limette.results.formats.records import csv_header, csv_rows

        first = list(islice(tracks, 1))
        constrained = any(track.constraints for track in (result.tracks if isinstance(result, Timeline) else first))
        yield csv_header(result, constrained)
        yield from map(csv_rows(result, constrained), chain(first, tracks))
    else:
        raise ValueError(f"{format} is not a format with lines")


def _own_lines(result: Timeline | Answers) -> Iterator[str] | None:
    return result.language.answer_lines(result) if isinstance(result, Answers) and result.language else None


def _in_parts(tracks: Iterable[Track]) -> Iterator[Track]:
    """The tracks, with long ones cut up so that their text need not be in memory all at once."""
    for track in tracks:
        if len(track.starts) <= _STEPS_AT_ONCE:
            yield track
            continue
        for first in range(0, len(track.starts), _STEPS_AT_ONCE):
            part = slice(first, first + _STEPS_AT_ONCE)
            yield Track(track.values, track.starts[part], track.ends[part], track.degrees[part], track.constraints)
