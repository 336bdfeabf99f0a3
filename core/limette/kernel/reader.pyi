from collections.abc import Callable

from limette.kernel.heap import Heap
from limette.kernel.relation import Relation

class FactReader:
    def __init__(
        self, constants: Heap, text: str, relation_for: Callable[[str, int], Relation | None], operators: bool = True
    ) -> None: ...
    def read(self, offset: int) -> int: ...
