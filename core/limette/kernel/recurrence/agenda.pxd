from libc.stdint cimport int64_t, uint64_t

from limette.kernel.memory.containers cimport Vector
from limette.kernel.recurrence.ending cimport Ending
from limette.kernel.recurrence.history cimport History, Table
from limette.kernel.recurrence.parts cimport Duty, Entry, Job, Pool, Queue, Slot, Tie


# A rank that is being settled at one time. A table that is called late begins in the past, so stages form a stack.
cdef struct Stage:
    int64_t time
    uint64_t rank
    Py_ssize_t dirty    # how many entries the stages below have in `Agenda.dirty`,
    Py_ssize_t changed  # and in `Agenda.changed`
    Py_ssize_t rounds
    Py_ssize_t setbacks  # the rounds in which a degree fell


cdef class Agenda:
    cdef History history
    cdef Ending ending
    cdef int64_t now
    cdef Queue soon, later  # the second has the many jobs that a ROOT has left, which keeps the first small
    cdef Pool job_pool, tie_pool
    cdef Py_ssize_t job_count
    cdef Vector roots
    cdef Vector dirty, changed, doubted
    cdef Stage* stages
    cdef Py_ssize_t stage_count, stage_capacity
    cdef uint64_t announcements

    cdef Job* add_root(self, Table table) except NULL
    cdef Job* add_child(self, Job* parent, Duty duty, int64_t due, int64_t limit) except NULL
    cdef int add_case(self, Job* spawner, Entry* entry, int64_t due) except -1
    cdef int wake(self, Job* job, int64_t due) except -1
    cdef Tie* tie(self, Job* job, Tie** head, int64_t near, int64_t far) except NULL
    cdef int watch(self, Job* job, Tie** head, int64_t near, int64_t far) except -1
    cdef int support(self, Job* job, Entry* entry, double degree) except -1
    cdef int withdraw(self, Job* job) except -1
    cdef int end(self, Job* job) except -1
    cdef Job* next_job(self) except? NULL
    cdef int begin_stage(self, const Slot* slot) except -1
    cdef int settle(self, Stage* stage) except -1
    cdef int doubt(self, Entry* entry) except -1
    cdef int change(self, Entry* entry, double degree) except -1
    cdef int end_stage(self, const Stage* stage) except -1
    cdef int announce(self, Entry* entry, bint is_final) except -1
