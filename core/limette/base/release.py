"""Telling whether two installations of Limette behave alike, for clusters and checkpoints."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

SOURCE_SUFFIXES = (".py", ".pyx", ".pxd", ".lark", ".lim", ".lil")
"""All that decides behaviour. A wheel ships the kernel's sources for this, since its binaries differ by platform."""
_PACKAGES = ("limette", "limette_distributed", "limette_shell")


@cache
def release_digest() -> str:
    from importlib.util import find_spec

    specs = (find_spec(package) for package in _PACKAGES)
    return source_digest(Path(spec.origin).parent for spec in specs if spec and spec.origin)


def source_digest(packages: Iterable[Path]) -> str:
    """Of the names and the texts of the source files in these folders, wherever those lie."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted(path for path in package.rglob("*") if path.suffix in SOURCE_SUFFIXES):
            text = path.read_bytes()
            digest.update(f"{path.relative_to(package.parent).as_posix()}\0{len(text)}\0".encode() + text)
    return digest.hexdigest()[:16]
