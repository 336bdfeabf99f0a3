"""The program that `addhost` runs on a host: a Ray node that lasts as long as its standard input stays open.

The first line of input says which cluster to join. That keeps the token out of command lines, and all else away from
the remote shell.
"""

from __future__ import annotations

import json
import os
import sys
from typing import IO

from limette_distributed.cluster.addresses import token_mode
from limette_distributed.cluster.guardian import guard

LAUNCH_LABEL = "limette-launch"

_LOG_TAIL_BYTES = 4096


def orders(address: str, label: str, token: str | None) -> bytes:
    environment = token_mode() | ({"RAY_AUTH_TOKEN": token} if token else {})
    return json.dumps({"address": address, "label": label, "environment": environment}).encode() + b"\n"


def last_words(log: IO[bytes]) -> str:
    """The last line that a process wrote. After a failed start, that is the exception."""
    start = max(0, os.fstat(log.fileno()).st_size - _LOG_TAIL_BYTES)
    return os.pread(log.fileno(), _LOG_TAIL_BYTES, start).decode(errors="replace").strip().rpartition("\n")[2]


def main() -> None:
    given = json.loads(sys.stdin.readline())
    os.environ.update(given["environment"], RAY_USAGE_STATS_ENABLED="0", RAY_process_group_cleanup_enabled="0")
    options = [f"--address={given['address']}", f"--labels={LAUNCH_LABEL}={given['label']}", "--block"]
    guard([sys.executable, "-m", "ray.scripts.scripts", "start", *options])
