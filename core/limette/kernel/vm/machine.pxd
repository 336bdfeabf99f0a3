from limette.kernel.memory.cells cimport *
from limette.kernel.memory.heap cimport Choice
from limette.kernel.vm.control cimport Control


# What takes many rows of a ROWS alternative at once. It needs tables and windows, so it is in `blocks/`.
cdef class BlockScanner:
    cdef int scan(self, Machine machine, Choice* choice) except -1


cdef class Machine(Control):
    cdef Cell* registers                 # both banks; they hold nothing between slices
    cdef readonly bint finished
    cdef readonly bint started
    cdef bint failing                    # the next slice begins by backtracking
    cdef public bint answers_one_by_one  # reporting an answer ends the slice
    cdef public bint answers_in_batches  # only many do, or a call of Python, which could be seen to come before them
    cdef public BlockScanner blocks      # None if rows are taken one by one
    cdef int64_t steps                   # inferences in earlier slices
    cdef int64_t surcharge               # what builtins have spent, which is not counted as inferences
    cdef public Py_ssize_t room
    cdef public object owner             # the first argument of every Python function
    cdef object __weakref__

    cdef int reset(self) except -1
    cpdef int64_t effort(self) noexcept
    cpdef void pause(self) noexcept
    cdef int attend(self) except -1
