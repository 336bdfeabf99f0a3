"""Ends a process of ours that has been stopped or that hangs, so that it is replaced like any other that dies.

Silence is no sign of either: a worker may be in one long call of a Python predicate, and hold the interpreter lock. So
a child watches its state from outside. This file is run as a script and imports only the standard library.

Nothing tells a hang from a long wait for certain. So whoever sets the patience raises it after each suspected hang,
which makes this an eventually perfect failure detector (Chandra and Toueg).
"""

from __future__ import annotations

import math
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

FROZEN_SECONDS = 10
FIRST_PATIENCE = 30
"""Seconds."""
PATIENCE_GROWTH = 4
_ROUND_SECONDS = 0.5


def watch_this_process(patience: float = math.inf) -> None:
    """From now on, it hangs if its main thread does not run for so many seconds."""
    orders = _watchdog().stdin
    assert orders is not None
    with suppress(BrokenPipeError):
        orders.write(f"{patience}\n".encode())


@cache
def _watchdog() -> subprocess.Popen[bytes]:
    """It lasts until its input ends, which is when this process does."""
    return subprocess.Popen([sys.executable, "-I", "-S", __file__, str(os.getpid())], 0, stdin=subprocess.PIPE)


def _look_at(process: int) -> tuple[bytes, object]:
    """The letter for its state, and something that changes whenever it runs."""
    if sys.platform == "linux":
        thread = Path(f"/proc/{process}/task/{process}")
        fields = (thread / "stat").read_bytes().rpartition(b")")[2].split()
        return fields[0], (fields[11:13], re.findall(rb"ctxt_switches:.*", (thread / "status").read_bytes()))
    shown = subprocess.run(["ps", "-o", "stat=,time=", "-p", str(process)], capture_output=True).stdout.strip()
    return shown[:1], shown


def _watch(parent: int) -> None:
    """It counts its own rounds, so a pause of the whole machine is not held against the parent."""
    patience, stopped_for, still_for, last_trace = math.inf, 0.0, 0.0, None
    while os.getppid() == parent:
        if select.select([0], [], [], _ROUND_SECONDS)[0]:
            if not (orders := os.read(0, select.PIPE_BUF << 4).split()):
                return
            patience, still_for = float(orders[-1]), 0
            continue
        state, trace = _look_at(parent)
        stopped_for = stopped_for + _ROUND_SECONDS if state == b"T" else 0
        still_for, last_trace = still_for + _ROUND_SECONDS if state != b"R" and trace == last_trace else 0, trace
        if stopped_for >= FROZEN_SECONDS or still_for > patience:
            os.kill(parent, signal.SIGKILL)


if __name__ == "__main__":
    _watch(int(sys.argv[1]))
