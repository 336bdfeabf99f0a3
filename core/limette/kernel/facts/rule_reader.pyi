from collections.abc import Collection

from limette.terms import Term, Var

class RuleReader:
    def __init__(self, operators: object, reserved: Collection[str] = ()) -> None: ...
    def read(self, text: str, offset: int) -> tuple[Term, dict[str, Var], int, int] | None: ...
