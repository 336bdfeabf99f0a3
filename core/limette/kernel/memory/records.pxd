from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Map, Vector
from limette.kernel.memory.heap cimport Heap


cdef int encode(Heap heap, const Cell* terms, Py_ssize_t count, bint keep_sharing=*) except -1
cdef bint is_self_contained(const Vector* record) noexcept
cdef Cell* decode(Heap heap, const Cell* tokens, Py_ssize_t size, Py_ssize_t count) except NULL


cdef class Records:
    cdef Vector tokens
    cdef Vector ends
    cdef Map numbers

    cdef Py_ssize_t append(self, const Vector* record) except -1
    cdef Py_ssize_t intern(self, const Vector* record) except -1
    cdef Py_ssize_t find(self, const Vector* record) noexcept
    cdef Cell* restore(self, Heap heap, Py_ssize_t number, Py_ssize_t count) except NULL


cdef inline Cell* record_tokens(Records records, Py_ssize_t number) noexcept:
    return records.tokens.items + (records.ends.items[number - 1] if number else 0)


cdef inline Py_ssize_t record_size(Records records, Py_ssize_t number) noexcept:
    return records.ends.items[number] - (records.ends.items[number - 1] if number else 0)
