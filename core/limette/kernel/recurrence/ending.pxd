from libc.stdint cimport int64_t

from limette.kernel.recurrence.parts cimport Entry


cdef class Ending:
    cdef int64_t first, last           # the times that are wanted
    cdef int64_t end                   # the pass goes no further
    cdef int64_t last_fact
    cdef int64_t quiet                 # no input changes after it; FUTURE if that is not known
    cdef int64_t depth                 # how far back the rules look at the state
    cdef Py_ssize_t patience           # how many times it goes on to after the last fact, or -1 for any number
    cdef Py_ssize_t rounds             # how many the infinite past may take
    cdef int64_t latest, last_change
    cdef Py_ssize_t changes, budget    # the second is 0 for as long as the times are wanted
    cdef Py_ssize_t idle_steps, idle_runs, idle_changes
    cdef readonly bint is_cut_short    # there is no end to the changes
    cdef bint is_stuck                 # there is no answer from `latest` on

    cdef int note_change(self, const Entry* entry, int64_t now, double degree) except -1
    cdef void give_up(self, int64_t now) noexcept
    cdef int goes_on_to(self, int64_t time) except -1
