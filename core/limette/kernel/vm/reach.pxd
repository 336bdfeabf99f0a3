from limette.kernel.memory.cells cimport NIL, Cell, arguments, deref
from limette.kernel.memory.containers cimport Map
from limette.kernel.memory.heap cimport Choice, Undo
from limette.kernel.vm.control cimport barrier_choice, restore, then_call
from limette.kernel.vm.machine cimport Machine


cdef class Reach:
    cdef set barriers         # as depths in the stack of alternatives
    cdef dict handler_states  # by the depth of the handler

    cdef int follow(self, Machine machine, Cell frame, Map* seen) except -1
    cdef bint cuts_between(self, Py_ssize_t low, Py_ssize_t high) except -1


cdef bint is_at_rest(Machine machine) except -1


cdef inline Cell parent(Cell frame) noexcept:
    return deref(arguments(frame)[0])


cdef inline Py_ssize_t depth_of(Machine machine, Cell barrier) noexcept:
    return barrier_choice(machine, barrier) - machine.choices


cdef inline int fail_next(Machine machine) except -1:
    """Between slices: leave the current derivation. It is replaced by one that fails, since there always is one."""
    restore(machine, machine.choice)
    machine.continuation = NIL
    return then_call(machine, machine.helper("fail"), NULL)


cdef inline void rewind(Machine machine, Choice* choice) noexcept:
    """Show the bindings of an alternative's own time, until `wind_on`."""
    cdef Undo* entry = machine.trail
    while entry > choice.trail:
        entry -= 1
        entry.target[0], entry.value = entry.value, entry.target[0]


cdef inline void wind_on(Machine machine, Choice* choice) noexcept:
    cdef Undo* entry = choice.trail
    while entry < machine.trail:
        entry.target[0], entry.value = entry.value, entry.target[0]
        entry += 1
