from collections.abc import Sequence

from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Held
from limette.kernel.recurrence.ending import Ending
from limette.kernel.recurrence.history import Member
from limette.kernel.tabling.memo import Result
from limette.kernel.vm.machine import Machine
from limette.terms import Opaque, Term

class Pass(Held, Opaque):
    def __init__(self, members: list[Member], ending: Ending, cuts: Sequence[int]) -> None: ...
    def ask(self, machine: Machine, member: int, key: bytes) -> None: ...
    def results(self, machine: Machine, stuck: Term, effort: int) -> list[tuple[int, bytes, Result | None]]: ...

def horizon(machine: Machine) -> tuple[int, int]: ...
def sampled_starts(rows: Relation, count: int) -> list[int]: ...
