"""Which job runs when, and what follows from the answers that jobs give and take back.

Jobs run in the order of their times, and at one time by rank. When those of a rank have run, its entries are *settled*:
each gets the best degree among its supports. Then the changes are *announced*, which wakes the jobs that have read them
for the time at which they will see them.

A rank that needs itself at the same time is settled in rounds. Its entries could keep each other up in a circle, so
those that have lost a support are first taken away with all that rests on them, and then derived again from what is
left (Gupta, Mumick and Subrahmanian 1993). The infinite past is its own past, so there all ranks are one such circle.
"""

from libc.math cimport fabs
from libc.stdlib cimport free

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport free_vector, push, reallocate
from limette.kernel.recurrence.history cimport steps_of
from limette.kernel.recurrence.parts cimport CASE, FREE, ROOT, Bucket, free_pool, give_back, take
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, Step, Steps, add_step, reserve_steps, shifted

cdef enum:
    SETBACKS = 100  # in one stage, and one for each entry, before a circle through negation is given up


cdef inline bint precedes(const Slot* a, const Slot* b) noexcept:
    return a.due < b.due or (a.due == b.due and a.order < b.order)


cdef inline void put(Queue* queue, Py_ssize_t hole, Slot slot) noexcept:
    """Fill a hole in the heap, above or below it."""
    cdef Slot* slots = queue.slots
    cdef Py_ssize_t other
    while hole and precedes(&slot, slots + ((hole - 1) >> 1)):
        other = (hole - 1) >> 1
        slots[hole] = slots[other]
        slots[hole].job.place, hole = hole, other
    while 2 * hole + 1 < queue.size:
        other = 2 * hole + 1
        other += other + 1 < queue.size and precedes(slots + other + 1, slots + other)
        if not precedes(slots + other, &slot):
            break
        slots[hole] = slots[other]
        slots[hole].job.place, hole = hole, other
    slots[hole], slot.job.place = slot, hole


cdef inline void dequeue(Job* job) noexcept:
    cdef Queue* queue = job.queue
    job.queue = NULL
    queue.size -= 1
    if job.place < queue.size:
        put(queue, job.place, queue.slots[queue.size])


cdef inline int enqueue(Queue* queue, Job* job, int64_t due) except -1:
    """Unless it is due sooner."""
    cdef uint64_t rank = 0 if due == PAST else (<Table>job.table).member.rank
    if job.queue == NULL:
        if queue.size == queue.capacity:
            queue.slots = <Slot*>reallocate(queue.slots, (2 * queue.size + 8) * sizeof(Slot))
            queue.capacity = 2 * queue.size + 8
        job.queue, job.place = queue, queue.size
        queue.size += 1
    elif job.queue.slots[job.place].due <= due:
        return 0
    put(job.queue, job.place, Slot(due, rank << 32 | job.depth, job))
    return 0


cdef inline void untie(Pool* pool, Tie* tie) noexcept:
    tie.back[0] = tie.next
    if tie.next != NULL:
        tie.next.back = tie.back
    give_back(pool, tie)


cdef inline int soil(Agenda agenda, Entry* entry, double gain) except -1:
    entry.balance += gain
    entry.has_lost |= gain < 0
    if not entry.is_dirty:
        entry.is_dirty = True
        push(&agenda.dirty, <Cell>entry)
    return 0


cdef inline double present_degree(const Entry* entry) noexcept:
    cdef const Steps* steps = steps_of(entry)
    return steps.items[steps.size - 1].degree if steps.size and steps.items[steps.size - 1].end == FUTURE else 0


cdef inline double best_support(const Entry* entry, bint must_be_founded) noexcept:
    cdef const Tie* tie = entry.supports
    cdef double best = 0
    while tie != NULL and best < 1:
        if not (must_be_founded and tie.job.is_circular):
            best = max(best, tie.degree)
        tie = tie.next
    return best


cdef inline bint is_circular(const Tie* tie, const Entry* entry, int64_t now) noexcept:
    return now == PAST or (tie.near == 0 and (<Table>tie.job.table).member.rank == (<Table>entry.table).member.rank)


cdef inline bint may_circle(const Entry* entry, int64_t now) noexcept:
    return now == PAST or (<Table>entry.table).member.is_cyclic


cdef void free_records(Job* job) noexcept:
    free(job.record)
    job = job.children
    while job != NULL:
        free_records(job)
        job = job.next


cdef class Agenda:
    def __init__(self, History history, Ending ending):
        self.history, self.ending, self.now = history, ending, PAST

    def __dealloc__(self):
        for root in self.roots.items[:self.roots.size]:
            free_records(<Job*>root)
        free(self.soon.slots)
        free(self.later.slots)
        free(self.stages)
        free_pool(&self.job_pool)
        free_pool(&self.tie_pool)
        free_vector(&self.roots)
        free_vector(&self.dirty)
        free_vector(&self.changed)
        free_vector(&self.doubted)

    cdef Job* add_root(self, Table table) except NULL:
        cdef Job* job = <Job*>take(&self.job_pool, sizeof(Job))
        job.duty, job.table, job.limit, job.degree = ROOT, <void*>table, FUTURE, 1
        push(&self.roots, <Cell>job)
        enqueue(&self.soon, job, PAST)
        return job

    cdef Job* add_child(self, Job* parent, Duty duty, int64_t due, int64_t limit) except NULL:
        cdef Job* job = <Job*>take(&self.job_pool, sizeof(Job))
        job.duty, job.depth, job.table, job.limit = duty, parent.depth + 1, parent.table, limit
        job.parent, job.is_circular, job.next, job.back = parent, parent.is_circular, parent.children, &parent.children
        if job.next != NULL:
            job.next.back = &job.next
        parent.children = job
        self.job_count += 1
        enqueue(&self.later if parent.duty == ROOT else &self.soon, job, due)
        return job

    cdef int add_case(self, Job* spawner, Entry* entry, int64_t due) except -1:
        if due > min(spawner.limit, self.ending.end):
            return 0
        cdef Job* job = self.add_child(spawner, CASE, due, spawner.limit)
        job.entry, job.offset, job.degree, job.minimum = entry, spawner.offset, spawner.degree, spawner.minimum
        job.anchor = self.tie(job, &entry.watchers, spawner.anchor.near, spawner.anchor.far)
        return 0

    cdef int wake(self, Job* job, int64_t due) except -1:
        return enqueue(&self.soon, job, due) if due <= self.ending.end and due < FUTURE else 0

    cdef Tie* tie(self, Job* job, Tie** head, int64_t near, int64_t far) except NULL:
        cdef Tie* tie = <Tie*>take(&self.tie_pool, sizeof(Tie))
        tie.job, tie.near, tie.far, tie.next, tie.back = job, near, far, head[0], head
        if tie.next != NULL:
            tie.next.back = &tie.next
        head[0] = tie
        return tie

    cdef int watch(self, Job* job, Tie** head, int64_t near, int64_t far) except -1:
        """Until its next run."""
        cdef Tie* tie = self.tie(job, head, near, far)
        tie.sibling, job.ties = job.ties, tie
        return 0

    cdef int support(self, Job* job, Entry* entry, double degree) except -1:
        self.watch(job, &entry.supports, 0, 0)
        job.ties.supported, job.ties.degree = entry, degree
        return soil(self, entry, degree)

    cdef int withdraw(self, Job* job) except -1:
        """Take back all that its last run has done."""
        cdef Tie* tie
        while job.ties != NULL:
            tie, job.ties = job.ties, job.ties.sibling
            if tie.supported != NULL:
                soil(self, tie.supported, -tie.degree)
            untie(&self.tie_pool, tie)
        while job.children != NULL:
            self.end(job.children)
        return 0

    cdef int end(self, Job* job) except -1:
        self.withdraw(job)
        if job.queue != NULL:
            dequeue(job)
        if job.anchor != NULL:
            untie(&self.tie_pool, job.anchor)
        job.back[0] = job.next
        if job.next != NULL:
            job.next.back = job.back
        free(job.record)
        job.duty = FREE
        give_back(&self.job_pool, job)
        self.job_count -= 1
        return 0

    cdef Job* next_job(self) except? NULL:
        """Settle what has to be before the next job, and go to its time. NULL when the pass is over."""
        cdef Slot slot
        cdef Stage* stage
        while not self.ending.is_stuck:
            slot = self.soon.slots[0] if self.soon.size else Slot(FUTURE, 0, NULL)
            if self.later.size and precedes(self.later.slots, &slot):
                slot = self.later.slots[0]
            stage = self.stages + self.stage_count - 1 if self.stage_count else NULL
            if stage != NULL and (slot.due > stage.time or (slot.due == stage.time and slot.order >> 32 > stage.rank)):
                self.now = stage.time
                if self.dirty.size > stage.dirty:
                    self.settle(stage)
                else:
                    self.end_stage(stage)
                continue
            if slot.job == NULL or not self.ending.goes_on_to(slot.due):
                break
            if stage == NULL or slot.due != stage.time or slot.order >> 32 != stage.rank:
                self.begin_stage(&slot)
            self.now = slot.due
            dequeue(slot.job)
            return slot.job
        return NULL

    cdef int begin_stage(self, const Slot* slot) except -1:
        if self.stage_count == self.stage_capacity:
            self.stages = <Stage*>reallocate(self.stages, (2 * self.stage_count + 2) * sizeof(Stage))
            self.stage_capacity = 2 * self.stage_count + 2
        self.stages[self.stage_count] = Stage(slot.due, slot.order >> 32, self.dirty.size, self.changed.size, 0, 0)
        self.stage_count += 1
        return 0

    cdef int settle(self, Stage* stage) except -1:
        """One round. After the first, a job that runs again because more is true has not really taken anything back."""
        cdef Py_ssize_t at = stage.dirty
        cdef bint has_fallen = False
        cdef Entry* entry
        cdef double degree
        while at < self.dirty.size:  # It grows meanwhile.
            entry, at = <Entry*>self.dirty.items[at], at + 1
            entry.is_dirty = False
            if may_circle(entry, self.now) and (entry.balance < -TOLERANCE if stage.rounds else entry.has_lost):
                has_fallen |= self.doubt(entry)
        for at in range(stage.dirty, self.dirty.size):
            entry = <Entry*>self.dirty.items[at]
            entry.has_lost, entry.balance, degree = False, 0, best_support(entry, False)
            if fabs(degree - present_degree(entry)) > TOLERANCE:
                has_fallen |= degree < present_degree(entry)
                self.change(entry, degree)
                if may_circle(entry, self.now):
                    self.announce(entry, False)
        self.dirty.size = stage.dirty
        stage.rounds += 1
        stage.setbacks += has_fallen
        if stage.setbacks > SETBACKS + self.history.entry_count:
            self.ending.give_up(self.now)
        elif self.now == PAST and stage.rounds > self.ending.rounds:
            self.ending.give_up(self.now)
        return 0

    cdef int doubt(self, Entry* entry) except -1:
        """Take away an entry that may rest on itself, and what has been derived from it at this time."""
        cdef Tie* tie = entry.watchers
        cdef Job* job
        if present_degree(entry) <= (0 if self.now == PAST else best_support(entry, True)) + TOLERANCE:
            return False
        self.change(entry, 0)
        self.doubted.size = 0
        while tie != NULL:
            if is_circular(tie, entry, self.now):
                push(&self.doubted, <Cell>tie.job)
            tie = tie.next
        for item in self.doubted.items[:self.doubted.size]:
            job = <Job*>item
            if job.duty != FREE:
                self.withdraw(job)
                self.wake(job, self.now)
        return True

    cdef int change(self, Entry* entry, double degree) except -1:
        cdef Steps* steps = steps_of(entry)
        if present_degree(entry):
            steps.items[steps.size - 1].end = self.now - 1
            steps.size -= steps.items[steps.size - 1].start == self.now
        reserve_steps(steps, 1)  # Many never get a second.
        add_step(steps, self.now, FUTURE, degree)
        if not entry.is_changed:
            entry.is_changed, (<Table>entry.table).pending = True, self.now
            push(&self.changed, <Cell>entry)
        return 0

    cdef int end_stage(self, const Stage* stage) except -1:
        cdef Entry* entry
        cdef const Steps* steps
        cdef const Step* last
        for item in self.changed.items[stage.changed:self.changed.size]:
            entry = <Entry*>item
            entry.is_changed, (<Table>entry.table).pending, steps = False, FUTURE, steps_of(entry)
            if steps.size == 0:
                continue
            last = steps.items + steps.size - 1
            if last.start == self.now or last.end == self.now - 1:
                self.ending.note_change(entry, self.now, present_degree(entry))
                self.announce(entry, True)
        self.changed.size = stage.changed
        self.stage_count -= 1
        return 0

    cdef int announce(self, Entry* entry, bint is_final) except -1:
        """Tell the jobs that wait for the entry in a circle, or once the change is final, the others."""
        cdef Tie* tie = entry.watchers
        cdef const Steps* steps = steps_of(entry)
        cdef bint holds = present_degree(entry) > 0
        cdef int64_t now = self.now
        self.announcements += 1
        while tie != NULL:
            if tie == tie.job.anchor:
                tie.job.parent.seen = self.announcements
            if is_circular(tie, entry, now) != is_final:
                self.wake(tie.job, shifted(now, tie.near if holds else tie.far))
            tie = tie.next
        if not holds:
            return 0
        cdef bint is_new = steps.items[steps.size - 1].start == now and may_circle(entry, now) != is_final
        self.history.find_buckets(entry, is_new)
        for bucket in self.history.found.items[:self.history.found.size]:
            tie = (<Bucket*>bucket).readers
            while tie != NULL:
                if is_circular(tie, entry, now) != is_final:
                    self.wake(tie.job, shifted(now, tie.near))
                tie = tie.next
            tie = (<Bucket*>bucket).spawners
            while tie != NULL:
                if tie.job.seen != self.announcements and is_circular(tie, entry, now) != is_final:
                    self.add_case(tie.job, entry, shifted(now, tie.near))
                tie = tie.next
        return 0
