from libc.stdint cimport uint64_t

from limette.kernel.memory.cells cimport Cell


# All zeros is an empty container.
cdef struct Vector:
    Cell* items
    Py_ssize_t size
    Py_ssize_t capacity


# From non-zero words to words, by open addressing.
cdef struct Map:
    uint64_t* slots
    uint64_t mask
    Py_ssize_t size


cdef void* allocate(size_t count, size_t size) except NULL
cdef void* reallocate(void* memory, size_t size) except NULL
cdef int reserve(Vector* vector, Py_ssize_t extra) except -1
cdef void free_vector(Vector* vector) noexcept
cdef uint64_t* slot(Map* table, uint64_t key) except NULL
cdef void free_map(Map* table) noexcept


cdef inline int push(Vector* vector, Cell item) except -1:
    if vector.size == vector.capacity:
        reserve(vector, 1)
    vector.items[vector.size] = item
    vector.size += 1
    return 0


cdef inline Cell pop(Vector* vector) noexcept:
    vector.size -= 1
    return vector.items[vector.size]


cdef inline uint64_t mix(uint64_t seed, uint64_t word) noexcept nogil:
    seed = (seed ^ word ^ word >> 32) * <uint64_t>0x9E3779B97F4A7C15ULL
    return seed ^ seed >> 29


cdef inline uint64_t* probe(const Map* table, uint64_t key) noexcept nogil:
    cdef uint64_t at = mix(0, key) & table.mask
    while table.slots[2 * at] != key and table.slots[2 * at] != 0:
        at = (at + 1) & table.mask
    return table.slots + 2 * at


cdef inline uint64_t lookup(const Map* table, uint64_t key) noexcept nogil:
    """The key's value, or 0."""
    return probe(table, key)[1] if table.size else 0
