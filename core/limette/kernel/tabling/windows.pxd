from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Heap
from limette.kernel.vm.machine cimport Machine


cdef struct Coverage:
    int64_t start
    int64_t end
    double minimum


# The result of a wide evaluation that would have too many rows. It has none itself, and makes them on demand.
cdef class LazyRows(Relation):
    cdef Relation within(self, Heap heap, int64_t start, int64_t end)
    cdef void keep_steady(self, int64_t instant, int64_t* start, int64_t* end) noexcept


cdef void* widest_rows(Machine machine, const Vector* key, Coverage* coverage) noexcept
cdef bint is_light(Machine machine, Cell operand) except -1
