"""The `limette` command: picks the subcommand, and turns whatever ends it into a message and an exit status."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from limette_shell.status import Status

if TYPE_CHECKING:
    from limette_shell.options import Options


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # So that drafts and workers go too.
    _replace_closed_streams()
    try:
        status = _dispatch(words)
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _report("interrupted", Status.INTERRUPTED)
    except BrokenPipeError:
        status = Status.PIPE_CLOSED
    except OSError as error:
        subject = error.filename or "cannot write the output"
        status = _report(f"error: {subject}: {(error.strerror or str(error)).lower()}", Status.ERROR)
    except MemoryError:
        status = _report("incomplete: the system has no more memory", Status.INCOMPLETE)
    _drop_unwritable_output()
    gc.freeze()  # Nor is there any point in looking for garbage on the way out.
    return status


def _replace_closed_streams() -> None:
    """A job may be started without them. Each gets its own descriptor back, which a file would otherwise take."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: PTH123, SIM115


def _dispatch(words: list[str]) -> int:
    gc.set_threshold(50_000)
    with _importing():
        from limette.base.memory_watch import TooLarge
        from limette.errors import LimetteError, UsageError

    try:
        return _subcommand(words)
    except TooLarge as error:
        return _report(f"incomplete: {error}", Status.INCOMPLETE)
    except LimetteError as error:
        return _report(f"error: {error}", Status.USAGE if isinstance(error, UsageError) else Status.ERROR)


def _subcommand(words: list[str]) -> int:
    """Each imports only what it needs, so that a short job starts quickly."""
    with _importing():
        from limette_shell.options import parse_options, parse_shell_options

    match words:
        case ["run", *rest]:
            return _run(parse_options(rest))
        case ["score" | "fit" as command, *rest]:
            from limette_shell.tuning import tune

            return tune(command, rest)
        case ["inspect", *rest]:
            from limette_shell.inspecting import inspect

            return inspect(rest)
        case ["submit", *rest]:
            from limette_shell.submit import submit

            return submit(rest)
        case _:
            options = parse_shell_options(words)
            from limette_shell.interactive.shell import run_shell

            return run_shell(options)


def _run(options: Options) -> int:
    with ExitStack() as stack:
        with _importing():
            from limette_shell.head_start import head_start

            stack.enter_context(head_start(options))
            from limette_shell.run import run
        return run(options)


@contextmanager
def _importing() -> Iterator[None]:
    """That makes many objects and no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _report(message: str, status: Status) -> Status:
    with suppress(OSError):
        sys.stdout.flush()
    with suppress(OSError):
        print(message, file=sys.stderr)
    return status


def _drop_unwritable_output() -> None:
    """Python would try once more on its way out, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
