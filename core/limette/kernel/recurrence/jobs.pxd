from libc.stdint cimport int64_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Choice, Held
from limette.kernel.recurrence.agenda cimport Agenda
from limette.kernel.recurrence.history cimport History, Table
from limette.kernel.recurrence.parts cimport Bucket, Entry, Job
from limette.kernel.vm.machine cimport Machine


cdef class Runner(Held):
    cdef Agenda agenda
    cdef History history
    cdef Vector cuts       # times at which a ROOT may pause
    cdef Job* job          # the running one, or NULL
    cdef Choice* bottom    # the alternative that ends its run; its context says how far the run holds
    cdef bint starts_over  # the run is void
    cdef bint is_stepwise  # the run holds for one instant only, whatever its context says
    cdef Cell resuming, catching, concluding  # the headers of the frames below a job

    cdef Table add_table(self, Machine machine, Py_ssize_t member)
    cdef Bucket* bucket_for(self, Machine machine, Py_ssize_t member, const Cell* values) except? NULL
    cdef int start_over(self, Machine machine) except -1
    cdef int64_t root_end(self, Machine machine, Job* job) except? 0
    cdef int begin(self, Machine machine, Job* job, int64_t until, double degree) except -1
    cdef Cell unpack(self, Machine machine, Job* job, Cell* frames) except 0
    cdef int finish(self, Machine machine, Cell state) except -1
    cdef int conclude(self, Entry* entry, int64_t start, int64_t end, double degree) except -1
