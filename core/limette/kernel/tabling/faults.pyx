"""Faults: errors that are kept with their instants, as answers are, and thrown only where somebody asks about those.

A table or a window is worked out for many instants at once, and often for more than were asked about. An error at one
of them must not count for the others. A fault is the term `'$'(Ball, Backtrace)`. The library's side is in
`builtins/library/faults.lim`.
"""

from limette.kernel.memory.bridge cimport Bridge, to_term
from limette.kernel.memory.cells cimport (
    FRAME_PARENT, HANDLE, NIL, TUPLE, address, arguments, deref, functor, principal, tag,
)
from limette.kernel.memory.heap cimport held, new_struct
from limette.kernel.memory.records cimport Records
from limette.kernel.memory.stretches cimport direction_of
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.control cimport then_call
from limette.kernel.vm.store cimport register


cdef Relation faults_of(Machine machine, Cell state):
    """What has been thrown to a handler state, or None."""
    cdef Cell handle = arguments(deref(state))[0]
    if tag(handle) != HANDLE:
        return None
    cdef Relation balls = held(machine, handle), faults = Relation.__new__(Relation, 1, Records.__new__(Records))
    cdef Cell* top = machine.top
    cdef Cell parts[2]
    cdef Cell fault
    for row, backtrace in enumerate((<object>balls).backtraces):
        parts[:] = [balls.row_cells(machine, row)[0], Bridge(machine).cell(backtrace)]
        fault = new_struct(machine, functor(TUPLE, 2), parts)
        faults.add_record(machine, &fault, balls.starts[<Py_ssize_t>row], balls.ends[<Py_ssize_t>row], 1)
        machine.top = top
    return faults


cdef int raise_fault(Machine machine, Cell fault) except -1:
    cdef Cell* parts = arguments(deref(fault))
    backtrace = to_term(machine, parts[1])
    if backtrace:
        machine.backtrace = backtrace
    else:
        machine.note_backtrace()
    return machine.throw(parts[0])


cdef int go_on_with(Machine machine, Relation rows, Relation faults, const Cell* values) except -1:
    """Throw the faults, if there are any, and go on with the rows at the other instants."""
    cdef Cell args[3]
    if faults is None:
        return machine.scan(rows, values)
    args[:] = [machine.hold(faults), machine.hold(rows), new_struct(machine, functor(TUPLE, rows.arity), values)]
    return then_call(machine, machine.helper("$faults_or_rows"), args)


cdef int faults(Machine machine, Cell* args) except -1:
    cdef Relation found = faults_of(machine, args[0])
    return found is not None and unify(machine, args[1], machine.hold(found))


cdef int raise_(Machine machine, Cell* args) except -1:
    return raise_fault(machine, args[0])


cdef int is_one_stretch(Machine machine, Cell* args) except -1:
    return machine.context.start == machine.context.end or direction_of(&machine.context) != 0


cdef int is_protected(Machine machine, Cell* args) except -1:
    cdef Cell frame = machine.continuation, catching = machine.helper("$leave_catch").frame
    while frame != NIL and principal(frame) != catching:
        frame = deref(address(frame)[FRAME_PARENT])
    return frame != NIL


register("$faults", 2, <void*>faults, True)
register("$raise", 1, <void*>raise_)
register("$is_one_stretch", 0, <void*>is_one_stretch, True)
register("$is_protected", 0, <void*>is_protected, True)
