"""Primitives for calling, catching, and the derivation's context. The library says what each is for."""

from libc.stdint cimport int64_t

from limette.kernel.memory.bridge cimport cell_instant, instant_cell, to_term
from limette.kernel.memory.cells cimport (
    HANDLE, SYSTEM, Cell, arguments, arity, deref, is_variable, real, small, tag,
)
from limette.kernel.memory.heap cimport DEAD, Choice, held
from limette.kernel.memory.stretches cimport look_ahead, note_interval
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted
from limette.kernel.vm.arithmetic cimport as_real, is_plain
from limette.kernel.vm.control cimport barrier_cell, barrier_choice, narrow, pop_choice, then_call, weaken
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

from limette.base.error_terms import domain_error, instantiation_error, type_error


cdef int call(Machine machine, Cell* args) except -1:
    return machine.call(deref(args[0]), args[1], NULL, 0)


cdef int call_with_more(Machine machine, Cell* args) except -1:
    return machine.call(deref(args[0]), args[1], arguments(deref(args[2])), arity(deref(args[2])))


cdef int protect(Machine machine, Cell* args) except -1:
    """Call a goal under a frame by which `throw` finds the newest alternative, which is the handler."""
    cdef Cell goal = args[1]
    args[1] = barrier_cell(machine, machine.choice - 1)
    then_call(machine, machine.helper("$leave_catch"), args)
    return machine.call(SYSTEM, goal, NULL, 0)


cdef int leave_catch(Machine machine, Cell* args) except -1:
    """State, Barrier: drop the handler if the goal has left no alternative and nothing was thrown to it."""
    if machine.choice == barrier_choice(machine, args[1]) + 1 and tag(arguments(deref(args[0]))[0]) != HANDLE:
        pop_choice(machine)
    return True


cdef int caught(Machine machine, Cell* args) except -1:
    """State, Ball. Once something is thrown, the handler state holds a relation of the balls, with their instants."""
    cdef Cell balls = arguments(deref(args[0]))[0]
    return tag(balls) == HANDLE and machine.scan(held(machine, balls), args + 1)


cdef int throw(Machine machine, Cell* args) except -1:
    if is_variable(deref(args[0])):
        raise instantiation_error()
    machine.note_backtrace()
    return machine.throw(args[0])


cdef int rethrow(Machine machine, Cell* args) except -1:
    return machine.throw(args[0])


cdef double degree_of(Machine machine, Cell cell) except -1:
    cell = deref(cell)
    if not is_plain(cell):
        raise type_error("number", to_term(machine, cell))
    if not as_real(cell) >= 0:
        raise domain_error("degree", to_term(machine, cell))
    return as_real(cell)


cdef int require(Machine machine, Cell* args) except -1:
    cdef double degree = machine.context.degree
    # From above any degree, `weaken` puts the old one back and tests it against the new minimum.
    machine.context.minimum, machine.context.degree = degree_of(machine, args[0]), 2
    return weaken(machine, degree)


cdef int minimum(Machine machine, Cell* args) except -1:
    return unify(machine, args[0], real(machine.context.minimum))


cdef int take_degree(Machine machine, Cell* args) except -1:
    cdef double degree = machine.context.degree
    machine.context.degree = 1
    return unify(machine, args[0], real(degree))


cdef int instants(Machine machine, Cell* args) except -1:
    return (
        unify(machine, args[0], instant_cell(machine, machine.context.start))
        and unify(machine, args[1], instant_cell(machine, machine.context.end))
    )


cdef int during(Machine machine, Cell* args) except -1:
    cdef int64_t start = cell_instant(machine, args[0]), end = cell_instant(machine, args[1])
    note_interval(machine, start, end)
    return narrow(machine, start, end)


cdef int limit_stretch(Machine machine, Cell* args) except -1:
    look_ahead(machine, cell_instant(machine, args[0]))
    return True


cdef int shift(Machine machine, Cell* args) except -1:
    cdef int64_t distance = cell_instant(machine, args[0])
    machine.context.start = shifted(machine.context.start, distance)
    machine.context.end = shifted(machine.context.end, distance)
    machine.context.horizon_start = shifted(machine.context.horizon_start, distance)
    machine.context.horizon_end = shifted(machine.context.horizon_end, distance)
    machine.context.offset += distance
    return machine.context.start != FUTURE and machine.context.end != PAST


cdef int widen(Machine machine, Cell* args) except -1:
    """Widen the instants by an interval. Only the end of a nested search may do so: cut relies on narrowing."""
    cdef int64_t first = cell_instant(machine, args[0]), last = cell_instant(machine, args[1])
    machine.context.start = shifted(machine.context.start, first)
    machine.context.end = shifted(machine.context.end, last)
    return first <= last and machine.context.start != FUTURE and machine.context.end != PAST


cdef int scope(Machine machine, Cell* args) except -1:
    return unify(machine, args[0], machine.context.scope)


cdef int set_scope(Machine machine, Cell* args) except -1:
    machine.context.scope = deref(args[0])
    return True


cdef int holds_up_cleanup(Machine machine, Cell* args) except -1:
    """Barrier, Flag: 1 if a cleanup is waiting, and just one alternative is left above the barrier. Else 0."""
    cdef Choice* own = barrier_choice(machine, deref(args[0])) + 1
    cdef Choice* newest = machine.choice
    while newest > own and newest.kind == DEAD:
        newest -= 1
    return unify(machine, args[1], small(newest == own and machine.guard_above(machine.choices) != NULL))


register("$holds_up_cleanup", 2, <void*>holds_up_cleanup, True)
register("$call", 2, <void*>call)
register("$call", 3, <void*>call_with_more)
register("$protect", 2, <void*>protect)
register("$leave_catch", 2, <void*>leave_catch)
register("$caught", 2, <void*>caught)
register("throw", 1, <void*>throw)
register("$rethrow", 1, <void*>rethrow)
register("$require", 1, <void*>require, True)
register("$minimum", 1, <void*>minimum, True)
register("$take_degree", 1, <void*>take_degree, True)
register("$instants", 2, <void*>instants, True)
register("$during", 2, <void*>during, True)
register("$look_ahead", 1, <void*>limit_stretch, True)
register("$shift", 1, <void*>shift, True)
register("$widen", 2, <void*>widen, True)
register("$scope", 1, <void*>scope, True)
register("$set_scope", 1, <void*>set_scope, True)
