"""Ends a process of ours that has been stopped, so that it is replaced like any other that dies.

Silence is no sign of that: a worker may be in one long call of a Python predicate, and hold the interpreter lock. So a
child watches its state from outside. This file is run as a script and imports only the standard library.
"""

from __future__ import annotations

import os
import select
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

FROZEN_SECONDS = 10


@cache
def watch_this_process() -> subprocess.Popen[bytes]:
    """The watchdog lasts until its input ends, which is when this process does."""
    return subprocess.Popen([sys.executable, "-I", "-S", __file__, str(os.getpid())], stdin=subprocess.PIPE)


def _is_stopped(process: int) -> bool:
    if sys.platform == "linux":
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[0] == b"T"
    return subprocess.run(["ps", "-o", "stat=", "-p", str(process)], capture_output=True).stdout.startswith(b"T")


def _watch(parent: int) -> None:
    stopped_for = 0  # It counts its own rounds, so a pause of the whole machine is not held against the parent.
    while not select.select([0], [], [], 1)[0] and os.getppid() == parent:
        stopped_for = stopped_for + 1 if _is_stopped(parent) else 0
        if stopped_for == FROZEN_SECONDS:
            os.kill(parent, signal.SIGKILL)


if __name__ == "__main__":
    _watch(int(sys.argv[1]))
