"""How far a pass goes.

It goes beyond the last time that is wanted, if later ones are likely to be asked for, until it has made a multiple of
its changes. So asking about later and later instants costs little more than asking about the last.

Once the inputs have stopped changing, the state over the last `depth` instants decides all that follows. If it has been
there before, the rest is periodic (Brent 1980), and far times are answered by those a whole number of periods earlier.
"""

from limette.kernel.memory.cells cimport real
from limette.kernel.memory.containers cimport free_vector, mix, push
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted

cdef enum:
    GROWTH = 8        # times the changes that were needed,
    FEW_CHANGES = 64  # and so many more, are made on speculation
    MARGIN = 256      # periods before the first time that is wanted, for a proof of it to look at
    CROWD = 100       # a state that keeps changing is given up sooner if so many entries change at each step


cdef class Ending:
    def __init__(self, wanted, int64_t end, int64_t last_fact, int64_t quiet, int64_t depth, patience, rounds):
        (self.first, self.last), self.end, self.last_fact, self.quiet, self.depth = wanted, end, last_fact, quiet, depth
        self.patience, self.rounds = patience, rounds
        self.latest = self.last_change = self.start = PAST

    def __dealloc__(self):
        free_vector(&self.times)
        free_vector(&self.states)

    cdef int note_change(self, const Entry* entry, int64_t now, double before, double after) except -1:
        self.changes += 1
        self.last_change = max(self.last_change, now)
        if now > self.quiet:
            self.state ^= mix(mix(1, <uint64_t>entry), real(before)) ^ mix(mix(1, <uint64_t>entry), real(after))
        if entry.is_fault and after and now > self.last:  # The error may be owed to asking about too many instants.
            self.end = min(self.end, now - 1)
        return 0

    cdef void forget_states(self) noexcept:
        self.times.size = self.states.size = self.checkpoint = 0

    cdef void give_up(self, int64_t now) noexcept:
        self.is_stuck, self.latest = True, now

    cdef int goes_on_to(self, int64_t time) except -1:
        """If the time is later than any before, then all earlier ones are settled."""
        if time <= self.latest:
            return True
        if self.latest > self.quiet:
            if self.latest > shifted(max(self.last_change, self.quiet), self.depth):
                return False
            if self.last_change == self.latest and not self.period:
                self.look_for_period()
        if time > self.last:
            self.budget = self.budget or GROWTH * self.changes + FEW_CHANGES
            self.budget -= 1
            if self.changes >= self.budget or self.budget == 0:
                self.end = min(self.end, time - 1)
        elif self.last == FUTURE and self.latest > max(self.last_fact, self.first):
            self.idle_changes = self.idle_changes or self.changes
            self.idle_steps += 1
            if self.idle_steps > self.patience or (
                self.idle_steps > CROWD and self.changes - 4 * self.idle_changes > CROWD * self.patience
            ):
                self.is_cut_short, self.end = True, self.latest
        self.latest = time
        return time <= self.end

    cdef int look_for_period(self) except -1:
        cdef Py_ssize_t newest = self.times.size
        push(&self.times, self.latest)
        push(&self.states, self.state)
        if newest == 0 or not self.repeats(self.checkpoint, newest):
            self.checkpoint = newest if newest > 2 * self.checkpoint else self.checkpoint
            return 0
        self.period = self.latest - <int64_t>self.times.items[self.checkpoint]
        if self.first > self.latest:
            # The distance may be too great for 64 bits, and so it is worked out in Python's integers.
            periods = min(<object>self.first - self.latest, FUTURE - 1) // self.period - MARGIN
            if periods > 0:
                self.start, self.displacement = self.latest, periods * self.period
                self.first, self.last = self.first - self.displacement, shifted(self.last, -self.displacement)
                self.end = shifted(self.end, -self.displacement)
        return 0

    cdef bint repeats(self, Py_ssize_t earlier, Py_ssize_t later) noexcept:
        cdef const int64_t* times = <int64_t*>self.times.items
        cdef int64_t period = times[later] - times[earlier], first = shifted(times[earlier], -self.depth)
        while earlier >= 0 and self.states.items[earlier] == self.states.items[later]:
            if times[later] - times[earlier] != period:
                return False
            if times[earlier] <= first:
                return True
            earlier, later = earlier - 1, later - 1
        return False
