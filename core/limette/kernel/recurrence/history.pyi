from limette.kernel.tabling.memo import Memo
from limette.kernel.vm.store import Procedure

class Member:
    def __init__(
        self, rules: Procedure, memo: Memo, direction: int, shift: int, rank: int, is_cyclic: bool
    ) -> None: ...
