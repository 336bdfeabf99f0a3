from libc.stdint cimport int64_t, uint16_t

from limette.kernel.memory.cells cimport Cell, address, tag
from limette.kernel.vm.arithmetic cimport Function
from limette.kernel.vm.machine cimport BlockScanner, Machine

cdef enum:
    LANES = 14      # the tag of a vector, which exists only during a scan
    LARGEST = 1024  # lanes in a block; the vectors of a path should stay in the processor's cache


# The lanes that have come the same way through the code. Its vectors have an entry for each lane of the block, of
# which only those of its own lanes mean anything. Paths share vectors, so none is ever changed.
cdef struct Path:
    uint16_t* lanes  # ascending; the array is the path's own
    int count
    const int64_t* starts
    const int64_t* ends
    const double* degrees
    double minimum
    int64_t offset


# A constant or a vector, read alike: the value in a lane is `cells[lane & mask]`.
cdef struct Operand:
    const Cell* cells
    int mask


cdef class Lanes(BlockScanner):
    cdef Machine machine  # only during a scan
    cdef int size         # of the block
    cdef int stop         # the first lane that is left to the machine, or `size`

    cdef void* vector(self) except NULL
    cdef Path copy(self, const Path* path) except *
    cdef int give_up(self, Path* path, int position=*) noexcept
    cdef int restrict(self, Path* path, Operand starts, Operand ends) except -1
    cdef int narrow(self, Path* path, int64_t start, int64_t end) except -1
    cdef int lower(self, Path* path, Operand degrees) except -1
    cdef int weaken(self, Path* path, Cell degree) except -1
    cdef int shift(self, Path* path, int64_t first, int64_t last) except -1
    cdef int unify(self, Path* path, Cell a, Cell b, int depth=*) except -1
    cdef Cell number(self, Path* path, Function caller, Cell term, int depth=*) except? 0
    cdef Cell calculate(self, Path* path, Function function, Cell a, Cell b, int depth=*) except? 0
    cdef int compare(self, Path* path, Path* others, int orders, Function caller, Cell a, Cell b) except -1
    cdef int test_type(self, Path* path, Path* others, Cell tags, Cell term) except -1
    cdef int test_identity(self, Path* path, Path* others, bint expected, Cell a, Cell b) except -1


cdef inline Operand operand_of(const Cell* cell) noexcept:
    return Operand(address(cell[0]), -1) if tag(cell[0]) == LANES else Operand(cell, 0)


cdef inline Cell value_in(Operand operand, int lane) noexcept:
    return operand.cells[lane & operand.mask]
