"""Loading a user's lattice. This module is imported only then, since it brings the whole of Prolog along."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.fasill.functions import FUNCTIONS
from limette.dialects.prolog.language import Prolog

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program
    from limette.syntax import Source


class LatticeFile(Prolog):
    """A language of its own, so that no other Prolog text joins a lattice's module."""

    # Whether a result is 0 or 0.0 decides whether it is bottom.
    functions = Prolog.functions | {key: FUNCTIONS[key] for key in (("min", 2), ("max", 2))}


def load_lattice_file(program: Program, source: Source) -> Module:
    module = program.module(f"$lattice {len(program.modules)}", LatticeFile())
    module.language.load(module, source, program.environment.run)
    return module
