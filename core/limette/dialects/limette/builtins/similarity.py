"""Loading a similarity relation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import permission_error
from limette.builtins import builtin
from limette.loading import sources
from limette.program.similarity import WeaklyMatchedPredicate, option_source

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search


def load_similarity(module: Module, path: object) -> None:
    """Put a Limette module under the relation in a file, which is written as for FASILL."""
    from limette.dialects.fasill.similarity import read_relation

    program = module.program
    module.language.similarity = read_relation(program, option_source(program, "similarity", path))
    for predicate in list(module.predicates.values()):
        if isinstance(predicate, WeaklyMatchedPredicate):
            predicate.copies.clear()
        program.changed(predicate)
    module.unlink()
    program.reconsider()
    program.forget_tables()


@builtin("similarity(+File)", command=True)
def similarity(search: Search, name: str) -> None:
    """Let the current module's heads and facts match calls weakly, under the relation in a FASILL similarity file."""
    module = search.program.current
    if not module.is_native:
        raise permission_error("modify", "module", str(module.name))
    load_similarity(module, sources.find(search.program.environment, name, (".sim", ".sim.pl")))
