"""How far a pass goes.

It goes beyond the last time that is wanted, if later ones are likely to be asked for, until it has made a multiple of
its changes. So asking about later and later instants costs little more than asking about the last.

Once the inputs have stopped changing, the state over the last `depth` instants decides all that follows. So if that has
not changed either, the pass is over.
"""

from limette.kernel.time.timeline cimport PAST, shifted

cdef enum:
    GROWTH = 8        # times the changes that were needed,
    FEW_CHANGES = 64  # and so many more, are made on speculation
    STRIDES = 32      # runs without a change, in which a job's window gets from the last fact to the end of time
    CROWD = 100       # a state that keeps changing is given up sooner if so many entries change at each step


cdef class Ending:
    def __init__(self, wanted, int64_t end, int64_t last_fact, int64_t quiet, int64_t depth, patience, rounds):
        (self.first, self.last), self.end, self.last_fact, self.quiet, self.depth = wanted, end, last_fact, quiet, depth
        self.patience, self.rounds = -1 if patience is None else patience, rounds
        self.latest = self.last_change = PAST

    cdef int note_change(self, const Entry* entry, int64_t now, double degree) except -1:
        self.changes += 1
        self.last_change = max(self.last_change, now)
        if entry.is_fault and degree and now > self.last:  # The error may be owed to asking about too many instants.
            self.end = min(self.end, now - 1)
        return 0

    cdef void give_up(self, int64_t now) noexcept:
        self.is_stuck, self.latest = True, now

    cdef int goes_on_to(self, int64_t time) except -1:
        """If the time is later than any before, then all earlier ones are settled."""
        if time <= self.latest:
            return True
        if self.latest > shifted(max(self.last_change, self.quiet), self.depth):
            return False
        if time > self.last:
            self.budget = self.budget or GROWTH * self.changes + FEW_CHANGES
            self.budget -= 1
            if self.changes >= self.budget or self.budget == 0:
                self.end = min(self.end, time - 1)
        elif self.patience >= 0 and self.latest > max(self.last_fact, self.first):
            self.idle_changes = self.idle_changes or self.changes
            self.idle_steps += self.last_change == self.latest
            self.idle_runs += 1
            if self.idle_steps > self.patience or self.idle_runs > self.patience + STRIDES * self.idle_changes or (
                self.idle_steps > CROWD and self.changes - 4 * self.idle_changes > CROWD * self.patience
            ):
                self.is_cut_short, self.end = True, self.latest
        self.latest = time
        return time <= self.end
