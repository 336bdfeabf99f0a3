"""The settings that `set/2`, `--set` and `Engine.set` change."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from limette.errors import UsageError
from limette.syntax import show
from limette.tables.clock import Clock, find_zone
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


def _read_weights(value: object) -> tuple[float, ...] | None:
    is_valid = isinstance(value, list) and len(value) == 4 and all(isinstance(item, int | float) for item in value)
    return tuple(map(float, value)) if isinstance(value, list) and is_valid else None


def _read_limits(value: object) -> tuple[int, int] | str | None:
    match value:
        case [int() as lower, int() as higher] | Struct("," | ":" | "-", (int() as lower, int() as higher)):
            return (lower, higher) if 0 < lower <= higher else None
    return "off" if value == "off" else None


def _read_encoding(value: Any) -> str | None:
    try:
        "".encode(value)
    except (LookupError, TypeError, ValueError):
        return None
    return str(value)


def _read_tick(value: object) -> str | None:
    try:
        return "auto" if value == "auto" else str(Clock.from_text(value if isinstance(value, str) else ""))
    except ValueError:
        return None


def _read_zone(value: object) -> str | None:
    if not isinstance(value, str):
        return None
    try:
        find_zone(value)
    except ValueError as error:
        raise UsageError(str(error)) from None
    return value


@dataclass
class Settings:
    alpha: tuple[float, ...] = _setting(
        (1.0, 1.0, 1.0, 1.0),
        "a list of four numbers",
        _read_weights,
        "How much pruning values a shallow proof, many instants, small terms and a high degree.",
    )
    answer: str = _choice("subst", "formula", "cproof", "qproof", "success", help="What an answer shows.")
    blocks: bool = _switch(True, "Whether the rows of a large table are taken a block at a time.")
    cycles: bool = _switch(False, "Whether a call that is not memoized fails if it repeats one of its ancestors.")
    debug: bool = _switch(False, "Whether the debugger stops at each port of each call.")
    defcheck: bool = _switch(True, "Whether calling an undefined predicate is an error. If not, the call fails.")
    distribute: str = _choice("auto", "always", help="Whether workers get a job once it proves long, or at once.")
    encoding: str = _setting(
        "auto",
        "a name such as cp1251 or shift_jis, or auto",
        lambda v: v if v == "auto" else _read_encoding(v),
        "The encoding of programs that are not in Unicode.",
    )
    gates: str = _choice(
        "delay", "stop", "none", help="What a closed gate does: delay the call, stop the query, or nothing."
    )
    limits: tuple[int, int] | None = _setting(
        None,
        "[Lower, Higher] with 0 < Lower =< Higher, or off",
        _read_limits,
        "Above Higher, the queue is pruned to Lower.",
    )
    memo: str = _choice("auto", "manual", "off", help="Whether recursion is memoized and outdated tables are dropped.")
    narrow: bool = _switch(True, "Whether rewrite rules bring arguments into normal form.")
    nthreads: int = _count(1, 1, "The number of workers. With 1, queries run in this process.")
    planner: bool = _switch(True, "Whether conjunctions are reordered, and comparisons choose indexes.")
    print: str = _choice("normal", "defaults", "quotes", "functors", "internal", help="How terms are written.")
    pruning: str = _choice(
        "overflow", "rounds", help="Whether a queue with limits is pruned at once, or level by level, on all workers."
    )
    queue: str = _choice("depth", "breadth", "random", help="The order in which queries are searched.")
    seed: int = _count(0, 0, "What a random search starts from.")
    steps: int = _count(10_000, 1, "How often a timeline may change after the last fact before it counts as endless.")
    stop: float = _setting(1, "a positive integer or +i", _read_limit, "How many answers the shell gives at a time.")
    store: str = _choice("query", "proof", "none", help="How much of each proof is kept.")
    tick: str = _setting(
        "auto",
        "a length such as '1h' or '15min', or auto",
        _read_tick,
        "How long an instant is, unless an input has a finer tick. It also serves inputs that name none.",
    )
    trace: bool = _switch(False, "Whether each port of each call writes a line.")
    zone: str = _setting(
        "UTC",
        "an IANA name such as 'Europe/Berlin'",
        _read_zone,
        "The zone of dates without an offset, of days, of the calendar and of the dates that are shown.",
    )

    @property
    def has_rounds(self) -> bool:
        """Whether queries are searched level by level, with their queue pruned in between."""
        return self.pruning == "rounds" and self.limits is not None

    @property
    def clock(self) -> Clock | None:
        """That of the setting `tick`. The program's may be finer."""
        return None if self.tick == "auto" else Clock.from_text(self.tick, self.zone)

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
        setattr(self, name, None if (name, read) == ("limits", "off") else read)
