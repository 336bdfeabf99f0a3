"""Relations: rows that hold for an interval and to a degree, kept as columns.

A relation holds a run of a predicate's ground facts, or the answers of a nested search. Answers that are not just
constants are kept as records instead, and the only column has their numbers.

Where each row of a table holds for one instant, `starts` points at the ends, and the room for the starts is not
touched. So only the fields from `ends` on are sure to be `capacity` words apart. Such a relation is full, and gets
starts of its own when it grows. Nor is the room for the degrees touched where a table has none.
"""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport is_pointer, is_small, real, small
from limette.kernel.memory.containers cimport free_map, free_vector, push
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.pages cimport make_way, populate, prefer_huge_pages
from limette.kernel.memory.records cimport encode

from limette.base.threads import in_parallel

cdef Py_ssize_t MAX_ROWS = 0xFFFFFFF0
cdef Py_ssize_t SHARE = 1 << 19  # words whose pages one thread gets at a time


cdef class Relation(Held):
    def __cinit__(self, Py_ssize_t arity, Records records=None):
        self.arity = arity
        self.records = records
        self.serial = -1

    def __dealloc__(self):
        cdef Index* index
        free_vector(&self.places)
        while self.indexes != NULL:
            index, self.indexes = self.indexes, self.indexes.next
            free_map(&index.groups)
            free(index.bounds)
            free(index.order)
            free(index.shuffled)
            free(index.recent)
            free(index.by_start)
            free(index.latest)
            free(index)

    cdef Py_ssize_t weight(self) noexcept:
        return 64 + (self.rows * (self.arity + 3) if self.serial < 0 else 0)

    cdef int use_storage(self, object storage, Py_ssize_t capacity) except -1:
        cdef Py_buffer view
        PyObject_GetBuffer(storage, &view, PyBUF_SIMPLE)
        self.storage, self.capacity, self.starts = storage, capacity, <int64_t*>view.buf
        PyBuffer_Release(&view)
        self.ends = self.starts + capacity
        self.degrees = <double*>(self.ends + capacity)
        self.columns = <Cell*>(self.degrees + capacity)
        return 0

    cdef int resize(self, Py_ssize_t capacity) except -1:
        cdef Py_ssize_t column, old_capacity = self.capacity, width = 3 + (self.arity if self.records is None else 1)
        cdef int64_t* old_starts = self.starts
        cdef int64_t* old_ends = self.ends
        if capacity > MAX_ROWS:
            raise MemoryError
        keep_old_alive = self.storage
        self.use_storage(PyByteArray_FromStringAndSize(NULL, 8 * width * capacity), capacity)
        prefer_huge_pages(self.starts, 8 * width * capacity)
        if keep_old_alive is not None:
            memcpy(self.starts, old_starts, 8 * self.rows)
            for column in range(width - 1):
                if column != 1 or not self.is_certain:
                    memcpy(self.ends + column * capacity, old_ends + column * old_capacity, 8 * self.rows)
        return 0

    cdef void write_degrees(self) noexcept:
        """Make `degrees` an ordinary column."""
        for row in range(self.rows if self.is_certain else 0):
            self.degrees[row] = 1
        self.is_certain = False

    cdef Py_ssize_t add_row(self, int64_t start, int64_t end, double degree) except -1:
        """The number of a new row, whose cells the caller fills in."""
        if self.rows == self.capacity:
            self.resize(max(2, 2 * self.capacity))
        if self.is_certain:
            self.write_degrees()
        self.starts[self.rows], self.ends[self.rows], self.degrees[self.rows] = start, end, degree
        self.rows += 1
        return self.rows - 1

    cdef int add_record(self, Heap heap, const Cell* values, int64_t start, int64_t end, double degree) except -1:
        encode(heap, values, self.arity)
        cdef Py_ssize_t number = self.records.append(&heap.tokens), row = self.add_row(start, end, degree)
        self.columns[row] = number
        return 0

    cdef Cell* row_cells(self, Heap heap, Py_ssize_t row) except NULL:
        """A row's values, side by side on the heap."""
        if self.records is not None:
            return self.records.restore(heap, self.columns[row], self.arity)
        cdef Cell* cells = claim(heap, self.arity)
        cdef Py_ssize_t column
        for column in range(self.arity):
            cells[column] = self.columns[column * self.capacity + row]
        return cells

    def append(self, Heap constants not None, values, int64_t start, int64_t end, double degree, size_t place):
        """Add a ground fact that stands at offset `place` of its text. Compound values go on the heap of constants."""
        cdef Bridge bridge = Bridge(constants)
        cdef list cells = [bridge.cell(value) for value in values]
        cdef Py_ssize_t column, row = self.add_row(start, end, degree)
        for column in range(self.arity):
            self.columns[column * self.capacity + row] = cells[column]
            self.has_pointers |= is_pointer(cells[column])
        push(&self.places, place)

    def place(self, Py_ssize_t row):
        """Where a row stands in its text, if it is from one."""
        return self.places.items[row] if 0 <= row < self.places.size else None

    def row(self, Heap heap not None, Py_ssize_t row):
        """A row as (values, attributes of its variables, start, end, degree)."""
        if not 0 <= row < self.rows:
            raise IndexError(row)
        cdef Bridge bridge = Bridge(heap)
        cdef Cell* cells = self.row_cells(heap, row)
        values = tuple([bridge.term(cells[column]) for column in range(self.arity)])
        attributes = bridge.attributes()
        heap.top = cells
        return values, attributes, self.starts[row], self.ends[row], degree_of(self, row)

    def intervals(self):
        return [(self.starts[row], self.ends[row]) for row in range(self.rows)]

    def span(self):
        """The earliest start and the latest end."""
        return spans(self)[0]

    def finite_span(self):
        """The same, of the bounds that are finite."""
        return spans(self)[1]

    @staticmethod
    def from_columns(
        Heap constants not None,
        Py_ssize_t rows,
        list columns not None,
        const int64_t[::1] starts,
        const int64_t[::1] ends,
        const double[::1] degrees,
        const int64_t[::1] skipped=None,
    ):
        """Each column is (integers or floats, None) or (codes, their terms). Times and degrees may be None.

        `skipped` are the places in all of them that are not among the rows, in ascending order. The list is emptied as
        it is copied, so that a large table is never in memory twice.
        """
        cdef Relation relation = Relation(len(columns))
        cdef Py_ssize_t column, row
        relation.resize(rows)
        relation.rows, relation.is_certain = rows, degrees is None
        if rows == 0:
            columns.clear()
            return relation
        for column in range(relation.arity):
            values, dictionary = columns.pop(0)
            fill(relation, constants, relation.columns + column * rows, values, dictionary, skipped)
            values = None
        if starts is None or ends is None:
            for row in range(rows):
                relation.starts[row], relation.ends[row] = PAST, FUTURE
        elif &starts[0] == &ends[0] or memcmp(&starts[0], &ends[0], 8 * len(starts)) == 0:
            relation.starts, starts = relation.ends, None
        if starts is not None:
            copy_rows(relation.starts, &starts[0], rows, skipped)
        if ends is not None:
            copy_rows(relation.ends, &ends[0], rows, skipped)
        if degrees is not None:
            copy_rows(relation.degrees, &degrees[0], rows, skipped)
        return relation

    def export(self, Heap constants not None):
        """What `restore` needs: the columns as they are, and the values that they only point to."""
        cdef Bridge bridge = Bridge(constants)
        cdef Py_ssize_t column, at
        if self.rows and self.starts == self.ends:
            memcpy(self.ends - self.capacity, self.ends, 8 * self.rows)
        self.write_degrees()
        boxed = {}
        if self.has_pointers:
            for column in range(self.arity):
                for at in range(column * self.capacity, column * self.capacity + self.rows):
                    if is_pointer(self.columns[at]):
                        boxed[at] = bridge.term(self.columns[at])
        return self.arity, self.rows, self.capacity, self.storage or b"", boxed

    @staticmethod
    def restore(Heap constants not None, Py_ssize_t arity, Py_ssize_t rows, Py_ssize_t capacity, storage, dict boxed):
        """The relation over the same symbols, using `storage` in place if it can."""
        cdef Relation relation = Relation(arity)
        cdef Bridge bridge = Bridge(constants)
        relation.use_storage(bytearray(storage) if boxed else storage, capacity)
        relation.rows, relation.has_pointers, relation.in_use = rows, len(boxed) > 0, True
        for at, value in boxed.items():
            relation.columns[<Py_ssize_t>at] = bridge.cell(value)
        return relation


cdef tuple spans(Relation relation):
    """Every change of a program asks again, so they are kept for as long as the rows are the same."""
    relation.summaries = relation.summaries or {}
    storage, rows, known = relation.summaries.get("spans", (None, -1, None))
    if storage is relation.storage and rows == relation.rows:
        return known
    cdef int64_t start, end, earliest = FUTURE, latest = PAST, first = FUTURE, last = PAST
    cdef Py_ssize_t row
    for row in range(relation.rows):
        earliest, latest = min(earliest, relation.starts[row]), max(latest, relation.ends[row])
    cdef bint is_finite = PAST < earliest and latest < FUTURE
    for row in range(0 if is_finite else relation.rows):
        start, end = relation.starts[row], relation.ends[row]
        if PAST < start < FUTURE:
            first, last = min(first, start), max(last, start)
        if PAST < end < FUTURE:
            first, last = min(first, end), max(last, end)
    known = (earliest, latest), (earliest, latest) if is_finite else (first, last)
    relation.summaries["spans"] = relation.storage, relation.rows, known
    return known


cdef int prepare(void* memory, Py_ssize_t words) except -1:
    """Get the pages for a column. Clearing them takes longer than filling them, so all the cores do it."""
    def get(Py_ssize_t first):
        with nogil:
            populate(<Cell*>memory + first, 8 * min(SHARE, words - first))

    make_way(8 * words)
    if words >= SHARE // 4:
        list(in_parallel(get, range(0, words, SHARE)))
    return 0


cdef inline Py_ssize_t run_end(const int64_t[::1] skipped, Py_ssize_t run, Py_ssize_t rows) noexcept:
    """The row before which a skipped place stands. The rows of run n are n places further on in their source."""
    return skipped[run] - run if skipped is not None and run < skipped.shape[0] else rows


cdef int copy_rows(void* column, const void* source, Py_ssize_t rows, const int64_t[::1] skipped) except -1:
    cdef Py_ssize_t limit, row = 0, run = 0
    prepare(column, rows)
    while row < rows:
        limit = run_end(skipped, run, rows)
        memcpy(<Cell*>column + row, <Cell*>source + row + run, 8 * (limit - row))
        row, run = limit, run + 1
    return 0


cdef int fill(
    Relation relation, Heap constants, Cell* column, values, list dictionary, const int64_t[::1] skipped
) except -1:
    cdef const int[::1] codes = None
    cdef const int64_t[::1] integers = None
    cdef const double[::1] floats = None
    cdef Py_ssize_t row, limit, first = 0, run = 0
    cdef Cell* cells = NULL
    cdef Bridge bridge
    if dictionary is not None:
        bridge, codes, cells = Bridge(constants), values, claim(constants, len(dictionary))
        for row in range(len(dictionary)):
            cells[row] = bridge.cell(dictionary[row])
            relation.has_pointers |= is_pointer(cells[row])
    elif values.format == "d":
        floats = values
    else:
        integers = values
    prepare(column, relation.rows)
    while first < relation.rows:
        limit = run_end(skipped, run, relation.rows)
        if codes is not None:
            for row in range(first, limit):
                column[row] = cells[codes[row + run]]
        elif floats is not None:
            for row in range(first, limit):
                column[row] = real(floats[row + run])
        else:
            for row in range(first, limit):
                if is_small(integers[row + run]):
                    column[row] = small(integers[row + run])
                else:
                    column[row], relation.has_pointers = constants.integer(integers[row + run]), True
        first, run = limit, run + 1
    return 0
