"""Runs a command in a temporary directory, and leaves neither a process of it nor the directory behind.

The end comes when the command exits or standard input has anything to say, which includes that the parent is gone,
however it went. This file is run as a script and imports only the standard library, so it is up in a few milliseconds.
"""

from __future__ import annotations

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36
_MAX_PARENT_LENGTH = 18  # Ray's sockets lie 85 bytes deeper, and the path of a socket may have 103


def guard(command: list[str], descriptors: Sequence[int] = ()) -> None:
    """Run the command, which inherits the descriptors."""
    if sys.platform == "linux":  # adopt orphans, so as to see them out
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    ended = threading.Event()
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: ended.set())
    directory = tempfile.mkdtemp(prefix="limette-", dir=parent_folder())
    try:
        child = subprocess.Popen(
            command, cwd=directory, stdin=subprocess.DEVNULL, pass_fds=descriptors, process_group=0
        )
        for descriptor in descriptors:
            os.close(descriptor)
        for wait in (child.wait, lambda: os.read(0, 1)):
            threading.Thread(target=_signal_after, args=(wait, ended), daemon=True).start()
        ended.wait()
        _kill_group(child.pid)
    finally:
        shutil.rmtree(directory, ignore_errors=True)


def parent_folder() -> str:
    """Where the temporary directory is made."""
    with suppress(FileNotFoundError):  # No folder at all can be written to.
        if len(parent := tempfile.gettempdir()) <= _MAX_PARENT_LENGTH:
            return parent
    return "/tmp"


def _signal_after(wait: Callable[[], object], ended: threading.Event) -> None:
    try:
        wait()
    finally:
        ended.set()


def _kill_group(group: int) -> None:
    # Nothing in the group has state worth saving, and Ray's graceful shutdown takes over a second.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-group, 0)


if __name__ == "__main__":
    guard(sys.argv[2:], [int(sys.argv[1])])
