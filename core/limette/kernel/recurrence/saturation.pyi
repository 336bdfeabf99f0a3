from limette.kernel.memory.heap import Held
from limette.kernel.recurrence.history import Member
from limette.kernel.tabling.memo import Result
from limette.kernel.vm.machine import Machine
from limette.kernel.vm.store import Procedure
from limette.terms import Opaque

class Saturation(Held, Opaque):
    is_cut_short: bool
    def __init__(
        self,
        members: list[Member],
        rules: list[list[Procedure]],
        frame: tuple[int, int],
        near: tuple[int, int],
        patience: int,
    ) -> None: ...
    def ask(self, machine: Machine, member: int, key: bytes) -> None: ...
    def results(self, machine: Machine, effort: int) -> list[tuple[int, bytes, Result | None]]: ...
