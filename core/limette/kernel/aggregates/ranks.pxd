from libc.stdint cimport int64_t

from limette.kernel.aggregates.samples cimport Buffer, Series, Sweeper, wide
from limette.kernel.memory.cells cimport Cell


# How many samples the window at the instant t has: `constant + slope * t`.
cdef struct Weight:
    wide constant
    int64_t slope


# The ranks of the two middle samples, which are the same if their number is odd, and 0 if there are none.
cdef struct Middle:
    Py_ssize_t lower
    Py_ssize_t upper


cdef class Ranks:
    cdef Sweeper sweeper
    cdef Py_ssize_t count   # of the different values
    cdef Cell* values       # by rank, from 1 up; nan is last
    cdef Py_ssize_t* ranks  # by run
    cdef Weight* tree       # a Fenwick tree over the ranks; the weight of all is at 0
    cdef Buffer memory, tree_memory

    cdef int prepare(self, const Series* series) except -1
    cdef int slide(self, const Series* series, int64_t start, int64_t end) except -1
    cdef int extremes(self, const Series* series, int64_t start, int64_t end) except -1
    cdef int medians(self, const Series* series, int64_t start, int64_t end) except -1
    cdef int between_events(self, int64_t start, int64_t end, bint may_ramp) except -1
    cdef Cell median(self, Middle middle) except? 0
