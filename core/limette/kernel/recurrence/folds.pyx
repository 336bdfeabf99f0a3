"""A fold: a recursion whose entities do not interact, followed through time one entity after another.

An entity's state is a few answers. So nothing has to be tracked: at each *step* a member's rules run to their end, and
their answers replace the earlier ones. They last until an input changes (see `memory/stretches.pxd`), or the step sees
a change of the state. That is several times faster than a pass, whose jobs only pay where states are large or shared.

A fold gives up at anything out of the ordinary: an error, a large state, an answer with variables or in the infinite
past, a window over the state, changes without end, or work out of proportion. Its rules have no effects, so a pass then
starts afresh.
"""

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport HANDLE, NIL, TUPLE, arguments, deref, functor, tag
from limette.kernel.memory.containers cimport free_vector, push
from limette.kernel.memory.heap cimport BRANCH, DEAD, Context, claim, new_struct
from limette.kernel.memory.records cimport record_tokens
from limette.kernel.memory.stretches cimport direction_of, end_stretch, note_interval
from limette.kernel.memory.unification cimport compare
from limette.kernel.recurrence.ending cimport Ending
from limette.kernel.recurrence.history cimport Member, instant_of, time_of
from limette.kernel.tabling.memo cimport Result
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted
from limette.kernel.vm.control cimport barrier_cell, new_frame, push_choice, then_call

from limette.terms import Struct

cdef enum:
    ALLOWANCE = 200  # inferences for each row of the inputs and each change
    FEW_STEPS = 256  # are allowed after the last fact, besides one for each step before it


cdef class Fold(Held):
    """`keys` has the places of each member's arguments that name the entity."""

    def __init__(self, Machine machine, members, keys, Ending ending not None, int64_t rows):
        self.ledgers = [Ledger(member, places) for member, places in zip(members, keys)]
        self.entities, self.entity = TimelineTable.__new__(TimelineTable, len(keys[0])), -1
        self.last, self.end, self.last_fact, self.credit = ending.last, ending.end, ending.last_fact, FEW_STEPS
        self.patience = FUTURE if ending.patience < 0 else ending.patience
        self.budget = inferences(machine) + ALLOWANCE * (rows + FEW_STEPS)
        for _ in members:
            push(&self.due, FUTURE)
            for _ in members:
                push(&self.lags, FUTURE)
        self.resuming, self.catching = machine.helper("$jobs").frame, machine.helper("$leave_catch").frame
        self.concluding = machine.helper("$derived").frame

    def __dealloc__(self):
        free_vector(&self.due)
        free_vector(&self.lags)

    def add_entities(self, Machine machine not None, Relation rows not None, columns):
        """Those that the rows name in these columns."""
        cdef Vector places = Vector(NULL, 0, 0)
        cdef Cell* key = claim(machine, self.entities.arity)
        cdef Cell* cells
        cdef Py_ssize_t row, i
        try:
            for column in columns:
                push(&places, column)
            for row in range(rows.rows):
                cells = rows.row_cells(machine, row)
                for i in range(places.size):
                    key[i] = cells[places.items[i]]
                self.entities.track(machine, key)
                machine.top = cells
        finally:
            machine.top = key
            free_vector(&places)

    def add_entity(self, Machine machine not None, values):
        cdef Cell* top = machine.top
        self.entities.track(machine, arguments(machine.bridge.cell(Struct("$", (*values, 0)))))
        machine.top = top

    def results(self, Machine machine not None, int64_t effort):
        """For each member, once the fold is over."""
        cdef Ledger ledger
        found = []
        for ledger in self.ledgers:
            bounds = sorted([instant_of(ledger.member, PAST), instant_of(ledger.member, self.end)])
            found.append(Result(ledger.seal(machine, self.end), *bounds, effort // len(self.ledgers)))
        return found

    cdef int go_on(self, Machine machine, Cell state) except -1:
        """Finish the step that has run, whose handler state that is, and begin the next. It fails at last."""
        cdef Choice* floor
        if self.running is None:
            # The fold may belong to a job or a step of another, whose alternatives must not end with these stretches.
            floor = push_choice(machine, DEAD, NIL)
            floor.context.horizon_start = floor.context.horizon_end = 0
        elif tag(arguments(deref(state))[0]) == HANDLE or inferences(machine) > self.budget:
            self.has_given_up = True
        elif not self.has_given_up:
            self.finish(machine)
        return not self.has_given_up and self.next_step() and self.begin(machine)

    cdef int finish(self, Machine machine) except -1:
        cdef Member member = self.running.member
        cdef int64_t* due = <int64_t*>self.due.items
        cdef const int64_t* lags = <int64_t*>self.lags.items + self.reader * self.due.size
        cdef int64_t until = time_of(member, machine.context.end if member.direction > 0 else machine.context.start)
        cdef Py_ssize_t reader
        due[self.reader] = shifted(min(until, self.until), 1)
        if self.running.settle(self.now):
            self.has_given_up = self.now == PAST
            self.budget += ALLOWANCE
            for reader in range(self.due.size):
                due[reader] = min(due[reader], shifted(self.now, lags[reader]))
        return 0

    cdef bint next_step(self) noexcept:
        """Choose the member and the time. False at the end."""
        cdef int64_t* due = <int64_t*>self.due.items
        cdef Py_ssize_t at, first
        while True:
            first = 0
            for at in range(1, self.due.size):
                if due[at] < due[first] or (due[at] == due[first] and rank_at(self, at) < rank_at(self, first)):
                    first = at
            self.now, self.reader, self.running = due[first], first, <Ledger>self.ledgers[first]
            if self.now <= self.end and self.now < FUTURE:
                if self.now <= self.last_fact:
                    self.credit += 1
                    return True
                if self.may_idle():
                    return True
            self.entity, self.idle_steps = self.entity + 1, 0
            if self.has_given_up or self.entity == self.entities.size:
                return False
            for at in range(self.due.size):
                due[at] = PAST
                (<Ledger>self.ledgers[at]).begin_entity()

    cdef bint may_idle(self) noexcept:
        """Whether to take a step after the last fact. If not, the fold ends before it."""
        self.credit, self.idle_steps = self.credit - 1, self.idle_steps + 1
        if self.credit >= 0 and self.idle_steps <= self.patience:
            return True
        self.end, self.has_given_up = self.now - 1, self.now <= self.last
        return False

    cdef int begin(self, Machine machine) except -1:
        cdef Member member = self.running.member
        cdef int64_t first = instant_of(member, self.now), last = instant_of(member, self.end)
        cdef Cell scope = machine.context.scope, nothing = NIL
        cdef Cell fields[2]
        cdef Py_ssize_t at
        for at in range(self.due.size):
            self.lags.items[at * self.due.size + self.reader] = FUTURE
        if member.direction > 0:
            machine.context = Context(first, last, 1, 0, 0, FUTURE, last, scope, 0)
        else:
            machine.context = Context(last, first, 1, 0, 0, last, PAST, scope, 0)
        fields[:] = [machine.hold(self), new_struct(machine, functor(TUPLE, 1), &nothing)]
        self.until, self.bottom = self.end, push_choice(machine, BRANCH, new_frame(machine, self.resuming, fields, 2))
        fields[0], fields[1] = fields[1], barrier_cell(machine, self.bottom - 1)
        machine.continuation = new_frame(machine, self.catching, fields, 2)
        fields[:] = [self.handle, self.running.head(machine, key_of_entity(self, machine))]
        machine.continuation = new_frame(machine, self.concluding, fields, 2)
        return then_call(machine, &member.rules.dispatch, arguments(fields[1]))

    cdef int conclude(self, Machine machine, const Cell* values) except -1:
        cdef Member member = self.running.member
        cdef int64_t start = machine.context.start, end = machine.context.end
        cdef int64_t first = time_of(member, start if member.direction > 0 else end)
        if first > self.now:
            self.until = min(self.until, first - 1)
        elif self.running.propose(machine, values, machine.context.degree):
            self.until = min(self.until, time_of(member, end if member.direction > 0 else start))
        else:
            return self.give_up(machine)
        machine.context = self.bottom.context
        note_interval(machine, start, end)
        return False

    cdef int read(self, Machine machine, Py_ssize_t member, const Cell* values) except -1:
        cdef Ledger ledger = <Ledger>self.ledgers[member]
        cdef Member reader = self.running.member
        cdef int64_t offset = machine.context.offset, until = FUTURE
        cdef int64_t lag = reader.shift - ledger.member.shift - reader.direction * offset
        cdef int64_t first = machine.context.start if reader.direction > 0 else machine.context.end
        cdef int64_t* known_lag = <int64_t*>self.lags.items + member * self.due.size + self.reader
        if not direction_of(&machine.context) or time_of(reader, shifted(first, -offset)) != self.now:
            return self.give_up(machine)
        cdef const Cell* key = key_of_entity(self, machine)
        cdef Py_ssize_t i
        cdef Cell value
        for i in range(ledger.key.size):
            value = deref(values[ledger.key.items[i]])
            if value != key[i] and compare(machine, value, key[i]):
                return self.give_up(machine)
        ledger.look(shifted(self.now, -lag), &until)
        if until == FUTURE:
            known_lag[0] = min(known_lag[0], lag)
        else:
            end_stretch(machine, shifted(instant_of(reader, shifted(until, lag)), offset))
        return ledger.go_on(machine, values)

    cdef int give_up(self, Machine machine) except -1:
        self.has_given_up, machine.choice, machine.boundary = True, self.bottom, self.bottom.top
        return False


cdef inline int64_t inferences(Machine machine) noexcept:
    return machine.steps + machine.fuel_given - machine.fuel


cdef inline unsigned int rank_at(Fold fold, Py_ssize_t at) noexcept:
    return (<Ledger>fold.ledgers[at]).member.rank


cdef inline const Cell* key_of_entity(Fold fold, Machine machine) except? NULL:
    if fold.entities.all_constant:
        return record_tokens(fold.entities.records, fold.entity)
    return fold.entities.records.restore(machine, fold.entity, fold.entities.arity)
