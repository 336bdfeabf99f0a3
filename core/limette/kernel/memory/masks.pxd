from libc.stdint cimport int64_t

from limette.kernel.time.timeline cimport Steps
from limette.kernel.memory.heap cimport Held


cdef class Mask(Held):
    cdef Steps runs[48]
    cdef int count

    cdef int add(self, int64_t start, int64_t end) except -1
    cdef bint first_gap(self, int64_t* start, int64_t* end) noexcept
