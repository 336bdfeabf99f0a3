"""The memory limit while a file is read. Readers ask for room before they take much of it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from limette.errors import DataError, Location

_GRACE_BYTES = 32 << 20
"""So that a small table is not blamed for the libraries that read it."""


class Limit(Protocol):
    """As text, it is its name in a message."""

    @property
    def excess(self) -> int:
        """By how many bytes it has been passed."""


class TooLarge(DataError):
    """A file that does not fit the memory limit."""


_watched: ContextVar[tuple[Limit | None, str]] = ContextVar("watched", default=(None, ""))


@contextmanager
def watching(limit: Limit | None, file: str) -> Iterator[None]:
    token = _watched.set((limit, file))
    try:
        yield
    finally:
        _watched.reset(token)


def require_room(size: int = 0) -> None:
    """Raise `TooLarge` if so many more bytes would pass the limit."""
    limit, file = _watched.get()
    if limit is not None and limit.excess + size > _GRACE_BYTES:
        remedy = "raise the limit, or read fewer columns or rows"
        raise TooLarge(f"reading this table would pass {limit}; {remedy}", Location(file))
