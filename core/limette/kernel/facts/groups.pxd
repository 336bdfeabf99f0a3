from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport Cell, is_pointer, is_variable, payload
from limette.kernel.memory.containers cimport lookup, mix
from limette.kernel.memory.heap cimport Heap
from limette.kernel.memory.prefetch cimport prefetch
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.facts.indexes cimport Selection, row_at
from limette.kernel.facts.relation cimport Index, Relation

cdef enum:
    FEW = 8            # this many rows are scanned rather than searched
    KEY_COLUMNS = 64   # later columns are not indexed, since `Index.columns` has one bit for each
    NEIGHBOURS = 1024  # so many ids in a row have their buckets in a row


# The values in an index's columns. All zeros is none.
cdef struct Key:
    uint64_t hashed    # the sum of their shares
    uint64_t greatest  # the one that is likeliest to be an id
    uint64_t column    # of that one


cdef uint64_t hash_compound(Cell cell) noexcept
cdef Index* build_index(Relation relation, uint64_t columns) except NULL
cdef int build_tree(Relation relation, Index* index) except -1
cdef void sort_row_numbers(uint32_t* rows, size_t count) noexcept
cdef int search_shuffled(
    Heap heap, Relation relation, Index* index, Py_ssize_t group, int64_t start, int64_t end, Selection* rows
) except -1


cdef inline uint64_t hash_value(Cell cell) noexcept:
    return cell if not is_pointer(cell) else 0 if is_variable(cell) else hash_compound(cell)


cdef inline uint64_t share(uint64_t column, uint64_t value) noexcept:
    return mix(column << 40, value)


cdef inline void add_to_key(Key* key, uint64_t column, uint64_t value) noexcept:
    key.hashed += share(column, value)
    if payload(value) >= payload(key.greatest):
        key.greatest, key.column = value, column


cdef inline Py_ssize_t group_of(const Index* index, Key key) noexcept:
    """Or -1. A map without slots stands for buckets."""
    if index.groups.slots != NULL:
        return lookup(&index.groups, key.hashed | 1) - 1
    cdef uint64_t others = key.hashed - share(key.column, key.greatest)
    return (mix(others, key.greatest // NEIGHBOURS) + key.greatest % NEIGHBOURS) & index.groups.mask


cdef inline Index* find_index(Relation relation, uint64_t columns) except NULL:
    cdef Index* index = relation.indexes
    while index != NULL and (index.columns != columns or index.shuffled == NULL):
        index = index.next
    return index if index != NULL else build_index(relation, columns)


cdef inline uint32_t first_after(
    const int64_t* times, const uint32_t* order, Py_ssize_t low, Py_ssize_t high, Py_ssize_t guess, int64_t instant
) noexcept:
    """The first position from `low` to `high` whose time is after `instant`, sought outwards from `guess`."""
    cdef Py_ssize_t middle, step = 1
    while low <= guess < high and step <= 16:
        if times[row_at(order, guess)] > instant:
            high, guess = guess, guess - step
        else:
            low, guess = guess + 1, guess + step
        step *= 2
    while low < high:
        middle = (low + high) >> 1
        if times[row_at(order, middle)] > instant:
            high = middle
        else:
            low = middle + 1
    return low


cdef inline int select_group(
    Heap heap, Relation relation, Index* index, Py_ssize_t group, int64_t start, int64_t end, Selection* rows
) except -1:
    """The rows of a group, or of none for -1, that may hold at some of these instants."""
    cdef Selection found = Selection(index.order, 0, 0, rows.blob)
    if group >= 0:
        found.position, found.limit = index.bounds[group], index.bounds[group + 1]
    rows[0] = found
    if found.limit - found.position <= 2 or (index.columns and index.groups.slots == NULL):
        return 0
    if start == PAST and end == FUTURE:
        return 0
    if index.shuffled[group]:
        return search_shuffled(heap, relation, index, group, start, end, rows)
    rows.position = first_after(relation.ends, found.order, found.position, found.limit, index.recent[group], start - 1)
    rows.limit = first_after(relation.starts, found.order, rows.position, found.limit, rows.position, end)
    index.recent[group] = rows.position
    return 0


cdef inline void prefetch_row(Relation relation, size_t row) noexcept:
    cdef Py_ssize_t column
    prefetch(relation.starts + row)
    prefetch(relation.ends + row)
    if not relation.is_certain:
        prefetch(relation.degrees + row)
    for column in range(relation.arity):
        prefetch(relation.columns + column * relation.capacity + row)
