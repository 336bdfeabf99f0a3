"""Finding the processes that a test has started, and waiting for them."""

import re
import time
from contextlib import suppress
from pathlib import Path


def descendants(root):
    """The command line of each process under this one, by process id."""
    parents, commands = {}, {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            commands[int(process.name)] = (process / "cmdline").read_text(errors="replace")
            parents[int(process.name)] = int((process / "stat").read_bytes().rpartition(b")")[2].split()[1])
    family = [root]
    for member in family:
        family += [process for process, parent in parents.items() if parent == member]
    return {process: commands[process] for process in family[1:]}


def named(program, name):
    """The processes under a program whose command line has this name, parents first."""
    return [process for process, command in descendants(program.pid).items() if re.search(rf"{name}\b", command)]


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return outcome


def remaining(paths):
    return [path for path in paths if path.exists() and not is_zombie(path)]


def is_zombie(path):
    with suppress(OSError):
        return "zombie" in (path / "status").read_text()
    return False
