from limette.kernel.memory.cells cimport *
from limette.kernel.vm.control cimport Control


cdef class Machine(Control):
    cdef Cell* registers
    cdef readonly bint finished
    cdef readonly bint started
    cdef bint failing
    cdef public bint answers_one_by_one
    cdef int64_t steps
    cdef int64_t surcharge
    cdef public Py_ssize_t room
    cdef public object owner
    cdef object __weakref__

    cdef int reset(self) except -1
    cpdef int64_t effort(self) noexcept
    cpdef void pause(self) noexcept
    cdef int attend(self) except -1
