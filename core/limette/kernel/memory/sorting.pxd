from libc.stdint cimport uint32_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap


cdef int sort_rows(
    Heap heap, const Cell* rows, Py_ssize_t width, Py_ssize_t stride, uint32_t* order, Py_ssize_t count
) except -1
