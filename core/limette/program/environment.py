"""What a program knows of the world around it. Each engine has its own, and it does not travel to workers."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakSet

from limette.errors import ProgramError
from limette.program.io import OpenFiles, system_errors
from limette.syntax import ReadTerm, Source

if TYPE_CHECKING:
    from subprocess import Popen

    from limette.kernel.facts.relation import Relation
    from limette.program.caller import Caller
    from limette.program.modules import Module
    from limette.program.predicates import Predicate, Rule

RunCommand = Callable[["Module", ReadTerm, Source, bool], None]
"""Runs a goal of a text. The flag says whether it is a question, whose answers may be shown."""

MAX_NESTING = 24
_TEMPLATE_PARTS = r"""%s|%%|\\.|['"]"""


class Association(NamedTuple):
    """A shell script that takes a file name and then parameters as its arguments, so that they are never syntax."""

    script: str
    parameters: Sequence[str]

    @classmethod
    def from_template(cls, template: str, parameters: Sequence[str]) -> Association:
        """The last `%s` is the file, and one before it the parameters. Raises `ValueError` for any other number."""
        holes = re.findall(_TEMPLATE_PARTS, template).count("%s")
        if holes not in (1, 2) or (holes == 1 and parameters):
            raise ValueError(template)
        values, quote = ["${@}", "${file}"][-holes:], ""

        def filled(match: re.Match[str]) -> str:
            nonlocal quote
            if match[0] == "%s":
                return f'{quote}"{values.pop(0)}"{quote}'
            if match[0] in "'\"" and quote in ("", match[0]):
                quote = "" if quote else match[0]
            return "%" if match[0] == "%%" else match[0]

        return cls(f"file=$1; shift; {re.sub(_TEMPLATE_PARTS, filled, template)}", parameters)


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
        self.files = OpenFiles()
        self.directory = Path()
        """What file names are relative to. The process's own directory never changes."""
        self.search_path = os.environ.get("LIMPATH", "")
        self.associations: dict[str, Association] = {}
        self.loading: list[Path | None] = []
        """The files and texts that are being loaded, the innermost last."""
        self.holds_always = False
        """Whether the innermost of them has said `default(always)`."""
        self.origins: dict[Path, Module] = {}
        """The module that each file last went into."""
        self.open_pages: dict[tuple[str, str | bool], tuple[int, int, int, Relation]] = {}
        """For a field of the calendar and a kind of value: the revision, the instants and the rows of its last page."""
        self.calendar_pages: tuple[int, dict[tuple[str, int], tuple[int, Relation]]] = -1, {}
        """A revision, and the pages that were made under it: by field and first instant, the last instant and rows."""
        self.native_modules: set[Module] = set()
        self.skipped_effects = 0
        """How many side effects the probes for closed gates have passed over."""
        self.has_entered: WeakSet[Caller] = WeakSet()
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
        outer, self.holds_always = self.holds_always, False
        try:
            yield
        finally:
            self.loading.pop()
            self.holds_always = outer

    def start(self, script: str, words: Sequence[str], *, is_captured: bool) -> Popen[bytes]:
        """Start a shell script, whose arguments are these words, once all that has been written is in its file."""
        import subprocess

        self.files.flush()
        with system_errors("run", script, "command"):
            return subprocess.Popen(
                ["/bin/sh", "-c", script, "limette", *words],
                cwd=self.directory,
                env={**os.environ, "LIMPATH": self.search_path},
                stdout=subprocess.PIPE if is_captured else None,
            )
