from typing import Any, Protocol, type_check_only

from limette.kernel.memory.bridge import Bridge
from limette.terms import Term, Var

MAGIC: str
VERSION: int

@type_check_only
class Codec(Protocol):
    def dump(self, value: object) -> object: ...
    def load(self, data: Any) -> object: ...

def pack(bridge: Bridge, term: Term, codec: Codec) -> bytes: ...
def unpack(bridge: Bridge, packed: bytes, codec: Codec) -> Var: ...
