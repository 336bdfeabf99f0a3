from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.relation cimport Relation


# Rows `order[position]` up to `order[limit - 1]`, ascending. Without an order, positions are row numbers.
cdef struct Selection:
    const uint32_t* order
    uint32_t position
    uint32_t limit
    Cell blob  # holds the order, if it was made on the heap for this call; else NIL


cdef int select(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1


cdef inline uint32_t row_at(const uint32_t* order, uint32_t position) noexcept nogil:
    return position if order == NULL else order[position]
