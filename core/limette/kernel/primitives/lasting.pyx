"""Primitives whose work is not undone by backtracking."""

from libc.stdint cimport int64_t

from limette.kernel.memory.cells cimport Cell, arguments, deref, is_pointer, small_value
from limette.kernel.memory.heap cimport DEAD, Choice, Heap, held
from limette.kernel.memory.masks cimport Mask
from limette.kernel.time.timeline cimport shifted
from limette.kernel.vm.control cimport barrier_choice, pop_choice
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


register("$drop_alternative", 1, <void*>drop_alternative, True)
register("$overwrite_argument", 3, <void*>overwrite_argument, True)
