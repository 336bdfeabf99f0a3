from libc.stdint cimport int64_t, uint32_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap, Held
from limette.kernel.memory.records cimport Records
from limette.kernel.time.timeline cimport Steps


cdef struct Track:
    Steps steps
    Py_ssize_t settled  # how many steps there were when they last formed a timeline; they do if that is all
    bint is_open        # whether the binding has variables


cdef class TimelineTable(Held):
    cdef readonly Py_ssize_t arity
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef Track* tracks
    cdef Records records         # the bindings: record n is that of track n
    cdef bint all_constant       # whether the bindings fit into plain columns
    cdef Py_ssize_t open_tracks  # how many have `is_open`

    cdef Py_ssize_t track(self, Heap heap, const Cell* values) except -1
    cdef int add(self, Py_ssize_t track, int64_t start, int64_t end, double degree) except -1
    cdef int add_steps(self, Py_ssize_t track, const Steps* steps) except -1
    cdef Steps* timeline(self, Py_ssize_t track) except NULL
    cdef Cell binding(self, Heap heap, Py_ssize_t track) except 0
    cdef uint32_t* in_order(self, Heap heap) except NULL
    cdef Relation seal(self, Heap heap, int64_t start, int64_t end)
