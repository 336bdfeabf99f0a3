"""Finding a program's file, and getting its bytes: directly, or from the command for its extension."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.textfiles import open_bytes
from limette.errors import DataError, Location, ProgramError

if TYPE_CHECKING:
    from limette.program.environment import Environment


class MissingFile(DataError):
    pass


def find(environment: Environment, name: str, extensions: Iterable[str]) -> Path:
    """The file that a program names, perhaps without one of these extensions or an associated one.

    It is looked for beside the file that is being loaded, in the current directory, and along `LIMPATH`.
    """
    if environment.is_safe:
        raise ProgramError(f"a safe engine reads no files, so it does not load {name}")
    beside = [path.parent for path in environment.loading[-1:] if path is not None]
    searched = [environment.path(folder) for folder in environment.search_path.split(os.pathsep) if folder]
    endings = [own + outer for own in ("", *extensions) for outer in ("", ".gz", *environment.associations)]
    for folder in (*beside, environment.directory, *searched):
        for ending in endings:
            path = folder / os.path.expanduser(name + ending)  # noqa: PTH111 (pathlib raises for an unknown user)
            if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (and for a name that is too long)
                return path
    raise MissingFile(f"there is no file {name}")


def plain_name(environment: Environment, path: Path) -> Path:
    """A file's name without the extension that is associated."""
    ending = _associated_ending(environment, path)
    return Path(path.name.removesuffix(ending or "") or path.name)


def read(environment: Environment, path: Path, parameters: Sequence[str] | None = None) -> bytes:
    """`parameters` take the place of the association's own."""
    ending = _associated_ending(environment, path)
    association = None if ending is None else environment.associations[ending]
    if parameters and (association is None or "${@}" not in association.script):
        raise ProgramError("no command with parameters is associated with this file", Location(str(path)))
    if association is None:
        with open_bytes(path) as stream:
            return stream.read()
    words = [str(path.absolute()), *(association.parameters if parameters is None else parameters)]
    return command_output(environment, association.script, words, f"the command for {path}")


def _associated_ending(environment: Environment, path: Path) -> str | None:
    return max((ending for ending in environment.associations if path.name.endswith(ending)), key=len, default=None)


def command_output(environment: Environment, script: str, words: Sequence[str], description: str) -> bytes:
    with environment.start(script, words, is_captured=True) as process:
        output, _ = process.communicate()
    if process.returncode:
        raise DataError(f"{description} failed with status {process.returncode}")
    return output
