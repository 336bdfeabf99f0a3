from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.records cimport Records
from limette.kernel.memory.sorting cimport Keyed
from limette.kernel.time.timeline cimport FUTURE, PAST

cdef extern from *:
    # A window can hold more instants than 64 bits count.
    ctypedef long long wide "__int128"
    ctypedef unsigned long long uwide "unsigned __int128"


cpdef enum Statistic:
    COUNT
    DISTINCT
    SUM
    MEAN
    STDDEV
    MIN
    MAX
    MEDIAN


# One sample at each instant from `start` to `end`.
cdef struct Run:
    int64_t start
    int64_t end
    Cell value  # a float, a small integer, or a HANDLE from `Sweeper.number`


# The samples of one key, in any order. All zeros is the empty series.
cdef struct Series:
    Run* runs
    Py_ssize_t size
    Py_ssize_t capacity
    Py_ssize_t ordered  # so many of the first runs have ascending starts
    Py_ssize_t recent   # the one of those that was last looked for
    bint has_stretches  # whether any run may have more than one instant


cdef class Buffer:
    cdef void* memory
    cdef size_t size

    cdef void* zeroed(self, size_t size) except NULL
    cdef void* room(self, size_t size) except NULL


cdef class Sweeper:
    cdef Statistic statistic
    cdef int64_t first         # the window's offsets
    cdef int64_t last
    cdef bint counts_nothing   # whether a window without samples gives 0
    cdef list large            # the integers that fit no cell
    cdef dict large_cells
    cdef Buffer sorting, readings
    cdef Relation rows         # where results go, in the first column
    cdef Py_ssize_t first_row  # of the current key

    cdef Cell number(self, object value) except 0
    cdef object value(self, Cell cell)
    cdef Keyed* unsorted(self, Py_ssize_t size) except NULL
    cdef Series in_order(self, const Series* series) except *
    cdef int drop_repeats(self, Series* series, Records identities, const Cell* values) except -1
    cdef int make_room(self) except -1


cdef double most_samples(const Series* series, int64_t first, int64_t last) noexcept
cdef bint are_readings(const Series* series) noexcept


# With these stand-ins for the infinities, sweeps need no special cases: an unbounded window reaches beyond every
# instant, and an unbounded run reaches beyond every window.
cdef inline wide far_offset(int64_t offset) noexcept nogil:
    return -(<wide>1 << 65) if offset == PAST else <wide>1 << 65 if offset == FUTURE else <wide>offset


cdef inline wide far_instant(int64_t instant) noexcept nogil:
    return -(<wide>1 << 66) if instant == PAST else <wide>1 << 66 if instant == FUTURE else <wide>instant


cdef inline int64_t saturated(wide instant) noexcept nogil:
    return PAST if instant < PAST else FUTURE if instant > FUTURE else <int64_t>instant


cdef inline int add_result(Sweeper sweeper, int64_t start, int64_t end, Cell value) except -1:
    """Results come in order of time. The value 0 is none."""
    cdef Py_ssize_t row = sweeper.rows.rows
    if value == 0 or start == FUTURE or end == PAST:
        return 0
    if row > sweeper.first_row and sweeper.rows.columns[row - 1] == value and sweeper.rows.ends[row - 1] == start - 1:
        sweeper.rows.ends[row - 1] = end
        return 0
    if row == sweeper.rows.capacity:
        sweeper.make_room()
    sweeper.rows.starts[row], sweeper.rows.ends[row] = start, end
    sweeper.rows.columns[row], sweeper.rows.rows = value, row + 1
    return 0
