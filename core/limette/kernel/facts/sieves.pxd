from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport (
    FRAME_VARIABLES, LABEL_SIZE, STRUCT, SYSTEM, TUPLE, Cell, address, functor, tag,
)
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.relation cimport Relation

# A sieve is the term `'$'(System, Batch, Axes, Steps, Operands)`. No program can write down its first argument.
cdef enum:
    SIEVE_ARITY = 5
    SIEVE_BATCH = 2  # offsets from the header
    SIEVE_AXES = 3
    SIEVE_STEPS = 4
    SIEVE_OPERANDS = 5


cdef int sift(
    Heap heap, Relation relation, const Cell* values, Cell sieve, uint32_t from_row, size_t most, Selection* rows
) except -1


cdef inline Cell sieve_ahead(Cell frame) noexcept nogil:
    """The sieve that is all that a frame holds, or 0."""
    if tag(frame) != STRUCT or address(address(frame)[0])[LABEL_SIZE] != 1:
        return 0
    cdef Cell term = address(frame)[FRAME_VARIABLES]
    if tag(term) == STRUCT and address(term)[0] == functor(TUPLE, SIEVE_ARITY) and address(term)[1] == SYSTEM:
        return term
    return 0
