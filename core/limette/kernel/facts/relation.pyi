from collections.abc import Sequence
from typing import Any

from limette.kernel.memory.heap import Heap, Held
from limette.kernel.memory.records import Records
from limette.terms import Opaque, Term, Var

class Relation(Held, Opaque):
    arity: int
    rows: int
    serial: int
    in_use: bool
    summaries: dict[str, object] | None
    def __init__(self, arity: int, records: Records | None = None) -> None: ...
    def append(
        self, constants: Heap, values: Sequence[Term], start: int, end: int, degree: float, place: int
    ) -> None: ...
    def place(self, row: int) -> int | None: ...
    def row(self, heap: Heap, row: int) -> tuple[tuple[Term, ...], list[tuple[Var, Term]], int, int, float]: ...
    def intervals(self) -> list[tuple[int, int]]: ...
    def finite_span(self) -> tuple[int, int]: ...
    def span(self) -> tuple[int, int]: ...
    @staticmethod
    def from_columns(
        constants: Heap,
        rows: int,
        columns: list[Any],
        starts: memoryview[int] | None,
        ends: memoryview[int] | None,
        degrees: memoryview[float] | None,
        skipped: memoryview[int] | None = None,
    ) -> Relation: ...
    def export(self, constants: Heap) -> tuple[int, int, int, bytes, dict[int, Term]]: ...
    @staticmethod
    def restore(
        constants: Heap, arity: int, rows: int, capacity: int, storage: object, boxed: dict[int, Term]
    ) -> Relation: ...
