from limette.kernel.facts.relation import Relation
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap, Held
from limette.kernel.vm.machine import Machine
from limette.terms import Opaque, Term

class Result(Held, Opaque):
    rows: Relation
    faults: Relation | None
    start: int
    end: int
    effort: int
    def __init__(
        self, rows: Relation, start: int, end: int, effort: int = 0, faults: Relation | None = None
    ) -> None: ...

class Memo:
    name: str
    arity: int
    results: dict[bytes, Result]
    patience: int
    prospects: object
    def __init__(self, name: str, arity: int) -> None: ...
    @property
    def has_general_result(self) -> bool: ...
    def clear(self) -> None: ...
    def put(self, key: bytes, result: Result) -> None: ...
    def key(self, bridge: Bridge, goal: Term) -> bytes: ...
    def arguments(self, heap: Heap, key: bytes) -> tuple[Term, ...]: ...

class Subgoal:
    memo: Memo
    key: bytes
    start: int
    end: int
    began: int
    needs_older: bool

class Tabling:
    stack: list[Subgoal]
    running: list[Subgoal]
    active: dict[tuple[Memo, bytes], Subgoal]
    foreign: set[Memo | tuple[Memo, bytes]]
    below: int
    rounds: int
    hits: int
    restless: Memo | None
    def use_finished(self, machine: Machine) -> None: ...
