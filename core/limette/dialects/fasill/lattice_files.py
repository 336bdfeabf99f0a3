"""Loading a user's lattice. This module is imported only then, since it brings the whole of Prolog along."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.prolog.language import Prolog

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program
    from limette.syntax import Source


class LatticeFile(Prolog):
    """A language of its own, so that no other Prolog text joins a lattice's module."""


def load_lattice_file(program: Program, source: Source) -> Module:
    module = program.module(f"$lattice {len(program.modules)}", LatticeFile())
    module.language.load(module, source, program.environment.run)
    return module
