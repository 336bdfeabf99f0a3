"""Recursion to any depth. A function yields where it would call itself, and is sent the result."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

_Result = TypeVar("_Result")
Recursion: TypeAlias = Generator[Any, Any, _Result]


def complete(call: Recursion[_Result]) -> _Result:
    calls, result = [call], None
    while True:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as returned:
            calls.pop()
            result = returned.value
            if not calls:
                final: _Result = returned.value
                return final
