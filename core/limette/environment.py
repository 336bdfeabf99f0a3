"""What a program knows of the world around it. Each engine has its own, and it does not travel to workers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakSet

from limette.errors import ProgramError
from limette.streams import Streams, system_errors

if TYPE_CHECKING:
    from subprocess import Popen

    from limette.program.loader import RunCommand
    from limette.program.modules import Module
    from limette.program.predicates import Predicate, Rule
    from limette.program.sources import Association
    from limette.search import Search

MAX_NESTING = 24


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
        self.counter = count(1)
        """For names that must be new."""
        self.streams = Streams()
        self.directory = Path()
        """What file names are relative to. The process's own directory never changes."""
        self.search_path = os.environ.get("LIMPATH", "")
        self.associations: dict[str, Association] = {}
        self.loading: list[Path | None] = []
        """The files and texts that are being loaded, the innermost last."""
        self.origins: dict[Path, Module] = {}
        """The module that each file last went into."""
        self.native_modules: set[Module] = set()
        self.skipped_effects = 0
        """How many side effects the probes for closed gates have passed over."""
        self.has_entered: WeakSet[Search] = WeakSet()
        """The searches that have changed the current module."""
        self.asserted: dict[tuple[Module, int], tuple[Predicate, Rule]] = {}
        """By number, so that retracting one need not look through all."""

    def path(self, name: str) -> Path:
        """The file that a program means by a name."""
        return self.directory / os.path.expanduser(name)  # noqa: PTH111 (pathlib raises for an unknown user)

    @contextmanager
    def nested(self, path: Path | None) -> Iterator[None]:
        """While a file or a text runs inside another. Each takes a machine, and room on Python's stack."""
        if len(self.loading) >= MAX_NESTING:
            raise ProgramError(f"files and commands run inside each other more than {MAX_NESTING} deep")
        self.loading.append(path)
        try:
            yield
        finally:
            self.loading.pop()

    def start(self, script: str, words: Sequence[str], *, is_captured: bool) -> Popen[bytes]:
        """Start a shell script, whose arguments are these words, once all that has been written is in its file."""
        import subprocess

        self.streams.flush()
        with system_errors("run", script, "command"):
            return subprocess.Popen(
                ["/bin/sh", "-c", script, "limette", *words],
                cwd=self.directory,
                env={**os.environ, "LIMPATH": self.search_path},
                stdout=subprocess.PIPE if is_captured else None,
            )
