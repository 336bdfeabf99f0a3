"""Durations as terms. `30min` stays a duration until there is a tick to count it in."""

from __future__ import annotations

import re

from limette.terms import Struct


def duration(text: str, offset: int | None = None) -> Struct:
    return Struct("$duration", (text,), offset)


def duration_text(term: object) -> str | None:
    """How the term is written, if it is a duration."""
    match term:
        case Struct("$duration", (str() as text,)) if re.fullmatch(r"[0-9]+(\.[0-9]+)?(us|ms|s|min|h|d|w)", text):
            return text
    return None
