"""Where the shell's entries and replies come from: a script on standard input, or a person at a terminal."""

from __future__ import annotations

import fcntl
import os
import re
import shutil
import sys
import termios
import tty
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from limette.program.languages import Language
from limette_shell.interactive.highlighting import TOKEN

_Choice = TypeVar("_Choice")

ENTER, CANCEL = "\n", "\x03"
_LAYOUT = re.compile(r"(?:[\s\ufeff]+|%.*|/\*[\s\S]*?\*/)*+")


def is_blank(text: str) -> bool:
    return _LAYOUT.fullmatch(text) is not None


def split_entries(text: str, is_complete: Callable[[str], bool]) -> Iterator[str]:
    """The entries of a text, each without the comments before it."""
    while text := _LAYOUT.sub("", text, count=1):
        ends = (token.end() for token in TOKEN.finditer(text) if token[0] in (".", "?"))
        length = next((end for end in ends if text[end : end + 1].isspace() and is_complete(text[:end])), len(text))
        yield text[:length].rstrip()
        text = text[length:]


class Script:
    """Piped input. Nothing is asked: a line that holds just a key is a reply, and without one the default holds."""

    is_attended = False
    is_dumb = True
    """Whether control sequences mean nothing to whatever shows the output."""

    def __init__(self) -> None:
        self._unread: deque[str] = deque()

    def read(self, language: Language, is_complete: Callable[[str], bool]) -> str | None:
        """Lines up to the end of an entry, or None at the end of the input."""
        text = ""
        while line := self._line(language.prompts[not is_blank(text)]):
            text += line
            if is_complete(text):
                break
        return text or None

    def choose(self, prompt: str, keys: Mapping[str, _Choice], default: _Choice) -> _Choice:
        line = self._line("")
        if line.strip() in keys:
            return keys[line.strip()]
        self._unread.append(line)
        return default

    def _line(self, prompt: str) -> str:
        sys.stdout.flush()  # Whoever feeds the pipe may be waiting for it.
        if self._unread:
            return self._unread.popleft()
        return sys.stdin.buffer.readline().decode(errors="replace") if sys.stdin else ""


class Terminal(Script):
    """A person who types, with or without the line editor."""

    is_attended = True

    def __init__(self) -> None:
        super().__init__()
        self.is_dumb = os.environ.get("TERM") in ("dumb", "unknown")
        self.edit: Callable[[Language, Callable[[str], bool]], str | None] | None = None

    def read(self, language: Language, is_complete: Callable[[str], bool]) -> str | None:
        return (self.edit or super().read)(language, is_complete)

    def choose(self, prompt: str, keys: Mapping[str, _Choice], default: _Choice) -> _Choice:
        """Wait for one of the keys. The prompt goes away afterwards."""
        saved, prompt = termios.tcgetattr(sys.stdin), prompt[: shutil.get_terminal_size().columns - 1]
        try:
            tty.setraw(sys.stdin, termios.TCSANOW)  # Ctrl-C is a key like any other here.
            print(prompt if self.is_dumb else f"\x1b[2m{prompt}\x1b[0m", end="", flush=True)
            while (key := _read_key()) not in keys and key != CANCEL:
                pass
            return keys.get(key, default)
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSANOW, saved)
            print(f"\r{' ' * len(prompt)}\r", end="", flush=True)

    def _line(self, prompt: str) -> str:
        print(prompt, end="")
        return super()._line(prompt)


def _read_key() -> str:
    """The end of the input counts as Ctrl-C. What comes with a key is dropped: the rest of an arrow, or a line end."""
    key = os.read(sys.stdin.fileno(), 1).decode("latin-1")
    waiting = int.from_bytes(fcntl.ioctl(sys.stdin, termios.FIONREAD, bytes(4)), sys.byteorder)
    if key == "\x1b" or waiting == 1:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    return {"\r": ENTER, "\x04": CANCEL, "": CANCEL}.get(key, key)
