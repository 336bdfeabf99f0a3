"""Saturation: the least model of a monotone cycle that steps both back and ahead, at a cost that follows the changes.

It is semi-naive iteration on intervals. The rules of a call run once, and from then on only for *news*: the instants at
which one binding has become truer. Those rules are run that have read the binding, with its values, and for the
instants from which they can see the news. `program/analysis/increments.py` makes them.

A step that extends itself would take a round for each instant. So its moving end is a *front*, which tries to *leap*:
the binding is supposed to go on holding, and its rules show for how long that follows from its own past. That is a
proof by induction on time. Fronts that need each other leap together, and by the same distance.
"""

from collections import deque

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport (
    FRAME_PARENT, FRAME_VARIABLES, TUPLE, Cell, address, arguments, deref, functor, principal, small_value,
)
from limette.kernel.memory.heap cimport Context, Held, claim, held, new_struct
from limette.kernel.memory.records cimport Records
from limette.kernel.memory.unification cimport unify
from limette.kernel.recurrence.history cimport History, Member, Table, steps_begun, steps_of, values_of
from limette.kernel.recurrence.parts cimport Bucket, Entry
from limette.kernel.tabling.faults cimport go_on_with
from limette.kernel.tabling.memo cimport Result, key_arguments, key_of
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.tabling.trails cimport mirrored
from limette.kernel.time.timeline cimport (
    FUTURE, PAST, TOLERANCE, Step, Steps, add_step, envelope, free_steps, reserve_steps, shifted, vacuous,
)
from limette.kernel.vm.control cimport new_frame, then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport Procedure, register

cdef enum:
    FEW_STEPS = 64  # of news are put in their places one by one, and more are merged
    GROWTH = 32     # times as far as a front has come, it tries to leap
    CROWD = 100     # times the patience is the most news that may come from beyond the facts

cdef enum Role:  # of a member's rules, in the order of `increments.ROLES`
    ALL, NEWS, ONWARDS, BACKWARDS


cdef class Binding:
    """An entry, with what has been derived for it but not yet entered, and its latest news."""
    cdef Entry* entry
    cdef Steps pending, news
    cdef dict fronts       # by direction and edge
    cdef Py_ssize_t slack  # the entry's steps begin so far into their memory, since they grow at both ends

    def __dealloc__(self):
        free_steps(&self.pending)
        free_steps(&self.news)

    cdef void set_slack(self, Py_ssize_t slack) noexcept:
        """Only with none can the steps be reallocated or freed."""
        cdef Steps* steps = steps_of(self.entry)
        if slack != self.slack:
            steps.items = <Step*>memmove(steps.items + slack - self.slack, steps.items, steps.size * sizeof(Step))
            steps.capacity, self.slack = steps.capacity + self.slack - slack, slack

    cdef int insert(self, Step step) except -1:
        """Raise the entry's timeline, and move the fewer of the steps before and after."""
        cdef Steps* steps = steps_of(self.entry)
        cdef Steps merged = Steps(NULL, 0, 0)
        cdef Py_ssize_t more, first = max(0, steps_begun(steps, step.start) - 2)
        cdef Py_ssize_t last = min(steps.size, steps_begun(steps, step.end) + 1)
        try:
            add_step(&merged, step.start, step.end, step.degree)
            for step in steps.items[first:last]:
                add_step(&merged, step.start, step.end, step.degree)
            envelope(&merged)
            more = merged.size - (last - first)
            if more > (self.slack if first < steps.size - last else steps.capacity - steps.size):
                self.set_slack(0)
                reserve_steps(steps, 2 * (steps.size + more))
                self.set_slack(steps.size // 2 + more)
            if first < steps.size - last:
                steps.items = <Step*>memmove(steps.items - more, steps.items, first * sizeof(Step))
                steps.capacity, self.slack = steps.capacity + more, self.slack - more
            else:
                memmove(steps.items + last + more, steps.items + last, (steps.size - last) * sizeof(Step))
            memcpy(steps.items + first, merged.items, merged.size * sizeof(Step))
            steps.size += more
        finally:
            free_steps(&merged)
        return 0


cdef class Front:
    """Its times are instants multiplied by its direction."""
    cdef Binding binding
    cdef int direction
    cdef int64_t origin, edge
    cdef double degree
    cdef Py_ssize_t moves, next_try
    cdef Py_ssize_t turn  # when it last moved, among all fronts
    cdef bint is_due      # to leap
    cdef bint needs_others


@cython.no_gc  # What it refers to has to be whole when it goes.
cdef class Saturation(Held):
    """Rules conclude only within the `frame`. Beyond the instants that are `near`, the `patience` may run out."""
    cdef History history
    cdef list rules       # by member and role
    cdef dict bindings    # by the address of the entry
    cdef dict readers     # by the address of a bucket: for each table, the first and last instant that it has read
    cdef object tasks     # a table, a binding or a front each
    cdef list runs        # what the current task has left: (table, role, binding, first instant, last instant)
    cdef Table table      # the one that the current run is for,
    cdef Binding subject  # and the binding whose news it follows, or that is to leap
    cdef list leaping     # the fronts that leap together, or None
    cdef Py_ssize_t tried  # how many of them have had their run
    cdef Steps proved     # by the run of the last of those
    cdef int64_t stride, distance  # how far they try to leap, and how far all can so far
    cdef Step frame, near, reached
    cdef Py_ssize_t turns, patience, advances, crowd
    cdef readonly bint is_cut_short

    def __init__(self, list members, list rules, frame, near, Py_ssize_t patience):
        self.history, self.rules, self.patience = History(members), rules, patience
        self.bindings, self.readers, self.tasks, self.runs = {}, {}, deque(), []
        self.frame = Step(frame[0], frame[1], 1)
        self.near = self.reached = Step(near[0], near[1], 1)

    def __dealloc__(self):
        free_steps(&self.proved)
        self.give_up_slack()

    cdef void give_up_slack(self) noexcept:
        for binding in (self.bindings or {}).values():
            (<Binding>binding).set_slack(0)

    def ask(self, Machine machine not None, Py_ssize_t member, bytes key):
        cdef Cell* top = machine.top
        self.bucket_for(machine, member, key_arguments(machine, key, (<Member>self.history.members[member]).memo.arity))
        machine.top = top

    def results(self, Machine machine not None, int64_t effort):
        """As those of a `Pass`. They are for the frame, unless they were cut short."""
        cdef Cell* top = machine.top
        cdef Table table
        cdef Result result
        cdef Step covered = Step(PAST, FUTURE, 1) if self.is_cut_short else self.frame
        self.give_up_slack()
        found, places = [], {member: at for at, member in enumerate(self.history.members)}
        for table in self.history.tables:
            result = None
            if table.known is None:
                rows = table.answers.seal(machine, PAST, FUTURE)
                result = Result(rows, covered.start, covered.end, effort // len(self.history.tables))
                for entry in table.fault_entries.items[:table.fault_entries.size]:
                    for step in steps_of(<Entry*>entry).items[:steps_of(<Entry*>entry).size]:
                        result.faults = with_fault(machine, result.faults, <Entry*>entry, step)
            key = key_of(machine, self.history.head_of(machine, table), table.answers.arity)
            found.append((places[table.member], key, result))
            machine.top = top
        return found

    cdef Bucket* bucket_for(self, Machine machine, Py_ssize_t member, const Cell* values) except NULL:
        cdef Bucket* bucket = self.history.bucket_for(machine, member, values)
        if bucket != NULL:
            return bucket
        cdef Table table = self.history.add_table(member)
        cdef Cell* head = self.history.head_of(machine, table)
        table.known = table.member.memo.find(machine, key_of(machine, head, table.answers.arity), head, PAST, FUTURE)
        if table.known is None:
            self.tasks.append(table)
        return table.everything

    cdef int has_run(self) except -1:
        """Go on with the tasks until one has a run to make."""
        while not self.runs:
            if self.leaping is not None:
                self.go_on_leaping()
            elif not self.tasks:
                return False
            elif isinstance(task := self.tasks.popleft(), Binding):
                self.enter(task)
            elif isinstance(task, Table):
                self.runs.append((task, ALL, None, PAST, FUTURE))
            elif (<Front>task).is_due:
                self.leaping, self.tried = [task], 0
                self.stride = shifted((<Front>task).edge, -(<Front>task).origin)
                self.stride = self.distance = GROWTH * self.stride if self.stride < FUTURE // GROWTH else FUTURE
        return True

    cdef int conclude(self, Entry* entry, int64_t start, int64_t end, double degree) except -1:
        """Keep the parts of a derivation that say more than is known."""
        cdef const Steps* steps = steps_of(entry)
        cdef Py_ssize_t at = max(0, steps_begun(steps, start) - 1)
        cdef const Step* step
        while at < steps.size and steps.items[at].start <= end:
            step, at = steps.items + at, at + 1
            if step.end >= start and step.degree >= degree - TOLERANCE:
                self.note(entry, start, step.start - 1, degree)
                start = shifted(step.end, 1)
        return self.note(entry, start, end, degree)

    cdef int note(self, Entry* entry, int64_t start, int64_t end, double degree) except -1:
        start, end = max(start, self.frame.start), min(end, self.frame.end)
        if vacuous(start, end, degree):
            return 0
        cdef Binding binding = self.bindings.get(<size_t>entry)
        if binding is None:
            binding = self.bindings[<size_t>entry] = Binding.__new__(Binding)
            binding.entry = entry
        if binding.pending.size == 0:
            self.tasks.append(binding)
        add_step(&binding.pending, start, end, degree)
        self.crowd += 1 if start > self.near.end or end < self.near.start else -4
        self.advances += start > self.reached.end or end < self.reached.start
        self.reached = Step(min(self.reached.start, end), max(self.reached.end, start), 1)
        if not self.is_cut_short and (self.advances > self.patience or self.crowd > CROWD * self.patience):
            self.is_cut_short = True
            self.frame = Step(max(self.frame.start, self.reached.start), min(self.frame.end, self.reached.end), 1)
        return 0

    cdef int enter(self, Binding binding) except -1:
        """Make news of what is pending, and have a run for each table that may have read those instants."""
        cdef Entry* entry = binding.entry
        cdef Table table = <Table>entry.table
        cdef Steps* steps = steps_of(entry)
        cdef Steps* news = &binding.news
        cdef bint is_new = steps.size == 0
        cdef Step step
        free_steps(news)
        binding.news, binding.pending = binding.pending, binding.news
        envelope(news)
        if is_new or news.size > FEW_STEPS:
            binding.set_slack(0)
            for step in news.items[:news.size]:
                add_step(steps, step.start, step.end, step.degree)
            envelope(steps)
        else:
            for step in news.items[:news.size]:
                binding.insert(step)
        (table.faults if entry.is_fault else table.answers).tracks[entry.track].settled = steps.size
        for step in news.items[:0 if is_new else news.size]:
            self.move_fronts(binding, step, steps.items[steps_begun(steps, step.start) - 1])
        self.history.find_buckets(entry, is_new)
        woken = {}
        for bucket in self.history.found.items[:self.history.found.size]:
            for reader, (first, last) in self.readers.get(<size_t>bucket, {}).items():
                if <int64_t>first <= news.items[news.size - 1].end and news.items[0].start <= <int64_t>last:
                    woken[reader] = reader, NEWS, binding, PAST, FUTURE
        self.runs += woken.values()
        return 0

    cdef int move_fronts(self, Binding binding, Step new, Step whole) except -1:
        """`whole` is the step that a piece of news has become part of."""
        cdef int direction = 1 if whole.start < new.start else -1
        cdef Front front
        new, whole = mirrored(new, direction), mirrored(whole, direction)
        if whole.start == new.start:
            return 0
        binding.fronts = binding.fronts or {}
        front = binding.fronts.pop((direction, new.start - 1), None)
        if whole.end > new.end or new.end >= mirrored(self.frame, direction).end:
            return 0
        if front is None:
            front = Front.__new__(Front)
            front.binding, front.direction, front.origin, front.next_try = binding, direction, new.start - 1, 3
        binding.fronts[direction, new.end] = front
        self.turns += 1
        front.edge, front.degree, front.turn, front.moves = new.end, whole.degree, self.turns, front.moves + 1
        if front.moves >= front.next_try and not front.is_due:
            front.is_due = True
            self.tasks.append(front)
        return 0

    cdef int go_on_leaping(self) except -1:
        """See how far the last front has got, and then try the next, or else have them all leap."""
        cdef Front front, first = self.leaping[0]
        cdef Step step
        if self.tried:
            front = self.leaping[self.tried - 1]
            self.distance = min(self.distance, distance_proved(front, &self.proved))
            if self.distance == 0 and front is not first:  # It has come to a halt, and must not hold up the others.
                del front.binding.fronts[front.direction, front.edge]
        if self.distance and self.tried < len(self.leaping):
            front, self.tried, self.proved.size = self.leaping[self.tried], self.tried + 1, 0
            step = mirrored(Step(front.edge + 1, shifted(front.edge, self.distance), 1), front.direction)
            role = ONWARDS if front.direction > 0 else BACKWARDS
            self.runs.append((<Table>front.binding.entry.table, role, front.binding, step.start, step.end))
            return 0
        for front in sorted(self.leaping, key=turn_of) if self.distance else ():
            step = mirrored(Step(front.edge + 1, shifted(front.edge, self.distance), front.degree), front.direction)
            self.conclude(front.binding.entry, step.start, step.end, step.degree)
            front.is_due = False
            if self.distance < self.stride:
                front.origin, front.moves = shifted(front.edge, self.distance), 0
        if self.distance == 0 and not first.needs_others:
            first.needs_others = True
            self.tasks.appendleft(first)
        elif self.distance == 0:
            first.is_due, first.needs_others, first.next_try = False, False, 2 * first.moves
        self.leaping = None
        return 0

    cdef int is_supposed(self, Entry* entry, Step step, int64_t ahead, int64_t last) except -1:
        """Whether a step of the leap's times goes on for ever, for a read that looks so far ahead at most.

        To keep the induction sound, a front may use only what another has reached before it, as they move in turn.
        """
        cdef Front other, front = self.leaping[self.tried - 1]
        cdef Binding binding = self.bindings[<size_t>entry]
        if step.end >= last or binding.fronts is None or ahead == FUTURE:
            return False
        other = binding.fronts.get((front.direction, step.end))
        if other is None or other.degree != step.degree:
            return False
        if shifted(front.edge, ahead) > other.edge - (other.turn >= front.turn):
            return False
        if other not in self.leaping:
            if not (<Front>self.leaping[0]).needs_others:
                return False
            self.leaping.append(other)
        return True


def turn_of(Front front):
    return front.turn


cdef int64_t distance_proved(Front front, Steps* proved) except -1:
    """For how many instants beyond its edge a front's degree is proved without a gap."""
    cdef int64_t edge = front.edge
    cdef Step step
    envelope(proved)
    for at in range(proved.size):
        step = mirrored(proved.items[at if front.direction > 0 else proved.size - 1 - at], front.direction)
        if step.start - 1 > edge or step.degree < front.degree - TOLERANCE:
            break
        edge = step.end
    return shifted(edge, -front.edge)


cdef Relation with_fault(Machine machine, Relation faults, const Entry* entry, Step step):
    faults = faults or Relation.__new__(Relation, 1, Records.__new__(Records))
    faults.add_record(machine, values_of(machine, entry) + (<Table>entry.table).answers.arity, step.start, step.end, 1)
    return faults


cdef inline Saturation find_saturation(Machine machine):
    cdef Cell frame = machine.continuation, header = machine.helper("$concluded").frame
    while principal(frame) != header:
        frame = deref(address(frame)[FRAME_PARENT])
    return <Saturation>held(machine, address(frame)[FRAME_VARIABLES])


cdef int has_run(Machine machine, Cell* args) except -1:
    return (<Saturation>held(machine, args[0])).has_run()


cdef int begin_run(Machine machine, Cell* args) except -1:
    """Saturation, Head, Role. It begins a nested search."""
    cdef Saturation self = held(machine, args[0])
    self.table, role, self.subject, first, last = self.runs.pop()
    cdef int64_t start = max(<int64_t>first, self.frame.start), end = min(<int64_t>last, self.frame.end)
    machine.choice.ends_search = True
    machine.context = Context(start, end, 1, 0, 0, self.frame.start, self.frame.end, machine.context.scope, 0)
    cdef Cell* head = self.history.head_of(machine, self.table)
    return (
        start <= end
        and unify(machine, args[1], new_struct(machine, functor(TUPLE, self.table.answers.arity), head))
        and unify(machine, args[2], machine.integer(role))
    )


cdef int run_rules(Machine machine, Cell* args) except -1:
    """Saturation, Head, Role."""
    cdef Saturation self = held(machine, args[0])
    cdef Procedure rules = self.rules[self.history.members.index(self.table.member)][small_value(deref(args[2]))]
    machine.continuation = new_frame(machine, machine.helper("$concluded").frame, args, 2)
    return then_call(machine, &rules.dispatch, arguments(deref(args[1])))


cdef int add_derivation(Machine machine, Cell* args, const Cell* values, bint is_fault) except -1:
    cdef Saturation self = held(machine, args[0])
    cdef Context* context = &machine.context
    cdef Entry* entry = self.history.entry_for(machine, self.table, values, is_fault)
    if self.leaping is None:
        self.conclude(entry, context.start, context.end, context.degree)
    elif entry == self.subject.entry:
        add_step(&self.proved, context.start, context.end, context.degree)
    return False


cdef int concluded(Machine machine, Cell* args) except -1:
    """Saturation, Head."""
    return add_derivation(machine, args, arguments(deref(args[1])), False)


cdef int faulted(Machine machine, Cell* args) except -1:
    """Saturation, Head, Fault."""
    cdef Py_ssize_t i, count = (<Saturation>held(machine, args[0])).table.answers.arity
    cdef Cell* values = claim(machine, count + 1)
    for i in range(count + 1):
        values[i] = args[2] if i == count else arguments(deref(args[1]))[i]
    return add_derivation(machine, args, values, True)


cdef int matches_subject(Machine machine, Saturation self, Cell* args) except -1:
    """Arguments, Member."""
    if (<Table>self.subject.entry.table).member is not self.history.members[small_value(deref(args[1]))]:
        return False
    cdef Cell* values = values_of(machine, self.subject.entry)
    for i in range((<Table>self.subject.entry.table).answers.arity):
        if not unify(machine, arguments(deref(args[0]))[i], values[i]):
            return False
    return True


cdef int subject(Machine machine, Cell* args) except -1:
    return matches_subject(machine, find_saturation(machine), args)


cdef int news(Machine machine, Cell* args) except -1:
    """Arguments, Member, First, Last: holds at the instants from which these offsets reach the subject's news."""
    cdef Saturation self = find_saturation(machine)
    if not matches_subject(machine, self, args):
        return False
    cdef int64_t start, end, first = cell_instant(machine, args[2]), last = cell_instant(machine, args[3])
    cdef Relation rows = Relation.__new__(Relation, 0)
    for step in self.subject.news.items[:self.subject.news.size]:
        start, end = shifted(step.start, -last), shifted(step.end, -first)
        if rows.rows and start - 1 <= rows.ends[rows.rows - 1]:
            rows.ends[rows.rows - 1] = end
        else:
            rows.add_row(start, end, 1)
    return machine.scan(rows, args)


cdef int read(Machine machine, Cell* args) except -1:
    """Arguments, Member, Ahead: what is known so far. A leap asks no new calls, since its states may never hold."""
    cdef Saturation self = find_saturation(machine)
    cdef const Cell* values = arguments(deref(args[0]))
    cdef Py_ssize_t at, member = small_value(deref(args[1]))
    cdef Step step, asked = Step(machine.context.start, machine.context.end, 1)
    cdef Bucket* bucket
    cdef int direction = 0 if self.leaping is None else (<Front>self.leaping[0]).direction
    bucket = self.history.bucket_for(machine, member, values) if direction else self.bucket_for(machine, member, values)
    if bucket == NULL:
        return False
    cdef Table table = <Table>bucket.table
    if table.known is not None:
        return table.known.go_on(machine, values)
    if not direction:
        readers = self.readers.setdefault(<size_t>bucket, {})
        first, last = readers.get(self.table, (FUTURE, PAST))
        if asked.start < <int64_t>first or <int64_t>last < asked.end:
            readers[self.table] = min(<int64_t>first, asked.start), max(<int64_t>last, asked.end)
    cdef TimelineTable answers = TimelineTable.__new__(TimelineTable, table.answers.arity)
    cdef Relation faults = None
    cdef const Steps* steps
    cdef int64_t ahead = cell_instant(machine, args[2])
    machine.fuel -= bucket.size
    for item in bucket.items[:bucket.size]:
        steps = steps_of(item.entry)
        # The step of a front may end before the instants that are asked for.
        at = max(0, steps_begun(steps, asked.start) - 1)
        while at < steps.size and (at == 0 or steps.items[at - 1].start <= asked.end):
            step, at = steps.items[at], at + 1
            if direction and self.is_supposed(
                item.entry, mirrored(step, direction), ahead, mirrored(asked, direction).end
            ):
                step = mirrored(Step(mirrored(step, direction).start, FUTURE, step.degree), direction)
            if step.end < asked.start or step.start > asked.end:
                continue
            if item.entry.is_fault:
                faults = with_fault(machine, faults, item.entry, step)
            else:
                answers.add(answers.track(machine, values_of(machine, item.entry)), step.start, step.end, step.degree)
    return go_on_with(machine, answers.seal(machine, PAST, FUTURE), faults, values)


register("$has_run", 1, <void*>has_run, True)
register("$begin_run", 3, <void*>begin_run)
register("$run_rules", 3, <void*>run_rules)
register("$concluded", 2, <void*>concluded)
register("$faulted", 3, <void*>faulted)
register("$subject", 2, <void*>subject)
register("$news", 4, <void*>news)
register("$so_far", 3, <void*>read)
