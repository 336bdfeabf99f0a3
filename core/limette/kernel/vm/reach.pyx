"""What a machine's derivations can still do to its alternatives, which decides whether one of them may leave."""

from limette.kernel.memory.cells cimport BARRIER, arity, principal, tag
from limette.kernel.memory.containers cimport free_map, slot
from limette.kernel.memory.heap cimport BOTTOM, DEAD


cdef class Reach:
    """The depths that some derivation can still cut back to, and the state of each handler that it can throw to."""

    def __init__(self, Machine machine):
        cdef Map seen = Map(NULL, 0, 0)
        cdef Choice* choice = machine.choice
        self.barriers, self.handler_states = set(), {}
        try:
            self.follow(machine, machine.continuation, &seen)
            while choice > machine.choices:
                if choice.kind != DEAD and choice.kind != BOTTOM:
                    self.follow(machine, choice.frame, &seen)
                choice -= 1
        finally:
            free_map(&seen)

    cdef int follow(self, Machine machine, Cell frame, Map* seen) except -1:
        cdef Cell catching = machine.helper("$leave_catch").frame
        cdef Py_ssize_t i
        while frame != NIL and not slot(seen, frame)[0]:
            slot(seen, frame)[0] = True
            for i in range(1, arity(frame)):
                if tag(arguments(frame)[i]) == BARRIER:
                    self.barriers.add(depth_of(machine, arguments(frame)[i]))
            # Its variables are the handler state and the barrier just below the handler.
            if principal(frame) == catching:
                self.handler_states[depth_of(machine, arguments(frame)[2]) + 1] = deref(arguments(frame)[1])
            frame = parent(frame)
        return 0

    cdef bint cuts_between(self, Py_ssize_t low, Py_ssize_t high) except -1:
        for barrier in self.barriers:
            if low <= barrier < high:
                return True
        return False


cdef bint is_at_rest(Machine machine) except -1:
    """Just before `$protect`, nothing says that the newest alternative is a handler."""
    return not machine.finished and principal(machine.continuation) != machine.helper("$protect").frame
