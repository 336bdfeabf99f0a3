from libc.stdint cimport int64_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Choice, Held
from limette.kernel.recurrence.ledgers cimport Ledger
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.vm.machine cimport Machine


cdef class Fold(Held):
    cdef list ledgers            # by member
    cdef TimelineTable entities  # a track for each
    cdef Py_ssize_t entity
    cdef int64_t last, end       # the last time that is wanted, and how far the fold goes
    cdef int64_t last_fact
    cdef int64_t patience        # how many steps an entity may take after the last fact,
    cdef int64_t idle_steps      # how many this one has taken,
    cdef int64_t credit          # and how many all may still take
    cdef int64_t budget          # the machine's inferences at which the fold gives up
    cdef readonly bint has_given_up
    cdef Ledger running          # the member whose rules are running, or None
    cdef Py_ssize_t reader       # its place
    cdef int64_t now, until
    cdef Choice* bottom          # the alternative that ends the step
    cdef Vector due              # by member, the time of its next step
    cdef Vector lags             # by member and reader, how soon the reader sees a change
    cdef Cell resuming, catching, concluding  # the headers of the frames below a step

    cdef int go_on(self, Machine machine, Cell state) except -1
    cdef int finish(self, Machine machine) except -1
    cdef bint next_step(self) noexcept
    cdef bint may_idle(self) noexcept
    cdef int begin(self, Machine machine) except -1
    cdef int conclude(self, Machine machine, const Cell* values) except -1
    cdef int read(self, Machine machine, Py_ssize_t member, const Cell* values) except -1
    cdef int give_up(self, Machine machine) except -1
