from collections.abc import Callable

from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Heap
from limette.terms import Term

class FactReader:
    holds_always: bool
    instant_for: Callable[[str | None, bool], int | None] | None
    def __init__(
        self,
        constants: Heap,
        text: str,
        relation_for: Callable[[str, int], Relation | None],
        operators: bool = True,
        string_for: Callable[[str], Term] | None = None,
    ) -> None: ...
    def read(self, offset: int) -> int: ...
