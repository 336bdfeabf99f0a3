from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.heap cimport Heap


cdef packed struct Keyed:
    uint64_t key
    uint32_t item


cdef void sort_keyed(Keyed* items, Keyed* spare, Py_ssize_t count) noexcept
cdef int sort_rows(
    Heap heap, const Cell* rows, Py_ssize_t width, Py_ssize_t stride, uint32_t* order, Py_ssize_t count
) except -1


cdef inline uint64_t instant_key(int64_t instant) noexcept nogil:
    return <uint64_t>instant ^ (<uint64_t>1 << 63)


cdef inline int64_t key_instant(uint64_t key) noexcept nogil:
    return <int64_t>(key ^ (<uint64_t>1 << 63))
