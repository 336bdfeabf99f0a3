"""Limits on the time and memory that a query takes.

They are checked between slices, where a search can end in good order. But one builtin can keep a slice going for ever,
so a timer watches each slice, and breaks into it as Ctrl-C would once a limit is clearly passed.
"""

from __future__ import annotations

import gc
import io
import os
import resource
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from threading import get_ident, main_thread
from types import FrameType
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from limette.kernel.vm.machine import Machine

_PAGE = os.sysconf("SC_PAGE_SIZE")
_INFERENCES_PER_SECOND = 20_000_000
_TICK = 0.02
"""Seconds of processor time. An ordinary slice is over before the first tick."""
_GRACE_SECONDS = 0.5
_GRACE_BYTES = 64 << 20


def resident_memory() -> int:
    """Bytes in use by this process, or where the system does not tell, the most that it has used."""
    try:
        with io.FileIO("/proc/self/statm") as file:  # It is read after most slices, so not through pathlib.
            return int(file.read(128).split()[1]) * _PAGE
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def give_back_memory() -> None:
    """What is no longer used goes back to the operating system."""
    import ctypes

    gc.collect()
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError):  # Other C libraries give it back by themselves.
        ctypes.CDLL(None).malloc_trim(0)


@cache
def available_memory() -> int:
    """The machine's memory, or what a container or a batch system leaves of it."""
    return min([os.sysconf("SC_PHYS_PAGES") * _PAGE, *group_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def group_limits(memberships: Path, root: Path) -> Iterator[int]:
    """The memory limits of a process's control groups, in version 1 or 2, and of the groups above them."""
    with suppress(OSError):
        for line in memberships.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                for folder in Path(group), *Path(group).parents:
                    with suppress(OSError, ValueError):
                        yield int((root / controllers / folder.relative_to("/") / name).read_text())


def describe_size(size: int) -> str:
    return f"{size / 2**30:.3g} GB" if size >= 1000 * 2**20 else f"{size / 2**20:.3g} MB"


@dataclass(frozen=True)
class MemoryLimit:
    """By how much a process may grow from now on: by default, its share of half of the available memory."""

    size: int | None = None
    baseline: int = field(default_factory=resident_memory)
    sharers: int = 1

    def __str__(self) -> str:
        return f"the memory limit of {describe_size(self.allowed)}"

    @property
    def allowed(self) -> int:
        return self.size or available_memory() // (2 * self.sharers)

    @property
    def is_share(self) -> bool:
        """Whether one process by itself would have had more."""
        return self.size is None and self.sharers > 1

    @property
    def excess(self) -> int:
        return resident_memory() - self.baseline - self.allowed

    @property
    def is_passed(self) -> bool:
        return self.excess > 0


class Deadline(NamedTuple):
    """A time on the monotonic clock, and the limit that it comes from, in words."""

    time: float
    limit: str


class Overrun(BaseException):
    """Breaks into a slice, with the limit in words. Like an interrupt, it is nothing for a builtin to catch."""


_watched: list[tuple[MemoryLimit, Deadline | None, Machine]] = []
"""The limits of the main thread's running slices: a builtin may run a search of its own."""


def run_within_limits(memory: MemoryLimit, deadline: Deadline | None, machine: Machine, steps: int) -> None:
    """Run a slice, and raise `Overrun` in it if need be. Only the main thread can, since it takes a signal."""
    if get_ident() != main_thread().ident or not _has_timer():
        return machine.advance(steps)
    outer = len(_watched)
    try:
        _watched.append((memory, deadline, machine))
        if not outer:
            signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
        return machine.advance(steps)
    finally:
        del _watched[outer:]
        if not outer:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def spend(machine: Machine, seconds: float) -> None:
    """Count a builtin's time against the slice, which has to end soon however slow the builtins are."""
    machine.spend(int(seconds * _INFERENCES_PER_SECOND))


@cache
def _has_timer() -> bool:
    """Take the timer of processor time, unless the application has a use for it."""
    if signal.getsignal(signal.SIGVTALRM) != signal.SIG_DFL:
        return False
    signal.signal(signal.SIGVTALRM, _on_tick)
    return True


def _on_tick(number: int, frame: FrameType | None) -> None:
    if frame is not None and frame.f_globals.get("__name__") in ("weakref", "_weakrefset"):
        return  # In one of their callbacks, Python would only print the exception.
    for memory, deadline, machine in _watched:
        spend(machine, _TICK)
        if deadline is not None and time.monotonic() > deadline.time + _GRACE_SECONDS:
            raise Overrun(deadline.limit)
        if memory.excess > _GRACE_BYTES:
            raise Overrun(str(memory))
