"""Queue elements: open alternatives, copied out of one machine so that another can take them up.

An element is the packed term `'$'(Frame, Start, End, Degree, Minimum, Offset, HorizonStart, HorizonEnd, Scope, Woken)`:
a continuation and its context. An alternative among clauses or rows gets a frame in front that tries them.
"""

from libc.stdint cimport int64_t, uint32_t

from limette.kernel.memory.bridge cimport cell_instant, instant_cell
from limette.kernel.memory.cells cimport (
    FRAME, FRAME_PARENT, NIL, TUPLE, address, arguments, deref, functor, principal, real, real_value, small,
    small_value, tag,
)
from limette.kernel.memory.heap cimport CLAUSES, Choice, Context, claim, new_list, new_struct
from limette.kernel.facts.indexes cimport Selection, row_at, select
from limette.kernel.facts.relation cimport Relation, degree_of
from limette.kernel.vm.control cimport ROW_ARGUMENTS, push_choice, row_order, then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.packing cimport pack_cell, unpack_cell
from limette.kernel.vm.store cimport Dispatch, Link, Procedure, code_of, register

from limette.errors import DataError

cdef enum:
    FIELDS = 10
    # The most items of a list that `$members` takes as its first run.
    FIRST_RUN = 1024


cdef Cell element_term(Machine machine, Cell frame, const Context* context) except 0:
    cdef Cell fields[FIELDS]
    fields[:] = [
        frame,
        instant_cell(machine, context.start),
        instant_cell(machine, context.end),
        real(context.degree),
        real(context.minimum),
        small(context.offset),
        instant_cell(machine, context.horizon_start),
        instant_cell(machine, context.horizon_end),
        context.scope,
        context.woken or NIL,
    ]
    return new_struct(machine, functor(TUPLE, FIELDS), fields)


cdef Cell open_element(Machine machine, Cell term, Context* context) except 0:
    """The frame of an element, whose context is filled in."""
    if principal(term) != functor(TUPLE, FIELDS) or tag(principal(arguments(term)[0])) != FRAME:
        raise DataError("this packed term is not a queue element")
    cdef Cell* fields = arguments(term)
    context[0] = Context(
        cell_instant(machine, fields[1]),
        cell_instant(machine, fields[2]),
        real_value(fields[3]),
        real_value(fields[4]),
        small_value(fields[5]),
        cell_instant(machine, fields[6]),
        cell_instant(machine, fields[7]),
        fields[8],
        0 if fields[9] == NIL else fields[9],
    )
    return fields[0]


def resume(Machine machine not None, element, codec):
    """Drop what the machine is doing, and take up what `capture` gave."""
    machine.reset()
    machine.continuation = open_element(machine, unpack_cell(machine, element, codec), &machine.context)
    machine.limit = NULL


def capture(Machine machine not None, codec):
    """The current derivation as an element, without its alternatives."""
    return pack_cell(machine, element_term(machine, machine.continuation, &machine.context), codec)


cdef Cell frame_for(Machine machine, str helper, Cell parent, const Cell* values) except 0:
    cdef Cell continuation = machine.continuation
    then_call(machine, machine.helper(helper), values)
    machine.continuation, continuation = continuation, machine.continuation
    address(continuation)[FRAME_PARENT] = parent
    return continuation


cdef Cell remaining_clauses(Machine machine, Choice* choice) except 0:
    cdef Link* link = (<Dispatch*>choice.source).all.first
    cdef Py_ssize_t skipped = 0
    cdef Cell values[2]
    while link != NULL and link.rule != (<Link*>choice.cursor).rule:
        skipped += link.rule.died > machine.store.generation
        link = link.next
    if link == NULL:
        raise DataError("the program has changed")
    values[:] = [choice.frame, small(skipped)]
    return frame_for(machine, "$clauses", NIL, values)


cdef Cell remaining_rows(Machine machine, Choice* choice, uint32_t position, uint32_t limit) except 0:
    cdef Relation relation = <Relation>choice.source
    cdef Cell* frame = address(choice.frame)
    cdef const uint32_t* order = row_order(choice)
    cdef Cell values[4]
    values[0] = new_struct(machine, functor(TUPLE, relation.arity), frame + ROW_ARGUMENTS)
    if relation.serial < 0:
        values[1] = listed_rows(machine, relation, order, position, limit)
        return frame_for(machine, "$listed_rows", frame[FRAME_PARENT], values)
    values[1] = small(relation.serial)
    values[2], values[3] = small(row_at(order, position)), small(row_at(order, limit - 1))
    return frame_for(machine, "$rows_between", frame[FRAME_PARENT], values)


cdef Cell listed_rows(Machine machine, Relation relation, const uint32_t* order, size_t first, size_t limit) except 0:
    """A list of `'$'(Values, Start, End, Degree)`."""
    cdef Cell* items = claim(machine, limit - first)
    cdef Cell fields[4]
    cdef uint32_t at, row
    for at in range(first, limit):
        row = row_at(order, at)
        fields[0] = new_struct(machine, functor(TUPLE, relation.arity), relation.row_cells(machine, row))
        fields[1], fields[2] = instant_cell(machine, relation.starts[row]), instant_cell(machine, relation.ends[row])
        fields[3] = real(degree_of(relation, row))
        items[at - first] = new_struct(machine, functor(TUPLE, 4), fields)
    return new_list(machine, items, limit - first)


def pack_rows(Machine machine not None, Relation relation not None, codec, size_t first=0, size_t limit=-1):
    """The packed list of `'$'(Values, Start, End, Degree)`."""
    cdef Cell* top = machine.top
    try:
        return pack_cell(machine, listed_rows(machine, relation, NULL, first, min(limit, <size_t>relation.rows)), codec)
    finally:
        machine.top = top


def unpack_rows(Machine machine not None, Relation relation not None, packed, codec):
    cdef Cell* top = machine.top
    cdef Cell* fields
    cdef Cell rows = unpack_cell(machine, packed, codec)
    while rows != NIL:
        fields, rows = arguments(address(rows)[0]), address(rows)[1]
        start, end = cell_instant(machine, fields[1]), cell_instant(machine, fields[2])
        relation.add_record(machine, arguments(fields[0]), start, end, real_value(fields[3]))
    machine.top = top


cdef int clauses(Machine machine, Cell* args) except -1:
    """Frame, Skipped: the call in the frame, from a later clause on."""
    cdef Cell frame = deref(args[0])
    cdef Procedure procedure = code_of(principal(frame)).references[0]
    cdef Cell values[3]
    if &procedure.dispatch == machine.helper("$member"):  # Its only alternative is the rest of the list.
        values[:] = [small(FIRST_RUN), arguments(frame)[1], arguments(frame)[3]]
        machine.continuation = deref(arguments(frame)[0])
        return then_call(machine, machine.helper("$members"), values)
    if procedure.linker is not None:
        procedure.linker()
    cdef Link* link = procedure.dispatch.all.first
    cdef Py_ssize_t skipped = small_value(deref(args[1]))
    while link != NULL and (skipped or link.rule.died <= machine.store.generation):
        skipped -= link.rule.died > machine.store.generation
        link = link.next
    cdef Choice* choice = push_choice(machine, CLAUSES, frame)
    choice.source, choice.cursor, choice.generation = &procedure.dispatch, link, machine.store.generation
    return False


cdef uint32_t first_from(const Selection* rows, int64_t row) noexcept:
    cdef uint32_t middle, low = rows.position, high = rows.limit
    while low < high:
        middle = low + (high - low) // 2
        if row_at(rows.order, middle) < row:
            low = middle + 1
        else:
            high = middle
    return low


cdef int rows_between(Machine machine, Cell* args) except -1:
    """Values, Relation, First, Last."""
    cdef Relation relation = machine.store.relations[small_value(deref(args[1]))]
    cdef Selection rows
    select(machine, relation, arguments(deref(args[0])), &rows)
    rows.position = first_from(&rows, small_value(deref(args[2])))
    rows.limit = first_from(&rows, small_value(deref(args[3])) + 1)
    return machine.scan_selection(relation, arguments(deref(args[0])), &rows)


register("$clauses", 2, <void*>clauses)
register("$rows_between", 4, <void*>rows_between)
