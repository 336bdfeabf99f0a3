"""Box trees: k-d trees (Bentley 1975) over a relation, in which each node knows the ranges of its rows' values.

Rows are parted first by their key, the values that a call gives. Time comes next or takes turns with the numeric axes,
as `Timing` says. A split never parts equal values, so the rows of one key and instant end up in one subtree.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy

from limette.kernel.memory.containers cimport allocate, reallocate
from limette.kernel.memory.tight_loops cimport trailing_zeros
from limette.kernel.facts.ranges cimport hull

cdef enum:
    LEAF = 24    # rows, at most, unless it is the deepest
    DEEPEST = 200
    SAMPLE = 11  # the pivot is the median of so many values


cdef struct Item:
    double place  # in the dimension that is being split
    uint32_t row


# The items from `first` up to `limit`, which are to become a subtree.
cdef struct Part:
    size_t first
    size_t limit
    int depth
    int turn           # which of time and the axes was split last
    unsigned constant  # a bit for each dimension in which the rows are all the same
    int ascending      # the dimension of their places if these are in order, as times mostly are; else -1


cdef class Builder:
    cdef BoxTree tree
    cdef Relation relation
    cdef Item* items

    def __dealloc__(self):
        free(self.items)

    cdef bint place(self, Part* part, int dimension) noexcept:
        """Fill in the items' places. False if they are all the same."""
        cdef const Layout* layout = &self.tree.layout
        cdef Item* items = self.items
        cdef double place
        cdef size_t at
        if part.constant >> dimension & 1:
            return False
        if part.ascending != dimension:
            for at in range(part.first, part.limit):
                place = extent(self.relation, layout, dimension, items[at].row).low
                items[at].place = place if place < INFINITY else INFINITY  # An unknown one goes last.
            at = part.first + 1
            while at < part.limit and items[at - 1].place <= items[at].place:
                at += 1
            part.ascending = dimension if at == part.limit else -1
        if part.ascending == dimension and items[part.first].place == items[part.limit - 1].place:
            part.constant |= 1 << dimension
        return not part.constant >> dimension & 1

    cdef double pivot(self, const Part* part, bint* takes_equals) noexcept:
        """Rows that equal it should go where they leave the parts more even."""
        cdef double sample[SAMPLE]
        cdef size_t i, j, below = 0, above = 0, size = SAMPLE if part.limit - part.first > 100 else 5
        cdef size_t stride = (part.limit - part.first) // size
        for i in range(size):
            sample[i] = self.items[part.first + stride // 2 + i * stride].place
        for i in range(size):
            below = above = 0
            for j in range(size):
                below, above = below + (sample[j] < sample[i]), above + (sample[j] > sample[i])
            if 2 * max(below, above) < size:
                break
        takes_equals[0] = below < above
        return sample[i]

    cdef size_t partition(self, const Part* part, double pivot, bint takes_equals) noexcept:
        """Where the second part begins."""
        cdef size_t at, first, middle = part.first, limit = part.limit
        cdef uint64_t word
        cdef Item* items = self.items
        if part.ascending >= 0:
            while middle < limit:
                at = (middle + limit) // 2
                middle, limit = (at + 1, limit) if goes_first(items[at].place, pivot, takes_equals) else (middle, at)
            return middle
        for first in range(part.first, limit, 64):
            word = 0
            for at in range(first, min(first + 64, limit)):
                word |= <uint64_t>goes_first(items[at].place, pivot, takes_equals) << (at - first)
            while word:
                at, word = first + trailing_zeros(word), word & (word - 1)
                items[at], items[middle] = items[middle], items[at]
                middle += 1
        return middle

    cdef bint are_brief(self, const Part* part) noexcept:
        """Whether most rows that start before the pivot also end before it, so that a split in time parts them."""
        cdef bint takes_equals = False
        cdef double pivot = self.pivot(part, &takes_equals)
        cdef size_t i, at, before = 0, across = 0, size = min(part.limit - part.first, <size_t>64)
        for i in range(size):
            at = part.first + i * (part.limit - part.first) // size
            before += self.items[at].place < pivot
            across += self.items[at].place < pivot <= self.relation.ends[self.items[at].row]
        return 4 * across <= before

    cdef int choose(self, Part* part) noexcept:
        """The dimension to split, with the places filled in, or -1 if the rows are all alike."""
        cdef int count = 1 + self.tree.layout.axes
        if self.place(part, KEY):
            return KEY
        if self.tree.layout.timing == FOREMOST and self.place(part, TIME) and self.are_brief(part):
            return TIME
        for _ in range(count):
            part.turn = (part.turn + 1) % count
            if self.place(part, TIME + part.turn):
                return TIME + part.turn
        return -1

    cdef Py_ssize_t grow(self, Part part) except -1:
        cdef BoxTree tree = self.tree
        cdef size_t middle, second, number = tree.size, first = part.first, limit = part.limit
        cdef int i, dimensions = FIRST_AXIS + tree.layout.width
        cdef bint takes_equals = False
        cdef double pivot
        if number == tree.capacity:
            tree.capacity = 3 * number // 2 + 16
            tree.nodes = <Node*>reallocate(tree.nodes, tree.capacity * sizeof(Node))
            tree.boxes = <Range*>reallocate(tree.boxes, tree.capacity * dimensions * sizeof(Range))
        tree.size += 1
        if limit - first <= LEAF or part.depth == DEEPEST:
            self.make_leaf(number, first, limit)
            return number
        cdef int dimension = self.choose(&part)
        if dimension < 0:  # They are halved all the same, so that a search for the first few can pass over the rest.
            dimension, middle = KEY, (first + limit) // 2
        else:
            pivot = self.pivot(&part, &takes_equals)
            middle = self.partition(&part, pivot, takes_equals)
            if middle == first or middle == limit:
                middle = self.partition(&part, pivot, not takes_equals)
        part.limit, part.depth = middle, part.depth + 1
        self.grow(part)
        part.first, part.limit = middle, limit
        second = self.grow(part)
        cdef uint32_t least_row = min(tree.nodes[number + 1].least_row, tree.nodes[second].least_row)
        tree.nodes[number] = Node(first, limit, second, least_row, dimension)
        for i in range(dimensions):
            box_of(tree, number)[i] = hull(box_of(tree, number + 1)[i], box_of(tree, second)[i])
        return number

    cdef void make_leaf(self, size_t number, size_t first, size_t limit) noexcept:
        cdef BoxTree tree = self.tree
        cdef uint32_t least_row = self.items[first].row
        cdef Range value, whole
        cdef size_t at
        cdef int i
        for at in range(first, limit):
            tree.order[at], least_row = self.items[at].row, min(least_row, self.items[at].row)
        tree.nodes[number] = Node(first, limit, 0, least_row, -1)
        for i in range(FIRST_AXIS + tree.layout.width):
            whole = Range(INFINITY, -INFINITY)
            for at in range(first, limit):
                value = extent(self.relation, &tree.layout, i, tree.order[at])
                whole = hull(whole, value)
                if FIRST_AXIS <= i < FIRST_AXIS + tree.layout.axes:
                    tree.places[(i - FIRST_AXIS) * self.relation.rows + at] = value.low
            box_of(tree, number)[i] = whole


cdef inline bint goes_first(double place, double pivot, bint takes_equals) noexcept:
    return place <= pivot if takes_equals else place < pivot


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
        cdef unsigned constant = (self.layout.key_count == 0) << KEY | (self.layout.timing == TIMELESS) << TIME
        try:
            builder.grow(Part(0, relation.rows, 0, 0, constant, -1))
        except BaseException:
            self.size = 0
            raise
        return 0

    cdef size_t subtree(self, const Range* box) noexcept:
        """The smallest that has all rows of the box's keys and instants. Calls in a row mostly ask for the same."""
        cdef size_t number = 0, second
        cdef bint has_first
        if memcmp(self.recent.box, box, sizeof(self.recent.box)):
            while self.nodes[number].second_child:
                second, has_first = self.nodes[number].second_child, meet(box, box_of(self, number + 1), FIRST_AXIS)
                if has_first == meet(box, box_of(self, second), FIRST_AXIS):
                    break
                number = number + 1 if has_first else second
            memcpy(self.recent.box, box, sizeof(self.recent.box))
            self.recent.node = number
        return self.recent.node
