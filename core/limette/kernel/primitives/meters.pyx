"""Counting for the profile: how often the machine passes a point of the code, and which rule its time goes to."""

from libc.stdint cimport int64_t, uint64_t
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from limette.kernel.facts.sieves cimport sieve_ahead
from limette.kernel.memory.cells cimport NIL, Cell, arguments, arity, deref, is_compound, is_variable, payload
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register


cdef class Account:
    """The time of one rule."""
    cdef readonly double seconds


cdef class Stopwatch:
    """Gives the time to one account after the other. The clock is read only when that changes."""
    cdef readonly Account account
    cdef double since

    cpdef void turn_to(self, Account account) noexcept:
        cdef timespec moment
        clock_gettime(CLOCK_MONOTONIC, &moment)
        cdef double now = moment.tv_sec + 1e-9 * moment.tv_nsec
        if self.account is not None:
            self.account.seconds += now - self.since
        self.account, self.since = account, now


cdef class Meter:
    """One point of the code. `bound` has a bit for each argument of the goal there that has ever had a value."""
    cdef Stopwatch stopwatch
    cdef Account account
    cdef readonly int64_t count
    cdef readonly uint64_t bound

    def __init__(self, Stopwatch stopwatch not None, Account account not None):
        self.stopwatch, self.account = stopwatch, account


cdef int pass_meter(Machine machine, Cell* args) except -1:
    """Meter, Arguments."""
    cdef Meter meter = machine.symbols.values[payload(deref(args[0]))]
    cdef Cell values = deref(args[1])
    cdef Py_ssize_t i
    meter.count += 1
    if meter.stopwatch.account is not meter.account:
        meter.stopwatch.turn_to(meter.account)
    for i in range(min(arity(values), 64) if is_compound(values) else 0):
        meter.bound |= <uint64_t>(not is_variable(deref(arguments(values)[i]))) << i
    return True


cdef int waiting_sieve(Machine machine, Cell* args) except -1:
    return unify(machine, args[0], sieve_ahead(machine.continuation) or NIL)


register("$meter", 2, <void*>pass_meter, True)
register("$sieve_ahead", 1, <void*>waiting_sieve, True)
