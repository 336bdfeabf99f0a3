from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Heap
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport Step

cdef enum:
    STEP_WORDS = 3


cdef class QueryTable(TimelineTable):
    cdef Vector log  # derivations that have no track yet: the values of each, and then its `Step`
    cdef Py_ssize_t sampled, sampled_tracks
    cdef bint has_stopped_logging

    cdef int report(self, Heap heap, const Cell* values) except -1
    cdef int write_log(self, const Cell* values, Step step) except -1
    cdef int read_log(self, Heap heap) except -1
