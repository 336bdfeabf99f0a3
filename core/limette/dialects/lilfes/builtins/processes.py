"""Streams to and from other programs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO, cast

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.builtins.constants import constants
from limette.dialects.lilfes.builtins.streams import opened
from limette.program.io import InputStream, OutputStream
from limette.strings import String
from limette.terms import Term, Var

if TYPE_CHECKING:
    from io import BufferedReader

    from limette.search.search import Search

_SECONDS_TO_END = 1
"""For a program that is only read from, once its stream is closed."""


class _Process(InputStream, OutputStream):
    """It is read from ("r"), written to ("w"), or talked with through a terminal ("t"), which makes it flush lines."""

    def __init__(self, search: Search, command: Sequence[str], mode: str) -> None:
        import subprocess
        import tty

        environment, self._mode = search.program.environment, mode
        environment.files.flush()
        search.program.output.flush()
        ours, theirs = os.openpty() if mode == "t" else os.pipe()[:: 1 if mode == "r" else -1]
        try:
            if mode == "t":
                tty.setraw(theirs)
            stdin, stdout = None if mode == "r" else theirs, None if mode == "w" else theirs
            self._process = subprocess.Popen(command, stdin=stdin, stdout=stdout, cwd=environment.directory)
        except BaseException:
            os.close(ours)
            raise
        finally:
            os.close(theirs)
        reading = open(os.dup(ours) if mode != "w" else os.devnull, "rb")  # noqa: SIM115, PTH123
        InputStream.__init__(self, command[0], reading)
        self.file = open(ours, "rb" if mode == "r" else "wb")  # noqa: SIM115, PTH123

    def look_ahead(self) -> bytes:
        """A terminal whose program has ended gives an error, and not the end of a file."""
        try:
            cast("BufferedReader", self._file).peek(1)
        except OSError:
            return b""
        return super().look_ahead()

    def close(self) -> None:
        from subprocess import TimeoutExpired

        InputStream.close(self)
        with suppress(OSError):
            cast(BinaryIO, self.file).close()
        try:
            self._process.wait(None if self._mode == "w" else _SECONDS_TO_END)
        except TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _start(search: Search, program: Term, arguments: Var, mode: str, handle: Var) -> Term | bool:
    words = [program, *listed] if (listed := constants(search, arguments)) is not None else [None]
    if not all(isinstance(word, String) for word in words):
        return False
    try:
        return opened(search, handle, _Process(search, list(map(str, words)), mode))
    except (OSError, ValueError):
        return False


@builtin("open_process_stream(?Program, @Arguments, ?Mode, @Handle)", effect=True)
def open_process_stream(search: Search, program: Term, arguments: Var, mode: Term, handle: Var) -> Term | bool:
    """Start a program, without a shell, to read its output ("r") or write its input ("w")."""
    return mode in (String("r"), String("w")) and _start(search, program, arguments, str(mode), handle)


@builtin("open_pty_stream(?Program, @Arguments, @Handle)", effect=True)
def open_pty_stream(search: Search, program: Term, arguments: Var, handle: Var) -> Term | bool:
    """Start a program on a pseudo-terminal, to write to it and read its replies."""
    return _start(search, program, arguments, "t", handle)
