from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport (
    FRAME_VARIABLES, LABEL_SIZE, STRUCT, SYSTEM, TUPLE, Cell, address, functor, tag,
)
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.box_tree cimport FIRST_AXIS, MAX_COLUMNS, BoxTree, Layout
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.ranges cimport Range
from limette.kernel.facts.relation cimport Relation

# A sieve is the term `'$'(System, Batch, Axes, Steps, Operands)`. No program can write down its first argument.
cdef enum:
    SIEVE_ARITY = 5
    SIEVE_BATCH = 2  # offsets from the header
    SIEVE_AXES = 3
    SIEVE_STEPS = 4
    SIEVE_OPERANDS = 5

cdef enum:
    REGISTERS = 128


cdef enum Verdict:
    REFUSED
    HARMLESS  # some may pass, and none raises an error
    UNFORESEEN


cdef struct Step:
    int formula
    int left
    int right
    int result


cdef struct Sifting:
    Range registers[REGISTERS]
    Step preliminaries[REGISTERS]  # the steps that are the same for all rows
    Step steps[REGISTERS]          # the others
    int preliminary_count
    int step_count
    int register_count
    int inputs[MAX_COLUMNS]        # the register of each bounded column
    Range box[FIRST_AXIS + MAX_COLUMNS]  # within the subtree that is being searched, no row outside of it can pass
    Layout layout
    uint64_t key
    int64_t start
    int64_t end
    uint32_t* found
    size_t count
    size_t most
    uint32_t from_row
    uint32_t row_limit             # once `most` rows are found, later ones are of no use
    int trials


cdef bint read_sieve(Sifting* sifting, Relation relation, const Cell* values, Cell sieve) noexcept
cdef BoxTree tree_for(Sifting* sifting, Relation relation)
cdef int run_preliminaries(const Sifting* sifting, Range* registers) noexcept
cdef Verdict try_node(Sifting* sifting, BoxTree tree, size_t number) noexcept
cdef bint work_back(const Sifting* sifting, Range* registers) noexcept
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
