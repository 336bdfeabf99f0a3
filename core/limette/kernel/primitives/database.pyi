from collections.abc import Callable, Sequence

from limette.kernel.facts.relation import Relation
from limette.kernel.vm.store import Clause, Procedure
from limette.terms import Term

class Asserted(Clause):
    note: object

class Database:
    def __init__(
        self,
        procedure: Procedure,
        reader: Procedure,
        compile: Callable[[Term], Term],
        on_change: Callable[[], bool],
        is_dynamic: bool,
    ) -> None: ...
    def clear(self) -> None: ...
    def add_clause(self, values: Sequence[Term], body: Term, note: object, in_front: bool = False) -> None: ...
    def add_facts(self, relation: Relation) -> None: ...
    def clauses(self) -> list[Asserted]: ...
    def terms(self, clause: Asserted) -> tuple[list[Term], Term]: ...
    def forget_code(self) -> None: ...
