"""Putting a derivation aside and taking it up later: at a closed gate, or in a search that is not depth-first.

Such a search runs its goal under a *delimiter* frame. What is put aside is the continuation up to that frame, with the
context: a queue element that stays in its machine.
"""

from libc.stdint cimport int64_t

from limette.kernel.memory.cells cimport NIL, SYSTEM, Cell, address, arguments, deref, header_arity, principal, small
from limette.kernel.memory.heap cimport Context, Held, claim, held, new_list
from limette.kernel.memory.records cimport decode, encode, is_self_contained
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.control cimport then_call
from limette.kernel.vm.elements cimport element_term, open_element
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.packing cimport pack_cell, unpack_cell
from limette.kernel.vm.store cimport code_of, register


cdef class Suspension(Held):
    """A derivation that is put aside: the record of its frames and its scope, and the rest of its context."""
    cdef bytes record
    cdef Context context

    @property
    def size(self):
        return len(self.record) // 8

    @property
    def instants(self):
        return self.context.start, self.context.end

    @property
    def degree(self):
        return self.context.degree


cdef Suspension suspension_of(Machine machine, const Context* context):
    """Of the frame and the scope that have just been encoded."""
    cdef Suspension suspension = Suspension()
    suspension.record, suspension.context = (<char*>machine.tokens.items)[:8 * machine.tokens.size], context[0]
    return suspension


cdef Cell frame_of(Machine machine, Suspension suspension, Context* context) except 0:
    cdef Cell* parts = decode(machine, <const Cell*><char*>suspension.record, len(suspension.record) // 8, 2)
    context[0] = suspension.context
    context.scope = parts[1]
    return parts[0]


def pack_suspensions(Machine machine not None, list suspensions not None, codec):
    cdef Cell* elements = claim(machine, len(suspensions))
    cdef Context context
    try:
        for at, suspension in enumerate(suspensions):
            frame = frame_of(machine, suspension, &context)
            elements[<Py_ssize_t>at] = element_term(machine, frame, &context)
        return pack_cell(machine, new_list(machine, elements, len(suspensions)), codec)
    finally:
        machine.top = elements


def unpack_suspensions(Machine machine not None, packed, codec):
    cdef Cell* top = machine.top
    cdef Cell elements = unpack_cell(machine, packed, codec)
    cdef Cell parts[2]
    cdef Context context
    suspensions = []
    while elements != NIL:
        parts[0], elements = open_element(machine, address(elements)[0], &context), address(elements)[1]
        parts[1] = context.scope
        encode(machine, parts, 2)
        suspensions.append(suspension_of(machine, &context))
    machine.top = top
    return suspensions


cdef Cell* delimiter_of(Machine machine, Cell frame) except? NULL:
    """A borrowed derivation has none. Its lender could not put it aside either."""
    cdef Cell header = machine.helper("$delimiter").frame
    while frame != NIL and principal(frame) != header:
        frame = deref(address(frame)[1])
    return NULL if frame == NIL else address(frame)


cdef int delimit(Machine machine, Cell* args) except -1:
    """Variables, Goal."""
    then_call(machine, machine.helper("$delimiter"), args)
    return machine.call(SYSTEM, args[1], NULL, 0)


cdef int suspend(Machine machine, Cell* args) except -1:
    """Goal, Then: call `Then` with a suspension of the goal and what follows it.

    That fails if a cut, a `catch/3` or a nested search is under way, since those need their alternatives in place.
    """
    cdef Cell continuation = machine.continuation
    cdef Cell* delimiter = delimiter_of(machine, continuation)
    if delimiter == NULL:
        return False
    cdef Cell parent = delimiter[1]
    cdef Cell parts[2]
    machine.call(SYSTEM, args[0], NULL, 0)
    parts[0], parts[1] = machine.continuation, machine.context.scope
    machine.continuation, delimiter[1] = continuation, NIL
    try:
        encode(machine, parts, 2)
    finally:
        delimiter[1] = parent
    if not is_self_contained(&machine.tokens):
        return False
    parts[0] = machine.hold(suspension_of(machine, &machine.context))
    return machine.call(SYSTEM, args[1], parts, 1)


cdef int take_up(Machine machine, Cell* args) except -1:
    """Suspension, Variables: go on with it, and from its delimiter on with what follows here."""
    cdef Cell frame = frame_of(machine, held(machine, args[0]), &machine.context)
    cdef Cell* delimiter = delimiter_of(machine, frame)
    cdef Cell found = delimiter[2]
    delimiter[1], machine.continuation = machine.continuation, frame
    return unify(machine, found, args[1])


cdef int note(Machine machine, Cell* args) except -1:
    arguments(deref(args[0]))[0] = deref(args[1])
    return True


cdef int is_open_to_all(Machine machine, Cell* args) except -1:
    """Closure, Flag: whether the current instants are within those that the origin of the closure's code names."""
    cdef int64_t first, last
    first, last = code_of(principal(deref(args[0]))).origin.open_to_all
    return unify(machine, args[1], small(first <= machine.context.start and machine.context.end <= last))


cdef int offset(Machine machine, Cell* args) except -1:
    return unify(machine, args[0], small(machine.context.offset))


cdef int reported(Machine machine, Cell* args) except -1:
    """The last frame of every continuation is the one that reports an answer, and has only that to save."""
    cdef Cell* frame = address(machine.continuation)
    while frame[1] != NIL:
        frame = address(deref(frame[1]))
    return unify(machine, args[0], frame[2] if header_arity(frame[0]) == 2 else NIL)


register("$is_open_to_all", 2, <void*>is_open_to_all, True)
register("$note", 2, <void*>note, True)
register("$offset", 1, <void*>offset, True)
register("$reported", 1, <void*>reported, True)
register("$delimit", 2, <void*>delimit)
register("$suspend", 2, <void*>suspend)
register("$take_up", 2, <void*>take_up)
