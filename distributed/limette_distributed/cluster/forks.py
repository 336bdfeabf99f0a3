"""A fork server for Ray's worker processes, each of which would otherwise spend a second on its imports.

In a worker's place, Ray starts this file as a script. That sends its command and environment to the server, and lasts
as long as the fork that runs them. It imports only the standard library, so it is up in a few milliseconds.
"""

from __future__ import annotations

import gc
import marshal
import os
import select
import signal
import socket
import sys


def start_fork_server(path: str) -> list[str]:
    """Fork this process, which must have one thread. The result replaces `python` in a command that runs a script."""
    ours, theirs = os.pipe()  # the server sees this process end
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path)
        listener.listen()
        gc.freeze()  # or each collection would copy the pages that the forks share
        if os.fork() == 0:
            os.close(theirs)
            _run(_serve(listener, ours))
    os.close(ours)
    return [sys.executable, "-I", "-S", __file__, path]


def _serve(listener: socket.socket, lifeline: int) -> socket.socket:
    """Only the forks return, each with its connection."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while lifeline not in select.select([listener.fileno(), lifeline], [], [])[0]:
        connection = listener.accept()[0]
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            os.close(lifeline)
            return connection
        connection.close()
    os._exit(0)


def _run(connection: socket.socket) -> None:
    import runpy

    try:
        with connection.makefile("rb") as request:
            command, environment = marshal.load(request)
        sys.argv = [word for word in command if not word.startswith("--language=")]  # meant for Ray's own launcher
        os.environ.clear()
        os.environ.update(environment)
        runpy.run_path(sys.argv[0], run_name="__main__")
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:  # What is left of the stack, and the exit handlers, belong to the original process.
        os._exit(0)


def _stand_in(path: str, command: list[str]) -> None:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(path)
        connection.sendall(marshal.dumps((command, dict(os.environ))))
        connection.recv(1)


if __name__ == "__main__":
    _stand_in(sys.argv[1], sys.argv[2:])
