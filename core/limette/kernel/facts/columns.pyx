"""A run of facts from outside: erasing a row, and the plain arrays that `Relation.from_columns` takes.

An erased row keeps its place, and so its rule number and the indexes. It has degree 0, which nothing matches.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport ATOM, INT, Cell, is_float, real_value, small_value, tag
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, push, slot
from limette.kernel.memory.heap cimport Heap
from limette.kernel.facts.relation cimport Relation, degree_of


def erase_row(Relation relation not None, Py_ssize_t row):
    """Whether there was such a row."""
    if not 0 <= row < relation.rows or degree_of(relation, row) == 0:
        return False
    relation.write_degrees()
    relation.degrees[row] = 0
    return True


def count_rows(Relation relation not None):
    """Those that are not erased."""
    cdef Py_ssize_t row, count = 0
    for row in range(relation.rows):
        count += degree_of(relation, row) != 0
    return count


def has_cell(Relation relation not None, Heap constants not None, Py_ssize_t column, value):
    """Whether a column has this atom, float or small integer."""
    cdef Cell wanted = Bridge(constants).cell(value)
    cdef Py_ssize_t row
    for row in range(relation.rows if 0 <= column < relation.arity else 0):
        if relation.columns[column * relation.capacity + row] == wanted:
            return True
    return False


def atoms_in(Relation relation not None, Heap constants not None, Py_ssize_t column):
    """The distinct atoms of a column."""
    cdef Vector cells = Vector(NULL, 0, 0)
    cdef Py_ssize_t row
    try:
        for row in range(relation.rows if 0 <= column < relation.arity else 0):
            if tag(relation.columns[column * relation.capacity + row]) == ATOM:
                push(&cells, relation.columns[column * relation.capacity + row])
        return coded(&cells, Bridge(constants))[1]
    finally:
        free_vector(&cells)


def concatenated(list parts):
    """The rows of several runs of facts with one arity, erased ones included."""
    cdef Relation part, whole = Relation(parts[0].arity)
    cdef Py_ssize_t field
    cdef int64_t* to
    whole.resize(sum([part.rows for part in parts]))
    for part in parts:
        part.write_degrees()
        for field in range(3 + whole.arity if part.rows else 0):
            to = whole.starts + field * whole.capacity + whole.rows
            memcpy(to, part.ends + (field - 1) * part.capacity if field else part.starts, 8 * part.rows)
        whole.rows += part.rows
        whole.has_pointers |= part.has_pointers
    return whole


def ended(Relation relation not None, dict ends not None):
    """A copy in which some rows end no later than is given for their numbers. One without instants is erased."""
    cdef Relation copy = concatenated([relation])
    cdef Py_ssize_t row
    cdef int64_t end
    for row, end in ends.items():
        if not 0 <= row < copy.rows:
            raise IndexError(row)
        if end < copy.starts[row]:
            erase_row(copy, row)
        else:
            copy.ends[row] = min(copy.ends[row], end)
    return copy


def to_columns(Relation relation not None, Heap constants not None):
    """The arguments of `Relation.from_columns` for the rows that are not erased, from `rows` on."""
    cdef Vector cells = Vector(NULL, 0, 0)
    cdef Py_ssize_t column
    columns = []
    relation.write_degrees()
    try:
        for column in range(relation.arity):
            gather(relation, relation.columns + column * relation.capacity, &cells)
            columns.append(plain(&cells, constants))
        starts = gather(relation, <Cell*>relation.starts, &cells).cast("q")
        ends = gather(relation, <Cell*>relation.ends, &cells).cast("q")
        return cells.size, columns, starts, ends, gather(relation, <Cell*>relation.degrees, &cells).cast("d")
    finally:
        free_vector(&cells)


cdef object gather(Relation relation, const Cell* column, Vector* cells):
    """Fill `cells` with a column's words, and return a copy of their bytes."""
    cdef Py_ssize_t row
    cells.size = 0
    for row in range(relation.rows):
        if degree_of(relation, row) != 0:
            push(cells, column[row])
    return copy(cells, 8)


cdef object copy(const Vector* cells, Py_ssize_t width):
    return memoryview((<char*>cells.items)[:width * cells.size] if cells.size else b"")


cdef tuple plain(Vector* cells, Heap constants):
    """Integers or floats if that is all the column has, and else codes with their terms. The cells are overwritten."""
    cdef Py_ssize_t row, integers = 0, floats = 0
    cdef double value
    for row in range(cells.size):
        integers, floats = integers + (tag(cells.items[row]) == INT), floats + is_float(cells.items[row])
    if integers < cells.size and floats < cells.size:
        return coded(cells, Bridge(constants))
    for row in range(cells.size):
        if integers:
            cells.items[row] = <Cell>small_value(cells.items[row])
        else:
            value = real_value(cells.items[row])
            memcpy(cells.items + row, &value, 8)
    return copy(cells, 8).cast("q" if integers else "d"), None


cdef tuple coded(Vector* cells, Bridge bridge):
    cdef Map codes = Map(NULL, 0, 0)
    cdef list dictionary = []
    cdef uint64_t* known
    cdef Py_ssize_t row
    cdef int code
    try:
        for row in range(cells.size):
            known = slot(&codes, cells.items[row])
            if known[0] == 0:
                dictionary.append(bridge.term(cells.items[row]))
                known[0] = len(dictionary)
            code = known[0] - 1
            memcpy(<int*>cells.items + row, &code, 4)
    finally:
        free_map(&codes)
    return copy(cells, 4).cast("i"), dictionary


def codes_fit(const int[::1] codes, Py_ssize_t terms):
    cdef Py_ssize_t row
    cdef bint fit = True
    for row in range(len(codes)):
        fit &= 0 <= codes[row] < terms
    return fit


def times_fit(const int64_t[::1] starts, const int64_t[::1] ends, const double[::1] degrees):
    """Whether each row has an instant and a degree. The arrays have one length."""
    cdef Py_ssize_t row
    cdef bint fit = True
    for row in range(len(starts)):
        fit &= PAST <= starts[row] <= ends[row] and starts[row] != FUTURE and ends[row] != PAST
        fit &= 0 < degrees[row] <= 1
    return fit
