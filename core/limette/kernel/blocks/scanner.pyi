from collections.abc import Callable

from limette.kernel.vm.machine import BlockScanner

class Scanner(BlockScanner):
    rows: int
    def __init__(self, resolve: Callable[[str, int], object]) -> None: ...
