"""What the core needs to know about a language. It never asks which one it has."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING

from limette.errors import UsageError

if TYPE_CHECKING:
    from limette.builtins.functions import Functions
    from limette.builtins.registry import Registry
    from limette.compiler.horn import HornLowering
    from limette.compiler.rules import Shape
    from limette.program.loader import Loader
    from limette.syntax import ReadTerm
    from limette.terms import Term

_FRONT_ENDS = {
    "limette": (".lim", "limette.dialects.native"),
}
"""For each dialect, its file extension and the Python module that defines its `LANGUAGE`."""


@dataclass(frozen=True)
class Language:
    name: str
    loader: type[Loader]
    read_goal: Callable[[str], ReadTerm]
    show: Callable[[Term], str]
    take_apart: Callable[[Term], Shape]
    lowering: type[HornLowering]
    functions: Functions
    builtins: Registry | None = None
    """Its own builtins, which hide those of the system library."""


@cache
def language_named(name: str) -> Language:
    if name not in _FRONT_ENDS:
        raise UsageError(f"there is no dialect {name!r}; there are: {', '.join(_FRONT_ENDS)}")
    language: Language = import_module(_FRONT_ENDS[name][1]).LANGUAGE
    return language


def language_of(path: PurePath) -> Language:
    """By the extension, which is Limette's unless it is another dialect's."""
    suffix = PurePath(path.name.removesuffix(".gz")).suffix.lower()
    return language_named(next((name for name, (known, _) in _FRONT_ENDS.items() if known == suffix), "limette"))
