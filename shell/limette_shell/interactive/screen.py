"""The shell's output: a page at a time and in colour for a person, and plain for a script."""

from __future__ import annotations

import io
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from limette_shell.console import Console
from limette_shell.interactive.highlighting import coloured
from limette_shell.interactive.keyboard import ENTER, Script

if TYPE_CHECKING:
    import rich.console
    from rich.text import Text

_Choice = TypeVar("_Choice")

Piece: TypeAlias = "str | list[Text]"
"""What is shown at a time: whole lines of source text, such as an answer, or a drawing."""

_SCRIPT_COLUMNS = 80
_LONGEST_COLOURED = 10_000


class Screen(Console):
    def __init__(self, keyboard: Script) -> None:
        super().__init__(None)
        self.keyboard = keyboard
        self.window: Callable[[], tuple[int, int] | None] = lambda: None
        """The lines and columns that the program has asked for, if it has."""
        self.is_cut_short = False
        """Whether the reader has had enough, so that output is dropped until the next page is begun."""
        self._has_colours = not (keyboard.is_dumb or os.environ.get("NO_COLOR"))
        self._room = 0.0

    @property
    def size(self) -> tuple[int, int]:
        """Lines and columns. A script's output does not depend on the terminal that it was started from."""
        columns, lines = shutil.get_terminal_size() if self.isatty() else (_SCRIPT_COLUMNS, 0)
        return self.window() or (lines, columns)

    def begin_page(self) -> None:
        self._room, self.is_cut_short = max(1, self.size[0] - 2), False

    def note_line_ended(self) -> None:
        """The user's Enter has ended the line."""
        self._line_is_open = False
        self.begin_page()

    def choose(self, prompt: str, keys: Mapping[str, _Choice], default: _Choice) -> _Choice:
        self.write_lines("")
        with self.bar.hidden() if self.bar else nullcontext():
            choice = self.keyboard.choose(prompt, keys, default)
        self.begin_page()
        return choice

    def write(self, text: str) -> int:
        if not self.keyboard.is_attended:
            return super().write(text)
        for line in io.StringIO(text, newline="\n"):
            if self._room <= 0 and not (self.is_cut_short or self._line_is_open):
                self._turn_page()
            if not self.is_cut_short:
                super().write(line)
                self._room -= line.endswith("\n") + _visible_length(line) // (self.size[1] + 1)
        return len(text)

    def _turn_page(self) -> None:
        rooms = {" ": self.size[0] - 1, ENTER: 1, "a": float("inf"), "q": 0}
        self._room = self.choose("-- more --  Space: page  Enter: line  a: all  q: quit", rooms, 0)
        self.is_cut_short = not self._room

    def tell_user(self, message: str) -> None:
        kind, colon, rest = message.partition(":")
        if self._has_colours and sys.stderr.isatty() and kind in ("error", "warning", "incomplete"):
            message = f"\x1b[1;{31 if kind == 'error' else 33}m{kind}{colon}\x1b[0m{rest}"
        super().tell_user(message)

    def tell_interrupted(self, message: str) -> None:
        """The message takes the place of the terminal's `^C`."""
        self.write_lines("")
        with self.bar.hidden() if self.bar else nullcontext():
            sys.stdout.write("\r")
        self.tell_user(message)

    def show(self, piece: Piece) -> None:
        if isinstance(piece, str):
            if not self._has_colours or len(piece) > _LONGEST_COLOURED:
                self.write_lines(piece)
                return
            piece = [highlighted(piece.removesuffix("\n"))]
        for line in piece:
            with self._painter.capture() as painted:
                self._painter.print(line, soft_wrap=True)
            self.write_lines(painted.get())

    def show_table(self, header: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
        from rich.table import Table
        from rich.text import Text

        table = Table(*header, box=None, pad_edge=False, show_header=any(header))
        for column in table.columns:
            column.overflow = "fold"
        for row in rows:
            table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
        with self._painter.capture() as painted:
            self._painter.print(table, width=self.size[1])
        self.write_lines("".join(f"{line.rstrip()}\n" for line in painted.get().splitlines()))

    @cached_property
    def _painter(self) -> rich.console.Console:
        from rich.console import Console

        colours = self._has_colours
        return Console(force_terminal=colours, color_system="auto" if colours else None, highlight=False, width=1 << 12)


def highlighted(source: str) -> Text:
    from rich.text import Text

    return Text.assemble(*((piece, colour or "") for piece, colour in coloured(source)))


def _visible_length(line: str) -> int:
    first, *styled = line.rstrip("\n").split("\x1b[")
    return len(first) + sum(len(piece.partition("m")[2]) for piece in styled)
