from limette.kernel.memory.cells cimport *
from limette.kernel.memory.heap cimport Heap, bind


cdef int unify_fully(Heap heap, Cell a, Cell b) except -1
cdef int compare(Heap heap, Cell a, Cell b) except -2
cdef int sort_cells(Heap heap, Cell* items, Py_ssize_t size, bint by_first_argument) except -1


cdef inline int unify(Heap heap, Cell a, Cell b) except -1:
    a, b = deref(a), deref(b)
    if a == b:
        return True
    if is_variable(a):
        # Plain variables are bound before attributed ones, and younger ones before older.
        if is_variable(b) and (tag(b) < tag(a) or (tag(b) == tag(a) and b > a)):
            a, b = b, a
        bind(heap, a, b)
        return True
    if is_variable(b):
        bind(heap, b, a)
        return True
    return tag(a) == tag(b) and is_pointer(a) and unify_fully(heap, a, b)
