"""What it takes to merge timelines that travel, and wait on disk, as `columns`."""

from libc.stdint cimport int64_t

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport HANDLE, Cell, is_pointer, make, payload, tag
from limette.kernel.memory.heap cimport Heap, claim
from limette.kernel.memory.unification cimport compare
from limette.kernel.results.query_table cimport QueryTable
from limette.kernel.time.timeline cimport Step


def has_variables(QueryTable table not None):
    return table.open_tracks > 0


def compare_terms(Heap heap not None, a, b):
    """-1, 0 or 1, by the standard order."""
    cdef Cell* top = heap.top
    cdef Bridge bridge = Bridge(heap)
    order = compare(heap, bridge.cell(a), bridge.cell(b))
    heap.top = top
    return order


def add_columns(QueryTable table not None, Heap heap not None, columns):
    """Their terms may be any."""
    cdef const int64_t[::1] starts = columns.starts, ends = columns.ends
    cdef const double[::1] degrees = columns.degrees
    cdef const Cell[::1] cells = memoryview(b"".join(columns.values)).cast("Q")
    cdef Cell* terms = claim(heap, len(columns.terms))
    cdef Cell* values = claim(heap, table.arity)
    cdef Bridge bridge = Bridge(heap)
    cdef Py_ssize_t i, row, rows = len(starts)
    cdef bint may_log = table.all_constant
    for i, term in enumerate(columns.terms):
        terms[i] = bridge.cell(term)
        may_log &= not is_pointer(terms[i]) and tag(terms[i]) != HANDLE
    for row in range(rows):
        for i in range(table.arity):
            values[i] = cells[i * rows + row]
            if tag(values[i]) == HANDLE:
                values[i] = terms[payload(values[i])]
        if may_log and table.size:  # A table without tracks counts as empty.
            table.write_log(values, Step(starts[row], ends[row], degrees[row]))
        else:
            table.add(table.track(heap, values), starts[row], ends[row], degrees[row])
    heap.top = terms


def renumber(Cell[::1] column, dict numbers):
    """Give its handles the new numbers of their terms. One that is not in `numbers` yet gets the next."""
    cdef Cell old = 0, new = 0
    cdef Py_ssize_t row
    for row in range(len(column)):
        if tag(column[row]) == HANDLE:
            if column[row] != old:
                old, new = column[row], make(HANDLE, numbers.setdefault(payload(column[row]), len(numbers)))
            column[row] = new
