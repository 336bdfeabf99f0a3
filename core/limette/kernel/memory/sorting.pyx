"""Sorting by 64-bit keys, and with that rows of constants in the standard order, without comparing terms.

Each value of a column gets a 64-bit key that sorts as it does. The rows are sorted by the keys of the first column,
most significant digit first, and each run of equal keys then by the next column.
"""

from libc.stdint cimport UINT64_MAX
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from limette.kernel.memory.cells cimport FLOAT, INT, is_float, make, real_value, small_value, tag
from limette.kernel.memory.containers cimport Map, Vector, allocate, free_map, free_vector, lookup, push, slot
from limette.kernel.memory.unification cimport sort_cells

cdef enum:
    FEW = 24        # so many are sorted by insertion
    DIGIT_BITS = 11

cdef uint64_t SIGN = <uint64_t>1 << 63


cdef inline uint64_t float_key(Cell cell) noexcept:
    cdef uint64_t bits = cell - make(FLOAT, 0)
    if real_value(cell) != real_value(cell):
        return 0
    return ~bits if bits & SIGN else bits | SIGN


cdef int set_keys(Heap heap, const Cell* column, Py_ssize_t stride, Keyed* items, Py_ssize_t count) except -1:
    """Numbers of one kind are their own keys. Otherwise the key is the rank among the distinct values."""
    cdef Py_ssize_t i, integers = 0, floats = 0
    cdef Cell cell
    for i in range(count):
        cell = column[items[i].item * stride]
        if not is_float(cell) and tag(cell) != INT:
            break
        integers, floats = integers + (tag(cell) == INT), floats + is_float(cell)
        items[i].key = float_key(cell) if is_float(cell) else instant_key(small_value(cell))
    if integers == count or floats == count:
        return 0
    cdef Map ranks = Map(NULL, 0, 0)
    cdef Vector distinct = Vector(NULL, 0, 0)
    try:
        for i in range(count):
            items[i].key = cell = column[items[i].item * stride]
            if not lookup(&ranks, cell):
                slot(&ranks, cell)[0] = True
                push(&distinct, cell)
        sort_cells(heap, distinct.items, distinct.size, False)
        for i in range(distinct.size):
            slot(&ranks, distinct.items[i])[0] = i
        for i in range(count):
            items[i].key = lookup(&ranks, items[i].key)
    finally:
        free_map(&ranks)
        free_vector(&distinct)
    return 0


cdef inline void insertion_sort(Keyed* items, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i, at
    cdef Keyed item
    for i in range(1, count):
        item, at = items[i], i
        while at and items[at - 1].key > item.key:
            items[at] = items[at - 1]
            at -= 1
        items[at] = item


cdef void sort_keyed(Keyed* items, Keyed* spare, Py_ssize_t count) noexcept:
    """Stable. `spare` is room for as many items again."""
    if count > FEW:
        radix_sort(items, spare, count)
    else:
        insertion_sort(items, count)


cdef void radix_sort(Keyed* items, Keyed* spare, Py_ssize_t count) noexcept:
    """The digit is taken from the range that the keys span, so that each pass spreads them."""
    cdef uint32_t ends[(1 << DIGIT_BITS) + 1]
    cdef uint64_t least = UINT64_MAX, greatest = 0, digits = 1 << DIGIT_BITS
    cdef Py_ssize_t i, first = 0
    cdef bint is_sorted = True
    cdef int shift = 0
    for i in range(count):
        is_sorted &= items[i].key >= greatest
        least, greatest = min(least, items[i].key), max(greatest, items[i].key)
    if is_sorted:
        return
    while digits > 2 * <uint64_t>count:
        digits //= 2
    while (greatest - least) >> shift >= digits:
        shift += 1
    memset(ends, 0, (digits + 1) * sizeof(uint32_t))
    for i in range(count):
        ends[((items[i].key - least) >> shift) + 1] += 1
    for i in range(<Py_ssize_t>digits):
        ends[i + 1] += ends[i]
    for i in range(count):
        spare[ends[(items[i].key - least) >> shift]] = items[i]
        ends[(items[i].key - least) >> shift] += 1
    memcpy(items, spare, count * sizeof(Keyed))
    for i in range(<Py_ssize_t>digits if shift else 0):
        if ends[i] - first > 1:
            sort_keyed(items + first, spare, ends[i] - first)
        first = ends[i]


cdef int sort_rows(
    Heap heap, const Cell* rows, Py_ssize_t width, Py_ssize_t stride, uint32_t* order, Py_ssize_t count
) except -1:
    """Write the numbers of `count` rows, which are `stride` words apart, in their order. Equal rows keep theirs."""
    cdef Keyed* items = <Keyed*>allocate(count, 2 * sizeof(Keyed) + 1)
    cdef char* begins_run = <char*>(items + 2 * count)
    cdef Py_ssize_t i, column, first, runs = 1
    try:
        for i in range(count):
            items[i].item = i
        for column in range(width):
            if runs >= count:
                break
            set_keys(heap, rows + column, stride, items, count)
            first = 0
            for i in range(1, count + 1):
                if i == count or begins_run[i]:
                    sort_keyed(items + first, items + count, i - first)
                    first = i
            for i in range(1, count):
                if not begins_run[i] and items[i].key != items[i - 1].key:
                    begins_run[i], runs = True, runs + 1
        for i in range(count):
            order[i] = items[i].item
    finally:
        free(items)
    return 0
