from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.records cimport Records
from limette.kernel.recurrence.history cimport Member
from limette.kernel.vm.machine cimport Machine


cdef class Ledger:
    cdef Member member
    cdef Vector key          # the places of the arguments that name the entity
    cdef Py_ssize_t arity
    cdef Py_ssize_t width    # of a row, in words
    cdef Vector log
    cdef Records terms       # the values that are not constants
    cdef Py_ssize_t first    # the entity's first row,
    cdef Py_ssize_t present  # the first that still holds,
    cdef Py_ssize_t settled  # the first that has only been proposed,
    cdef Py_ssize_t rows     # and the first that is free
    cdef Py_ssize_t seen_from, seen_to  # the rows that the last look has found

    cdef void begin_entity(self) noexcept
    cdef Cell head(self, Machine machine, const Cell* key) except 0
    cdef int propose(self, Machine machine, const Cell* values, double degree) except -1
    cdef bint settle(self, int64_t now) noexcept
    cdef void look(self, int64_t time, int64_t* until) noexcept
    cdef int go_on(self, Machine machine, const Cell* values) except -1
    cdef Relation seal(self, Machine machine, int64_t end)
