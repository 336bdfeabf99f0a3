"""How a job's derivations read the state, and how they become jobs of their own.

A derivation can leave its job if no frame between it and `$derived` has a cut or a nested search to come back to. Then
each entry that it reads gets a job, which is run again only if that entry or its own inputs change. Any other read is
answered in place, and has the whole job run again when the answer changes.

Within a window, the state is read for other instants than the job's first, and those to come are shown as if nothing
changed. That only tells for how long the window's result lasts. The job is woken if something does change.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport (
    BARRIER, FRAME_PARENT, FRAME_VARIABLES, HANDLE, NIL, Cell, address, arguments, arity, deref, small_value, tag,
)
from limette.kernel.memory.containers cimport reallocate
from limette.kernel.memory.heap cimport held
from limette.kernel.memory.records cimport Records, encode, is_self_contained
from limette.kernel.memory.stretches cimport direction_of, end_stretch, look_ahead, may_end_sooner
from limette.kernel.memory.unification cimport unify
from limette.kernel.recurrence.agenda cimport Agenda
from limette.kernel.recurrence.folds cimport Fold
from limette.kernel.recurrence.history cimport (
    History, Member, Table, degree_seen, instant_of, next_start, steps_begun, steps_of, time_of, values_of,
)
from limette.kernel.recurrence.jobs cimport Runner
from limette.kernel.recurrence.parts cimport GOAL, READ, ROOT, WHOLE, Bucket, Duty, Entry, Job
from limette.kernel.tabling.faults cimport go_on_with
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport FUTURE, PAST, Step, Steps, shifted
from limette.kernel.vm.control cimport then_call, weaken
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

cdef enum:
    FIRST_STRIDE = 64  # instants that a job's windows look ahead,
    GROWTH = 8         # and the factor each time that they find no change


cdef struct Way:
    Cell end     # the job's `$derived` frame
    Cell last    # the frame before that, or NIL
    bint is_free  # whether the derivation can leave


cdef inline object find_owner(Machine machine, Way* way):
    """The `Runner` or the `Fold` that the derivation belongs to. The first frame that holds one is where it ends."""
    way.end, way.last, way.is_free = machine.continuation, NIL, True
    while True:
        for value in arguments(way.end)[1:arity(way.end)]:
            if tag(value) == HANDLE:
                owner = held(machine, value)
                if type(owner) is Fold or isinstance(owner, Runner):
                    return owner
            way.is_free &= tag(deref(value)) != BARRIER and tag(deref(value)) != HANDLE
        way.last, way.end = way.end, deref(address(way.end)[FRAME_PARENT])
        if way.end == NIL:
            return None


cdef inline void find_times(Machine machine, Member member, int64_t offset, int64_t* first, int64_t* last) noexcept:
    """The times of the current instants, less an offset."""
    first[0] = time_of(member, shifted(machine.context.start, -offset))
    last[0] = time_of(member, shifted(machine.context.end, -offset))
    if member.direction < 0:
        first[0], last[0] = last[0], first[0]


cdef inline bint has_alternatives(Machine machine) noexcept:
    """Whether the running job has any left."""
    return direction_of(&machine.choice[-1].context) != 0


cdef int leave(Machine machine, Runner runner, Way* way, Duty duty) except -1:
    """Make a job of the derivation. False if it cannot be one after all."""
    cdef Cell parts[2]
    cdef int64_t first = 0, last = 0
    parts[:] = [address(way.end)[FRAME_VARIABLES + 1], NIL if way.last == NIL else machine.continuation]
    if way.last != NIL:
        address(way.last)[FRAME_PARENT] = NIL
    try:
        encode(machine, parts, 2)
    finally:
        if way.last != NIL:
            address(way.last)[FRAME_PARENT] = way.end
    if not is_self_contained(&machine.tokens):
        return False
    find_times(machine, (<Table>runner.job.table).member, machine.context.offset, &first, &last)
    cdef Job* job = runner.agenda.add_child(runner.job, GOAL if first == last else duty, first, last)
    job.offset, job.degree, job.minimum = machine.context.offset, machine.context.degree, machine.context.minimum
    job.record, job.size = <Cell*>reallocate(NULL, 8 * machine.tokens.size), machine.tokens.size
    memcpy(job.record, machine.tokens.items, 8 * job.size)
    return True


cdef int wait_for_state(Machine machine, Cell* args) except -1:
    """What follows needs the state, or is one of many cases, each of which may change at its own times."""
    cdef Way way
    if direction_of(&machine.context) and not (may_end_sooner(&machine.context) and has_alternatives(machine)):
        return True
    owner = find_owner(machine, &way)
    return type(owner) is Fold or not (way.is_free and leave(machine, owner, &way, GOAL))


cdef int read(Machine machine, Cell* args) except -1:
    """Arguments, Member, Width, IsCircular: the best degrees at this instant and the `Width` before it."""
    cdef Way way
    cdef const Cell* values = arguments(deref(args[0]))
    owner = find_owner(machine, &way)
    if type(owner) is Fold:
        return (<Fold>owner).read(machine, small_value(deref(args[1])), values)
    cdef Runner runner = owner
    cdef Job* job = runner.job
    cdef Cell frame = machine.continuation
    if way.is_free and job.duty != READ and (job.duty == ROOT or may_end_sooner(&machine.context)):
        then_call(machine, machine.helper("$read"), args)
        way.last = machine.continuation if way.last == NIL else way.last
        if leave(machine, runner, &way, READ):
            return False
        machine.continuation = frame
    if job.duty == ROOT:
        job.duty, job.stride = WHOLE, 0
        return runner.start_over(machine)
    cdef Bucket* bucket = runner.bucket_for(machine, small_value(deref(args[1])), values)
    if bucket == NULL:
        return False
    cdef Member reader = (<Table>job.table).member, member = (<Table>bucket.table).member
    cdef int64_t first = 0, last = 0, width = cell_instant(machine, args[2])
    cdef int64_t near = reader.shift - member.shift - reader.direction * machine.context.offset
    find_times(machine, reader, machine.context.offset, &first, &last)
    if not direction_of(&machine.context) or first != runner.agenda.now:
        near = member.rank >= reader.rank and not small_value(deref(args[3]))
        job.is_circular |= near == 0 and member.rank == reader.rank
        runner.is_stepwise |= near == 0 and member.rank == reader.rank
        return read_steps(machine, runner, bucket, values, near, width)
    job.is_circular |= near == 0 and member.rank == reader.rank
    if job.duty == READ:
        return spawn(runner.agenda, job, bucket, near, shifted(near, width))
    return read_present(machine, runner, bucket, values, near, shifted(near, width))


cdef inline int64_t before(int64_t time, int64_t distance) noexcept:
    return PAST if distance == FUTURE else shifted(time, -distance)


cdef int spawn(Agenda agenda, Job* job, Bucket* bucket, int64_t near, int64_t far) except -1:
    job.anchor = agenda.tie(job, &bucket.spawners, near, far)
    agenda.history.find_entries(bucket, before(agenda.now, far), before(job.limit, near))
    for entry in agenda.history.found.items[:agenda.history.found.size]:
        agenda.add_case(job, <Entry*>entry, agenda.now)
    return False


cdef int read_present(
    Machine machine, Runner runner, Bucket* bucket, const Cell* values, int64_t near, int64_t far
) except -1:
    """For the job's first instant, and so for its stretch."""
    cdef Agenda agenda = runner.agenda
    cdef History history = runner.history
    cdef Job* job = runner.job
    cdef int64_t now = agenda.now, until = FUTURE, start = next_start(bucket, before(now, near))
    cdef Py_ssize_t i, count = 0
    cdef Entry* entry = NULL
    cdef double degree = 0
    cdef bint is_watching = may_end_sooner(&machine.context) or job.is_circular
    if start < (<Table>bucket.table).pending:
        until = shifted(start - 1, near)
    if is_watching:
        agenda.watch(job, &bucket.readers, near, far)
    history.find_entries(bucket, before(now, far), before(now, near))
    for item in history.found.items[:history.found.size]:
        seen = degree_seen(<Entry*>item, now, near, far, &until)
        if seen:
            entry, degree, history.found.items[count] = <Entry*>item, seen, item
            count += 1
            if is_watching:
                agenda.watch(job, &entry.watchers, near, far)
    end_stretch(machine, shifted(instant_of((<Table>job.table).member, until), machine.context.offset))
    if count == 0:
        return False
    cdef Cell* found
    if count == 1 and not entry.is_fault:
        found = values_of(machine, entry)
        for i in range((<Table>bucket.table).answers.arity):
            if not unify(machine, values[i], found[i]):
                return False
        return weaken(machine, degree)
    cdef Rows rows = Rows((<Table>bucket.table).answers.arity)
    for item in history.found.items[:count]:
        rows.add(machine, <Entry*>item, PAST, FUTURE, degree_seen(<Entry*>item, now, near, far, &until))
    return rows.go_on(machine, values)


cdef int read_steps(
    Machine machine, Runner runner, Bucket* bucket, const Cell* values, int64_t near, int64_t width
) except -1:
    """For any instants. The job must not depend on those that are less than `near` before its own."""
    cdef Table table = <Table>bucket.table
    cdef Rows rows = Rows(table.answers.arity)
    cdef int64_t first = 0, last = 0, start, end, pending = table.pending if near and table.pending > PAST else FUTURE
    cdef const Steps* steps
    cdef const Step* step
    find_times(machine, table.member, 0, &first, &last)
    first = before(first, width)
    runner.agenda.watch(runner.job, &bucket.readers, near, near)
    runner.history.find_entries(bucket, first, last)
    for item in runner.history.found.items[:runner.history.found.size]:
        steps = steps_of(<Entry*>item)
        if steps.size and steps.items[steps.size - 1].end >= pending - 1:
            runner.agenda.watch(runner.job, &(<Entry*>item).watchers, near, near)
        step = steps.items + steps_begun(steps, min(last, pending - 1))
        while step > steps.items and step[-1].end >= first:
            step -= 1
            start = instant_of(table.member, step.start)
            end = instant_of(table.member, FUTURE if step.end >= pending - 1 else shifted(step.end, width))
            rows.add(machine, <Entry*>item, min(start, end), max(start, end), step.degree)
    return rows.go_on(machine, values)


cdef class Rows:
    """The answers to one read, which are given in the standard order, and its faults."""
    cdef TimelineTable answers
    cdef Relation faults

    def __cinit__(self, Py_ssize_t width):
        self.answers = TimelineTable.__new__(TimelineTable, width)

    cdef int add(self, Machine machine, const Entry* entry, int64_t start, int64_t end, double degree) except -1:
        cdef Cell* values = values_of(machine, entry)
        machine.fuel -= 1
        if not entry.is_fault:
            return self.answers.add(self.answers.track(machine, values), start, end, degree)
        if self.faults is None:
            self.faults = Relation.__new__(Relation, 1, Records.__new__(Records))
        return self.faults.add_record(machine, values + self.answers.arity, start, end, 1)

    cdef int go_on(self, Machine machine, const Cell* values) except -1:
        return go_on_with(machine, self.answers.seal(machine, PAST, FUTURE), self.faults, values)


cdef int limit_window(Machine machine, Cell* args) except -1:
    """A window over the state looks ahead further each time that its job has got to the end of what it had seen."""
    cdef Way way
    if not may_end_sooner(&machine.context):
        return True
    owner = find_owner(machine, &way)
    if type(owner) is Fold:
        return (<Fold>owner).give_up(machine)
    cdef Runner runner = owner
    cdef Job* job = runner.job
    cdef int64_t now = runner.agenda.now, distance
    if now == PAST or now > runner.agenda.ending.quiet:
        return True
    if job.ran_at != now or not job.stride:
        distance = shifted(now, -job.ran_at) if job.stride else 0
        job.stride, job.ran_at = max(FIRST_STRIDE, GROWTH * distance if distance < FUTURE // GROWTH else FUTURE), now
    look_ahead(machine, job.stride)
    return True


register("$await", 0, <void*>wait_for_state)
register("$read", 4, <void*>read)
register("$limit_window", 0, <void*>limit_window, True)
