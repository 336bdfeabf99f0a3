from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport *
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
    uint32_t recent     # where the last search by time ended
    uint32_t* by_start  # like `order`, but ascending in time; made for the first shuffled group that is searched
    int64_t* latest     # a binary tree over blocks of `by_start`, with the greatest end below each node
    size_t leaves


cdef class Relation(Held):
    cdef readonly Py_ssize_t arity
    cdef readonly Py_ssize_t rows
    cdef Py_ssize_t capacity
    cdef int64_t* starts
    cdef int64_t* ends
    cdef double* degrees
    cdef Cell* columns
    cdef object storage
    cdef Records records
    cdef bint has_pointers
    cdef Vector places
    cdef Index* indexes
    cdef public Py_ssize_t serial
    cdef readonly bint in_use

    cdef int resize(self, Py_ssize_t capacity) except -1
    cdef int use_storage(self, object storage, Py_ssize_t capacity) except -1
    cdef Py_ssize_t add_row(self, int64_t start, int64_t end, double degree) except -1
    cdef int add_record(self, Heap heap, const Cell* values, int64_t start, int64_t end, double degree) except -1
    cdef Cell* row_cells(self, Heap heap, Py_ssize_t row) except NULL
