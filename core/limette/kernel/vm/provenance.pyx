"""Finding the row that a fact came from, which derivations do not keep."""

from libc.stdint cimport int64_t

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport NIL, Cell, arguments
from limette.kernel.memory.heap cimport Context, Undo, undo
from limette.kernel.facts.indexes cimport Selection, row_at, select
from limette.kernel.facts.relation cimport Relation, degree_of
from limette.kernel.vm.control cimport match_row
from limette.kernel.vm.machine cimport Machine

from limette.terms import Struct


def matching_rows(Machine machine not None, Relation relation not None, values, int64_t start, int64_t end):
    """(row, start, end, degree) for the rows that match the values and touch these instants.

    The machine must be idle.
    """
    cdef Context context = Context(start, end, 1, 0, 0, start, end, NIL, 0)
    cdef Cell* cells = arguments(Bridge(machine).cell(Struct("$", tuple(values))))
    cdef Undo* trail = machine.trail
    cdef Selection rows
    found = []
    machine.context = context
    select(machine, relation, cells, &rows)
    machine.boundary = machine.top  # So that all bindings are trailed.
    for position in range(rows.position, rows.limit):
        row, machine.context = row_at(rows.order, position), context
        if match_row(machine, relation, row, cells):
            found.append((row, relation.starts[row], relation.ends[row], degree_of(relation, row)))
        undo(machine, trail)
    machine.stop()
    return found
