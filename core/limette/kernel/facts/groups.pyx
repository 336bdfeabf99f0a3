"""An index: the rows of a relation in groups, by their values in some columns.

Within a group, rows that are in time order are found by galloping from the last hit; other groups get an interval tree.
A selection may contain rows that do not match: it only has to be small. So where nearly each row has a key of its own,
as with ids, the groups are just buckets of a hash, and need no map. Ids mostly count up as the rows go on, so
neighbouring ones get neighbouring buckets, and memory is read in order.
"""

from libc.stdlib cimport free, qsort
from libc.string cimport memcpy

from limette.kernel.memory.cells cimport (
    BIG, BLOB, address, arguments, arity, deref, is_compound, make, pointer, principal, tag,
)
from limette.kernel.memory.containers cimport allocate, free_map, slot
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.sorting cimport Keyed, instant_key, sort_keyed

cdef enum:
    FULL_SCANS = 2     # of a shuffled group, before a tree is built; meanwhile `Index.recent` counts them
    MANY_KEYS = 1 << 15
    CROWDED = 48       # rows in one bucket
    FEW_FOUND = 32
    HASHED_NODES = 24  # how much of a compound value tells it from others


cdef uint64_t hash_compound(Cell cell) noexcept:
    """A hash of the first nodes, breadth first, or 0 if there is a variable among them."""
    cdef Cell nodes[HASHED_NODES]
    cdef Py_ssize_t i, done = 0, size = 1
    cdef uint64_t result = 0
    nodes[0] = cell
    while done < size:
        cell = deref(nodes[done])
        done += 1
        if is_variable(cell):
            return 0
        result = mix(result, address(cell)[1] if tag(cell) == BIG else principal(cell))
        if is_compound(cell):
            for i in range(min(arity(cell), HASHED_NODES - size)):
                nodes[size] = arguments(cell)[i]
                size += 1
    return result | 1


cdef inline Key key_in_row(Relation relation, uint64_t columns, Py_ssize_t row) noexcept:
    cdef Key key = Key(0, 0, 0)
    cdef uint64_t column = 0
    while columns:
        if columns & 1:
            add_to_key(&key, column, hash_value(relation.columns[column * relation.capacity + row]))
        columns, column = columns >> 1, column + 1
    return key


cdef bint number_keys(Relation relation, Index* index, uint32_t* groups, bint may_give_up) except -1:
    """A group for each key. It may give up if there are many, with few rows each."""
    cdef uint64_t key, previous = 0, number = 0
    cdef Py_ssize_t row
    for row in range(relation.rows):
        key = key_in_row(relation, index.columns, row).hashed | 1
        if key != previous:
            if may_give_up and index.groups.size == MANY_KEYS and row < 4 * MANY_KEYS:
                return False
            previous, number = key, lookup(&index.groups, key)
            if number == 0:
                number = index.groups.size + 1
                slot(&index.groups, key)[0] = number
        groups[row] = number - 1
    return True


cdef uint32_t count_groups(Relation relation, Index* index, const uint32_t* groups) except? 0:
    """Put the size of each group two places on in `bounds`, and return the largest."""
    cdef Py_ssize_t row
    cdef uint32_t largest = 0
    free(index.bounds)
    index.bounds = NULL
    index.bounds = <uint32_t*>allocate(index.groups.size + 2, 4)
    for row in range(relation.rows):
        index.bounds[groups[row] + 2] += 1
        largest = max(largest, index.bounds[groups[row] + 2])
    return largest


cdef int group_rows(Relation relation, Index* index) except -1:
    cdef uint32_t* groups = <uint32_t*>allocate(relation.rows, 4)
    cdef Py_ssize_t row, group, buckets = MANY_KEYS
    cdef bint contiguous = True
    try:
        if number_keys(relation, index, groups, True):
            count_groups(relation, index, groups)
        else:
            while 2 * buckets < relation.rows:
                buckets *= 2
            free_map(&index.groups)
            index.groups.size, index.groups.mask = buckets, buckets - 1
            for row in range(relation.rows):
                groups[row] = group_of(index, key_in_row(relation, index.columns, row))
            if count_groups(relation, index, groups) > CROWDED:
                free_map(&index.groups)
                number_keys(relation, index, groups, False)
                count_groups(relation, index, groups)
        for group in range(index.groups.size):
            index.bounds[group + 2] += index.bounds[group + 1]
        for row in range(1, relation.rows):
            contiguous &= groups[row - 1] <= groups[row]
        if not contiguous:
            index.order = <uint32_t*>allocate(relation.rows, 4)
        for row in range(relation.rows):
            if not contiguous:
                index.order[index.bounds[groups[row] + 1]] = row
            index.bounds[groups[row] + 1] += 1
    finally:
        free(groups)
    return 0


cdef bint is_shuffled(Relation relation, const uint32_t* order, uint32_t position, uint32_t limit) noexcept:
    cdef uint32_t at, row, before
    for at in range(position + 1, limit):
        row, before = row_at(order, at), row_at(order, at - 1)
        if relation.starts[row] < relation.starts[before] or relation.ends[row] < relation.ends[before]:
            return True
    return False


cdef Index* build_index(Relation relation, uint64_t columns) except NULL:
    cdef Index* index = <Index*>allocate(1, sizeof(Index))
    cdef Py_ssize_t group
    index.columns, index.next, relation.indexes = columns, relation.indexes, index
    if columns:
        group_rows(relation, index)
    else:
        index.groups.size, index.bounds = 1, <uint32_t*>allocate(2, 4)
        index.bounds[1] = relation.rows
    index.recent = <uint32_t*>allocate(index.groups.size, 4)
    index.shuffled = <char*>allocate(index.groups.size, 1)
    for group in range(index.groups.size if is_shuffled(relation, NULL, 0, relation.rows) else 0):
        index.shuffled[group] = is_shuffled(relation, index.order, index.bounds[group], index.bounds[group + 1])
    return index


cdef int lower(const void* a, const void* b) noexcept nogil:
    return -1 if (<uint32_t*>a)[0] < (<uint32_t*>b)[0] else 1


cdef void sort_row_numbers(uint32_t* rows, size_t count) noexcept:
    """They are all different, and mostly few. Each of those is put at its rank, which takes no branch."""
    cdef uint32_t given[FEW_FOUND]
    cdef size_t i, j, rank
    if count > FEW_FOUND:
        qsort(rows, count, 4, lower)
        return
    memcpy(given, rows, 4 * count)
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += given[j] < given[i]
        rows[rank] = given[i]


cdef int build_tree(Relation relation, Index* index) except -1:
    cdef Py_ssize_t group, at
    cdef Keyed* rows
    index.leaves = 1
    while index.leaves * FEW < <size_t>relation.rows:
        index.leaves *= 2
    index.by_start = <uint32_t*>allocate(relation.rows, 4)
    rows = <Keyed*>allocate(2 * relation.rows, sizeof(Keyed))
    for at in range(relation.rows):
        rows[at] = Keyed(instant_key(relation.starts[row_at(index.order, at)]), row_at(index.order, at))
    for group in range(index.groups.size):
        if index.shuffled[group]:
            sort_keyed(rows + index.bounds[group], rows + relation.rows, index.bounds[group + 1] - index.bounds[group])
    for at in range(relation.rows):
        index.by_start[at] = rows[at].item
    free(rows)
    index.latest = <int64_t*>allocate(2 * index.leaves, 8)
    for at in range(<Py_ssize_t>(2 * index.leaves)):
        index.latest[at] = PAST
    for at in range(relation.rows):
        group = index.leaves + at // FEW
        index.latest[group] = max(index.latest[group], relation.ends[index.by_start[at]])
    for at in range(<Py_ssize_t>index.leaves - 1, 0, -1):
        index.latest[at] = max(index.latest[2 * at], index.latest[2 * at + 1])
    return 0


cdef int search_shuffled(
    Heap heap, Relation relation, Index* index, Py_ssize_t group, int64_t start, int64_t end, Selection* rows
) except -1:
    """Narrow a selection of all the rows of a group."""
    if index.latest == NULL and index.recent[group] < FULL_SCANS:
        index.recent[group] += 1
        return 0
    if rows.limit - rows.position <= FEW:
        return 0
    if index.latest == NULL:
        build_tree(relation, index)
    cdef size_t low = rows.position
    cdef size_t high = first_after(relation.starts, index.by_start, low, rows.limit, index.recent[group], end)
    cdef size_t at, count = 0, node = 1, first = 0, width = index.leaves * FEW
    cdef Cell* blob = claim(heap, (high - low) // 2 + 2)
    cdef uint32_t* found = <uint32_t*>(blob + 1)
    index.recent[group] = high
    while node:
        if first < high and first + width > low and index.latest[node] >= start:
            if node < index.leaves:
                node, width = 2 * node, width // 2
                continue
            for at in range(max(first, low), min(first + width, high)):
                if relation.ends[index.by_start[at]] >= start:
                    found[count] = index.by_start[at]
                    count += 1
        first += width
        while node & 1:
            node, width = node // 2, 2 * width
        node += node != 0
    sort_row_numbers(found, count)
    blob[0], heap.top = make(BLOB, count // 2 + 1), blob + count // 2 + 2
    rows[0] = Selection(found, 0, count, pointer(BIG, blob))
    return 0
