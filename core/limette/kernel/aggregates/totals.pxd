from libc.stdint cimport int64_t, uint64_t

from limette.kernel.aggregates.samples cimport Buffer, Run, Series, Sweeper, wide
from limette.kernel.memory.cells cimport Cell


# Where the fields of a total begin, in words. The count is first. A tally that no sample needs is at 0 too.
cdef struct Layout:
    Py_ssize_t tally      # the words of the count, and of each other tally
    Py_ssize_t floats     # how many samples are floats, if some are not
    Py_ssize_t infinite   # how many are +inf, and after that how many are -inf; nan is both
    Py_ssize_t squares    # in units of 4 to the `scale`
    Py_ssize_t sum        # in units of 2 to the `scale`; it is last, since it alone may be negative
    Py_ssize_t words
    int scale
    bint only_floats
    bint is_ordinary      # whether each result is a float, from just the count and a sum of at most two words


cdef class Totals:
    cdef Sweeper sweeper
    cdef Layout layout
    cdef Py_ssize_t size    # of the breaks, without the one at FUTURE that ends them
    cdef int64_t* breaks    # PAST, and then each instant at which a run begins or has just ended
    cdef uint64_t* table    # for each break, the total of all earlier instants, and the total of one instant from it on
    cdef uint64_t* total    # of the current window
    cdef uint64_t* scratch
    cdef Buffer memory

    cdef int slide(self, const Series* series, int64_t start, int64_t end) except -1
    cdef int add_up(self, const Run* samples, Py_ssize_t count) except -1
    cdef int prepare(self, const Series* series) except -1
    cdef int make_table(self, Py_ssize_t size) except -1
    cdef int tally_changes(self, const Series* series, int64_t first, int64_t last) except -1
    cdef int sort_changes(self, const Series* series) except -1
    cdef int sweep(self, int64_t start, int64_t end) except -1
    cdef void keep_steady(self, int64_t instant, int64_t* start, int64_t* end) noexcept
    cdef int plan(self, const Series* series) except -1
    cdef int encode(self, Cell value, uint64_t* total) except -1
    cdef Py_ssize_t segment(self, wide edge) noexcept
    cdef int ramp(self, Py_ssize_t front, Py_ssize_t back, int64_t start, int64_t end) except -1
    cdef Cell statistic(self) except? 0
    cdef Cell whole_sum(self, double rounded) except 0
    cdef double deviation(self, wide count, const uint64_t* magnitude) noexcept
