from libc.stdint cimport int64_t, uint32_t

from limette.kernel.blocks.lanes cimport Lanes, Path
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Undo
from limette.kernel.vm.store cimport Dispatch

cdef enum:
    NESTING = 128      # the most calls and branches on one path
    MANY_MATCHES = 64  # with more, a lane is worth a block scan of its own


# An open alternative. `path` has the lanes that are to try it, unless `is_cut` says otherwise.
cdef struct Fork:
    Path path
    char* is_cut
    Cell continuation
    Cell* top
    Undo* trail


# The rows that one lane may match: those from `position` up to `limit` of the order. The end, the degree and the
# values of a row are `stride` words apart, from `words[row]` on. Its start is `back` words before its end.
cdef struct Matches:
    const Cell* words
    const uint32_t* order
    uint32_t stride
    uint32_t back
    uint32_t position
    uint32_t limit
    bint is_certain  # the degrees are all 1, and are not to be read


cdef class Paths(Lanes):
    cdef Fork forks[NESTING]
    cdef int depth             # how many of them are open
    cdef int nesting
    cdef int budget            # instructions that the block may still take
    cdef Cell* ceiling         # and how high the heap may grow
    cdef int64_t inferences    # what the machine would have counted
    cdef Py_ssize_t registers  # how many have been written

    cdef int proceed(self, Path path) except -1
    cdef int run(self, const Cell* pc, Path path, int clause_barrier) except -1
    cdef int interpret(self, const Cell* pc, Path path, int clause_barrier) except -1
    cdef int call_closure(self, Path path, Cell closure) except -1
    cdef int try_clauses(self, Path path, Dispatch* callee, const Cell* values) except -1
    cdef int join(self, Path path, Matches* matches, const Cell* values, Py_ssize_t count) except -1
    cdef Fork* open_fork(self, const Path* path) except NULL
    cdef Path take(self, Fork* fork, bint is_last) except *
    cdef int cut(self, Path* path, int barrier) except -1
    cdef Cell write(self, Cell word) noexcept
    cdef Cell* write_all(self, const Cell* words, Py_ssize_t count) except NULL

    # For the subclass.
    cdef int call(self, Path path, Dispatch* callee, Cell* values) except -1
    cdef int call_simple(self, Path* path, Dispatch* callee, Cell* values) except -1
    cdef int scan_rows(self, Path path, object relation, const Cell* values) except -1
    cdef int succeed(self, Path path) except -1


cdef inline Matches matches_of(Relation relation, const Selection* rows) noexcept:
    cdef uint32_t back = relation.ends - relation.starts
    return Matches(
        <Cell*>relation.ends, rows.order, relation.capacity, back, rows.position, rows.limit, relation.is_certain
    )
