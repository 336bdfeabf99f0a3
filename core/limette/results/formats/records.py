"""Results as JSON Lines and CSV. What the steps of a track share is formatted once."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from json.encoder import encode_basestring

from limette.base.intervals import INFINITY
from limette.results.answers import Result, Track
from limette.results.formats.values import cells, constraint_texts
from limette.syntax import show
from limette.tables import Clock

# JSON allows these in strings, but some readers end a line at them.
_LINE_ENDS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')


def json_lines(result: Result) -> Callable[[Track], str]:
    """Shows each step of a track as a JSON object on a line."""
    names = list(result.variables)
    keys = [_json(name) for name in names]
    date = _date_maker(result.clock, '"{}"', "null")

    def show_track(track: Track) -> str:
        pairs = ", ".join([f"{key}: {_json(cell)}" for key, cell in zip(keys, cells(names, track), strict=True)])
        opening = f'{{"bindings": {{{pairs}}}, "start": '
        closing = "}\n"
        if track.constraints:
            closing = f', "constraints": [{", ".join(map(_json, constraint_texts(track)))}]}}\n'
        if date is None:
            return "".join([f'{opening}{a}, "end": {b}, "degree": {d!r}{closing}' for a, b, d in _steps(track, "null")])
        return "".join(
            [
                f'{opening}{a}, "end": {b}, "degree": {d!r}, "start_time": {date(a)}, "end_time": {date(b)}{closing}'
                for a, b, d in _steps(track, "null")
            ]
        )

    return show_track


def csv_header(result: Result, with_constraints: bool) -> str:
    dates = ["start_time", "end_time"] if result.clock else []
    return ",".join([*result.variables, "start", "end", "degree", *dates, *["constraints"] * with_constraints]) + "\n"


def csv_rows(result: Result, with_constraints: bool) -> Callable[[Track], str]:
    """Shows each step of a track as a row. Without a column for them, constraints follow the first value."""
    names = list(result.variables)
    date = _date_maker(result.clock, "{}", "")

    def show_track(track: Track) -> str:
        values = list(cells(names, track))
        constraints = ", ".join(constraint_texts(track))
        closing = "\n"
        if with_constraints:
            closing = f",{_csv(constraints) if constraints else ''}\n"
        elif constraints and values:
            values[0] = f"{show(track.values[0])} :- {constraints}"
        opening = "".join([f"{_csv(value)}," for value in values])
        if date is None:
            return "".join([f"{opening}{a},{b},{d!r}{closing}" for a, b, d in _steps(track, "")])
        return "".join([f"{opening}{a},{b},{d!r},{date(a)},{date(b)}{closing}" for a, b, d in _steps(track, "")])

    return show_track


def _steps(track: Track, infinite: str) -> Iterator[tuple[int | str, int | str, float]]:
    starts: Sequence[int | str] = track.starts
    ends: Sequence[int | str] = track.ends
    if starts and starts[0] == -INFINITY:
        starts = [infinite, *starts[1:]]
    if ends and ends[-1] == INFINITY:
        ends = [*ends[:-1], infinite]
    return zip(starts, ends, track.degrees, strict=True)


def _date_maker(clock: Clock | None, template: str, absent: str) -> Callable[[int | str], str] | None:
    if clock is None:
        return None

    @lru_cache(1 << 16)
    def date(instant: int | str) -> str:
        text = None if isinstance(instant, str) else clock.to_iso(instant)
        return absent if text is None else template.format(text)

    return date


def _number(value: int | float) -> str:
    return show(value) if isinstance(value, int) and value.bit_length() > 64 else repr(value)


def _json(cell: str | int | float) -> str:
    if isinstance(cell, str):
        return encode_basestring(cell) if cell.isascii() else encode_basestring(cell).translate(_LINE_ENDS)
    return _number(cell) if isinstance(cell, int) or math.isfinite(cell) else f'"{show(cell)}"'


def _csv(cell: str | int | float) -> str:
    if not isinstance(cell, str):
        return _number(cell)
    if _FORMULA.match(cell):
        cell = f"'{cell}"  # A spreadsheet would run it.
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
