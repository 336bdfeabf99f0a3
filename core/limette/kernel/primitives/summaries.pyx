"""The length, sum and extremes of the list that a bag makes at each instant, found in one sweep without the lists.

Each is exactly what the library would compute from the list. So of equal extremes the first counts, and floats are
added in the order of the list, which takes a pass over its items whenever one comes or goes elsewhere than at the end.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport INT, NIL, Cell, arguments, deref, small, small_value, tag
from limette.kernel.memory.containers cimport allocate
from limette.kernel.memory.heap cimport held
from limette.kernel.memory.records cimport record_size, record_tokens
from limette.kernel.memory.sorting cimport Keyed, instant_key, sort_keyed
from limette.kernel.memory.tight_loops cimport trailing_zeros
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.vm.arithmetic cimport MAXIMUM, MINIMUM, PLUS, Shortcut, as_real, is_plain, shortcut_result
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

cdef enum:
    # The columns of the result. Each but the length is wanted if the caller's tuple has a 1 there.
    LENGTH = 0
    SUM = 1
    GREATEST = 2
    LEAST = 3
    COLUMNS = 4


cdef Keyed* in_order(const int64_t* times, size_t size) except NULL:
    """The row numbers by their times."""
    cdef Keyed* order = <Keyed*>allocate(2 * size, sizeof(Keyed))
    cdef size_t row
    for row in range(size):
        order[row] = Keyed(instant_key(times[row]), row)
    sort_keyed(order, order + size, size)
    return order


cdef class Extreme:
    """A tournament tree over the rows. A row that does not hold is 0."""
    cdef Cell* nodes
    cdef size_t leaves
    cdef Shortcut shortcut

    def __cinit__(self, size_t rows, Shortcut shortcut):
        self.leaves, self.shortcut = 1, shortcut
        while self.leaves < rows:
            self.leaves *= 2
        self.nodes = <Cell*>allocate(2 * self.leaves, 8)

    def __dealloc__(self):
        free(self.nodes)

    cdef void set(self, size_t row, Cell value) noexcept:
        cdef size_t at = self.leaves + row
        cdef Cell a, b
        while at and self.nodes[at] != value:
            self.nodes[at], at = value, at // 2
            a, b = self.nodes[2 * at], self.nodes[2 * at + 1]
            value = shortcut_result(self.shortcut, a, b) if a and b else a | b


cdef class Items:
    """The rows of a bag that hold at one instant of the sweep."""
    cdef Relation bag
    cdef Py_ssize_t length
    cdef Cell sum         # 0 while it has to be added up again
    cdef uint64_t* bits   # one for each row, if the sum is wanted
    cdef size_t first     # no row before this one holds, and none from `limit` on
    cdef size_t limit
    cdef bint are_integers
    cdef Extreme greatest, least
    cdef Keyed* by_start
    cdef Keyed* by_end

    def __dealloc__(self):
        free(self.bits)
        free(self.by_start)
        free(self.by_end)

    cdef inline Cell value(self, size_t row) noexcept:
        return record_tokens(self.bag.records, self.bag.columns[row])[0]

    cdef bint are_modest_numbers(self, bint are_added) noexcept:
        """Whether the kernel's own arithmetic will do for all of them."""
        cdef double integers = 0, floats = 0
        cdef Py_ssize_t row
        for row in range(self.bag.rows):
            if record_size(self.bag.records, self.bag.columns[row]) != 1 or not is_plain(self.value(row)):
                return False
            if tag(self.value(row)) == INT:
                integers += fabs(as_real(self.value(row)))
            else:
                floats += 1 + fabs(as_real(self.value(row)))
        self.are_integers = floats == 0
        return floats < 1e300 and (integers < 1e14 or not are_added)

    cdef void change(self, size_t row, bint holds) noexcept:
        self.length += 1 if holds else -1
        if self.greatest is not None:
            self.greatest.set(row, self.value(row) if holds else 0)
        if self.least is not None:
            self.least.set(row, self.value(row) if holds else 0)
        if self.bits == NULL:
            return
        self.bits[row // 64] ^= <uint64_t>1 << row % 64
        if self.are_integers:
            self.sum = small(small_value(self.sum) + (1 if holds else -1) * small_value(self.value(row)))
        else:
            self.sum = shortcut_result(PLUS, self.sum, self.value(row)) if holds and row >= self.limit else 0
        if holds:
            self.first, self.limit = min(self.first, row), max(self.limit, row + 1)

    cdef int add_up(self) except -1:
        cdef size_t word, row, first = self.first, limit = self.limit
        cdef uint64_t bits
        PyErr_CheckSignals()
        self.sum, self.first, self.limit = small(0), self.bag.rows, 0
        for word in range(first // 64, (limit + 63) // 64):
            bits = self.bits[word]
            while bits:
                row, bits = 64 * word + trailing_zeros(bits), bits & bits - 1
                self.sum = shortcut_result(PLUS, self.sum, self.value(row))
                self.first, self.limit = min(self.first, row), row + 1
        return 0

    cdef int report(self, Relation result, int64_t start, int64_t end) except -1:
        cdef Cell cells[COLUMNS]
        cdef Py_ssize_t column, row = result.rows - 1
        cdef bint is_same = row >= 0
        if start == FUTURE or end == PAST:
            return 0
        if self.sum == 0:
            self.add_up()
        cells[LENGTH], cells[SUM] = small(self.length), self.sum
        cells[GREATEST] = self.greatest.nodes[1] if self.length and self.greatest is not None else NIL
        cells[LEAST] = self.least.nodes[1] if self.length and self.least is not None else NIL
        for column in range(COLUMNS):
            is_same = is_same and result.columns[column * result.capacity + row] == cells[column]
        if is_same:
            result.ends[row] = end
            return 0
        row = result.add_row(start, end, 1)
        for column in range(COLUMNS):
            result.columns[column * result.capacity + row] = cells[column]
        return 0

    cdef Relation sweep(self, int64_t start, int64_t last):
        cdef Relation bag = self.bag, result = Relation.__new__(Relation, COLUMNS)
        cdef Py_ssize_t started = 0, ended = 0
        cdef int64_t end
        self.by_start, self.by_end = in_order(bag.starts, bag.rows), in_order(bag.ends, bag.rows)
        while True:
            while started < bag.rows and bag.starts[self.by_start[started].item] <= start:
                self.change(self.by_start[started].item, True)
                started += 1
            while ended < bag.rows and bag.ends[self.by_end[ended].item] < start:
                self.change(self.by_end[ended].item, False)
                ended += 1
            end = last if started == bag.rows else min(last, bag.starts[self.by_start[started].item] - 1)
            end = end if ended == bag.rows else min(end, bag.ends[self.by_end[ended].item])
            self.report(result, start, end)
            if end == last:
                return result
            start = end + 1


cdef int summarise(Machine machine, Cell* args) except -1:
    """Bag, Wanted, Rows. It fails if the items are needed as numbers, and the kernel cannot be sure of one."""
    cdef Items items = Items()
    cdef const Cell* wanted = arguments(deref(args[1]))
    cdef bint needs[COLUMNS]
    cdef int column
    for column in range(COLUMNS):
        needs[column] = deref(wanted[column]) == small(1)
    items.bag, items.sum = held(machine, args[0]), small(0)
    if (needs[SUM] or needs[GREATEST] or needs[LEAST]) and not items.are_modest_numbers(needs[SUM]):
        return False
    if needs[SUM]:
        items.bits, items.first = <uint64_t*>allocate(items.bag.rows // 64 + 1, 8), items.bag.rows
    if needs[GREATEST]:
        items.greatest = Extreme(items.bag.rows, MAXIMUM)
    if needs[LEAST]:
        items.least = Extreme(items.bag.rows, MINIMUM)
    return unify(machine, args[2], machine.hold(items.sweep(machine.context.start, machine.context.end)))


register("$summarise", 3, <void*>summarise, True)
