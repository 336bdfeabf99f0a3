"""A look at a machine's open alternatives, for people."""

from limette.kernel.memory.cells cimport FRAME_PARENT, NIL, Cell, address, deref, payload, principal
from limette.kernel.memory.heap cimport CLAUSES, DEAD, ROWS, Choice
from limette.kernel.vm.control cimport BACKTRACE_FRAMES
from limette.kernel.vm.machine cimport Machine


cdef list addresses(Cell frame):
    cdef list found = []
    while frame != NIL and len(found) < BACKTRACE_FRAMES:
        found.append(payload(principal(frame)))
        frame = deref(address(frame)[FRAME_PARENT])
    return found


def alternatives(Machine machine not None, Py_ssize_t most):
    """From the next to be tried to the last: its kind, its nearest frames, its instants and its degree."""
    cdef Choice* choice = machine.choice
    cdef list found = []
    while choice > machine.choices and not machine.finished and len(found) < most:
        if choice.kind != DEAD:
            kind = "rules" if choice.kind == CLAUSES else "facts" if choice.kind == ROWS else "branch"
            context = choice.context
            found.append((kind, addresses(choice.frame), context.start, context.end, context.degree))
        choice -= 1
    return found
