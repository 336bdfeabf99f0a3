"""Primitives whose work is not undone by backtracking."""

from libc.stdint cimport int64_t

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport Cell, arguments, deref, is_pointer, small_value
from limette.kernel.memory.heap cimport BRANCH, DEAD, Choice, Heap, held
from limette.kernel.memory.masks cimport Mask
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport shifted
from limette.kernel.vm.control cimport barrier_cell, barrier_choice, pop_choice, push_choice, then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register


cdef int drop_alternative(Heap heap, Cell* args) except -1:
    """The soft cut: discard the oldest alternative above a barrier, for the current instants, and keep the others."""
    cdef Choice* choice = barrier_choice(heap, deref(args[0])) + 1
    cdef int64_t offset = heap.context.offset
    if choice.context.start == heap.context.start and choice.context.end == heap.context.end:
        choice.kind = DEAD
        if choice == heap.choice:
            pop_choice(heap)
    else:
        if choice.mask == 0:
            choice.mask = heap.hold(Mask())
        (<Mask>held(heap, choice.mask)).add(shifted(heap.context.start, -offset), shifted(heap.context.end, -offset))
    return True


cdef int overwrite_argument(Heap heap, Cell* args) except -1:
    """Position, Term, Constant. It fails for a value that lives on the heap, or a term that does not."""
    cdef Cell* cell = arguments(deref(args[1])) + small_value(deref(args[0])) - 1
    if is_pointer(deref(args[2])) or not heap.base <= cell < heap.top:
        return False
    cell[0] = deref(args[2])
    return True


cdef int guard(Machine machine, Cell* args) except -1:
    """Cleanup, Barrier: open an alternative that runs the cleanup and fails. `vm/control.pyx` says who else runs it."""
    cdef Cell continuation = machine.continuation, barrier = barrier_cell(machine, machine.choice)
    then_call(machine, machine.helper("fail"), args)
    then_call(machine, machine.helper("$clean_up"), args)
    machine.guard = push_choice(machine, BRANCH, machine.continuation)
    machine.continuation = continuation
    return unify(machine, args[1], barrier)


cdef int leave_guard(Machine machine, Cell* args) except -1:
    """Barrier: run the cleanup now, if the goal has left no alternative."""
    cdef Choice* own = barrier_choice(machine, deref(args[0])) + 1
    while machine.choice > own and machine.choice.kind == DEAD:
        pop_choice(machine)
    return machine.clean_up(own) if machine.choice == own and own.kind == BRANCH else True


def interrupt(Machine machine not None, ball):
    """Between slices: make a throw the next thing to do."""
    cdef Cell cell = Bridge(machine).cell(ball)
    then_call(machine, machine.helper("$rethrow"), &cell)


register("$guard", 2, <void*>guard)
register("$leave_guard", 1, <void*>leave_guard)
register("$drop_alternative", 1, <void*>drop_alternative, True)
register("$overwrite_argument", 3, <void*>overwrite_argument, True)
