from collections.abc import Iterable

class Symbols:
    def __init__(self, values: Iterable[object] = ...) -> None: ...

class Held: ...

class Heap:
    symbols: Symbols
    has_infinities: bool
    def __init__(self, symbols: Symbols) -> None: ...
