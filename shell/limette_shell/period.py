"""The value of `--during`: two instants or two dates, either of which may be infinite."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeAlias

from limette.base.intervals import INFINITY
from limette.errors import UsageError
from limette.tables import Clock
from limette.tables.dates import parse_date

Bound: TypeAlias = int | datetime | None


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
                    if _in_order(start) > _in_order(end):
                        raise UsageError(f"{name} {text} starts after it ends")
                    return cls(start, end)
        raise UsageError(f"{name} expects A:B, such as -5:3, 0:+i or 2013-01-01:2013-01-31, not {text!r}")

    def instants(self, clock: Clock | None) -> tuple[int | None, int | None]:
        def instant(bound: Bound) -> int | None:
            if not isinstance(bound, datetime):
                return bound
            if clock is None:
                raise UsageError("a period takes dates only if an input has a tick")
            return clock.to_instant(bound)

        return instant(self.first), instant(self.last)


def _in_order(bound: int | datetime) -> float:
    return bound.replace(tzinfo=bound.tzinfo or UTC).timestamp() if isinstance(bound, datetime) else bound


def _bound(text: str, is_last: bool) -> Bound:
    text = text.strip()
    if text in (("", "+i", "i", "inf", "+inf") if is_last else ("", "-i", "-inf")):
        return None
    if re.fullmatch(r"[-+]?[0-9]+", text):
        if abs(int(text)) >= INFINITY:
            raise UsageError(f"{text} is too large for an instant; infinite bounds are -i and +i")
        return int(text)
    if not re.fullmatch(r"\d{4}-\d\d-\d\d([T ].*)?", text):
        raise ValueError(text)
    moment = parse_date(text)
    whole_day = is_last and len(text) == len("2013-01-31")
    return moment + (timedelta(days=1) - timedelta.resolution) if whole_day else moment
