"""Sets of instants that grow in any order: those that cuts have taken from an alternative.

A set is a few sorted runs, each less than half as long as the one before it, so that adding costs logarithmic time on
average, and nothing extra when the instants arrive in order.
"""

from limette.kernel.time.timeline cimport FUTURE, Step, add_step, envelope, free_steps


cdef class Mask(Held):
    def __dealloc__(self):
        for run in range(self.count):
            free_steps(&self.runs[run])

    cdef int add(self, int64_t start, int64_t end) except -1:
        cdef Steps* run = &self.runs[max(self.count - 1, 0)]
        cdef Py_ssize_t i
        if self.count == 0 or run.items[run.size - 1].end >= start:
            run = &self.runs[self.count]
            self.count += 1
        add_step(run, start, end, 1)
        while self.count > 1 and 2 * run.size >= run[-1].size:
            for i in range(run.size):
                add_step(run - 1, run.items[i].start, run.items[i].end, 1)
            free_steps(run)
            run[0] = Steps(NULL, 0, 0)
            run, self.count = run - 1, self.count - 1
            envelope(run)
        return 0

    cdef bint first_gap(self, int64_t* start, int64_t* end) noexcept:
        """Narrow an interval to its first stretch outside the set, if it has one."""
        cdef int run = 0
        cdef int64_t gap_end = end[0]
        cdef const Step* step
        while run < self.count:
            step = first_ending_from(&self.runs[run], start[0])
            run += 1
            if step == NULL:
                continue
            if step.start > start[0]:
                gap_end = min(gap_end, step.start - 1)
            elif step.end >= end[0] or step.end == FUTURE - 1:
                return False
            else:
                start[0], gap_end, run = step.end + 1, end[0], 0
        end[0] = gap_end
        return True


cdef const Step* first_ending_from(const Steps* run, int64_t instant) noexcept:
    cdef Py_ssize_t middle, low = 0, high = run.size
    while low < high:
        middle = (low + high) >> 1
        if run.items[middle].end < instant:
            low = middle + 1
        else:
            high = middle
    return run.items + low if low < run.size else NULL
