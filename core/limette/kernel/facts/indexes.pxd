from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.relation cimport Relation, degree_of

cdef enum:
    MANY_ROWS = 100  # from this size on, rows that continue each other are one derivation


# Rows `order[position]` up to `order[limit - 1]`, ascending. Without an order, positions are row numbers.
cdef struct Selection:
    const uint32_t* order
    uint32_t position
    uint32_t limit
    Cell blob  # holds the order, if it was made on the heap for this call; else NIL


cdef int select(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1
cdef int search(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1


cdef inline uint32_t row_at(const uint32_t* order, uint32_t position) noexcept nogil:
    return position if order == NULL else order[position]


cdef inline bint continues(Relation relation, uint32_t row, uint32_t following) noexcept:
    """Whether a row says the same as another, about the instants just after it. Among many, they are one derivation."""
    cdef Py_ssize_t column = relation.arity
    cdef const Cell* cells = relation.columns
    if relation.rows < MANY_ROWS or relation.serial < 0 or relation.starts[following] - 1 != relation.ends[row]:
        return False
    while column and cells[row] == cells[following]:
        column, cells = column - 1, cells + relation.capacity
    return column == 0 and degree_of(relation, row) == degree_of(relation, following)
