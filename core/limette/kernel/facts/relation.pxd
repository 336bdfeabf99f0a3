from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Map, Vector
from limette.kernel.memory.heap cimport Heap, Held
from limette.kernel.memory.records cimport Records


# The rows, grouped by their values in some columns.
cdef struct Index:
    uint64_t columns    # one bit for each
    Index* next
    Map groups          # from the values' hash to the group's number + 1
    uint32_t* bounds    # where each group starts in `order`
    uint32_t* order     # row numbers, ascending within a group; NULL if they are simply 0, 1, 2, ...
    char* shuffled      # for each group, whether its starts or ends ever decrease
    uint32_t* recent    # for each group, where the last search by time ended
    uint32_t* by_start  # like `order`, but ascending in time; made for the first shuffled group that is searched
    int64_t* latest     # a binary tree over blocks of `by_start`, with the greatest end below each node
    size_t leaves


# `starts`, `ends`, `degrees` and the columns lie one after the other in `storage`, with `capacity` words each.
cdef class Relation(Held):
    cdef readonly Py_ssize_t arity
    cdef readonly Py_ssize_t rows
    cdef Py_ssize_t capacity
    cdef int64_t* starts
    cdef int64_t* ends
    cdef double* degrees           # to be read with `degree_of`
    cdef bint is_certain           # all degrees are 1, and the room for them is not touched
    cdef Cell* columns             # the value of a row is at `column * capacity + row`
    cdef object storage
    cdef Records records           # None, unless the rows are kept as records
    cdef bint has_pointers         # some values point into the heap of constants
    cdef Vector places             # for each row, its offset in its source text
    cdef Index* indexes
    cdef public dict summaries     # None, or statistics and box trees; each knows which rows it has seen
    cdef public Py_ssize_t serial  # its index in `Store.relations`, or -1 if it is not there
    cdef readonly bint in_use

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int use_storage(self, object storage, Py_ssize_t capacity) except -1
    cdef void write_degrees(self) noexcept
    cdef Py_ssize_t add_row(self, int64_t start, int64_t end, double degree) except -1
    cdef int add_record(self, Heap heap, const Cell* values, int64_t start, int64_t end, double degree) except -1
    cdef Cell* row_cells(self, Heap heap, Py_ssize_t row) except NULL


cdef inline double degree_of(Relation relation, Py_ssize_t row) noexcept:
    return 1 if relation.is_certain else relation.degrees[row]
