"""Loading a similarity relation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.program import sources
from limette.program.languages import Language
from limette.program.resemblance import load_similarity
from limette.thrown import permission_error

if TYPE_CHECKING:
    from limette.search import Search


@builtin("similarity(+File)", command=True)
def similarity(search: Search, name: str) -> None:
    """Let the current module's heads and facts match calls weakly, under the relation in a FASILL similarity file."""
    module = search.program.current
    if type(module.language) is not Language:
        raise permission_error("modify", "module", str(module.name))
    load_similarity(module, sources.find(search.program.environment, name, (".sim", ".sim.pl")))
