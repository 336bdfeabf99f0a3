"""The names of files, and what the file system knows of them."""

from __future__ import annotations

import glob
import os
import posixpath
import re
from fnmatch import fnmatchcase
from itertools import product
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, existence_error
from limette.builtins.system import system as run_command
from limette.builtins.text import items_of
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import Pairs, each_of, file_name, options_of, text_of
from limette.program.io import system_errors
from limette.terms import Term, Var

if TYPE_CHECKING:
    from pathlib import Path

    from limette.search.search import Search

# `os.path` answers False for a name that is too long or holds a zero, where `pathlib` raises.
# ruff: noqa: PTH100, PTH110, PTH112, PTH113

_ACCESS = {"read": os.R_OK, "write": os.W_OK, "append": os.W_OK, "execute": os.X_OK, "exist": os.F_OK, "none": None}
_EXTENSIONS = {"txt": [""], "directory": [""], "prolog": ["pl", ""], "source": ["pl", ""]}
_NAME_OPTIONS = {
    "extensions": None,
    "relative_to": None,
    "access": tuple(_ACCESS),
    "file_type": tuple(_EXTENSIONS),
    "file_errors": ("error", "fail"),
    "solutions": ("first", "all"),
}


def _path(search: Search, name: Term) -> Path:
    return search.program.environment.path(text_of(name))


def _allows(path: Path, mode: Term) -> bool:
    """A file that is to be written need not exist yet."""
    wanted = _ACCESS[str(mode)]
    if wanted == os.W_OK and not os.path.exists(path):
        return os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)
    return wanted is None or (os.path.exists(path) and os.access(path, wanted))


@builtin("absolute_file_name(+File, ?Path, +Options)", effect=True)
def absolute_file_name(search: Search, file: Term, result: Term, options: Term) -> Term:
    """The full name of a file. While a file is loaded, it is looked for beside that first. The options are
    `extensions`, `relative_to`, `access`, `file_type`, `file_errors` and `solutions`.
    """
    if isinstance(result, list):  # Older Prologs have the options in the middle.
        result, options = options, result
    chosen = dict(options_of(options, "absolute_file_name_option", _NAME_OPTIONS))
    environment = search.program.environment
    kind, access, name = str(chosen.get("file_type", "txt")), chosen.get("access", "none"), file_name(file)
    folders = [*(path.parent for path in environment.loading[-1:] if path is not None), environment.directory]
    if "relative_to" in chosen:
        base = _path(search, chosen["relative_to"])
        folders = [base if os.path.isdir(base) else base.parent]
    extensions = map(text_of, items_of(chosen["extensions"])) if "extensions" in chosen else _EXTENSIONS[kind]
    names = [os.path.expanduser(_with_extension(name, extension)) for extension in extensions]  # noqa: PTH111
    paths = (folder / name for folder in folders for name in names)
    suited = (path for path in paths if os.path.isdir(path) == (kind == "directory") or "access" not in chosen)
    found = [os.path.abspath(path) for path in suited if _allows(path, access)]
    if not found and chosen.get("file_errors") != "fail":
        raise existence_error("source_sink", file)
    return each_of(result, [*dict.fromkeys(found if chosen.get("solutions") == "all" else found[:1])])


def _with_extension(name: str, extension: str) -> str:
    ending = f".{extension.removeprefix('.')}" if extension else ""
    return name if name.endswith(ending) else name + ending


@builtin("file_name_extension(?Base, ?Extension, ?Name)")
def file_name_extension(search: Search, base: Term, extension: Term, name: Term) -> Pairs:
    """A name is a base and an extension."""
    if isinstance(name, Var):
        return ((name, _with_extension(text_of(base), text_of(extension))),)
    front, ending = posixpath.splitext(text_of(name))
    return (base, front), (
        extension if isinstance(extension, Var) else text_of(extension).removeprefix("."),
        ending[1:],
    )


@builtin("file_base_name(+Path, -Name)")
def file_base_name(search: Search, path: Term) -> str:
    """The last part of a path."""
    return posixpath.basename(text_of(path).rstrip("/"))


@builtin("file_directory_name(+Path, -Directory)")
def file_directory_name(search: Search, path: Term) -> str:
    """All but the last part of a path."""
    return posixpath.dirname(text_of(path).rstrip("/") or text_of(path)) or "."


@builtin("directory_file_path(+Directory, +Name, -Path)")
def directory_file_path(search: Search, directory: Term, name: Term) -> str:
    """The path of a file in a directory."""
    return posixpath.join(text_of(directory), text_of(name)).removeprefix("./")


@builtin("is_absolute_file_name(+Path)")
def is_absolute_file_name(search: Search, path: Term) -> bool:
    """The path starts at the root."""
    return posixpath.isabs(text_of(path))


@builtin("exists_file(+File)", effect=True)
def exists_file(search: Search, name: Term) -> bool:
    """There is a file of this name."""
    return os.path.isfile(_path(search, name))


@builtin("exists_directory(+Directory)", effect=True)
def exists_directory(search: Search, name: Term) -> bool:
    """There is a directory of this name."""
    return os.path.isdir(_path(search, name))


@builtin("access_file(+File, +Mode)", effect=True)
def access_file(search: Search, name: Term, mode: str) -> bool:
    """One may `read`, `write`, `append` or `execute` the file, or it does `exist`."""
    if mode not in _ACCESS:
        raise domain_error("io_mode", mode)
    return _allows(_path(search, name), mode)


@builtin("size_file(+File, -Bytes)", effect=True)
def size_file(search: Search, name: Term) -> int:
    """The size of a file."""
    with system_errors("read", name):
        return _path(search, name).stat().st_size


@builtin("directory_files(+Directory, -Names)", effect=True)
def directory_files(search: Search, name: Term) -> list[Term]:
    """The names in a directory, with `.` and `..`."""
    with system_errors("read", name, "directory"):
        return [".", "..", *sorted(entry.name for entry in _path(search, name).iterdir())]


@builtin("working_directory(?Old, ?New)", command=True)
def working_directory(search: Search, old: Term, new: Term) -> Pairs:
    """Get the directory that this engine's file names are relative to, and change it unless New is Old."""
    environment = search.program.environment
    before = posixpath.join(environment.directory.resolve(), "")
    if new is not old:
        if not exists_directory(search, new):
            raise existence_error("directory", new)
        environment.directory = _path(search, new).resolve()
    return ((old, before),)


@builtin("delete_file(+File)", command=True)
def delete_file(search: Search, name: Term) -> None:
    """Remove a file."""
    if not exists_file(search, name):
        raise existence_error("file", name)
    with system_errors("delete", text_of(name)):
        _path(search, name).unlink()


@builtin("getenv(+Name, -Value)", effect=True)
def getenv(search: Search, name: Term) -> str | None:
    """The value of an environment variable."""
    return os.environ.get(text_of(name))


@builtin("setenv(+Name, +Value)", command=True)
def setenv(search: Search, name: Term, value: Term) -> None:
    """Set an environment variable, for the whole process."""
    with system_errors("set", name, "variable"):
        os.environ[text_of(name)] = text_of(value)


@builtin("shell(+Command, -Status)", effect=True)
def shell(search: Search, command: Term) -> int:
    """Run a command of the operating system's shell, and give its exit status."""
    return run_command(search, text_of(command))


@builtin("make_directory(+Directory)", command=True)
def make_directory(search: Search, name: Term) -> None:
    """Make a directory."""
    with system_errors("create", name, "directory"):
        _path(search, name).mkdir()


@builtin("make_directory_path(+Directory)", command=True)
def make_directory_path(search: Search, name: Term) -> None:
    """Make a directory and those above it, as far as they do not exist."""
    with system_errors("create", name, "directory"):
        _path(search, name).mkdir(parents=True, exist_ok=True)


@builtin("delete_directory(+Directory)", command=True)
def delete_directory(search: Search, name: Term) -> None:
    """Remove an empty directory."""
    with system_errors("delete", name, "directory"):
        _path(search, name).rmdir()


@builtin("rename_file(+Old, +New)", command=True)
def rename_file(search: Search, old: Term, new: Term) -> None:
    """Give a file another name."""
    with system_errors("rename", old):
        _path(search, old).replace(_path(search, new))


@builtin("time_file(+File, -Stamp)", effect=True)
def time_file(search: Search, name: Term) -> float:
    """When a file was last changed."""
    with system_errors("read", name):
        return _path(search, name).stat().st_mtime


def _alternatives(pattern: str) -> list[str]:
    """The patterns that one with `{a,b}` stands for, in the notation of `fnmatch`."""
    choices = [
        listed.split(",") if listed else [glob.escape(escaped) or plain]
        for escaped, listed, plain in re.findall(r"\\(.)|\{([^{}]+)\}|(\[[^]]+\]|.)", pattern, re.DOTALL)
    ]
    return list(map("".join, product(*choices)))


@builtin("wildcard_match(+Pattern, +Text)")
def wildcard_match(search: Search, pattern: Term, text: Term) -> bool:
    """The text fits a pattern with `*`, `?`, `[a-z]` and `{this,that}`."""
    return any(fnmatchcase(text_of(text), choice) for choice in _alternatives(text_of(pattern)))


@builtin("expand_file_name(+Pattern, -Names)", effect=True)
def expand_file_name(search: Search, pattern: Term) -> list[Term]:
    """The files that fit such a pattern, in order. A name without wildcards stands for itself."""
    name, folder = os.path.expanduser(text_of(pattern)), search.program.environment.directory  # noqa: PTH111
    if not re.search(r"[*?\[{]", name):
        return [name]
    return [*sorted({found for choice in _alternatives(name) for found in glob.glob(choice, root_dir=folder)})]  # noqa: PTH207
