"""Describing a format's line to the kernel, which writes it for each answer (see `kernel/results/lines.pyx`)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

from limette.kernel.results.lines import LineWriter
from limette.results.columns import Columns, Track
from limette.tables import Clock
from limette.terms import Term

Template: TypeAlias = list[str | int]
"""Texts, fields, and the numbers of values."""


def separated(items: Iterable[Template], separator: str) -> Template:
    return [piece for item in items for piece in (separator, *item)][1:]


def line_writer(
    line: Callable[[int], Template], show: Callable[[Term], str], clock: Clock | None, dated: str, undated: str
) -> LineWriter:
    """A date is put into the format string `dated`. An instant beyond the calendar is put into `undated`."""
    if clock is None:
        return LineWriter(line, show)

    def date(instant: int) -> str:
        text = clock.to_iso(instant)
        return undated.format(instant) if text is None else dated.format(text)

    return LineWriter(line, show, date, clock.microseconds)


def filled(writer: LineWriter, part: Track | Columns, *values: str | memoryview) -> str:
    """The lines of the part's steps. Each value is a text, or one of the part's columns."""
    return writer.lines(values, part.terms if isinstance(part, Columns) else None, part.starts, part.ends, part.degrees)
