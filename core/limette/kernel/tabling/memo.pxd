from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Heap, Held
from limette.kernel.tabling.patterns cimport Partitions
from limette.kernel.vm.machine cimport Machine


cdef class Result(Held):
    cdef readonly Relation rows
    cdef readonly Relation faults  # None, unless the call throws at some instants (see `faults.pyx`)
    cdef readonly int64_t start, end, effort
    cdef Partitions partitions     # of the rows, once a call has needed them

    cdef int go_on(self, Machine machine, const Cell* values) except -1


cdef class Memo:
    cdef readonly str name
    cdef readonly Py_ssize_t arity
    cdef readonly dict results
    cdef Vector patterns             # the last words of the keys, each once, and without 0
    cdef public Py_ssize_t patience  # how many answers a subgoal may log, or -1 for any number
    cdef public object prospects     # None, or what `program/periods.py` knows of these results
    cdef bint is_fallible            # a call for several instants has thrown

    cpdef put(self, bytes key, Result result)
    cdef Result find(self, Heap heap, bytes key, const Cell* values, int64_t start, int64_t end)


cdef bytes key_of(Heap heap, const Cell* values, Py_ssize_t count)
cdef Cell* key_arguments(Heap heap, bytes key, Py_ssize_t count) except NULL
