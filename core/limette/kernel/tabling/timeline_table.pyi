from array import array

from limette.kernel.memory.heap import Heap, Held
from limette.kernel.vm.packing import Codec
from limette.terms import Opaque, Term, Var

class TimelineTable(Held, Opaque):
    arity: int
    size: int
    def __init__(self, arity: int) -> None: ...
    def timelines(
        self, heap: Heap
    ) -> list[tuple[tuple[Term, ...], list[tuple[Var, Term]], array[int], array[int], array[float]]]: ...
    def pack(self, heap: Heap, codec: Codec) -> tuple[bytes, list[bytes]]: ...
    def merge(self, heap: Heap, codec: Codec, packed: bytes, timelines: list[bytes]) -> None: ...
