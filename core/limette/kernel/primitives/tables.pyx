"""Primitives for nested searches: gathering derivations, sweeping their timelines, and going on from the results.

A nested search runs a goal to its end in one branch of a disjunction, and adds each derivation to a timeline table or
a bag, which backtracking leaves alone. The other branch then reads that. A table keeps the best degree for each
binding and instant. A bag keeps every derivation, in order.

An operator is given as `'$'(Kind, First, Last, Parameter)`. Its kind is a `Sweep`, and it looks at the offsets from
First to Last. The library's side is in `builtins/library/windows.lim` and `sets.lim`.
"""

from libc.stdint cimport int64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport Cell, arguments, arity, deref, is_variable, payload, real, small, small_value
from limette.kernel.memory.heap cimport Context, claim, held, new_list
from limette.kernel.memory.records cimport Records, encode
from limette.kernel.memory.unification cimport unify
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.tabling.trails cimport Trail
from limette.kernel.time.sweeps cimport ranked, since, sometime, throughout, until
from limette.kernel.time.timeline cimport FUTURE, PAST, Step, Steps, add_step, clip, free_steps, shifted
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

cdef enum:
    BATCH_CELLS = 1 << 18  # of answers that wait for the end of the slice


cpdef enum Sweep:
    COLLECT     # the operand's timelines as they are
    SOMETIME    # `?`: the greatest degree in the window
    THROUGHOUT  # `!`: the least
    RANKED      # `k%`: the parameter says which largest
    SINCE       # the parameter is the left operand, and the offsets are distances into the past
    UNTIL       # the same into the future
    INITIALLY   # `init`: the degree at instant 0


# What the library calls them, in the same order.
cdef tuple SWEEP_NAMES = ("collect", "sometime", "throughout", "ranked", "since", "until", "initially")


cdef struct Operator:
    Sweep kind
    int64_t first
    int64_t last
    Cell parameter
    int64_t start  # the instants that its result is wanted for
    int64_t end


cdef Operator read_operator(Machine machine, const Cell* args) except *:
    """From the arguments Operator, Start, End."""
    cdef Cell* parts = arguments(deref(args[0]))
    return Operator(
        <Sweep>small_value(deref(parts[0])),
        cell_instant(machine, parts[1]),
        cell_instant(machine, parts[2]),
        deref(parts[3]),
        cell_instant(machine, args[1]),
        cell_instant(machine, args[2]),
    )


cdef inline const Cell* values(Cell binding) noexcept:
    return arguments(deref(binding))


cdef inline Py_ssize_t number(Cell cell) noexcept:
    return small_value(deref(cell))


cdef int sweep_name(Machine machine, Cell* args) except -1:
    """Kind, Name: either gives the other."""
    if is_variable(deref(args[0])):
        return unify(machine, args[0], small(SWEEP_NAMES.index(machine.symbols.values[payload(deref(args[1]))])))
    return unify(machine, args[1], machine.symbols.intern(SWEEP_NAMES[number(args[0])]))


cdef bint begin_search(Machine machine, int64_t start, int64_t end) noexcept:
    """The newest alternative is where the search ends."""
    machine.choice.ends_search = True
    machine.context = Context(start, end, 1, machine.context.minimum, 0, start, end, machine.context.scope, 0)
    return start <= end and start != FUTURE and end != PAST


cdef int enter(Machine machine, Cell* args) except -1:
    """Begin the search for an operand, at the instants that the operator looks at."""
    cdef Operator op = read_operator(machine, args)
    if op.kind == INITIALLY:
        return begin_search(machine, 0, 0)
    if op.kind == SINCE:
        op.first, op.last = -op.last, -op.first
    return begin_search(machine, shifted(op.start, op.first), shifted(op.end, op.last))


cdef int new_trail(Machine machine, Cell* args) except -1:
    """Operator, Start, End, Right, Trail."""
    cdef Operator op = read_operator(machine, args)
    cdef Trail trail = Trail(held(machine, args[3]), 1 if op.kind == SINCE else -1, op.last, op.start, op.end)
    return unify(machine, args[4], machine.hold(trail))


cdef int next_part(Machine machine, Cell* args) except -1:
    """Trail, Track, Left."""
    return (<Trail>held(machine, args[0])).go_on(number(args[1]), held(machine, args[2]))


cdef int enter_left(Machine machine, Cell* args) except -1:
    """Begin the search for the left operand of `since` or `until`, in the current part of its trail."""
    cdef Trail trail = held(machine, args[0])
    cdef bint has_instants = begin_search(machine, trail.part.start, trail.part.end)
    machine.context.horizon_start, machine.context.horizon_end = trail.whole.start, trail.whole.end
    return has_instants


cdef int enter_during(Machine machine, Cell* args) except -1:
    """Start, End: begin a search at these instants."""
    return begin_search(machine, cell_instant(machine, args[0]), cell_instant(machine, args[1]))


cdef int enter_here(Machine machine, Cell* args) except -1:
    """Begin a search at the current instants, for any positive degree."""
    machine.choice.ends_search = True
    machine.context.degree, machine.context.minimum = 1, 0
    return True


cdef int new_table(Machine machine, Cell* args) except -1:
    return unify(machine, args[1], machine.hold(TimelineTable.__new__(TimelineTable, arity(deref(args[0])))))


cdef inline int add_to(TimelineTable table, Machine machine, Cell binding) except -1:
    cdef Context* context = &machine.context
    return table.add(table.track(machine, values(binding)), context.start, context.end, context.degree)


cdef int add(Machine machine, Cell* args) except -1:
    add_to(<TimelineTable>held(machine, args[0]), machine, args[1])
    return False


cdef int table_size(Machine machine, Cell* args) except -1:
    cdef TimelineTable table = held(machine, args[0])
    return unify(machine, args[1], small(table.size)) and unify(machine, args[2], small(table.open_tracks))


cdef int track_binding(Machine machine, Cell* args) except -1:
    cdef TimelineTable table = held(machine, args[0])
    cdef Cell* binding = table.records.restore(machine, number(args[1]), table.arity)
    cdef Py_ssize_t i
    for i in range(table.arity):
        if not unify(machine, values(args[2])[i], binding[i]):
            return False
    return True


cdef int is_open(Machine machine, Cell* args) except -1:
    return (<TimelineTable>held(machine, args[0])).tracks[number(args[1])].is_open


cdef int inherit(Machine machine, Cell* args) except -1:
    """Table, Track, Heir, Binding: the binding's track in the heir gets the track's steps."""
    cdef TimelineTable table = held(machine, args[0]), heir = held(machine, args[2])
    cdef Py_ssize_t track = heir.track(machine, values(args[3]))
    if table is not heir or track != number(args[1]):
        heir.add_steps(track, table.timeline(number(args[1])))
    return True


cdef int sweep(const Operator* op, Machine machine, const Steps* operand, Steps* out) except -1:
    if op.kind == SOMETIME:
        sometime(operand, op.first, op.last, out)
    elif op.kind == THROUGHOUT:
        throughout(operand, op.first, op.last, out)
    elif op.kind == RANKED:
        ranked(operand, op.first, op.last, cell_instant(machine, op.parameter), out)
    elif operand.size:
        add_step(out, PAST, FUTURE, operand.items[0].degree)
    return 0


cdef int conclude(Machine machine, Cell* args) except -1:
    """Operator, Start, End, Table, Rows: sweep each track, and seal the table."""
    cdef Operator op = read_operator(machine, args)
    cdef TimelineTable table = held(machine, args[3])
    cdef Steps swept
    cdef Py_ssize_t track
    if op.kind in (SOMETIME, THROUGHOUT, RANKED, INITIALLY):
        for track in range(table.size):
            swept = Steps(NULL, 0, 0)
            try:
                sweep(&op, machine, table.timeline(track), &swept)
                table.tracks[track].steps, swept = swept, table.tracks[track].steps
                table.tracks[track].settled = table.tracks[track].steps.size
            finally:
                free_steps(&swept)
    return unify(machine, args[4], machine.hold(table.seal(machine, op.start, op.end)))


cdef int seal(Machine machine, Cell* args) except -1:
    """Start, End, Table, Rows: the same without a sweep."""
    cdef int64_t start = cell_instant(machine, args[0]), end = cell_instant(machine, args[1])
    return unify(machine, args[3], machine.hold((<TimelineTable>held(machine, args[2])).seal(machine, start, end)))


cdef int connect(Machine machine, Cell* args) except -1:
    """Operator, Start, End, Right, Track, Binding, Left, Result: `since` or `until` for one track of the right."""
    cdef Operator op = read_operator(machine, args)
    cdef Steps* right = (<TimelineTable>held(machine, args[3])).timeline(number(args[4]))
    cdef TimelineTable left = held(machine, args[6]), result = held(machine, args[7])
    cdef Steps swept = Steps(NULL, 0, 0)
    cdef Py_ssize_t track
    encode(machine, values(args[5]), left.arity)
    if op.first == 0 and left.records.find(&machine.tokens) < 0:
        result.add_steps(result.track(machine, values(args[5])), right)
    try:
        for track in range(left.size):
            swept.size = 0
            if op.kind == SINCE:
                since(left.timeline(track), right, op.first, op.last, &swept)
            else:
                until(left.timeline(track), right, op.first, op.last, &swept)
            clip(&swept, op.start, op.end)
            result.add_steps(result.track(machine, left.records.restore(machine, track, left.arity)), &swept)
    finally:
        free_steps(&swept)
    return True


cdef int add_degree_row(Relation rows, int64_t start, int64_t end, double degree) except -1:
    cdef Py_ssize_t row = rows.add_row(start, end, 1)
    rows.columns[row] = real(degree)
    return 0


cdef int steps(Machine machine, Cell* args) except -1:
    """Table, Degree: split the current instants by the degree, 0 included, of a table without variables."""
    cdef TimelineTable table = held(machine, args[0])
    cdef int64_t start = machine.context.start, end = machine.context.end
    if table.size == 0:
        return unify(machine, args[1], real(0))
    cdef Steps* timeline = table.timeline(0)
    cdef Step step
    clip(timeline, start, end)
    table.tracks[0].settled = timeline.size
    if timeline.size == 1 and timeline.items[0].start == start and timeline.items[0].end == end:
        return unify(machine, args[1], real(timeline.items[0].degree))
    cdef Relation rows = Relation.__new__(Relation, 1)
    cdef bint has_rest = True
    for step in timeline.items[:timeline.size]:
        if start < step.start:
            add_degree_row(rows, start, step.start - 1, 0)
        add_degree_row(rows, step.start, step.end, step.degree)
        start, has_rest = shifted(step.end, 1), step.end < end
    if has_rest and start != FUTURE:
        add_degree_row(rows, start, end, 0)
    return machine.scan(rows, args + 1)


cdef int rows(Machine machine, Cell* args) except -1:
    return machine.scan(held(machine, args[0]), values(args[1]))


cdef int new_bag(Machine machine, Cell* args) except -1:
    return unify(machine, args[0], machine.hold(Relation.__new__(Relation, 1, Records.__new__(Records))))


cdef int add_to_bag(Machine machine, Cell* args) except -1:
    cdef Context* context = &machine.context
    (<Relation>held(machine, args[0])).add_record(machine, args + 1, context.start, context.end, context.degree)
    return False


cdef int bag_list(Machine machine, Cell* args) except -1:
    cdef Relation bag = held(machine, args[0])
    cdef Cell* items = claim(machine, bag.rows)
    cdef Py_ssize_t row
    for row in range(bag.rows):
        items[row] = bag.row_cells(machine, row)[0]
    return unify(machine, args[1], new_list(machine, items, bag.rows))


cdef int bag_item(Machine machine, Cell* args) except -1:
    return unify(machine, args[2], (<Relation>held(machine, args[0])).row_cells(machine, number(args[1]))[0])


cdef int bag_is_steady(Machine machine, Cell* args) except -1:
    """Whether every row holds throughout the current instants, so that one list serves for them all."""
    cdef Relation bag = held(machine, args[0])
    cdef Py_ssize_t row
    for row in range(bag.rows):
        if bag.starts[row] > machine.context.start or bag.ends[row] < machine.context.end:
            return False
    return True


cdef int report_answer(Machine machine, Cell* args) except -1:
    cdef Context* context = &machine.context
    cdef Relation answers = machine.results
    answers.add_record(machine, values(args[0]), context.start, context.end, context.degree)
    if machine.answers_one_by_one or (machine.answers_in_batches and answers.records.tokens.size > BATCH_CELLS):
        machine.pause()
    return False


register("$sweep_name", 2, <void*>sweep_name, True)
register("$enter", 3, <void*>enter, True)
register("$trail", 5, <void*>new_trail, True)
register("$next_part", 3, <void*>next_part, True)
register("$enter_left", 1, <void*>enter_left, True)
register("$enter", 2, <void*>enter_during, True)
register("$enter", 0, <void*>enter_here, True)
register("$table", 2, <void*>new_table, True)
register("$add", 2, <void*>add)
register("$table_size", 3, <void*>table_size, True)
register("$binding", 3, <void*>track_binding, True)
register("$is_open", 2, <void*>is_open, True)
register("$inherit", 4, <void*>inherit)
register("$conclude", 5, <void*>conclude, True)
register("$seal", 4, <void*>seal, True)
register("$connect", 8, <void*>connect)
register("$steps", 2, <void*>steps)
register("$rows", 2, <void*>rows)
register("$bag", 1, <void*>new_bag, True)
register("$add_to_bag", 2, <void*>add_to_bag)
register("$bag_list", 2, <void*>bag_list, True)
register("$bag_item", 3, <void*>bag_item, True)
register("$bag_is_steady", 1, <void*>bag_is_steady, True)
register("$report_answer", 1, <void*>report_answer)
