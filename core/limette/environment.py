"""What a program knows of the world around it. Each engine has its own, and it does not travel to workers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from limette.streams import Streams

if TYPE_CHECKING:
    from limette.program.loader import RunCommand


class Environment:
    run: RunCommand
    """How the engine runs the commands of a text."""

    def __init__(self) -> None:
        self.is_safe = False
        """Whether the program is kept from files, commands, Python modules and hosts."""
        self.arguments: Sequence[str] = ()
        """The words of the command line that are meant for the program."""
        self.is_online = False
        """Whether there is an interactive shell."""
        self.has_booted = False
        """Whether that shell has loaded its files and taken over."""
        self.window: tuple[int, int] | None = None
        """Lines and columns, if the program has set them."""
        self.streams = Streams()
        self.directory = Path()
        """What file names are relative to. The process's own directory never changes."""
        self.search_path = os.environ.get("LIMPATH", "")

    def path(self, name: str) -> Path:
        """The file that a program means by a name."""
        return self.directory / os.path.expanduser(name)  # noqa: PTH111 (pathlib raises for an unknown user)
