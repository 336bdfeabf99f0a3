"""Finding the rows of a relation that a call can match, by its bound arguments and its instants.

An index (see `groups.pyx`) is built for each combination of bound arguments when it is first met. Rows always come out
in their original order, which cut depends on.
"""

from libc.stdint cimport int64_t, uint64_t

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.cells cimport NIL, deref, is_variable, principal
from limette.kernel.memory.stretches cimport direction_of, may_end_sooner, note_interval
from limette.kernel.facts.groups cimport (
    FEW, KEY_COLUMNS, Key, add_to_key, build_tree, find_index, first_after, group_of, hash_value, prefetch_row,
    select_group,
)
from limette.kernel.facts.relation cimport Index

cdef enum:
    AHEAD = 4  # rows of a group between asking for one in memory and reading it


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
    at += AHEAD if is_forward else -AHEAD
    if low <= at < high:  # The rows of a key may be far apart.
        prefetch_row(relation, row_at(order, at))
    return 0


cdef int search(Heap heap, Relation relation, const Cell* values, Selection* rows) except -1:
    """Narrow a selection of all rows by an index."""
    cdef int64_t start = heap.context.start, end = heap.context.end
    cdef uint64_t value, columns = 0
    cdef Key key = Key(0, 0, 0)
    cdef Py_ssize_t column
    if relation.records is None:
        for column in range(min(relation.arity, KEY_COLUMNS)):
            value = hash_value(deref(values[column]))
            if value:
                add_to_key(&key, column, value)
                columns |= <uint64_t>1 << column
    if columns == 0 and start == PAST and end == FUTURE and not direction_of(&heap.context):
        return 0
    cdef Index* index = find_index(relation, columns)
    cdef Py_ssize_t group = group_of(index, key)
    if group >= 0 and may_end_sooner(&heap.context):
        note_next_start(heap, relation, index, group)
    return select_group(heap, relation, index, group, heap.context.start, heap.context.end, rows)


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
