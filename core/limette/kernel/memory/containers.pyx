"""A growing array and a hash map, both of machine words."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free, realloc

from limette.kernel.memory.pages cimport prefer_huge_pages


cdef void* allocate(size_t count, size_t size) except NULL:
    """Zeroed memory. Like all that takes much time or memory in one step, it lets interrupts and limits act."""
    PyErr_CheckSignals()
    cdef void* memory = calloc(count or 1, size)
    if memory == NULL:
        raise MemoryError
    prefer_huge_pages(memory, count * size)
    return memory


cdef void* reallocate(void* memory, size_t size) except NULL:
    PyErr_CheckSignals()
    memory = realloc(memory, size or 1)
    if memory == NULL:
        raise MemoryError
    prefer_huge_pages(memory, size)
    return memory


cdef int reserve(Vector* vector, Py_ssize_t extra) except -1:
    cdef Py_ssize_t capacity = max(8, vector.size + extra, 2 * vector.capacity)
    if vector.size + extra > vector.capacity:
        vector.items = <Cell*>reallocate(vector.items, capacity * sizeof(Cell))
        vector.capacity = capacity
    return 0


cdef void free_vector(Vector* vector) noexcept:
    free(vector.items)
    vector[0] = Vector(NULL, 0, 0)


cdef uint64_t* slot(Map* table, uint64_t key) except NULL:
    """Where the key's value is kept, until the next call. A new key has the value 0."""
    if 10 * <uint64_t>table.size >= 7 * table.mask:
        grow(table)
    cdef uint64_t* entry = probe(table, key)
    if entry[0] == 0:
        entry[0] = key
        table.size += 1
    return entry + 1


cdef int grow(Map* table) except -1:
    cdef Map old = table[0]
    cdef uint64_t at, mask = 2 * old.mask + 1 if old.mask else 7
    cdef uint64_t* entry
    table[0] = Map(<uint64_t*>allocate(mask + 1, 16), mask, old.size)
    if old.size:
        for at in range(old.mask + 1):
            if old.slots[2 * at]:
                entry = probe(table, old.slots[2 * at])
                entry[0], entry[1] = old.slots[2 * at], old.slots[2 * at + 1]
    free(old.slots)
    return 0


cdef void free_map(Map* table) noexcept:
    free(table.slots)
    table[0] = Map(NULL, 0, 0)
