from limette.kernel.memory.heap cimport Heap


cdef int collect(Heap heap, Py_ssize_t room) except -1
