"""Unification and the standard order of terms, without recursion.

There is no occurs check, so terms may be cyclic. A walk that takes more steps than the heap has cells must be going in
circles, or over shared subterms: only from then on does it remember the pairs that it has met.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free
from libc.string cimport memcmp

from limette.kernel.memory.containers cimport Vector, allocate, pop, reserve
from limette.kernel.memory.heap cimport CYCLE_MARGIN, number_value

from limette.strings import String

# The standard order of kinds of term. Other constants rank by their tag, which lies between the last two.
cdef enum:
    VARIABLE_RANK = 0
    MINUS_INFINITY_RANK = 1
    NUMBER_RANK = 2
    PLUS_INFINITY_RANK = 3
    STRING_RANK = 4
    COMPOUND_RANK = 16


cdef inline int push_pairs(Vector* work, Cell a, Cell b) except -1:
    cdef Py_ssize_t i = arity(a)
    cdef Cell* left = arguments(a)
    cdef Cell* right = arguments(b)
    if work.size + 2 * i > work.capacity:
        reserve(work, 2 * i)
    while i:
        i -= 1
        if left[i] != right[i]:
            work.items[work.size], work.items[work.size + 1] = right[i], left[i]
            work.size += 2
    return 0


cdef bint met_before(set pairs, Cell a, Cell b) except -1:
    cdef Py_ssize_t known = len(pairs)
    PyErr_CheckSignals()
    pairs.add((a, b))
    return len(pairs) == known


cdef int unify_fully(Heap heap, Cell a, Cell b) except -1:
    cdef Vector* work = &heap.work
    cdef Py_ssize_t bottom = work.size, patience = heap.top - heap.base + CYCLE_MARGIN
    cdef set pairs = None
    while True:
        if a == b:
            pass
        elif is_variable(a) or is_variable(b):
            unify(heap, a, b)
        elif principal(a) != principal(b):
            break
        elif tag(a) == BIG:
            if address(a)[0] != address(b)[0] or memcmp(address(a) + 1, address(b) + 1, 8 * payload(address(a)[0])):
                break
        else:
            patience -= 1
            if patience == 0:
                pairs = set()
            if patience > 0 or not met_before(pairs, a, b):
                push_pairs(work, a, b)
        if work.size == bottom:
            return True
        a = deref(pop(work))
        b = deref(pop(work))
    work.size = bottom
    return False


cdef int rank_of_unary(Heap heap, Cell cell) except -1:
    cdef Cell operand = deref(address(cell)[1])
    if tag(operand) != ATOM or heap.symbols.values[payload(operand)] != "i":
        return COMPOUND_RANK
    name = heap.symbols.values[payload(functor_name(address(cell)[0]))]
    return MINUS_INFINITY_RANK if name == "-" else PLUS_INFINITY_RANK if name == "+" else COMPOUND_RANK


cdef inline int rank(Heap heap, Cell cell) except -1:
    if is_variable(cell):
        return VARIABLE_RANK
    if is_number(cell):
        return NUMBER_RANK
    if tag(cell) == OBJECT and type(heap.symbols.values[payload(cell)]) is String:
        return STRING_RANK
    if heap.has_infinities and tag(principal(cell)) == FUNCTOR and arity(cell) == 1:
        return rank_of_unary(heap, cell)
    return <int>COMPOUND_RANK if is_compound(cell) else <int>tag(cell)


cdef inline int sign(x, y) except -2:
    return (x > y) - (x < y)


cdef int compare_symbols(Heap heap, Cell a, Cell b) except -2:
    x, y = heap.symbols.values[payload(a)], heap.symbols.values[payload(b)]
    if a == NIL or b == NIL:
        return sign("[]" if a == NIL else x, "[]" if b == NIL else y) or (-1 if a == NIL else 1)
    if type(x) is type(y):
        try:
            return sign(x, y) or (-1 if a < b else 1)
        except TypeError:
            pass
    return sign((type(x).__name__, a), (type(y).__name__, b))


cdef int compare_tops(Heap heap, Cell a, Cell b) except -2:
    """The order of two different cells, leaving their arguments aside."""
    if tag(a) == INT and tag(b) == INT:
        return -1 if small_value(a) < small_value(b) else 1
    cdef int difference = rank(heap, a) - rank(heap, b)
    if difference:
        return -1 if difference < 0 else 1
    if is_number(a):
        x, y = number_value(a), number_value(b)
        return sign(x == x, y == y) or sign(x, y) or is_float(b) - is_float(a) or (is_float(a) and sign(b, a))
    if tag(a) == ATOM or tag(a) == OBJECT:
        return compare_symbols(heap, a, b)
    if not is_compound(a):
        return -1 if payload(a) < payload(b) else 1
    if arity(a) != arity(b):
        return -1 if arity(a) < arity(b) else 1
    a = functor(CONS, 2) if tag(a) == LIST else address(a)[0]
    b = functor(CONS, 2) if tag(b) == LIST else address(b)[0]
    if a == b:
        return 0
    if tag(a) == FUNCTOR and tag(b) == FUNCTOR:
        return compare_symbols(heap, functor_name(a), functor_name(b))
    return -1 if a < b else 1


cdef int compare(Heap heap, Cell a, Cell b) except -2:
    """-1, 0 or 1. Variables precede numbers, then come strings, atoms, other constants, and compound terms."""
    cdef Vector* work = &heap.work
    cdef Py_ssize_t bottom = work.size, patience = heap.top - heap.base + CYCLE_MARGIN
    cdef set pairs = None
    cdef int order
    while True:
        a, b = deref(a), deref(b)
        if a != b:
            order = compare_tops(heap, a, b)
            if order:
                work.size = bottom
                return order
            if is_compound(a):
                patience -= 1
                if patience == 0:
                    pairs = set()
                if patience > 0 or not met_before(pairs, a, b):
                    push_pairs(work, a, b)
        if work.size == bottom:
            return 0
        a = pop(work)
        b = pop(work)


cdef int sort_cells(Heap heap, Cell* items, Py_ssize_t size, bint by_first_argument) except -1:
    """A stable merge sort in the standard order."""
    cdef Cell* spare = <Cell*>allocate(size, sizeof(Cell))
    cdef Py_ssize_t low, left, middle, right, high, width = 1
    cdef Cell a, b
    try:
        while width < size:
            low = 0
            while low + width < size:
                middle, high = low + width, min(low + 2 * width, size)
                memcpy(spare, items + low, width * sizeof(Cell))
                left, right = 0, middle
                while left < width:
                    if right < high:
                        a, b = spare[left], items[right]
                        if by_first_argument:
                            a, b = arguments(a)[0], arguments(b)[0]
                    if right < high and compare(heap, a, b) > 0:
                        items[low] = items[right]
                        right += 1
                    else:
                        items[low] = spare[left]
                        left += 1
                    low += 1
                low = high
            width *= 2
    finally:
        free(spare)
    return 0
