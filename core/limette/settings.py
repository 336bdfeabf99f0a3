"""The settings that `set/2`, `--set` and `Engine.set` change."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from limette.errors import UsageError
from limette.syntax import show
from limette.terms import Struct, Term


def _setting(default: Any, expected: str, read: Callable[[Any], Any], help: str) -> Any:
    """`read` turns a term into the value, and gives None for one that it refuses."""
    return field(default=default, metadata={"expected": expected, "read": read, "help": help})


def _choice(*words: str, help: str) -> Any:
    return _setting(words[0], f"{', '.join(words[:-1])} or {words[-1]}", lambda v: v if v in words else None, help)


def _switch(default: bool, help: str) -> Any:
    def read(value: object) -> bool | None:
        return value if isinstance(value, bool) else {"on": True, "off": False}.get(str(value))

    return _setting(default, "on or off", read, help)


def _count(default: int, least: int, help: str) -> Any:
    return _setting(
        default, f"an integer from {least} on", lambda v: v if type(v) is int and v >= least else None, help
    )


def _read_limit(value: object) -> float | None:
    if value in (Struct("+", ("i",)), math.inf):
        return math.inf
    return value if type(value) is int and value > 0 else None


@dataclass
class Settings:
    answer: str = _choice("subst", "formula", "cproof", "qproof", "success", help="What an answer shows.")
    debug: bool = _switch(False, "Whether the debugger stops at each port of each call.")
    defcheck: bool = _switch(True, "Whether calling an undefined predicate is an error. If not, the call fails.")
    distribute: str = _choice("auto", "always", help="Whether workers get a job after a second's work, or at once.")
    nthreads: int = _count(1, 1, "The number of workers. With 1, queries run in this process.")
    print: str = _choice("normal", "defaults", "quotes", "functors", "internal", help="How terms are written.")
    stop: float = _setting(1, "a positive integer or +i", _read_limit, "How many answers the shell gives at a time.")
    store: str = _choice("query", "proof", "none", help="How much of each proof is kept.")
    trace: bool = _switch(False, "Whether each port of each call writes a line.")

    def set(self, name: str, value: Term) -> None:
        known = {setting.name: setting.metadata for setting in fields(self)}
        if name not in known:
            from difflib import get_close_matches

            nearest = get_close_matches(name, known, 1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"there are: {', '.join(known)}"
            raise UsageError(f"there is no setting {name}; {hint}")
        read = known[name]["read"](value)
        if read is None:
            raise UsageError(f"the setting {name} takes {known[name]['expected']}, not {show(value)}")
        setattr(self, name, read)
