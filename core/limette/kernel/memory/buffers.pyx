"""A buffer for Python code that appends much."""

from cpython.buffer cimport PyBuffer_FillInfo
from libc.stdlib cimport free
from libc.string cimport memcpy

from limette.kernel.memory.containers cimport reallocate


cdef class GrowingBuffer:
    """Unlike a `bytearray`, it doubles, so it is seldom moved and can be in huge pages."""
    cdef char* memory
    cdef Py_ssize_t size, capacity, views

    def __cinit__(self):
        self.memory = <char*>reallocate(NULL, 0)

    def __dealloc__(self):
        free(self.memory)

    def extend(self, const unsigned char[::1] data not None):
        cdef Py_ssize_t size = self.size + len(data)
        if self.views:
            raise BufferError("a buffer that is being read cannot grow")
        if size > self.capacity:
            self.memory = <char*>reallocate(self.memory, max(size, 2 * self.capacity))
            self.capacity = max(size, 2 * self.capacity)
        if size > self.size:
            memcpy(self.memory + self.size, &data[0], len(data))
        self.size = size

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.memory, self.size, False, flags)
        self.views += 1

    def __releasebuffer__(self, Py_buffer* view):
        self.views -= 1
