"""Finished memo tables on their way to another machine with the same program."""

from libc.string cimport memcpy

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport TUPLE, Cell, arguments, functor
from limette.kernel.memory.cells cimport arity as arity_of
from limette.kernel.memory.containers cimport push
from limette.kernel.memory.heap cimport new_struct
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.packing cimport pack_cell, unpack_cell


def pack_key(Machine machine not None, bytes key, Py_ssize_t arity, codec):
    """The packed arguments of the call, and the last word of its key."""
    cdef Cell* top = machine.top
    try:
        call = new_struct(machine, functor(TUPLE, arity), decode(machine, <Cell*><char*>key, len(key) // 8 - 1, arity))
        return pack_cell(machine, call, codec), key[-8:]
    finally:
        machine.top = top


def unpack_key(Machine machine not None, packed, bytes pattern, codec):
    cdef Cell* top = machine.top
    cdef Cell word = 0, call = unpack_cell(machine, packed, codec)
    memcpy(&word, <char*>pattern, 8)
    encode(machine, arguments(call), arity_of(call))
    push(&machine.tokens, word)
    machine.top = top
    return (<char*>machine.tokens.items)[:8 * machine.tokens.size]


def pack_answers(Machine machine not None, Relation rows not None, codec):
    cdef TimelineTable table = TimelineTable(rows.arity)
    cdef Cell* top = machine.top
    cdef Py_ssize_t row
    try:
        for row in range(rows.rows):
            track = table.track(machine, rows.row_cells(machine, row))
            table.add(track, rows.starts[row], rows.ends[row], rows.degrees[row])
            machine.top = top
        return table.pack(machine, codec)
    finally:
        machine.top = top


def unpack_answers(Machine machine not None, Py_ssize_t arity, packed, codec):
    """They come out as the table was sealed, in the same order."""
    cdef TimelineTable table = TimelineTable(arity)
    table.merge(machine, codec, *packed)
    return table.seal(machine, PAST, FUTURE)
