from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap


cdef bytes pack_cell(Heap heap, Cell term, object codec)
cdef Cell unpack_cell(Heap heap, object packed, object codec) except 0
