from collections.abc import Sequence

from limette.kernel.machine import Machine
from limette.kernel.relation import Relation
from limette.terms import Term

def matching_rows(
    machine: Machine, relation: Relation, values: Sequence[Term], start: int, end: int
) -> list[tuple[int, int, int, float]]: ...
