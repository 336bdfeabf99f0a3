from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Choice, Context
from limette.kernel.vm.machine cimport Machine


cdef Cell element_term(Machine machine, Cell frame, const Context* context) except 0
cdef Cell open_element(Machine machine, Cell term, Context* context) except 0
cdef Cell remaining_clauses(Machine machine, Choice* choice) except 0
cdef Cell remaining_rows(Machine machine, Choice* choice, uint32_t position, uint32_t limit) except 0
