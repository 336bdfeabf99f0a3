"""Standard output and standard error, as a program, its answers, warnings and the progress bar share them."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext

from limette import IncompleteWarning, LimetteWarning
from limette_shell.progress import ProgressBar
from limette_shell.status import Status


class Console(io.TextIOBase):
    """A stream to standard output that knows whether its last line is ended."""

    def __init__(self, bar: ProgressBar | None) -> None:
        self.bar = bar
        self.status = Status.FINISHED
        """The exit status that goes with what the user has been told."""
        self._is_terminal = sys.stdout.isatty()
        self._line_is_open = False

    def isatty(self) -> bool:
        return self._is_terminal

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if not text:
            return 0
        self._line_is_open = text[-1] != "\n"
        if self.bar is None or not self._is_terminal:
            return sys.stdout.write(text)
        with self.bar.hidden():
            self.bar.line_is_open = self._line_is_open
            sys.stdout.write(text)
            sys.stdout.flush()
        return len(text)

    def flush(self) -> None:
        sys.stdout.flush()

    def close(self) -> None:
        """Standard output is not ours to close."""

    def write_lines(self, lines: str) -> None:
        """Write whole lines, below whatever the program has left on the current one."""
        self.write(f"\n{lines}" if self._line_is_open else lines)

    def tell_user(self, message: str) -> None:
        """Write a line to standard error."""
        if self._is_terminal:
            self.write_lines("")
        self.flush()
        with self.bar.hidden() if self.bar else nullcontext():
            print(message, file=sys.stderr)

    def tell_incomplete(self, reason: str) -> None:
        self.status = Status.INCOMPLETE
        self.tell_user(f"incomplete: {reason}")

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, IncompleteWarning):
            self.tell_incomplete(str(message))
        else:
            self.tell_user(f"warning: {message}")


@contextmanager
def as_standard_output(console: Console) -> Iterator[None]:
    """Send warnings to the console, and make the output UTF-8, as the input is, whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        if isinstance(sys.stdout.buffer, io.RawIOBase):  # Under `python -u`, a short write to a full disk goes unseen.
            sys.stdout = io.TextIOWrapper(open(sys.stdout.fileno(), "wb", closefd=False), line_buffering=True)  # noqa: SIM115
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings(action="always", category=LimetteWarning):
        warnings.showwarning = console.show_warning
        yield


@contextmanager
def open_console() -> Iterator[Console]:
    """The console of a batch job."""
    with ExitStack() as stack:
        console = Console(stack.enter_context(ProgressBar()) if sys.stderr.isatty() else None)
        stack.enter_context(as_standard_output(console))
        yield console
