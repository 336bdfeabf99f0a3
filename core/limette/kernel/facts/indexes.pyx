"""Finding the rows of a relation that a call can match, by its bound arguments and its instants.

An index is built for each combination of bound arguments when it is first met. Within a group, rows that are in time
order are found by galloping from the last hit; other groups get an interval tree. Rows always come out in their
original order, which cut depends on. A selection may contain rows that do not match: it only has to be small.
So where nearly each row has a key of its own, as with ids, the groups are just buckets of a hash, and need no map.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, qsort

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.cells cimport (
    BIG, BLOB, NIL, address, arguments, arity, deref, is_compound, is_pointer, is_variable, make, pointer, principal,
    tag,
)
from limette.kernel.memory.containers cimport allocate, free_map, lookup, mix, slot
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.stretches cimport direction_of, may_end_sooner, note_interval
from limette.kernel.facts.relation cimport Index

cdef enum:
    FEW = 8            # this many rows are scanned rather than searched
    FULL_SCANS = 2     # of a shuffled group, before a tree is built; meanwhile `Index.recent` counts them
    MANY_KEYS = 1 << 15
    CROWDED = 48       # rows in one bucket
    HASHED_NODES = 24  # how much of a compound value tells it from others
    KEY_COLUMNS = 64   # later columns are not indexed, since `Index.columns` has one bit for each


cdef struct Timed:
    int64_t start
    uint32_t row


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


cdef inline uint64_t hash_value(Cell cell) noexcept:
    return cell if not is_pointer(cell) else 0 if is_variable(cell) else hash_compound(cell)


cdef inline uint64_t key_in_row(Relation relation, uint64_t columns, Py_ssize_t row) noexcept:
    cdef uint64_t key = 0
    cdef const Cell* cell = relation.columns + row
    while columns:
        if columns & 1:
            key = mix(key, hash_value(cell[0]))
        columns, cell = columns >> 1, cell + relation.capacity
    return key | 1


cdef inline Py_ssize_t group_of(const Index* index, uint64_t key) noexcept:
    """Or -1. A map without slots stands for buckets."""
    return (key >> 1) & index.groups.mask if index.groups.slots == NULL else lookup(&index.groups, key) - 1


cdef bint number_keys(Relation relation, Index* index, uint32_t* groups, bint may_give_up) except -1:
    """A group for each key. It may give up if there are many, with few rows each."""
    cdef uint64_t key, previous = 0
    cdef uint64_t* number = NULL
    cdef Py_ssize_t row
    for row in range(relation.rows):
        key = key_in_row(relation, index.columns, row)
        if key != previous:
            if may_give_up and index.groups.size == MANY_KEYS and row < 4 * MANY_KEYS:
                return False
            previous, number = key, slot(&index.groups, key)
            number[0] = number[0] or index.groups.size
        groups[row] = number[0] - 1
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


cdef int earlier(const void* a, const void* b) noexcept nogil:
    return ((<Timed*>a).start > (<Timed*>b).start) - ((<Timed*>a).start < (<Timed*>b).start)


cdef int lower(const void* a, const void* b) noexcept nogil:
    return -1 if (<uint32_t*>a)[0] < (<uint32_t*>b)[0] else 1


cdef int build_tree(Relation relation, Index* index) except -1:
    cdef Py_ssize_t group, at
    cdef Timed* rows
    index.leaves = 1
    while index.leaves * FEW < <size_t>relation.rows:
        index.leaves *= 2
    index.by_start = <uint32_t*>allocate(relation.rows, 4)
    rows = <Timed*>allocate(relation.rows, sizeof(Timed))
    for at in range(relation.rows):
        rows[at] = Timed(relation.starts[row_at(index.order, at)], row_at(index.order, at))
    for group in range(index.groups.size):
        if index.shuffled[group]:
            qsort(rows + index.bounds[group], index.bounds[group + 1] - index.bounds[group], sizeof(Timed), earlier)
    for at in range(relation.rows):
        index.by_start[at] = rows[at].row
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


cdef int search_tree(Heap heap, Relation relation, Index* index, Selection* rows) except -1:
    if index.latest == NULL:
        build_tree(relation, index)
    cdef int64_t start = heap.context.start
    cdef size_t low = rows.position
    cdef size_t high = first_after(relation.starts, index.by_start, low, rows.limit, -1, heap.context.end)
    cdef size_t at, count = 0, node = 1, first = 0, width = index.leaves * FEW
    cdef Cell* blob = claim(heap, (high - low) // 2 + 2)
    cdef uint32_t* found = <uint32_t*>(blob + 1)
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
    qsort(found, count, 4, lower)
    blob[0], heap.top = make(BLOB, count // 2 + 1), blob + count // 2 + 2
    rows[0] = Selection(found, 0, count, pointer(BIG, blob))
    return 0


cdef int note_next_start(Heap heap, Relation relation, Index* index, Py_ssize_t group) except -1:
    """End a stretch where a sweep meets the start of a row, which leaves few rows to select."""
    if index.shuffled[group] and index.latest == NULL:
        build_tree(relation, index)
    cdef const uint32_t* order = index.by_start if index.shuffled[group] else index.order
    cdef bint is_forward = direction_of(&heap.context) > 0
    cdef int64_t first = heap.context.start if is_forward else heap.context.end
    cdef Py_ssize_t low = index.bounds[group], high = index.bounds[group + 1]
    cdef Py_ssize_t at = first_after(relation.starts, order, low, high, index.recent[group], first) - (not is_forward)
    if low <= at < high:
        index.recent[group] = at
        note_interval(heap, relation.starts[row_at(order, at)], FUTURE)
    return 0


cdef int search(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1:
    """Narrow a selection of all rows by an index."""
    cdef int64_t start = heap.context.start, end = heap.context.end
    cdef uint64_t value, key = 0, columns = 0
    cdef Py_ssize_t column
    if relation.records is None:
        for column in range(min(relation.arity, KEY_COLUMNS)):
            value = hash_value(deref(values[column]))
            if value:
                key, columns = mix(key, value), columns | <uint64_t>1 << column
    if columns == 0 and start == PAST and end == FUTURE and not direction_of(&heap.context):
        return 0
    cdef Index* index = find_index(relation, columns)
    cdef Py_ssize_t group = group_of(index, key | 1)
    if group < 0:
        rows.limit = 0
        return 0
    rows.order, rows.position, rows.limit = index.order, index.bounds[group], index.bounds[group + 1]
    if may_end_sooner(&heap.context):
        note_next_start(heap, relation, index, group)
        start, end = heap.context.start, heap.context.end
    if (columns and index.groups.slots == NULL) or rows.limit - rows.position <= 2 or (start == PAST and end == FUTURE):
        return 0
    if not index.shuffled[group]:
        rows.position = index.recent[group] = first_after(
            relation.ends, rows.order, rows.position, rows.limit, index.recent[group], start - 1
        )
        rows.limit = first_after(relation.starts, rows.order, rows.position, rows.limit, rows.position, end)
    elif index.latest == NULL and index.recent[group] < FULL_SCANS:
        index.recent[group] += 1
    elif rows.limit - rows.position > FEW:
        search_tree(heap, relation, index, rows)
    return 0


cdef inline bint may_match(Heap heap, Relation relation, const Cell* values, uint32_t row) noexcept:
    cdef Py_ssize_t column
    cdef Cell value
    if relation.starts[row] > heap.context.end or relation.ends[row] < heap.context.start:
        return False
    if relation.records is None:
        for column in range(relation.arity):
            value = deref(values[column])
            if not is_variable(value):
                if principal(value) != principal(relation.columns[column * relation.capacity + row]):
                    return False
    return True


cdef int select(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1:
    """Both ends are trimmed to likely rows, so that a call with one answer leaves no alternative."""
    cdef uint32_t at, row
    rows[0] = Selection(NULL, 0, relation.rows, NIL)
    relation.in_use = True
    if relation.rows > FEW:
        search(heap, relation, values, rows)
    if may_end_sooner(&heap.context):
        for at in range(rows.position, rows.limit):
            row = row_at(rows.order, at)
            if may_match(heap, relation, values, row):
                note_interval(heap, relation.starts[row], relation.ends[row])
    while rows.position < rows.limit and not may_match(heap, relation, values, row_at(rows.order, rows.position)):
        rows.position += 1
    while rows.position + 1 < rows.limit and not may_match(heap, relation, values, row_at(rows.order, rows.limit - 1)):
        rows.limit -= 1
    return 0
