"""Memo tables, by linear tabling (Zhou, Sato and Shen 2008). The control flow is in `builtins/library/memo.lim`.

A memoized call is solved once, and its answers are kept. A call that is already being solved reads the answers so far,
including those that arrive meanwhile. If one arrives too late for some reader, the oldest call of the cycle, its
*leader*, goes another round. No continuation is suspended, so a cycle may pass through windows. An answer counts only
where it raises the degree of its binding.

A call without a finished `Result` becomes a `Subgoal`, which goes through these states:

    due        not `has_run`. The next call of it begins a round, and it is running.
    running    in `Tabling.running`. When its round ends, it is waiting if it needs an older subgoal, and else it leads.
    waiting    `has_run`, but not running. Calls read its answers so far, until its leader's round ends.
    solved     it has a `result`, which is in the `Memo` too.

When a leader's round ends, it and all newer subgoals are due again if one that has run is stale. Otherwise those that
have run are solved, and the others are forgotten. A throw out of a round, or `Tabling.drop`, forgets the subgoal and
all newer ones. So a `Memo` never holds part of a result.

If a round for several instants throws, the error may be for only some of them, which the caller may not even have asked
about. The call is then made again, and from there on the subgoals of that predicate are *guarded*: they keep what their
rounds throw as faults, beside their answers.

Rounds are semi-naive for a *linear* call: one whose every derivation so far has read at most one unfinished table, to
its end and outside any nested search. What it made of the answers from before its previous round cannot change.

A machine that runs a loan (see `kernel/parallel/loans.pyx`) leaves the *foreign* calls to its lender: those that the
lender is solving, and all of a predicate that is known to be in a cycle with one.

A goal is a closure whose code has a `Memo` as the `memo` of its origin. Its key is the record of its arguments.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove

from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport Bridge, instant_cell
from limette.kernel.memory.cells cimport (
    ATTRIBUTED, NIL, Cell, address, arguments, deref, is_variable, principal, small, small_value, tag,
)
from limette.kernel.memory.containers cimport Vector, free_vector, push
from limette.kernel.memory.heap cimport Choice, Context, Held, claim, held, new_variable
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.unification cimport unify
from limette.kernel.tabling.faults cimport go_on_with
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport (
    FUTURE, PAST, TOLERANCE, Step, Steps, add_step, envelope, free_steps, reserve_steps,
)
from limette.kernel.vm.control cimport new_frame, then_call
from limette.kernel.vm.reach cimport fail_next
from limette.kernel.vm.store cimport code_of, register

from limette.base.error_terms import error, indicator
from limette.errors import DataError
from limette.kernel.tabling.memo_packing import pack_key

cdef enum:
    SHORT_LOG = 64     # rows that are worth scanning without an index
    SMALL_PART = 4     # a call asks for little if it wants less than one in so many of a subgoal's instants
    PATTERN_BITS = 64  # only so many arguments have a bit in the last word of a key
    SCOPE_STRATUM = 0  # where the scope has that field: see `$field` in memo.lim


cdef class Result(Held):
    """All answers to a key, for these instants, and the effort that it took to find them here."""

    def __init__(self, Relation rows not None, int64_t start, int64_t end, int64_t effort=0, Relation faults=None):
        self.rows, self.start, self.end, self.effort, self.faults = rows, start, end, effort, faults

    cdef int go_on(self, Machine machine, const Cell* values) except -1:
        """Answer a call that it subsumes."""
        if self.rows.records is None or self.rows.rows <= SHORT_LOG:
            return go_on_with(machine, self.rows, self.faults, values)
        self.partitions = self.partitions or Partitions(self.rows)
        return go_on_with(machine, self.partitions.rows_for(machine, values), self.faults, values)


cdef class Memo:
    """The finished results of one predicate.

    A key ends in a word with a bit for each argument that is a variable of its own. Other calls are looked up with
    those arguments left open as well, which finds the results that subsume them.
    """

    def __init__(self, str name, Py_ssize_t arity):
        self.name, self.arity, self.results, self.patience = name, arity, {}, -1

    def __dealloc__(self):
        free_vector(&self.patterns)

    def clear(self):
        self.results, self.patterns.size, self.is_fallible, self.prospects = {}, 0, False, None

    cpdef put(self, bytes key, Result result):
        cdef uint64_t pattern = 0
        memcpy(&pattern, <char*>key + len(key) - 8, 8)
        self.results[key] = result
        if pattern and pattern not in [self.patterns.items[i] for i in range(self.patterns.size)]:
            push(&self.patterns, pattern)

    @property
    def has_general_result(self):
        """Whether one is for a call that binds no argument."""
        patterns = [0, *[self.patterns.items[i] for i in range(self.patterns.size)]]
        return (1 << <object>self.arity) - 1 in patterns

    def key(self, Bridge bridge not None, goal):
        return key_of(bridge.heap, goal_arguments(bridge.cell(goal)), self.arity)

    def arguments(self, Heap heap not None, bytes key):
        """The arguments of the call that a key stands for."""
        cdef Cell* cells = key_arguments(heap, key, self.arity)
        cdef Bridge bridge = Bridge(heap)
        return tuple([bridge.term(cells[i]) for i in range(self.arity)])

    cdef Result find(self, Heap heap, bytes key, const Cell* values, int64_t start, int64_t end):
        """A result that subsumes the call and covers the instants, or None. One with faults serves only its own."""
        cdef Result result = self.results.get(key)
        cdef Py_ssize_t i, pattern = 0
        cdef Cell* general
        cdef bint is_open
        while result is None or start < result.start or result.end < end or (pattern and result.faults is not None):
            if pattern == self.patterns.size:
                return None
            general = claim(heap, self.arity)
            for i in range(self.arity):
                is_open = i < PATTERN_BITS and self.patterns.items[pattern] >> i & 1
                general[i] = new_variable(heap) if is_open else values[i]
            result = self.results.get(key_of(heap, general, self.arity))
            pattern += 1
        return result


cdef bytes key_of(Heap heap, const Cell* values, Py_ssize_t count):
    """Constraints are no part of a key: they are checked when an answer is unified with the call."""
    cdef Vector attributed = Vector(NULL, 0, 0)
    cdef uint64_t pattern = 0
    cdef Py_ssize_t i
    encode(heap, values, count)
    try:
        for i in range(heap.variables.size):
            if tag(heap.variables.items[i]) == ATTRIBUTED:
                push(&attributed, heap.variables.items[i])
                address(heap.variables.items[i])[0] = <Cell>address(heap.variables.items[i])
        if attributed.size:
            encode(heap, values, count)
    finally:
        for i in range(attributed.size):
            address(attributed.items[i])[0] = attributed.items[i]
        free_vector(&attributed)
    for i in range(min(count, <Py_ssize_t>PATTERN_BITS)):
        pattern |= <uint64_t>is_variable(deref(values[i])) << i
    push(&heap.tokens, pattern)
    return (<char*>heap.tokens.items)[:8 * heap.tokens.size]


cdef Cell* key_arguments(Heap heap, bytes key, Py_ssize_t count) except NULL:
    return decode(heap, <const Cell*><char*>key, len(key) // 8 - 1, count)


cdef class Subgoal(Held):
    """A call that is being solved. `log` has its answers, and `earlier` the first `indexed` of them, merged."""

    cdef readonly Memo memo
    cdef readonly bytes key
    cdef readonly int64_t start, end
    cdef readonly int64_t began        # the machine's effort at the time
    cdef TimelineTable table           # the best degrees so far, which decide whether an answer is new
    cdef Relation earlier, log         # like the tables, they are gone once it is solved
    cdef TimelineTable faults          # None, unless it is guarded
    cdef Result result                 # once it is solved
    cdef Vector logged_in              # for each row of the log, the latest round of any subgoal at the time
    cdef Py_ssize_t round, last_round  # the second is 0 if there was none, or it was for fewer instants
    cdef Choice* bottom                # the alternative that ends the round
    cdef Py_ssize_t place              # in `Tabling.stack`
    cdef Py_ssize_t oldest_needed      # the lowest place that it depends on; at most `place`, and it never rises
    cdef Py_ssize_t patience           # what is left of its memo's
    cdef Py_ssize_t indexed
    cdef Py_ssize_t readers            # how many reads of unfinished tables its rounds have begun and not ended
    cdef bint has_run                  # a round of it has begun during the current round of its leader
    cdef bint was_read_to_end          # since its round began, so that a further answer comes too late
    cdef bint is_stale                 # a reader has missed answers, or has asked for more instants
    cdef bint is_outdated              # `earlier` lacks answers from before this round
    cdef bint is_nonlinear             # once set, it stays
    cdef bint is_dropped               # see `Tabling.drop`

    def __dealloc__(self):
        free_vector(&self.logged_in)

    @property
    def needs_older(self):
        return self.oldest_needed < self.place


cdef class Tabling:
    """One machine's unfinished subgoals, oldest first."""

    cdef readonly list stack           # each subgoal is at its `place`
    cdef readonly list running         # those that are within a round, the innermost last
    cdef readonly dict active          # exactly the subgoals of `stack`, by (memo, key)
    cdef public set foreign            # memos, and (memo, key) pairs
    cdef public Py_ssize_t below       # how many subgoals its lenders have unfinished
    cdef readonly Py_ssize_t rounds    # how many have begun, which also numbers them
    cdef public Py_ssize_t hits        # calls that found a finished result
    cdef public object restless        # a memo whose patience has run out, for the search to act on

    def __init__(self):
        self.stack, self.running, self.active, self.foreign = [], [], {}, set()

    def use_finished(self, Machine machine not None):
        """Stop solving the oldest call whose table has come from elsewhere, unless older ones depend on its run."""
        cdef Subgoal subgoal
        cdef Result result
        cdef Py_ssize_t at, needed = len(self.stack), chosen = -1
        for at in reversed(range(len(self.running))):
            subgoal = self.running[at]
            needed, result = min(needed, subgoal.oldest_needed), subgoal.memo.results.get(subgoal.key)
            if needed == subgoal.place and subgoal.bottom <= machine.choice and subgoal.bottom.ends_search:
                if result is not None and result.start <= subgoal.start and subgoal.end <= result.end:
                    chosen = at
        if chosen >= 0:
            self.drop(machine, chosen)
            fail_next(machine)

    cdef int drop(self, Machine machine, Py_ssize_t at) except -1:
        """Once the machine fails, a running subgoal is forgotten, and its call is made again."""
        cdef Subgoal subgoal = self.running[at]
        del self.running[at + 1:]
        subgoal.is_dropped, machine.choice, machine.boundary = True, subgoal.bottom, subgoal.bottom.top
        return 0

    cdef int leave(self, Py_ssize_t place) except -1:
        """Take the subgoals from this place on off the stack."""
        cdef Subgoal subgoal
        while len(self.stack) > place:
            subgoal = self.stack.pop()
            del self.active[subgoal.memo, subgoal.key]
        return 0


cdef inline Tabling tabling_of(Machine machine):
    return machine.owner.tabling


cdef inline Memo memo_of(Cell goal):
    return code_of(principal(deref(goal))).origin.memo


cdef inline const Cell* goal_arguments(Cell goal) noexcept:
    return address(deref(goal)) + 2  # past the header and the link to the next frame


cdef int check_stratum(Machine machine, Tabling tabling, Subgoal subgoal) except -1:
    """The scope's stratum says how many subgoals were unfinished where the innermost negation began."""
    cdef Cell scope = machine.context.scope
    if scope != NIL and tabling.below + subgoal.place < small_value(deref(arguments(scope)[SCOPE_STRATUM])):
        running = [member for member in tabling.running if (<Subgoal>member).place >= subgoal.place]
        cycle = dict.fromkeys([(<Subgoal>member).memo for member in [subgoal, *running]])
        raise error("cycle_error", [indicator(memo.name, memo.arity) for memo in cycle])
    return 0


cdef int memo_call(Machine machine, Cell* args) except -1:
    """Goal: go on with its finished result, read its unfinished subgoal, or solve it."""
    cdef Tabling tabling = tabling_of(machine)
    cdef Cell goal = deref(args[0])
    cdef Memo memo = memo_of(goal)
    cdef bytes key = key_of(machine, goal_arguments(goal), memo.arity)
    cdef Context* context = &machine.context
    cdef Result result = memo.find(machine, key, goal_arguments(goal), context.start, context.end)
    if result is not None:
        tabling.hits += 1
        return result.go_on(machine, goal_arguments(goal))
    if tabling.foreign and (memo in tabling.foreign or (memo, key) in tabling.foreign):
        return leave_to_lender(machine, args)
    cdef Subgoal subgoal = tabling.active.get((memo, key))
    if subgoal is None:
        subgoal = tabling.active[memo, key] = Subgoal.__new__(Subgoal)
        subgoal.memo, subgoal.key, subgoal.patience = memo, key, memo.patience
        subgoal.began = machine.effort()
        subgoal.table = TimelineTable.__new__(TimelineTable, memo.arity)
        subgoal.log = Relation.__new__(Relation, memo.arity, subgoal.table.records)
        subgoal.faults = TimelineTable.__new__(TimelineTable, 1) if memo.is_fallible else None
        subgoal.start, subgoal.end = context.start, context.end
        if tabling.stack or key in memo.results:  # More instants are likely to be asked for.
            subgoal.start = min(context.start, context.horizon_start)
            subgoal.end = max(context.end, context.horizon_end)
        subgoal.place = subgoal.oldest_needed = len(tabling.stack)
        tabling.stack.append(subgoal)
    else:
        check_stratum(machine, tabling, subgoal)
        if context.start < subgoal.start:
            subgoal.start, subgoal.is_stale, subgoal.round = PAST, True, 0
        if context.end > subgoal.end:
            subgoal.end, subgoal.is_stale, subgoal.round = FUTURE, True, 0
    args[0], args[1] = machine.hold(subgoal), goal
    if subgoal.has_run:
        depend(tabling, subgoal)
        return then_call(machine, machine.helper("$consume"), args)
    args[2] = new_frame(machine, principal(goal), key_arguments(machine, key, memo.arity), memo.arity)
    address(args[2])[1] = NIL
    return then_call(machine, machine.helper("$solve"), args)


cdef int leave_to_lender(Machine machine, Cell* args) except -1:
    """Whatever is being solved here needs the foreign call, and so its predicates are foreign too."""
    cdef Tabling tabling = tabling_of(machine)
    if not tabling.running:
        then_call(machine, machine.helper("$memo"), args)
        return then_call(machine, machine.helper("$hand_in"), args)
    tabling.foreign.update([memo for memo, _ in tabling.active])
    tabling.drop(machine, 0)
    return False


cdef void depend(Tabling tabling, Subgoal subgoal) noexcept:
    """The innermost running subgoal now needs whatever this one needs."""
    cdef Subgoal caller
    if tabling.running:
        caller = tabling.running[-1]
        caller.oldest_needed = min(caller.oldest_needed, subgoal.oldest_needed)


cdef int begin_round(Machine machine, Cell* args) except -1:
    """Subgoal. A round is for all its instants and any degree, so that the result serves other callers too."""
    cdef Subgoal subgoal = held(machine, args[0])
    cdef Tabling tabling = tabling_of(machine)
    tabling.rounds += 1
    subgoal.round, subgoal.last_round, subgoal.bottom = tabling.rounds, subgoal.round, machine.choice
    subgoal.has_run, subgoal.was_read_to_end, subgoal.is_stale = True, False, False
    subgoal.is_outdated = subgoal.indexed < subgoal.log.rows
    subgoal.is_nonlinear |= subgoal.readers > 0  # One was cut off.
    tabling.running.append(subgoal)
    machine.choice.ends_search = True
    machine.context = Context(
        subgoal.start, subgoal.end, 1, 0, 0, subgoal.start, subgoal.end, machine.context.scope, 0
    )
    return True


cdef int end_round(Machine machine, Cell* args) except -1:
    """Fails if the subgoal leads a cycle that needs another round."""
    cdef Tabling tabling = tabling_of(machine)
    cdef Subgoal member, other, subgoal = tabling.running.pop()
    if subgoal.is_dropped:
        tabling.leave(subgoal.place)
        return True
    if subgoal.oldest_needed < subgoal.place:
        depend(tabling, subgoal)
        return True
    members = tabling.stack[subgoal.place:]
    for member in members:
        if member.has_run and member.is_stale:
            for other in members:
                other.has_run = False
            return False
    effort = (machine.effort() - subgoal.began) // len(members)
    for member in members:
        if member.has_run:
            rows = member.table.seal(machine, member.start, member.end)
            member.result = Result(rows, member.start, member.end, effort, faults_so_far(machine, member))
            member.table = member.faults = member.log = member.earlier = None
            member.memo.put(member.key, member.result)
    tabling.leave(subgoal.place)
    return True


cdef int abandon(Machine machine, Cell* args) except -1:
    """Subgoal, whose round has thrown. Fails if the call is to be made again, guarded."""
    cdef Tabling tabling = tabling_of(machine)
    cdef Subgoal subgoal = held(machine, args[0])
    while subgoal in tabling.running:
        tabling.running.pop()
    tabling.leave(subgoal.place)
    subgoal.is_dropped = subgoal.start < subgoal.end and subgoal.faults is None
    subgoal.memo.is_fallible |= subgoal.is_dropped
    return not subgoal.is_dropped


cdef int is_guarded(Machine machine, Cell* args) except -1:
    return (<Subgoal>held(machine, args[0])).faults is not None


cdef int add_fault(Machine machine, Cell* args) except -1:
    """Subgoal, Fault. A new one may concern any reader."""
    cdef Subgoal subgoal = held(machine, args[0])
    subgoal.is_stale |= improved_track(machine, subgoal.faults, args + 1) >= 0
    return False


cdef Relation faults_so_far(Machine machine, Subgoal subgoal):
    if subgoal.faults is None or subgoal.faults.size == 0:
        return None
    return rows_of(subgoal.faults)


cdef int fault(Machine machine, Cell* args) except -1:
    cdef Relation faults = faults_so_far(machine, held(machine, args[0]))
    return faults is not None and machine.scan(faults, args + 1)


cdef int raise_timeline(Steps* steps, int64_t start, int64_t end, double degree) except -1:
    """Make a timeline at least so true on an interval. False if it was already."""
    cdef Py_ssize_t middle, last, first = 0, high = steps.size
    cdef int64_t covered_until = start
    cdef Steps merged = Steps(NULL, 0, 0)
    if steps.size == 0 or steps.items[steps.size - 1].end < start:
        add_step(steps, start, end, degree)
        return True
    while first < high:
        middle = (first + high) >> 1
        if steps.items[middle].end < start:
            first = middle + 1
        else:
            high = middle
    last = first
    while last < steps.size and steps.items[last].start <= covered_until:
        if steps.items[last].degree < degree - TOLERANCE:
            break
        if steps.items[last].end >= end:
            return False
        covered_until, last = steps.items[last].end + 1, last + 1
    while last < steps.size and steps.items[last].start <= end:
        last += 1
    first, last = max(first - 1, 0), min(last + 1, steps.size)
    try:
        for middle in range(first, last):
            add_step(&merged, steps.items[middle].start, steps.items[middle].end, steps.items[middle].degree)
        add_step(&merged, start, end, degree)
        envelope(&merged)
        if steps.size + merged.size > steps.capacity:
            reserve_steps(steps, 2 * (steps.size + merged.size))
        memmove(steps.items + first + merged.size, steps.items + last, (steps.size - last) * sizeof(Step))
        memcpy(steps.items + first, merged.items, merged.size * sizeof(Step))
        steps.size += merged.size - (last - first)
    finally:
        free_steps(&merged)
    return True


cdef Py_ssize_t improved_track(Heap heap, TimelineTable table, const Cell* values) except -2:
    """Add the derivation to its binding's track. The result is that track, or -1 if no degree rose."""
    cdef Py_ssize_t track = table.track(heap, values)
    if not raise_timeline(table.timeline(track), heap.context.start, heap.context.end, heap.context.degree):
        return -1
    table.tracks[track].settled = table.tracks[track].steps.size
    return track


cdef int answer(Machine machine, Cell* args) except -1:
    """Subgoal, Goal: log the derivation if it raises a degree, and fail."""
    cdef Subgoal subgoal = held(machine, args[0])
    if subgoal.patience == 0:
        tabling_of(machine).restless = subgoal.memo
        return False
    cdef Py_ssize_t row, track = improved_track(machine, subgoal.table, goal_arguments(args[1]))
    if track >= 0:
        row = subgoal.log.add_row(machine.context.start, machine.context.end, machine.context.degree)
        subgoal.log.columns[row] = track
        push(&subgoal.logged_in, tabling_of(machine).rounds)
        subgoal.is_stale |= subgoal.was_read_to_end
        subgoal.patience -= 1
    return False


cdef int improves(Machine machine, Cell* args) except -1:
    return improved_track(machine, held(machine, args[0]), arguments(deref(args[1]))) >= 0


cdef int is_solved(Machine machine, Cell* args) except -1:
    return (<Subgoal>held(machine, args[0])).result is not None


cdef int is_dropped(Machine machine, Cell* args) except -1:
    return (<Subgoal>held(machine, args[0])).is_dropped


cdef inline bint asks_for_little(Machine machine, Subgoal subgoal) noexcept:
    cdef uint64_t asked = <uint64_t>machine.context.end - <uint64_t>machine.context.start
    return asked < (<uint64_t>subgoal.end - <uint64_t>subgoal.start) // <uint64_t>SMALL_PART


cdef Relation rows_of(TimelineTable table):
    """A new relation, since readers may still be scanning an older one."""
    cdef Relation rows = Relation.__new__(Relation, table.arity, table.records)
    cdef Py_ssize_t track, row
    cdef Step step
    for track in range(table.size):
        for step in table.tracks[track].steps.items[:table.tracks[track].steps.size]:
            row = rows.add_row(step.start, step.end, step.degree)
            rows.columns[row] = track
    return rows


cdef int begin_reading(Machine machine, Cell* args) except -1:
    """Subgoal, NeedsEarlier, Row: which of an unfinished subgoal's answers the running one has to read."""
    cdef Subgoal subgoal = held(machine, args[0]), reader = tabling_of(machine).running[-1]
    cdef Choice* choice = machine.choice
    cdef Py_ssize_t row = subgoal.log.rows
    reader.is_nonlinear |= reader.readers > 0 or machine.context.scope != reader.bottom.context.scope
    reader.readers += 1
    while not reader.is_nonlinear and choice > reader.bottom:
        reader.is_nonlinear, choice = choice.ends_search, choice - 1
    cdef bint needs_earlier = reader.is_nonlinear or reader.last_round == 0 or asks_for_little(machine, subgoal)
    if needs_earlier:
        if subgoal.is_outdated:
            subgoal.earlier, subgoal.indexed, subgoal.is_outdated = rows_of(subgoal.table), subgoal.log.rows, False
        row = subgoal.indexed
    while not needs_earlier and row and <Py_ssize_t>subgoal.logged_in.items[row - 1] >= reader.last_round:
        row -= 1
    return unify(machine, args[1], small(needs_earlier)) and unify(machine, args[2], small(row))


cdef int end_reading(Machine machine, Cell* args) except -1:
    (<Subgoal>tabling_of(machine).running[-1]).readers -= 1
    return False


cdef int earlier_answers(Machine machine, Cell* args) except -1:
    cdef Subgoal subgoal = held(machine, args[0])
    if subgoal.result is not None:
        return subgoal.result.go_on(machine, goal_arguments(args[1]))
    return subgoal.earlier is not None and machine.scan(subgoal.earlier, goal_arguments(args[1]))


cdef int is_logged(Machine machine, Cell* args) except -1:
    """Subgoal, Row, Size. The log has no index, so a call for a few instants leaves a long one to the next round."""
    cdef Subgoal subgoal = held(machine, args[0])
    cdef Py_ssize_t row = small_value(deref(args[1]))
    if row == subgoal.indexed and subgoal.log.rows - row > SHORT_LOG and asks_for_little(machine, subgoal):
        subgoal.is_stale = True
        return False
    subgoal.was_read_to_end |= row == subgoal.log.rows
    return row < subgoal.log.rows and unify(machine, args[2], small(subgoal.log.rows))


cdef inline int scan_log(Machine machine, Relation log, const Cell* bounds, const Cell* values) except -1:
    cdef Selection rows = Selection(NULL, small_value(deref(bounds[0])), small_value(deref(bounds[1])), NIL)
    return machine.scan_selection(log, values, &rows)


cdef int logged_answers(Machine machine, Cell* args) except -1:
    return scan_log(machine, (<Subgoal>held(machine, args[0])).log, args + 1, goal_arguments(args[3]))


cdef int bag_rows(Machine machine, Cell* args) except -1:
    return scan_log(machine, held(machine, args[0]), args + 1, args + 3)


cdef int bag_size(Machine machine, Cell* args) except -1:
    return unify(machine, args[1], small((<Relation>held(machine, args[0])).rows))


cdef int unfinished(Machine machine, Cell* args) except -1:
    cdef Tabling tabling = tabling_of(machine)
    return unify(machine, args[0], small(tabling.below + len(tabling.stack)))


cdef int recall(Machine machine, Cell* args) except -1:
    """Goal, Result: the finished result for a goal, if there is one."""
    cdef Memo memo = memo_of(args[0])
    cdef bytes key = key_of(machine, goal_arguments(args[0]), memo.arity)
    cdef Result result = memo.find(machine, key, goal_arguments(args[0]), machine.context.start, machine.context.end)
    return result is not None and unify(machine, args[1], machine.hold(result))


cdef int recalled_answers(Machine machine, Cell* args) except -1:
    return (<Result>held(machine, args[0])).go_on(machine, goal_arguments(args[1]))


cdef int fingerprint(Machine machine, Cell* args) except -1:
    """Equal for calls of one predicate that are variants, at the same instants. It holds in any process."""
    from hashlib import blake2b

    cdef Cell parts[3]
    parts[:] = [args[0], instant_cell(machine, machine.context.start), instant_cell(machine, machine.context.end)]
    cdef bytes key = key_of(machine, parts, 3)
    try:
        key = pack_key(machine, key, 3, machine.owner.codec)[0]
    except DataError:
        pass
    return unify(machine, args[1], machine.number(int.from_bytes(blake2b(key, digest_size=8).digest(), signed=True)))


register("$memo", 1, <void*>memo_call)
register("$begin_round", 1, <void*>begin_round, True)
register("$end_round", 0, <void*>end_round, True)
register("$abandon", 1, <void*>abandon, True)
register("$is_guarded", 1, <void*>is_guarded, True)
register("$add_fault", 2, <void*>add_fault)
register("$fault", 2, <void*>fault)
register("$answer", 2, <void*>answer)
register("$improves", 2, <void*>improves)
register("$is_solved", 1, <void*>is_solved, True)
register("$begin_reading", 3, <void*>begin_reading, True)
register("$end_reading", 1, <void*>end_reading, True)
register("$earlier_answers", 2, <void*>earlier_answers)
register("$is_dropped", 1, <void*>is_dropped, True)
register("$is_logged", 3, <void*>is_logged, True)
register("$logged_answers", 4, <void*>logged_answers)
register("$bag_rows", 4, <void*>bag_rows)
register("$bag_size", 2, <void*>bag_size, True)
register("$unfinished", 1, <void*>unfinished, True)
register("$recall", 2, <void*>recall, True)
register("$recalled_answers", 2, <void*>recalled_answers)
register("$fingerprint", 2, <void*>fingerprint)
