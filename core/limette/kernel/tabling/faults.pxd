from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.vm.machine cimport Machine


cdef Relation faults_of(Machine machine, Cell state)
cdef int raise_fault(Machine machine, Cell fault) except -1
cdef int go_on_with(Machine machine, Relation rows, Relation faults, const Cell* values) except -1
