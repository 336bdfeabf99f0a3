"""A progress bar on standard error, which shows only while a job has been quiet for a moment."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

    from limette import Progress

_QUIET_SECONDS = 0.5
_FRAME_SECONDS = 0.1


class ProgressBar:
    """Drawn by a thread of its own, so that it also moves while tables are read or workers start."""

    def __init__(self, needs_updates: bool = False) -> None:
        """With `needs_updates` it goes away when they stop, as they do while a program waits for the user."""
        self._patience = _QUIET_SECONDS if needs_updates else math.inf
        self.line_is_open = False
        """Whether the cursor is in the middle of someone else's line."""
        self._progress: Progress | None = None
        self._started = self._quiet_since = self._updated = time.monotonic()
        self._display: rich.progress.Progress | None = None
        self._screen = threading.RLock()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._animate, name="progress bar", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._ended.set()
        with self.hidden():
            pass

    def update(self, progress: Progress) -> None:
        self._progress, self._updated = progress, time.monotonic()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Make way for other output."""
        with self._screen:
            self._erase()
            yield
            self._quiet_since = time.monotonic()

    def _erase(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None

    def _animate(self) -> None:
        with suppress(OSError):  # The terminal has gone.
            while not self._ended.wait(_FRAME_SECONDS):
                with self._screen:
                    if time.monotonic() - self._updated > self._patience - _FRAME_SECONDS:
                        self._erase()
                        continue
                    is_quiet = time.monotonic() - self._quiet_since >= _QUIET_SECONDS
                    if is_quiet and not self.line_is_open and not self._ended.is_set():
                        self._draw()

    def _draw(self) -> None:
        if self._display is None:
            self._display = _new_display()
        progress, seconds = self._progress, time.monotonic() - self._started
        text = f"{seconds:.1f} s"
        if progress is not None:
            answers = "1 answer" if progress.answers == 1 else f"{progress.answers:,} answers"
            text = f"{progress.inferences:,} inferences, {progress.stage or answers}, {text}"
        task = self._display.tasks[0]
        task.total = None if progress is None or progress.fraction is None else 1
        completed = min(progress.fraction or 0, 0.999) if progress else 0
        self._display.update(task.id, completed=completed, description=text, refresh=True)


def _new_display() -> rich.progress.Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(file=sys.stderr)
    display = Progress(
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TextColumn("{task.description}"),
        console=console,
        disable=not console.is_interactive,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    display.add_task("", total=None)
    display.start()
    return display
