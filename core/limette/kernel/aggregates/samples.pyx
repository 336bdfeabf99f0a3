"""The samples of an aggregate, and what all sweeps over them share.

A derivation that holds for many instants is one *run* of samples, so no cost follows the length of time. The runs of a
key are a *series*. A sweep reads one series, and writes a row for each stretch in which the statistic is constant:

- `totals` has the count, the sum, the mean and the standard deviation;
- `ranks` has the minimum, the maximum and the median.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport UINT32_MAX, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from limette.kernel.memory.cells cimport HANDLE, INT, is_small, make, payload, real_value, small, small_value, tag
from limette.kernel.memory.containers cimport Vector, reallocate
from limette.kernel.memory.records cimport record_size, record_tokens
from limette.kernel.memory.sorting cimport instant_key, key_instant, sort_keyed

cdef enum:
    SHORT_RUN = 3  # instants, on average


cdef double most_samples(const Series* series, int64_t first, int64_t last) noexcept:
    """A bound on those in one window. Twice as much bounds the instants of all ramps."""
    cdef double total = 0, width = <double>(far_offset(last) - far_offset(first) + 1)
    cdef Run run
    if not series.has_stretches:
        return series.size
    for run in series.runs[:series.size]:
        if run.start == PAST or run.end == FUTURE:
            total += width
        else:
            total += min(width, <double>(<uint64_t>run.end - <uint64_t>run.start) + 1)
    return total


cdef bint are_readings(const Series* series) noexcept:
    """Whether its runs are so short that they are best taken sample by sample."""
    return most_samples(series, PAST, FUTURE) <= SHORT_RUN * series.size


cdef class Buffer:
    """Memory that serves one key after the other."""

    def __dealloc__(self):
        free(self.memory)

    cdef void* room(self, size_t size) except NULL:
        if size > self.size or self.memory == NULL:
            self.memory = reallocate(self.memory, size)
            self.size = size
        return self.memory

    cdef void* zeroed(self, size_t size) except NULL:
        return memset(self.room(size), 0, size)


cdef class Sweeper:
    """One aggregate's window, and the rows that are being made for it."""

    def __cinit__(self, Statistic statistic, int64_t first, int64_t last):
        self.statistic, self.first, self.last = statistic, first, last
        self.large, self.large_cells = [], {}
        self.sorting, self.readings = Buffer.__new__(Buffer), Buffer.__new__(Buffer)

    cdef Cell number(self, object value) except 0:
        """A cell for an integer of any size, which unlike one on the heap outlives backtracking."""
        if value.bit_length() < 63 and is_small(value):
            return small(value)
        if value not in self.large_cells:
            self.large_cells[value] = make(HANDLE, len(self.large))
            self.large.append(value)
        return self.large_cells[value]

    cdef object value(self, Cell cell):
        if tag(cell) == HANDLE:
            return self.large[payload(cell)]
        if tag(cell) == INT:
            return small_value(cell)
        return real_value(cell)

    cdef Keyed* unsorted(self, Py_ssize_t size) except NULL:
        """Room for so many items to hand to `sort_keyed`, and then for its spare ones, until the next call."""
        if size > UINT32_MAX:
            raise MemoryError
        return <Keyed*>self.sorting.room(2 * size * sizeof(Keyed))

    cdef Series in_order(self, const Series* series) except *:
        """The same samples, each as a run of its own, in order of time. They are valid until the next call."""
        cdef Py_ssize_t i, count = 0
        cdef int64_t instant
        if series.ordered >= series.size and not series.has_stretches:
            return series[0]
        cdef Keyed* order = self.unsorted(<Py_ssize_t>most_samples(series, PAST, FUTURE))
        for i in range(series.size):
            for instant in range(series.runs[i].start, series.runs[i].end + 1):
                order[count], count = Keyed(instant_key(instant), i), count + 1
        sort_keyed(order, order + count, count)
        cdef Run* runs = <Run*>self.readings.room(count * sizeof(Run))
        for i in range(count):
            runs[i] = Run(key_instant(order[i].key), key_instant(order[i].key), series.runs[order[i].item].value)
        return Series(runs, count, count, count, 0, False)

    cdef int drop_repeats(self, Series* series, Records identities, const Cell* values) except -1:
        """Leave one sample for each instant and identity. Only runs that overlap others have to be compared.

        Until now, a run has the number of its identity in place of its value. That is its place in `values` too.
        """
        cdef Keyed* order = self.unsorted(series.size)
        cdef Py_ssize_t i, number, known, kept = 0
        cdef int64_t reached = PAST
        cdef Records seen = Records.__new__(Records)
        cdef Buffer memory = Buffer.__new__(Buffer)
        cdef int64_t* ends = <int64_t*>memory.room(series.size * sizeof(int64_t))
        cdef Run* run
        cdef Vector record
        for i in range(series.size):
            order[i] = Keyed(instant_key(series.runs[i].start), i)
        sort_keyed(order, order + series.size, series.size)
        for i in range(series.size):
            run = &series.runs[order[i].item]
            if (i and run.start <= reached) or (i + 1 < series.size and key_instant(order[i + 1].key) <= run.end):
                reached, known = max(reached, run.end), seen.ends.size
                record = Vector(record_tokens(identities, run.value), record_size(identities, run.value), 0)
                number = seen.intern(&record)
                if number < known and run.end <= ends[number]:
                    run.start, run.end = FUTURE, PAST
                    continue
                if number < known:
                    run.start = max(run.start, ends[number] + 1)
                ends[number] = run.end
        for i in range(series.size):
            series.runs[kept] = Run(series.runs[i].start, series.runs[i].end, values[series.runs[i].value])
            kept += series.runs[kept].start <= series.runs[kept].end
        series.size, series.ordered = kept, 0
        return 0

    cdef int make_room(self) except -1:
        PyErr_CheckSignals()
        return self.rows.resize(2 * self.rows.capacity + 2)
