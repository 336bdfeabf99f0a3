"""Limits on the time and memory that a query takes. They are checked between slices."""

from __future__ import annotations

import os
import resource
import sys
from dataclasses import dataclass, field
from pathlib import Path

_PAGE = os.sysconf("SC_PAGE_SIZE")


def resident_memory() -> int:
    """Bytes in use by this process, or where the system does not tell, the most that it has used."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * _PAGE
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def describe_size(size: int) -> str:
    return f"{size / 2**30:.3g} GB" if size >= 2**30 else f"{size / 2**20:.3g} MB"


@dataclass(frozen=True)
class MemoryLimit:
    """By how much a process may grow from now on: by default, half of the machine's memory."""

    size: int | None = None
    baseline: int = field(default_factory=resident_memory)

    @property
    def allowed(self) -> int:
        return self.size or os.sysconf("SC_PHYS_PAGES") * _PAGE // 2

    @property
    def is_passed(self) -> bool:
        return resident_memory() - self.baseline > self.allowed
