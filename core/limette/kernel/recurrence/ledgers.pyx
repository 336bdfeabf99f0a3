"""A ledger: the answers of one member of a fold, entity by entity and in the order of time.

A row has the values and then a `Step`. An entity's answers begin and end together, so the rows with one start are its
whole state. A value that is not a constant stands there as a HANDLE with the number of its record.
"""

from libc.math cimport fabs
from libc.stdint cimport uint32_t
from libc.stdlib cimport free

from limette.kernel.memory.cells cimport HANDLE, STRUCT, TUPLE, deref, functor, is_pointer, make, payload, pointer, tag
from limette.kernel.memory.containers cimport allocate, free_vector, push, reserve
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.prefetch cimport prefetch
from limette.kernel.memory.records cimport encode, is_self_contained
from limette.kernel.memory.sorting cimport sort_rows
from limette.kernel.memory.unification cimport unify
from limette.kernel.recurrence.history cimport instant_of
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, Step, vacuous
from limette.kernel.vm.control cimport weaken

cdef enum:
    MOST_ANSWERS = 4  # of one entity at one time
    AHEAD = 16        # rows between asking for one in memory and reading it


cdef inline Cell* row_at(Ledger ledger, Py_ssize_t row) noexcept:
    return ledger.log.items + row * ledger.width


cdef inline Step* step_at(Ledger ledger, Py_ssize_t row) noexcept:
    return <Step*>(row_at(ledger, row) + ledger.arity)


cdef inline bint are_alike(Ledger ledger, Py_ssize_t one, Py_ssize_t other) noexcept:
    cdef Py_ssize_t i
    for i in range(ledger.arity):
        if row_at(ledger, one)[i] != row_at(ledger, other)[i]:
            return False
    return True


cdef inline Py_ssize_t find(Ledger ledger, Py_ssize_t row, Py_ssize_t first, Py_ssize_t limit) noexcept:
    """The first of these rows that has the same values, or else `limit`."""
    while first < limit and not are_alike(ledger, row, first):
        first += 1
    return first


cdef inline Cell* values_at(Ledger ledger, Machine machine, Py_ssize_t row) except NULL:
    if ledger.terms.ends.size == 0:
        return row_at(ledger, row)
    cdef Cell* values = claim(machine, ledger.arity)
    cdef Py_ssize_t i
    for i in range(ledger.arity):
        values[i] = row_at(ledger, row)[i]
        if tag(values[i]) == HANDLE:
            values[i] = ledger.terms.restore(machine, payload(values[i]), 1)[0]
    return values


cdef inline bint may_match(Ledger ledger, Py_ssize_t row, const Cell* values) noexcept:
    cdef const Cell* cells = row_at(ledger, row)
    cdef Py_ssize_t i
    for i in range(ledger.arity):
        if not is_pointer(deref(values[i])) and deref(values[i]) != cells[i]:
            return False
    return True


cdef class Ledger:
    def __init__(self, Member member, key):
        self.member, self.arity, self.terms = member, member.memo.arity, Records.__new__(Records)
        self.width = self.arity + sizeof(Step) // sizeof(Cell)
        for place in key:
            push(&self.key, place)

    def __dealloc__(self):
        free_vector(&self.key)
        free_vector(&self.log)

    cdef void begin_entity(self) noexcept:
        self.first = self.present = self.settled

    cdef Cell head(self, Machine machine, const Cell* key) except 0:
        """The tuple of the arguments that ask for all of an entity's answers."""
        cdef Cell* cells = claim(machine, 1 + self.arity)
        cdef Py_ssize_t i
        cells[0] = functor(TUPLE, self.arity)
        for i in range(1, 1 + self.arity):
            cells[i] = <Cell>(cells + i)
        for i in range(self.key.size):
            cells[1 + self.key.items[i]] = key[i]
        return pointer(STRUCT, cells)

    cdef int propose(self, Machine machine, const Cell* values, double degree) except -1:
        """Note an answer of the running step. False if a ledger cannot keep it."""
        self.log.size = self.rows * self.width
        if self.log.size + self.width > self.log.capacity:
            reserve(&self.log, self.width)
        cdef Cell* cells = row_at(self, self.rows)
        cdef Py_ssize_t i
        for i in range(self.arity):
            cells[i] = deref(values[i])
            if is_pointer(cells[i]) or tag(cells[i]) == HANDLE:
                encode(machine, cells + i, 1)
                if machine.variables.size or not is_self_contained(&machine.tokens):
                    return False
                cells[i] = make(HANDLE, self.terms.intern(&machine.tokens))
        cdef Py_ssize_t row = find(self, self.rows, self.settled, self.rows)
        step_at(self, row).degree = degree if row == self.rows else max(degree, step_at(self, row).degree)
        self.rows += row == self.rows
        return self.rows - self.settled <= MOST_ANSWERS

    cdef bint settle(self, int64_t now) noexcept:
        """Make the proposed answers the state from now on. False if they are that already."""
        cdef Py_ssize_t row, old
        cdef bint is_same = self.rows - self.settled == self.settled - self.present
        for row in range(self.settled, self.rows if is_same else 0):
            old = find(self, row, self.present, self.settled)
            is_same &= old < self.settled and fabs(step_at(self, old).degree - step_at(self, row).degree) <= TOLERANCE
        if is_same:
            self.rows = self.settled
            return False
        for row in range(self.present, self.settled):
            step_at(self, row).end = now - 1
        for row in range(self.settled, self.rows):
            step_at(self, row).start, step_at(self, row).end = now, FUTURE
        self.present, self.settled = self.settled, self.rows
        return True

    cdef void look(self, int64_t time, int64_t* until) noexcept:
        """Find the state at a time. `until` is lowered to its end, if that is known."""
        cdef Py_ssize_t middle, low = self.first, high = self.settled
        if low < high and step_at(self, high - 1).start <= time:
            low = high
        while low < high:
            middle = (low + high) >> 1
            if step_at(self, middle).start <= time:
                low = middle + 1
            else:
                high = middle
        self.seen_to = low
        if low > self.first and step_at(self, low - 1).end >= time:
            until[0] = step_at(self, low - 1).end
            while low > self.first and step_at(self, low - 1).end >= time:
                low -= 1
        elif low < self.settled:
            until[0] = step_at(self, low).start - 1
        self.seen_from = low

    cdef int go_on(self, Machine machine, const Cell* values) except -1:
        """From each answer that the last look has found, in the standard order."""
        cdef Py_ssize_t i, row, count = 0, match = 0
        for row in range(self.seen_from, self.seen_to):
            if may_match(self, row, values):
                count, match = count + 1, row
        if count == 0:
            return False
        cdef const Cell* found
        if count == 1:
            found = values_at(self, machine, match)
            for i in range(self.arity):
                if not unify(machine, values[i], found[i]):
                    return False
            return weaken(machine, step_at(self, match).degree)
        cdef TimelineTable answers = TimelineTable.__new__(TimelineTable, self.arity)
        for row in range(self.seen_from, self.seen_to):
            answers.add(answers.track(machine, values_at(self, machine, row)), PAST, FUTURE, step_at(self, row).degree)
        return machine.scan(answers.seal(machine, PAST, FUTURE), values)

    cdef Relation seal(self, Machine machine, int64_t end):
        """Move the answers up to a time to a relation, just as a timeline table would have them."""
        cdef Py_ssize_t row
        cdef Step* step
        cdef int64_t first, last
        for row in range(self.settled):
            step = step_at(self, row)
            step.degree *= step.start <= end
            first, last = instant_of(self.member, step.start), instant_of(self.member, min(step.end, end))
            step.start, step.end = min(first, last), max(first, last)
        is_flat = self.member.direction > 0 and self.terms.ends.size == 0
        relation = sorted_rows(self, machine) if is_flat else tabled_rows(self, machine)
        free_vector(&self.log)
        return relation


cdef Relation tabled_rows(Ledger ledger, Machine machine):
    cdef TimelineTable table = TimelineTable.__new__(TimelineTable, ledger.arity)
    cdef Cell* top = machine.top
    cdef Py_ssize_t row
    cdef Step step
    for row in range(ledger.settled):
        step = step_at(ledger, row)[0]
        table.add(table.track(machine, values_at(ledger, machine, row)), step.start, step.end, step.degree)
        machine.top = top
    return table.seal(machine, PAST, FUTURE)


cdef Relation sorted_rows(Ledger ledger, Machine machine):
    """The sort is stable, so the steps of each answer stay in order."""
    cdef Relation relation = Relation.__new__(Relation, ledger.arity)
    cdef uint32_t* order = <uint32_t*>allocate(ledger.settled + AHEAD, sizeof(uint32_t))
    cdef Py_ssize_t i, rank, row, before = -1
    cdef Step step
    try:
        sort_rows(machine, ledger.log.items, ledger.arity, ledger.width, order, ledger.settled)
        relation.resize(max(1, ledger.settled))
        for rank in range(ledger.settled):
            prefetch(step_at(ledger, order[rank + AHEAD]))
            step, row = step_at(ledger, order[rank])[0], relation.rows - 1
            if vacuous(step.start, step.end, step.degree):
                continue
            if before >= 0 and are_alike(ledger, before, order[rank]) and relation.ends[row] == step.start - 1:
                if fabs(relation.degrees[row] - step.degree) <= TOLERANCE:
                    relation.ends[row] = step.end
                    continue
            before, row = order[rank], relation.add_row(step.start, step.end, step.degree)
            for i in range(ledger.arity):
                relation.columns[i * relation.capacity + row] = row_at(ledger, before)[i]
    finally:
        free(order)
    return relation
