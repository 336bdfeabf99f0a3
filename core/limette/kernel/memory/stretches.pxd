# A derivation that belongs to a job of `recurrence/` is wanted only for its *first stretch*: from its first instant, in
# the direction of the sweep, until anything that it has read changes. Whatever narrows the instants says here when that
# is, and the whole job ends there. So a job sees no instant at which its state may have changed.
#
# This only saves work. What narrows the instants without saying so still gives the right derivations.
#
# Such a derivation is known by its horizon, which has no instants behind it. A nested search has a horizon of its own.

from libc.stdint cimport int64_t

from limette.kernel.memory.heap cimport DEAD, Choice, Context, Heap
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted


cdef inline int direction_of(const Context* context) noexcept:
    """1 if only the earliest stretch is wanted, -1 if only the latest, and 0 if all instants are."""
    return 1 if context.horizon_start == FUTURE else -1 if context.horizon_end == PAST else 0


cdef inline bint may_end_sooner(const Context* context) noexcept:
    return context.start < context.end and direction_of(context) != 0


cdef inline void end_stretch(Heap heap, int64_t last) noexcept:
    """End the running job at this instant at the latest, or going backwards, at the earliest."""
    cdef bint is_forward = direction_of(&heap.context) > 0
    cdef Choice* choice = heap.choice
    if is_forward and last < heap.context.end:
        heap.context.end = last
    elif not is_forward and last > heap.context.start:
        heap.context.start = last
    else:
        return
    last = shifted(last, -heap.context.offset)
    while direction_of(&choice.context):
        if is_forward:
            choice.context.end = min(choice.context.end, shifted(last, choice.context.offset))
        else:
            choice.context.start = max(choice.context.start, shifted(last, choice.context.offset))
        if choice.context.start > choice.context.end:
            choice.kind = DEAD
        choice -= 1


cdef inline void note_interval(Heap heap, int64_t start, int64_t end) noexcept:
    """Something holds from start to end, so the stretch ends where that begins or ends."""
    if not may_end_sooner(&heap.context) or start > min(end, heap.context.end) or end < heap.context.start:
        return
    if direction_of(&heap.context) > 0:
        end_stretch(heap, start - 1 if start > heap.context.start else end)
    else:
        end_stretch(heap, end + 1 if end < heap.context.end else start)


cdef inline void look_ahead(Heap heap, int64_t distance) noexcept:
    """Let the stretch go no further than this beyond its first instant, if it has one."""
    cdef int direction = direction_of(&heap.context)
    cdef int64_t first = heap.context.start if direction > 0 else heap.context.end
    if direction and PAST < first < FUTURE:
        end_stretch(heap, shifted(first, direction * distance))
