from collections.abc import Iterator
from typing import TypeAlias

from limette.kernel.memory.heap import Heap
from limette.kernel.results.query_table import QueryTable
from limette.kernel.vm.packing import Codec
from limette.terms import Term

Key: TypeAlias = tuple[list[Term], int]

def has_variables(table: QueryTable) -> bool: ...
def compare_keys(heap: Heap, a: Key, b: Key) -> int: ...
def sorted_sections(
    table: QueryTable, heap: Heap, codec: Codec, size: int
) -> Iterator[tuple[Key, bytes, list[bytes]]]: ...
def split_off(table: QueryTable, heap: Heap, key: Key) -> QueryTable: ...
