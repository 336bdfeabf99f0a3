from limette.kernel.heap import Held
from limette.terms import Opaque

class Suspension(Held, Opaque):
    @property
    def size(self) -> int: ...
    @property
    def instants(self) -> tuple[int, int]: ...
    @property
    def degree(self) -> float: ...
