"""The value of `--during`: two instants or two dates, either of which may be infinite."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import UTC, timedelta
from typing import NamedTuple, TypeAlias

from limette.base.intervals import INFINITY
from limette.errors import UsageError
from limette.tables import Clock
from limette.tables.dates import parse_date
from limette.tables.python_values import ISO_DATE, to_interval

Bound: TypeAlias = int | str | None


class Period(NamedTuple):
    first: Bound = None
    last: Bound = None

    @classmethod
    def parse(cls, text: str, name: str = "--during") -> Period:
        """Read `A:B`, or `A` for `A:A`. Times of day have colons too, so each colon is tried as the divider."""
        halves = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == ":"]
        for first, last in [*halves, (text, text)] if text.strip() else []:
            with suppress(ValueError, OverflowError):
                start, end = _bound(first, is_last=False), _bound(last, is_last=True)
                if start is None or end is None:
                    return cls(start, end)
                if type(start) is type(end):
                    if _in_order(start, is_last=False) > _in_order(end, is_last=True):
                        raise UsageError(f"{name} {text} starts after it ends")
                    return cls(start, end)
        raise UsageError(f"{name} expects A:B, such as -5:3, 0:+i or 2013-01-01:2013-01-31, not {text!r}")

    def instants(self, clock: Clock | None) -> tuple[int | None, int | None]:
        if clock is None and any(isinstance(bound, str) for bound in self):
            raise UsageError("a period takes dates only if an input has a tick")
        first, last = to_interval(self, clock)
        return None if self.first is None else first, None if self.last is None else last


def _in_order(bound: int | str, is_last: bool) -> float:
    if isinstance(bound, int):
        return bound
    moment, whole_day = parse_date(bound), is_last and len(bound) == len("2013-01-31")
    moment += timedelta(days=1) - timedelta.resolution if whole_day else timedelta(0)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _bound(text: str, is_last: bool) -> Bound:
    text = text.strip()
    if text in (("", "+i", "i", "inf", "+inf") if is_last else ("", "-i", "-inf")):
        return None
    if re.fullmatch(r"[-+]?[0-9]+", text):
        if abs(int(text)) >= INFINITY:
            raise UsageError(f"{text} is too large for an instant; infinite bounds are -i and +i")
        return int(text)
    if not ISO_DATE.fullmatch(text):
        raise ValueError(text)
    parse_date(text)
    return text
