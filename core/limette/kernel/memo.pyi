from collections.abc import Iterable

from limette.kernel.heap import Heap
from limette.kernel.relation import Relation
from limette.kernel.table import Table
from limette.terms import Term

class Result:
    rows: Relation
    start: int
    end: int
    def __init__(self, rows: Relation, start: int, end: int) -> None: ...

class Memo:
    name: str
    arity: int
    results: dict[bytes, Result]
    missed: dict[bytes, None]
    patience: int
    def __init__(self, name: str, arity: int) -> None: ...
    @property
    def has_general_result(self) -> bool: ...
    def clear(self) -> None: ...
    def put(self, key: bytes, result: Result) -> None: ...
    def arguments(self, heap: Heap, key: bytes) -> tuple[Term, ...]: ...
    def narrowed(
        self, heap: Heap, key: bytes, places: list[int], answers: Iterable[tuple[int, bytes]]
    ) -> list[bytes]: ...

class Tabling:
    stack: list[object]
    local: dict[object, Memo]
    hits: int
    restless: Memo | None

def steps_of(table: Table) -> dict[bytes, list[tuple[int, int, float]]]: ...
def relation_of(
    heap: Heap, arity: int, timelines: Iterable[tuple[bytes, Iterable[tuple[int, int, float]]]]
) -> Relation: ...
