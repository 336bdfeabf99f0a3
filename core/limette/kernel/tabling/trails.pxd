from libc.stdint cimport int64_t

from limette.kernel.memory.heap cimport Held
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport Step


cdef inline Step mirrored(Step step, int direction) noexcept:
    return step if direction > 0 else Step(-step.end, -step.start, step.degree)


# Its own times are mirrored for `until`, so that they rise. `part` and `whole` are instants.
cdef class Trail(Held):
    cdef TimelineTable right
    cdef int direction
    cdef int64_t distance  # the greatest at which the right operand counts
    cdef int64_t last      # the last time that a result is wanted for
    cdef Py_ssize_t track
    cdef Py_ssize_t begun  # how many steps of that track begin by the time `reached`
    cdef int64_t reached
    cdef int64_t stride
    cdef int64_t usual     # twice as long as the left operand lasted when it last ended
    cdef Step part, whole

    cdef int go_on(self, Py_ssize_t track, TimelineTable left) except -1
    cdef int64_t lasts_until(self, TimelineTable left, int64_t time) except? 0
