from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport BIG, Cell, address, tag
from limette.kernel.memory.containers cimport mix
from limette.kernel.facts.ranges cimport Range, range_of
from limette.kernel.facts.relation cimport Relation

cdef enum:
    MAX_COLUMNS = 12  # that a tree has keys of, and again that it has bounds of
    KEY = 0           # the dimensions of a box; the bounded columns follow
    TIME = 1
    FIRST_AXIS = 2


# How much time counts in a tree, by the instants that its searches ask about.
cdef enum Timing:
    TIMELESS  # all of them
    ALONGSIDE  # many: time is one more axis
    FOREMOST  # few: rows are parted by time first


# The columns that a tree is for. Those of `bounded` have their ranges noted, and the first `axes` of them are split.
cdef struct Layout:
    Timing timing
    int key_count
    int width
    int axes
    int keys[MAX_COLUMNS]
    int bounded[MAX_COLUMNS]


# The rows `order[first]` up to `order[limit - 1]`. Its first child is the next node.
cdef struct Node:
    uint32_t first
    uint32_t limit
    uint32_t second_child  # 0 in a leaf
    uint32_t least_row
    int dimension          # in which the first child's rows come before the second's


# Where a search for some keys and instants has begun. All zeros is true as well.
cdef struct Entrance:
    Range box[FIRST_AXIS]
    size_t node


cdef class BoxTree:
    cdef Layout layout
    cdef uint32_t* order
    cdef Node* nodes
    cdef Range* boxes  # for each node, the range of its rows in each dimension
    cdef double* places  # the rows' values in the same order, axis after axis; the lower bound if one is inexact
    cdef size_t size
    cdef size_t capacity
    cdef Entrance recent
    cdef Py_ssize_t spent  # rows that have been scanned for want of it

    cdef int build(self, Relation relation) except -1
    cdef size_t subtree(self, const Range* box) noexcept


cdef inline uint64_t with_key(uint64_t key, Cell cell) noexcept nogil:
    """A key has 52 bits, so that it is exact as a double."""
    return mix(key, address(cell)[1] if tag(cell) == BIG else cell) >> 12


cdef inline uint64_t key_of(Relation relation, const Layout* layout, uint32_t row) noexcept:
    cdef uint64_t key = 0
    cdef int i
    for i in range(layout.key_count):
        key = with_key(key, relation.columns[layout.keys[i] * relation.capacity + row])
    return key


cdef inline Range extent(Relation relation, const Layout* layout, int dimension, uint32_t row) noexcept:
    """Instants are rounded, which may make intervals meet but never parts them."""
    if dimension >= FIRST_AXIS:
        return range_of(relation.columns[layout.bounded[dimension - FIRST_AXIS] * relation.capacity + row])
    if dimension == TIME:
        return Range(relation.starts[row], relation.ends[row])
    cdef double key = <int64_t>key_of(relation, layout, row)
    return Range(key, key)


cdef inline Range* box_of(BoxTree tree, size_t node) noexcept:
    return tree.boxes + node * (FIRST_AXIS + tree.layout.width)


cdef inline bint meet(const Range* box, const Range* other, int dimensions) noexcept:
    cdef bint meets = True
    cdef int i
    for i in range(dimensions):
        meets &= (box[i].low <= other[i].high) & (other[i].low <= box[i].high)
    return meets


cdef inline size_t only_child(BoxTree tree, size_t number, const Range* box) noexcept:
    """The child on whose side of the split a box lies, or 0 if it is not just one. Choosing it takes no branch."""
    cdef size_t second = tree.nodes[number].second_child
    cdef int dimension = tree.nodes[number].dimension
    cdef bint misses_first = box[dimension].low > box_of(tree, number + 1)[dimension].high
    cdef bint misses_second = box[dimension].high < box_of(tree, second)[dimension].low
    return 0 if misses_first == misses_second else number + 1 + misses_first * (second - number - 1)


cdef inline bint lies_in(const double* xs, const double* ys, size_t at, Range x, Range y) noexcept:
    """Most rows of a leaf are outside of a box, and are found to be so without a branch."""
    return max(max(x.low - xs[at], xs[at] - x.high), max(y.low - ys[at], ys[at] - y.high)) <= 0
