from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Heap


cdef enum Match:
    NEVER
    EXACTLY
    LOOSELY  # the record has a variable where the shape needs a value


cdef class Partitions:
    cdef Relation rows
    cdef dict by_shape  # for each shape, the rows of each pattern; None if some row matches loosely
    cdef Vector pattern, shape

    cdef Relation rows_for(self, Heap heap, const Cell* values)
    cdef dict partition(self)


cdef int write_pattern(Heap heap, const Cell* values, Py_ssize_t count, Vector* out) except -1
cdef Cell* pattern_terms(Heap heap, const Cell* pattern, Py_ssize_t size, Py_ssize_t count) except NULL
cdef int write_shape(const Cell* pattern, Py_ssize_t size, Vector* out) except -1
cdef int project(const Vector* shape, const Cell* record, Vector* out) except -1
