from collections.abc import Callable, Sequence

from limette.kernel.facts.relation import Relation
from limette.kernel.memory.heap import Heap
from limette.terms import PredicateIndicator, Term

class Rows:
    def relations(self, constants: Heap, places: int, constant: Callable[[str], Term]) -> list[Relation]: ...

class DenseFacts:
    predicates: dict[PredicateIndicator, Rows]
    places: int
    def add(self, name: str, spellings: Sequence[str], time: str) -> bool: ...
    def read(self, lines: bytes) -> list[int]: ...
