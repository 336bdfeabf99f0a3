from collections.abc import Sequence

from limette.kernel.facts.relation import Relation
from limette.kernel.vm.machine import Machine
from limette.terms import Term

def matching_rows(
    machine: Machine, relation: Relation, values: Sequence[Term], start: int, end: int
) -> list[tuple[int, int, int, float]]: ...
