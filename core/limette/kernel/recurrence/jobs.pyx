"""Running the jobs of a pass, one after another.

Each runs above an alternative that calls `$jobs` again and is the handler of its errors, and it ends in `$derived`.
What a job throws becomes a *fault* of its table: an entry that is thrown in turn by whoever reads it.
"""

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport (
    FRAME_PARENT, FRAME_VARIABLES, NIL, TUPLE, address, arguments, deref, functor, is_variable,
)
from limette.kernel.memory.containers cimport free_vector, push
from limette.kernel.memory.heap cimport BRANCH, DEAD, Context, claim, held, new_struct
from limette.kernel.memory.records cimport decode
from limette.kernel.memory.unification cimport unify
from limette.kernel.recurrence.ending cimport Ending
from limette.kernel.recurrence.folds cimport Fold
from limette.kernel.recurrence.history cimport Member, degree_seen, instant_of, time_of, values_of
from limette.kernel.recurrence.parts cimport CASE, FACT, ROOT, WHOLE
from limette.kernel.tabling.faults cimport faults_of, raise_fault
from limette.kernel.tabling.memo cimport key_of
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, shifted
from limette.kernel.vm.control cimport barrier_cell, new_frame, push_choice, then_call
from limette.kernel.vm.store cimport register

cdef enum:
    JOBS_PER_CUT = 4096  # a ROOT takes more cuts at once if more jobs outlast one, since it has to make them anew


cdef class Runner(Held):
    def __init__(self, list members, Ending ending, cuts):
        self.history = History(members)
        self.agenda = Agenda(self.history, ending)
        for cut in cuts:
            push(&self.cuts, <int64_t>cut)

    def __dealloc__(self):
        free_vector(&self.cuts)

    cdef Table add_table(self, Machine machine, Py_ssize_t member):
        """For the pattern that was last asked about."""
        cdef Table table = self.history.add_table(member)
        cdef Cell* head = self.history.head_of(machine, table)
        cdef int64_t near = instant_of(table.member, PAST), far = instant_of(table.member, self.agenda.ending.end)
        table.known = table.member.memo.find(
            machine, key_of(machine, head, table.answers.arity), head, min(near, far), max(near, far)
        )
        table.is_finished = table.known is not None
        self.agenda.add_root(table)
        return table

    cdef Bucket* bucket_for(self, Machine machine, Py_ssize_t member, const Cell* values) except? NULL:
        """NULL if the call is new. Its table has to catch up first, and the running job is void."""
        cdef Bucket* bucket = self.history.bucket_for(machine, member, values)
        if bucket == NULL:
            self.add_table(machine, member)
            self.start_over(machine)
        return bucket

    cdef int start_over(self, Machine machine) except -1:
        """Once the machine fails, the running job is due again."""
        self.starts_over, machine.choice, machine.boundary = True, self.bottom, self.bottom.top
        return False

    cdef int64_t root_end(self, Machine machine, Job* job) except? 0:
        """A call about everything leaves a job for each row, and so it takes the rows in several parts."""
        cdef Ending ending = self.agenda.ending
        cdef Table table = <Table>job.table
        cdef int64_t now = self.agenda.now, end = ending.last if now <= ending.last else ending.end
        cdef Py_ssize_t at = 0
        cdef Cell* head
        if self.cuts.size == 0:
            return end
        head = self.history.head_of(machine, table)
        for argument in head[:table.answers.arity]:
            if not is_variable(deref(argument)):
                return end
        while at < self.cuts.size and <int64_t>self.cuts.items[at] < now:
            at += 1
        at += job.stride
        return min(end, <int64_t>self.cuts.items[at]) if at < self.cuts.size else end

    cdef int begin(self, Machine machine, Job* job, int64_t until, double degree) except -1:
        """Make the job's run, from now until then at most, the next thing to do."""
        cdef Table table = <Table>job.table
        cdef Member member = table.member
        cdef int64_t first = shifted(instant_of(member, self.agenda.now), job.offset)
        cdef int64_t last = shifted(instant_of(member, until), job.offset)
        cdef int64_t far = shifted(instant_of(member, self.agenda.ending.end), job.offset)
        cdef int64_t behind = first if job.duty == ROOT else member.direction * FUTURE
        cdef Cell scope = machine.context.scope, frames = NIL, frame
        cdef Cell fields[2]
        if member.direction > 0:
            machine.context = Context(first, last, degree, job.minimum, job.offset, behind, far, scope, 0)
        else:
            machine.context = Context(last, first, degree, job.minimum, job.offset, far, behind, scope, 0)
        fields[:] = [machine.hold(self), new_struct(machine, functor(TUPLE, 1), &frames)]
        self.job, self.bottom = job, push_choice(machine, BRANCH, new_frame(machine, self.resuming, fields, 2))
        fields[0], fields[1] = fields[1], barrier_cell(machine, self.bottom - 1)
        machine.continuation = new_frame(machine, self.catching, fields, 2)
        fields[0], fields[1] = self.handle, self.unpack(machine, job, &frames)
        if fields[1] == NIL:
            return False
        machine.continuation = new_frame(machine, self.concluding, fields, 2)
        if job.duty == ROOT or job.duty == WHOLE:
            if table.is_finished:
                return table.known.go_on(machine, arguments(fields[1]))
            return then_call(machine, &member.rules.dispatch, arguments(fields[1]))
        if job.duty == CASE and job.entry.is_fault:
            return raise_fault(machine, values_of(machine, job.entry)[table_arity(job.entry)])
        if frames != NIL:
            frame = frames
            while address(frame)[FRAME_PARENT] != NIL:
                frame = address(frame)[FRAME_PARENT]
            address(frame)[FRAME_PARENT], machine.continuation = machine.continuation, frames
        return True

    cdef Cell unpack(self, Machine machine, Job* job, Cell* frames) except 0:
        """The head of the job's derivation, and what is left to do for it. NIL if a CASE does not match after all."""
        cdef Table table = <Table>job.table
        if job.duty == ROOT or job.duty == WHOLE:
            return new_struct(machine, functor(TUPLE, table.answers.arity), self.history.head_of(machine, table))
        cdef Job* keeper = job.parent if job.duty == CASE else job
        cdef Cell* parts = decode(machine, keeper.record, keeper.size, 2)
        cdef Cell* asked
        cdef Cell* values
        cdef Py_ssize_t i
        frames[0] = parts[1]
        if job.duty == CASE:  # The first frame is the call of `$read`.
            asked, values = arguments(address(parts[1])[FRAME_VARIABLES]), values_of(machine, job.entry)
            frames[0] = address(parts[1])[FRAME_PARENT]
            for i in range(table_arity(job.entry)):
                if not unify(machine, asked[i], values[i]):
                    return NIL
        return parts[0]

    cdef int finish(self, Machine machine, Cell state) except -1:
        cdef Job* job = self.job
        cdef Table table = <Table>job.table
        cdef Agenda agenda = self.agenda
        cdef Relation faults = faults_of(machine, state)
        cdef Py_ssize_t row, arity = table.answers.arity
        cdef Cell frames
        cdef Cell* values
        cdef int64_t until = machine.context.end if table.member.direction > 0 else machine.context.start
        until = time_of(table.member, shifted(until, -job.offset))
        for row in range(0 if faults is None or self.starts_over else faults.rows):
            values = arguments(self.unpack(machine, job, &frames))
            values = copied(machine, values, arity, faults.row_cells(machine, row)[0])
            self.conclude(
                self.history.entry_for(machine, table, values, True),
                shifted(faults.starts[row], -job.offset),
                shifted(faults.ends[row], -job.offset),
                -1,
            )
        if self.is_stepwise and agenda.now != PAST:
            until = agenda.now
        if self.starts_over:
            agenda.withdraw(job)
            agenda.wake(job, agenda.now)
        elif until >= job.limit and job.parent != NULL and not (job.ties or job.children or job.anchor):
            agenda.end(job)
        else:
            agenda.wake(job, shifted(until, 1))
        self.job, self.starts_over, self.is_stepwise = NULL, False, False
        return 0

    cdef int conclude(self, Entry* entry, int64_t start, int64_t end, double degree) except -1:
        """Have the running job support an entry at these instants. With a negative degree, it has ended in an error."""
        cdef Member member = (<Table>self.job.table).member
        cdef int64_t first = time_of(member, start if member.direction > 0 else end)
        cdef int64_t last = time_of(member, end if member.direction > 0 else start)
        cdef const Context* run = &self.bottom.context
        if degree > 0 and self.job.duty != ROOT:
            if start == shifted(run.start, -run.offset) and end == shifted(run.end, -run.offset):
                return self.agenda.support(self.job, entry, degree)
        cdef Job* fact = self.agenda.add_child(self.job, FACT, first, last)
        fact.entry, fact.degree = entry, abs(degree)
        return 0


cdef inline Py_ssize_t table_arity(const Entry* entry) noexcept:
    return (<Table>entry.table).answers.arity


cdef Cell* copied(Machine machine, const Cell* values, Py_ssize_t count, Cell last) except NULL:
    cdef Cell* cells = claim(machine, count + 1)
    cdef Py_ssize_t i
    for i in range(count):
        cells[i] = values[i]
    cells[count] = last
    return cells


cdef int run_jobs(Machine machine, Cell* args) except -1:
    """Runner, State: finish the job that has run, whose handler state that is, and begin the next. It fails at last."""
    owner = held(machine, args[0])
    if type(owner) is Fold:
        return (<Fold>owner).go_on(machine, args[1])
    cdef Runner runner = <Runner>owner
    cdef Agenda agenda = runner.agenda
    cdef Choice* floor
    cdef Job* job
    cdef int64_t until
    cdef double degree
    if runner.job != NULL:
        runner.finish(machine, args[1])
    elif not runner.resuming:
        runner.resuming, runner.catching = machine.helper("$jobs").frame, machine.helper("$leave_catch").frame
        runner.concluding = machine.helper("$derived").frame
        # The pass may belong to a job of another, whose alternatives must not end with the stretches of this one.
        floor = push_choice(machine, DEAD, NIL)
        floor.context.horizon_start = floor.context.horizon_end = 0
    while machine.fuel > 0:
        machine.fuel -= 1
        job = agenda.next_job()
        if job == NULL:
            return False
        until, degree = min(job.limit, agenda.ending.end), job.degree
        if job.duty == CASE:
            until = FUTURE
            degree = min(degree, degree_seen(job.entry, agenda.now, job.anchor.near, job.anchor.far, &until))
            if degree == 0 and until == FUTURE:
                job.limit = PAST
            until = min(until, job.limit, agenda.ending.end)
        if agenda.now > job.limit or job.limit == PAST:
            agenda.end(job)
            continue
        if job.duty == ROOT:
            job.stride = 2 * job.stride + 1 if agenda.job_count > JOBS_PER_CUT * (job.stride + 1) else job.stride
            until = runner.root_end(machine, job)
        agenda.withdraw(job)
        if job.duty == FACT:
            agenda.support(job, job.entry, degree)
        elif degree > 0 and (degree >= job.minimum - TOLERANCE or (job.duty == CASE and job.entry.is_fault)):
            job.is_circular = job.parent != NULL and job.parent.is_circular
            return runner.begin(machine, job, until, degree)
        agenda.wake(job, shifted(until, 1))
    return then_call(machine, machine.helper("$jobs"), args)


cdef int derived(Machine machine, Cell* args) except -1:
    """Runner, Head."""
    owner = held(machine, args[0])
    if type(owner) is Fold:
        return (<Fold>owner).conclude(machine, arguments(deref(args[1])))
    cdef Runner runner = <Runner>owner
    cdef Entry* entry = runner.history.entry_for(machine, <Table>runner.job.table, arguments(deref(args[1])), False)
    runner.conclude(entry, machine.context.start, machine.context.end, machine.context.degree)
    return False


register("$jobs", 2, <void*>run_jobs)
register("$derived", 2, <void*>derived)
