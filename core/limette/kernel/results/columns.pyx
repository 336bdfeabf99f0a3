"""Answers whose values are all atoms and numbers, as columns that need no heap.

A column of values is a buffer of cells. Small integers and floats are as on a heap. Any other value is a HANDLE, whose
payload is its place in a list of Python terms that all the columns share.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport to_term
from limette.kernel.memory.cells cimport (
    ATOM, BIG, HANDLE, INT, OBJECT, Cell, is_float, is_small, make, payload, real, real_value, small, small_value, tag,
)
from limette.kernel.memory.containers cimport Map, allocate, free_map, slot
from limette.kernel.memory.heap cimport Heap
from limette.kernel.memory.pages cimport prefer_huge_pages
from limette.kernel.memory.prefetch cimport prefetch
from limette.kernel.memory.records cimport Records, record_size, record_tokens
from limette.kernel.memory.sorting cimport sort_rows
from limette.kernel.results.query_table cimport STEP_WORDS, QueryTable
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport Step, Steps, add_step, envelope, free_steps

cdef enum:
    AHEAD = 16  # rows between asking for one in memory and reading it


cdef object new_words(Py_ssize_t count, void* start):
    """A buffer of 64-bit words. `start` is where their address goes."""
    words = PyByteArray_FromStringAndSize(NULL, 8 * count)
    (<char**>start)[0] = PyByteArray_AS_STRING(words)
    prefer_huge_pages(PyByteArray_AS_STRING(words), 8 * count)
    return memoryview(words)


cdef class Builder:
    cdef Heap heap
    cdef Py_ssize_t width, capacity, rows
    cdef object words
    cdef int64_t* starts  # followed by the ends, the degrees and the columns of values
    cdef list terms
    cdef Map handles      # by symbol

    def __init__(self, Heap heap, Py_ssize_t width, Py_ssize_t capacity):
        self.heap, self.width, self.capacity, self.terms = heap, width, capacity, []
        self.words = new_words((3 + width) * capacity, &self.starts)

    def __dealloc__(self):
        free_map(&self.handles)

    cdef inline void add_row(self, int64_t start, int64_t end, double degree) noexcept:
        self.starts[self.rows], self.starts[self.capacity + self.rows] = start, end
        (<double*>self.starts)[2 * self.capacity + self.rows] = degree
        self.rows += 1

    cdef inline int bind(self, Py_ssize_t first, Records records, Py_ssize_t number) except -1:
        """Give the rows from `first` on the values of a record. False if it is not flat."""
        if record_size(records, number) == self.width:
            return self.bind_values(first, record_tokens(records, number))
        cdef Cell* values = records.restore(self.heap, number, self.width)
        cdef bint is_flat = self.bind_values(first, values)
        self.heap.top = values
        return is_flat

    cdef inline int bind_values(self, Py_ssize_t first, const Cell* values) except -1:
        cdef Cell* column = <Cell*>self.starts + 3 * self.capacity
        cdef Py_ssize_t i, row
        cdef Cell value
        for i in range(self.width):
            value = values[i] if is_float(values[i]) or tag(values[i]) == INT else self.handle(values[i])
            if value == 0:
                return False
            for row in range(first, self.rows):
                column[i * self.capacity + row] = value
        return True

    cdef Cell handle(self, Cell value) except? 0:
        cdef uint64_t unshared = 0
        if tag(value) not in (ATOM, OBJECT, BIG):
            return 0
        cdef uint64_t* known = &unshared if tag(value) == BIG else slot(&self.handles, value)
        if known[0] == 0:
            self.terms.append(to_term(self.heap, value))
            known[0] = make(HANDLE, len(self.terms) - 1)
        return known[0]

    cdef tuple columns(self):
        size = 8 * self.capacity
        starts, ends, degrees, *values = [
            self.words[i * size:i * size + 8 * self.rows].cast(code) for i, code in enumerate("qqd" + "Q" * self.width)
        ]
        return values, self.terms, starts, ends, degrees


def timeline_columns(TimelineTable table not None, Heap heap not None):
    """(values, terms, starts, ends, degrees) with a row for each step, in the standard order. None unless flat."""
    cdef Py_ssize_t i, rank, first, rows = 0
    cdef Steps* steps
    if type(table) is QueryTable and (<QueryTable>table).log.size:
        if table.all_constant:
            return logged_columns(table, heap)
        (<QueryTable>table).read_log(heap)
    if table.open_tracks:
        return None
    for i in range(table.size):
        rows += table.timeline(i).size
    cdef Builder builder = Builder(heap, table.arity, rows)
    cdef uint32_t* order = table.in_order(heap)
    try:
        for rank in range(table.size):
            steps, first = &table.tracks[order[rank]].steps, builder.rows
            for i in range(steps.size):
                builder.add_row(steps.items[i].start, steps.items[i].end, steps.items[i].degree)
            if not builder.bind(first, table.records, order[rank]):
                return None
    finally:
        free(order)
    return builder.columns()


cdef tuple logged_columns(QueryTable table, Heap heap):
    cdef Py_ssize_t track, first, rank = 0, logged = table.log.size, width = table.arity + STEP_WORDS
    cdef Steps steps = Steps(NULL, 0, 0)
    cdef const Cell* values
    cdef Step step
    for track in range(table.size):
        for step in table.timeline(track).items[:table.timeline(track).size]:
            table.write_log(record_tokens(table.records, track), step)
    cdef Py_ssize_t count = table.log.size // width
    cdef const Cell* log = table.log.items
    cdef uint32_t* order = <uint32_t*>allocate(count + AHEAD, sizeof(uint32_t))
    cdef Builder builder
    try:
        sort_rows(heap, log, table.arity, width, order, count)
        builder = Builder(heap, table.arity, 2 * count)  # Overlaps make no more. Unused rows take no memory.
        while rank < count:
            values, steps.size, first = log + order[rank] * width, 0, builder.rows
            while rank < count and are_equal(values, log + order[rank] * width, table.arity):
                prefetch(log + order[rank + AHEAD] * width)
                step, rank = (<Step*>(log + order[rank] * width + table.arity))[0], rank + 1
                add_step(&steps, step.start, step.end, step.degree)
            if steps.size > 1:
                envelope(&steps)
            for step in steps.items[:steps.size]:
                builder.add_row(step.start, step.end, step.degree)
            builder.bind_values(first, values)
    finally:
        table.log.size = logged
        free(order)
        free_steps(&steps)
    return builder.columns()


cdef inline bint are_equal(const Cell* a, const Cell* b, Py_ssize_t count) noexcept:
    while count and a[count - 1] == b[count - 1]:
        count -= 1
    return count == 0


def answer_columns(Relation answers not None, Heap heap not None, Py_ssize_t first):
    """The same for the rows of a relation of records, from `first` on."""
    cdef Builder builder = Builder(heap, answers.arity, answers.rows - first)
    cdef Py_ssize_t row
    for row in range(first, answers.rows):
        builder.add_row(answers.starts[row], answers.ends[row], answers.degrees[row])
        if not builder.bind(row - first, answers.records, answers.columns[row]):
            return None
    return builder.columns()


def to_cells(values, list terms):
    """A column of these values. Those that need a handle are added to `terms`."""
    cdef Cell* cells = NULL
    cdef Py_ssize_t row
    column = new_words(len(values), &cells)
    for row, value in enumerate(values):
        if type(value) is float:
            cells[row] = real(value)
        elif type(value) is int and value.bit_length() < 64 and is_small(value):
            cells[row] = small(value)
        else:
            cells[row] = make(HANDLE, len(terms))
            terms.append(value)
    return column.cast("Q")


def moved(const Cell[::1] column, Py_ssize_t distance):
    """The column for a list in which its terms stand so much further on."""
    cdef Cell* cells = NULL
    cdef Py_ssize_t row
    result = new_words(len(column), &cells)
    for row in range(len(column)):
        cells[row] = column[row] + (distance if tag(column[row]) == HANDLE else 0)
    return result


cdef inline object term_of(Cell cell, list terms):
    if is_float(cell):
        return real_value(cell)
    return small_value(cell) if tag(cell) == INT else terms[payload(cell)]


def to_terms(const Cell[::1] column, list terms):
    return [term_of(column[row], terms) for row in range(len(column))]


def to_arrays(const Cell[::1] column, list terms):
    """(integers, None) or (floats, None) if it has only small numbers, and else (codes, their terms)."""
    cdef Py_ssize_t row, integers = 0, floats = 0, rows = column.shape[0]
    cdef int64_t* words = NULL
    for row in range(rows):
        integers, floats = integers + (tag(column[row]) == INT), floats + is_float(column[row])
    result = new_words(rows, &words)
    if rows and integers == rows:
        for row in range(rows):
            words[row] = small_value(column[row])
        return result.cast("q"), None
    if rows and integers + floats == rows:
        for row in range(rows):
            (<double*>words)[row] = real_value(column[row]) if is_float(column[row]) else small_value(column[row])
        return result.cast("d"), None
    cdef Map codes = Map(NULL, 0, 0)
    cdef uint64_t* code
    cdef list distinct = []
    try:
        for row in range(rows):
            code = slot(&codes, column[row])
            if code[0] == 0:
                distinct.append(term_of(column[row], terms))
                code[0] = len(distinct)
            words[row] = code[0] - 1
    finally:
        free_map(&codes)
    return result.cast("q"), distinct


def integer_rows(const Cell[::1] column):
    """A byte for each row, which is 1 for a small integer."""
    cdef unsigned char[::1] flags = bytearray(column.shape[0])
    cdef Py_ssize_t row
    for row in range(column.shape[0]):
        flags[row] = tag(column[row]) == INT
    return bytes(flags)


def changes(list columns, Py_ssize_t rows):
    """The rows whose values differ from those of the row before, the first included."""
    cdef const Cell[::1] column
    cdef char* differs = <char*>allocate(rows, 1)
    cdef Py_ssize_t row
    try:
        for column in columns:
            for row in range(1, rows):
                differs[row] |= column[row] != column[row - 1]
        return [row for row in range(rows) if row == 0 or differs[row]]
    finally:
        free(differs)
