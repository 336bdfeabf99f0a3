from libc.stdint cimport int64_t

from limette.kernel.aggregates.samples cimport Series, Sweeper
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Map, Vector
from limette.kernel.memory.heap cimport Heap, Held
from limette.kernel.memory.records cimport Records
from limette.kernel.tabling.timeline_table cimport TimelineTable


cdef class Samples(Held):
    cdef Sweeper sweeper
    cdef TimelineTable keys  # only numbers them: track n is the key of series n
    cdef Map numbers         # the same + 1, quicker, for a key that is one constant
    cdef Series* series
    cdef Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef Py_ssize_t runs
    cdef Records identities  # what tells the samples at one instant apart, unless each counts
    cdef Vector values       # by identity

    cdef Series* series_of(self, Heap heap, const Cell* key) except NULL
    cdef int add(self, Heap heap, const Cell* values, int64_t start, int64_t end) except -1
