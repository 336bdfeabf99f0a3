"""Box trees: k-d trees (Bentley 1975) over a relation, in which each node knows the ranges of its rows' values.

Rows are parted first by their key, the values that a call gives. Time comes next or takes turns with the numeric axes,
as `Timing` says. A split never parts equal values, so the rows of one key and instant end up in one subtree.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free

from limette.kernel.memory.containers cimport allocate, reallocate
from limette.kernel.facts.ranges cimport hull, is_known, range_of

cdef enum:
    LEAF = 24     # rows, at most, unless they cannot be told apart
    DEEPEST = 200
    SAMPLE = 15   # the pivot is the median of so many values
    KEY = 0       # the dimensions; the axes follow
    TIME = 1
    FIRST_AXIS = 2


cdef struct Item:
    double place  # in the dimension that is being split
    uint32_t row


cdef class Builder:
    cdef BoxTree tree
    cdef Relation relation
    cdef Item* items

    def __dealloc__(self):
        free(self.items)

    cdef bint place(self, int dimension, size_t first, size_t limit) noexcept:
        """Fill in the items' places. False if they are all the same."""
        cdef Relation relation = self.relation
        cdef Item* item
        cdef size_t at
        cdef Range value
        cdef bint differ = False
        cdef const Cell* cells = relation.columns
        if dimension >= FIRST_AXIS:
            cells += self.tree.layout.bounded[dimension - FIRST_AXIS] * relation.capacity
        for at in range(first, limit):
            item = self.items + at
            if dimension == KEY:
                item.place = key_of(relation, &self.tree.layout, item.row)
            elif dimension == TIME:
                item.place = relation.starts[item.row]
            else:
                value = range_of(cells[item.row])
                item.place = value.low if is_known(value) else INFINITY
            differ |= item.place != self.items[first].place
        return differ

    cdef double pivot(self, size_t first, size_t limit) noexcept:
        cdef double sample[SAMPLE]
        cdef size_t i, j, size = SAMPLE if limit - first > 100 else 5
        for i in range(size):
            j, value = i, self.items[first + (2 * i + 1) * (limit - first) // (2 * size)].place
            while j and sample[j - 1] > value:
                sample[j], j = sample[j - 1], j - 1
            sample[j] = value
        return sample[size // 2]

    cdef size_t partition(self, size_t first, size_t limit) noexcept:
        """Where the second part begins. Rows that equal the pivot go where they leave the parts more even."""
        cdef double pivot = self.pivot(first, limit)
        cdef size_t at, below = 0, above = 0, middle = first
        cdef Item item
        for at in range(first, limit):
            below += self.items[at].place < pivot
            above += self.items[at].place > pivot
        cdef bint takes_equals = below < above
        for at in range(first, limit):
            item = self.items[at]
            self.items[at], self.items[middle] = self.items[middle], item
            middle += (item.place < pivot) | (takes_equals & (item.place == pivot))
        return middle

    cdef bint are_brief(self, size_t first, size_t limit) noexcept:
        """Whether most rows that start before the pivot also end before it, so that a split in time parts them."""
        cdef double pivot = self.pivot(first, limit)
        cdef size_t i, at, before = 0, across = 0, size = min(limit - first, <size_t>64)
        for i in range(size):
            at = first + i * (limit - first) // size
            before += self.items[at].place < pivot
            across += self.items[at].place < pivot <= self.relation.ends[self.items[at].row]
        return 4 * across <= before

    cdef int choose(self, size_t first, size_t limit, int* turn, unsigned* constant) noexcept:
        """The dimension to split, with the places filled in, or -1. `constant` has a bit for each that cannot be."""
        cdef int dimension, count = 1 + self.tree.layout.axes
        for dimension in range(1 + (self.tree.layout.timing == FOREMOST)):
            if not constant[0] >> dimension & 1:
                if not self.place(dimension, first, limit):
                    constant[0] |= 1 << dimension
                elif dimension == KEY or self.are_brief(first, limit):
                    return dimension
        for _ in range(count):
            turn[0] = (turn[0] + 1) % count
            dimension = TIME + turn[0]
            if not constant[0] >> dimension & 1:
                if self.place(dimension, first, limit):
                    return dimension
                constant[0] |= 1 << dimension
        return -1

    cdef Py_ssize_t grow(self, size_t first, size_t limit, int turn, unsigned constant, int depth) except -1:
        cdef BoxTree tree = self.tree
        cdef size_t middle, number = tree.size
        cdef int dimension = self.choose(first, limit, &turn, &constant) if limit - first > LEAF and depth else -1
        if number == tree.capacity:
            tree.capacity = 3 * number // 2 + 16
            tree.nodes = <Node*>reallocate(tree.nodes, tree.capacity * sizeof(Node))
            tree.boxes = <Range*>reallocate(tree.boxes, tree.capacity * tree.layout.width * sizeof(Range))
        tree.size += 1
        if dimension < 0:
            self.make_leaf(number, first, limit)
        else:
            middle = self.partition(first, limit)
            self.grow(first, middle, turn, constant, depth - 1)
            self.unite(number, self.grow(middle, limit, turn, constant, depth - 1))
            tree.nodes[number].splits_time = dimension == TIME
        return number

    cdef void make_leaf(self, size_t number, size_t first, size_t limit) noexcept:
        cdef Relation relation = self.relation
        cdef const Layout* layout = &self.tree.layout
        cdef Node* node = self.tree.nodes + number
        cdef Range* box = self.tree.boxes + number * layout.width
        cdef Node one
        cdef uint32_t row
        cdef uint64_t key
        cdef Range value
        cdef size_t at
        cdef int i
        for at in range(first, limit):
            row = self.items[at].row
            self.tree.order[at] = row
            key = key_of(relation, layout, row)
            one = Node(at, at + 1, 0, row, relation.starts[row], relation.ends[row], key, key, False)
            node[0] = one if at == first else joined(node, &one)
            for i in range(layout.width):
                value = range_of(relation.columns[layout.bounded[i] * relation.capacity + row])
                if i < layout.axes:
                    self.tree.places[i * relation.rows + at] = value.low
                box[i] = value if at == first else hull(box[i], value)

    cdef void unite(self, size_t number, size_t second) noexcept:
        cdef Node* nodes = self.tree.nodes
        cdef Range* boxes = self.tree.boxes
        cdef int i, width = self.tree.layout.width
        nodes[number] = joined(nodes + number + 1, nodes + second)
        nodes[number].second_child = second
        for i in range(width):
            boxes[number * width + i] = hull(boxes[(number + 1) * width + i], boxes[second * width + i])


cdef inline Node joined(const Node* a, const Node* b) noexcept:
    return Node(
        a.first,
        b.limit,
        0,
        min(a.least_row, b.least_row),
        min(a.start, b.start),
        max(a.end, b.end),
        min(a.least_key, b.least_key),
        max(a.greatest_key, b.greatest_key),
        False,
    )


cdef class BoxTree:
    """It has no nodes until it is built."""

    def __dealloc__(self):
        free(self.order)
        free(self.nodes)
        free(self.boxes)
        free(self.places)

    cdef int build(self, Relation relation) except -1:
        cdef Builder builder = Builder()
        cdef Py_ssize_t row
        builder.tree, builder.relation, builder.items = self, relation, <Item*>allocate(relation.rows, sizeof(Item))
        self.order = <uint32_t*>reallocate(self.order, 4 * relation.rows)
        self.places = <double*>reallocate(self.places, 8 * relation.rows * self.layout.axes)
        for row in range(relation.rows):
            builder.items[row].row = row
        constant = (self.layout.key_count == 0) << KEY | (self.layout.timing == TIMELESS) << TIME
        try:
            builder.grow(0, relation.rows, 0, constant, DEEPEST)
        except MemoryError:
            self.size = 0
            raise
        return 0
