from limette.kernel.memory.cells cimport *
from limette.kernel.memory.heap cimport Heap


cdef class Closure:
    cdef Cell header
    cdef readonly tuple args


cdef class Bridge:
    cdef Heap heap
    cdef dict terms
    cdef dict cells
    cdef list kept
    cdef list attributed

    cdef object term(self, Cell cell)
    cdef Cell cell(self, object term) except 0
    cdef object reference(self, Cell cell)
    cdef object node(self, Cell cell, list unfinished)
    cdef object list_node(self, Cell cell, list unfinished)
    cdef Cell constant(self, object term) except? 0


cdef object to_term(Heap heap, Cell cell)
cdef Cell instant_cell(Heap heap, int64_t instant) except 0
cdef int64_t cell_instant(Heap heap, Cell cell) except? 0
