from collections.abc import Sequence

from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Held
from limette.kernel.recurrence.ending import Ending
from limette.kernel.recurrence.history import Member
from limette.kernel.tabling.memo import Result
from limette.kernel.vm.machine import Machine
from limette.terms import Opaque, Term

class Fold(Held, Opaque):
    @property
    def has_given_up(self) -> bool: ...
    def __init__(
        self, machine: Machine, members: Sequence[Member], keys: Sequence[Sequence[int]], ending: Ending, rows: int
    ) -> None: ...
    def add_entities(self, machine: Machine, rows: Relation, columns: Sequence[int]) -> None: ...
    def add_entity(self, machine: Machine, values: Sequence[Term]) -> None: ...
    def results(self, machine: Machine, effort: int) -> list[Result]: ...
