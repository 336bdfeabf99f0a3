"""What the planner asks of a relation's columns and times."""

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t, uint64_t

from limette.kernel.memory.bridge cimport to_term
from limette.kernel.memory.cells cimport (
    ATOM, ATOM, BIG, FLOAT, INT, Cell, address, is_float, is_number, make, payload, small_value, tag,
)
from limette.kernel.memory.containers cimport Map, free_map, mix, slot
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.ranges cimport Range, is_known, range_of
from limette.kernel.facts.relation cimport Relation, degree_of

cdef enum:
    SAMPLE = 4096  # rows; their pairs tell apart up to millions of values


cdef inline int64_t ordered(int64_t bits) noexcept:
    """From a double's bits to an integer that sorts as it does, with NaN last, and back."""
    return bits ^ (bits >> 63 & INT64_MAX)


cdef inline int64_t order_key(Cell cell, bint is_real) noexcept:
    return ordered(cell - make(FLOAT, 0)) if is_real else small_value(cell)


cdef bint find_extremes(const Cell* cells, Py_ssize_t count, Cell* extremes) noexcept:
    """Two cells that can stand for all, if these are of one simple kind. The loops have no branch."""
    cdef int64_t key, least = INT64_MAX, greatest = -INT64_MAX
    cdef Cell lowest = cells[0], highest = cells[0]
    cdef Py_ssize_t row
    for row in range(count):
        lowest, highest = min(lowest, cells[row]), max(highest, cells[row])
    cdef bint are_floats = is_float(lowest)
    if not are_floats and (tag(lowest) != tag(highest) or tag(lowest) not in (INT, ATOM)):
        return False
    extremes[0], extremes[1] = lowest, highest
    if order_key(highest, are_floats) >= 0:  # Negative numbers are the highest cells, and others sort as cells do.
        return True
    for row in range(count):
        key = order_key(cells[row], are_floats)
        least, greatest = min(least, key), max(greatest, key)
    if are_floats:
        extremes[0], extremes[1] = ordered(least) + make(FLOAT, 0), ordered(greatest) + make(FLOAT, 0)
    else:
        extremes[0], extremes[1] = make(tag(lowest), payload(least)), make(tag(lowest), payload(greatest))
    return True


def column_range(Relation relation not None, Py_ssize_t column, Py_ssize_t first):
    """From row `first` on: whether there are integers, floats, atoms and other values, and the numbers' bounds.

    The bounds are infinite if any number is huge, infinite or NaN.
    """
    cdef const Cell* cells = relation.columns + column * relation.capacity
    cdef bint has_integers = False, has_floats = False, has_atoms = False, has_others = False
    cdef double low = INFINITY, high = -INFINITY
    cdef Range value
    cdef Py_ssize_t row, count = relation.rows - first
    cdef Cell extremes[2]
    cells += first
    if count and find_extremes(cells, count, extremes):
        cells, count = extremes, 2
    for row in range(count):
        has_integers |= tag(cells[row]) == INT or tag(cells[row]) == BIG
        has_floats |= is_float(cells[row])
        value = range_of(cells[row])
        if is_known(value):
            low, high = min(low, value.low), max(high, value.high)
        elif is_number(cells[row]):
            low, high = -INFINITY, INFINITY
        elif tag(cells[row]) == ATOM:
            has_atoms = True
        else:
            has_others = True
    return has_integers, has_floats, has_atoms, has_others, low, high


cdef inline Py_ssize_t sampled(Relation relation, Py_ssize_t number, Py_ssize_t size) noexcept:
    """A row from each of `size` equal stretches. It is drawn by a hash, since data is often periodic."""
    cdef uint64_t first = number * relation.rows // size, limit = (number + 1) * relation.rows // size
    return first + mix(mix(1, number), size) % (limit - first)


def distinct_values(Relation relation not None, Py_ssize_t column):
    """How many equally common values would meet as often as those of a column do. The column -1 is the starts."""
    cdef Py_ssize_t number, row, size = min(relation.rows, SAMPLE)
    cdef Map counts = Map(NULL, 0, 0)
    cdef uint64_t* count
    cdef Cell value
    cdef double meetings = 0
    try:
        for number in range(size):
            # Drawn freely, since a sorted column has its equal values within one stretch.
            row = number if size == relation.rows else mix(mix(2, number), size) % relation.rows
            value = relation.starts[row] if column < 0 else relation.columns[column * relation.capacity + row]
            if column >= 0 and tag(value) == BIG:
                value = address(value)[1]
            count = slot(&counts, mix(0, value) | 1)
            meetings += 2 * count[0]
            count[0] += 1
    finally:
        free_map(&counts)
    if size == relation.rows:
        return size * size / (meetings + size) if size else 1.0
    return min(<double>relation.rows, size * (size - 1.0) / max(meetings, 1.0))


def sample_values(Heap constants not None, Relation relation not None, Py_ssize_t column, Py_ssize_t most):
    cdef Py_ssize_t number, size = min(relation.rows, most)
    cdef const Cell* cells = relation.columns + column * relation.capacity
    return [to_term(constants, cells[sampled(relation, number, size)]) for number in range(size)]


def sample_steps(Relation relation not None, Py_ssize_t most):
    """(start, end, degree) of some rows."""
    cdef Py_ssize_t number, row, size = min(relation.rows, most)
    steps = []
    for number in range(size):
        row = sampled(relation, number, size)
        steps.append((relation.starts[row], relation.ends[row], degree_of(relation, row)))
    return steps


def storage_of(Relation relation not None):
    """An object that stays the same for as long as rows are at most added."""
    return relation.storage
