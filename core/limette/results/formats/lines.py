"""A result as lines of text, in any of the formats that have lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, groupby, islice
from threading import local
from typing import TypeAlias, cast

from limette.base.threads import in_parallel
from limette.results.answers import Answers, Timeline, Track
from limette.results.columns import Columns
from limette.results.formats import text
from limette.results.formats.text import Dates

_DELIMITERS = {"csv": ",", "tsv": "\t"}

_Writer: TypeAlias = Callable[[Track | Columns], str]


def lines(result: Timeline | Answers, format: str, *, dates: Dates = Dates.NOWHERE) -> Iterator[str]:
    """The result as any of `LINE_FORMATS`, in pieces of whole lines. A lazy answer comes as soon as it is found."""
    if format == "json":
        yield from _as_array(lines(result, "jsonl"))
        return
    if result.answer_type != "subst":
        from limette.results.formats import explained

        yield from explained.lines(result, format, dates)
        return
    parts = result._short_parts() if isinstance(result, Timeline) else result._parts()
    if format == "text" and (own_lines := _own_lines(result)) is not None:
        yield from own_lines
    elif format == "text" and isinstance(result, Timeline):
        yield from _shown(result, partial(text.facts, result, dates), parts)
    elif format == "text":
        answers = map(text.bindings(result, dates), parts)
        yield next(answers, None) or ("not decided\n" if result.incomplete else "no\n")
        yield from answers
    elif format == "jsonl":
        from limette.results.formats.records import json_lines

        yield from _shown(result, partial(json_lines, result), parts)
    elif format in _DELIMITERS:
        from limette.results.formats.records import csv_header, csv_rows

        first = list(islice(parts, 1))
        known = result._parts() if isinstance(result, Timeline) else first
        constrained = any(isinstance(part, Track) and part.constraints for part in known)
        yield csv_header(result, constrained, _DELIMITERS[format])
        yield from _shown(result, partial(csv_rows, result, constrained, _DELIMITERS[format]), chain(first, parts))
    else:
        raise ValueError(f"{format} is not a format with lines")


def _shown(
    result: Timeline | Answers, new_writer: Callable[[], _Writer], parts: Iterator[Track | Columns]
) -> Iterator[str]:
    """The columns of a timeline are written on all cores. Lazy answers must not be asked for ahead."""
    own = local()

    def show(part: Track | Columns) -> str:
        if not hasattr(own, "writer"):
            own.writer = new_writer()
        return cast(_Writer, own.writer)(part)

    if isinstance(result, Answers):
        yield from map(show, parts)
        return
    for kind, run in groupby(parts, type):
        yield from (in_parallel if kind is Columns else map)(show, run)


def _as_array(objects: Iterator[str]) -> Iterator[str]:
    """Commas lead, so that a line is whole before the next is known."""
    opening = "["
    for piece in filter(None, objects):
        yield opening + piece[:-1].replace("\n", "\n,") + "\n"
        opening = ","
    yield "[]\n" if opening == "[" else "]\n"


def _own_lines(result: Timeline | Answers) -> Iterator[str] | None:
    if result.language is None:
        return None
    return (
        result.language.answer_lines(result) if isinstance(result, Answers) else result.language.timeline_lines(result)
    )
