from libc.stdint cimport int64_t, uint32_t

from limette.kernel.blocks.lanes cimport Path
from limette.kernel.blocks.paths cimport Matches, Paths
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.time.timeline cimport Step, Steps


# A derivation that has been gathered. The record of its values follows it.
cdef struct Derivation:
    Py_ssize_t lane
    Step step

cdef enum:
    DERIVATION_WORDS = 4
    CELLS = 1 << 20       # that a block may take on the heap, and for derivations
    NO_MORE = 0x7FFFFFFF  # ends a list of places


cdef class Joins(Paths):
    cdef Vector nested   # a stack of the derivations of nested searches, which have no values
    cdef Vector results  # of the last nested search, as `Step`s
    cdef Steps steps, swept

    cdef Matches* new_matches(self) except NULL
    cdef int look_up(self, Path* path, Relation relation, const Cell* values, Matches* matches) except -1
    cdef int window(self, Path path, Cell* args) except -1
    cdef uint32_t* search_nested(self, Path* path, Path inner, Cell goal) except NULL
    cdef uint32_t* timeline(self, int lane, uint32_t* places) except NULL
    cdef int add_result(self, int64_t start, int64_t end, double degree) except -1
    cdef int join_results(self, Path path, Matches* matches, const Cell* value) except -1
    cdef int graded(self, Path path, Cell* args) except -1
    cdef int sweep(self, Path path, bint is_sometime, Cell first_offset, Cell last_offset, Cell operand) except -1
    cdef int gather(self, Path* path, Vector* gathered, const Cell* values, Py_ssize_t count) except -1
    cdef uint32_t* by_lane(self, const Vector* gathered, Py_ssize_t bottom, Py_ssize_t width) except NULL


cdef const double* certain() noexcept


cdef inline Derivation* derivation_at(const Vector* gathered, Py_ssize_t word) noexcept:
    return <Derivation*>(gathered.items + word)


cdef inline bint is_flat(Relation relation) noexcept:
    return type(relation) is Relation and relation.records is None and not relation.has_pointers
