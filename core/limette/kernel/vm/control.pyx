"""Control: calling a term, cutting, scanning rows and throwing.

Cut and throw act instant by instant. An alternative that is open for more instants than the cut reaches stays, with a
mask of the instants that it has lost. Masks count instants as the query does, without the offsets of `next` and `prev`.

A *guard* is an alternative that calls `$clean_up`. A cut or a throw that would discard one runs its cleanup first, and
is then tried again.
"""

from limette.kernel.time.timeline cimport FUTURE, shifted
from limette.kernel.memory.bridge cimport to_term
from limette.kernel.memory.heap cimport CYCLE_MARGIN, DEAD, ROWS, claim, held, new_struct
from limette.kernel.memory.masks cimport Mask
from limette.kernel.memory.records cimport Records
from limette.kernel.memory.stretches cimport may_end_sooner
from limette.kernel.facts.indexes cimport row_at, select
from limette.kernel.facts.sieves cimport SIEVE_BATCH, sieve_ahead, sift
from limette.kernel.vm.store cimport Procedure, register

from limette.base.error_terms import error, type_error

cdef enum:
    BATCH_GROWTH = 8
    TRIALS_PER_INFERENCE = 4

# The variables of a `$leave_catch` frame: the handler state, and the barrier just below the handler's alternative.
cdef enum:
    CATCH_STATE = 2
    CATCH_BARRIER = 3


class Uncaught(Exception):
    """A thrown term that no `catch/3` took. It ends the search."""

    def __init__(self, ball):
        self.ball = ball


cdef class Balls(Relation):
    """What has been thrown to one handler, each with its instants and its backtrace."""
    cdef readonly list backtraces

    def __init__(self, Py_ssize_t arity, Records records):
        self.backtraces = []


cdef class Control(Heap):
    def __init__(self, Store store not None):
        Heap.__init__(self, store.constants.symbols)
        self.store = store
        self.backtrace = []

    cdef Dispatch* helper(self, str name) except NULL:
        """A procedure that the kernel calls itself."""
        return &(<Procedure>self.store.helpers[name]).dispatch

    cdef int call(self, Cell module, Cell goal, const Cell* extra, Py_ssize_t count) except -1:
        """Make `goal`, with `count` more arguments, the next thing to do."""
        cdef Py_ssize_t size = 0
        cdef Cell name
        cdef Cell pair[2]
        goal = deref(goal)
        while principal(goal) == functor(QUALIFIER, 2) and tag(deref(arguments(goal)[0])) in (ATOM, OBJECT):
            module, goal = deref(arguments(goal)[0]), deref(arguments(goal)[1])
            size += 1
            if size > self.top - self.base + CYCLE_MARGIN:
                raise error("representation_error", "acyclic_term")
        if tag(principal(goal)) == FRAME and count == 0:
            self.continuation = new_frame(self, principal(goal), address(goal) + FRAME_VARIABLES, arity(goal) - 1)
            return True
        if tag(goal) == ATOM and goal != NIL:
            name, size = goal, 0
        elif tag(principal(goal)) == FUNCTOR:
            name, size = functor_name(principal(goal)), arity(goal)
        else:
            raise type_error("callable", to_term(self, goal)).blame("call", count + 1)
        if size + count > MAX_ARITY:
            raise error("representation_error", "max_arity")
        cdef Cell* cells = claim(self, FRAME_VARIABLES + size + count)
        cdef Dispatch* callee = self.store.callable(module, functor(name, size + count))
        if size:
            memcpy(cells + FRAME_VARIABLES, arguments(goal), 8 * size)
        if count:
            memcpy(cells + FRAME_VARIABLES + size, extra, 8 * count)
        if callee != NULL:
            cells[0], cells[FRAME_PARENT] = callee.frame, self.continuation
            self.continuation = pointer(STRUCT, cells)
            return True
        cells[1] = functor(name, size + count)
        pair[0], pair[1] = module, pointer(STRUCT, cells + 1) if size + count else name
        return then_call(self, self.helper("$compile_and_call"), pair)

    cdef int cut_partly(self, Choice* barrier) except -1:
        """Kill the alternatives that lie within the current instants, and mask these instants in the others."""
        cdef int64_t start = shifted(self.context.start, -self.context.offset)
        cdef int64_t end = shifted(self.context.end, -self.context.offset)
        cdef Choice* choice = self.choice
        while choice > barrier:
            if (
                shifted(choice.context.start, -choice.context.offset) >= start
                and shifted(choice.context.end, -choice.context.offset) <= end
            ):
                choice.kind = DEAD
            if choice.kind != DEAD:
                if choice.mask == 0:
                    choice.mask = self.hold(Mask())
                (<Mask>held(self, choice.mask)).add(start, end)
            elif choice == self.choice:
                pop_choice(self)
            choice -= 1
        return 0

    cdef Choice* guard_above(self, Choice* barrier) except? NULL:
        """The newest guard that a cut to `barrier` would discard, or NULL."""
        cdef Cell header = self.helper("$clean_up").frame
        self.guard = min(self.guard, self.choice)
        while self.guard > barrier:
            if self.guard.kind == BRANCH and principal(self.guard.frame) == header:
                return self.guard
            self.guard -= 1
        return NULL

    cdef int clean_up(self, Choice* guard) except -1:
        """Drop a guard, and make its cleanup the next thing to do."""
        then_call(self, self.helper("$clean_up"), address(guard.frame) + FRAME_VARIABLES)
        return drop_guard(self, guard)

    cdef int unmask(self) except -1:
        """Make the newest alternative one without a mask: its first stretch of instants, above the rest of it."""
        cdef Choice* choice = self.choice
        cdef int64_t offset = choice.context.offset
        cdef int64_t start = shifted(choice.context.start, -offset), end = shifted(choice.context.end, -offset)
        if not (<Mask>held(self, choice.mask)).first_gap(&start, &end):
            choice.kind, choice.mask = DEAD, 0
            return 0
        start, end = shifted(start, offset), shifted(end, offset)
        if end < choice.context.end and end < FUTURE - 1:
            choice[1] = choice[0]
            choice.context.start = end + 1
            choice = self.choice = choice + 1
        choice.context.start, choice.context.end, choice.mask = start, end, 0
        return 0

    cdef int mask_row(self, Cell mask) except -1:
        """A row of a masked scan has matched: leave its instants as an alternative with the same mask."""
        push_choice(self, BRANCH, self.continuation).mask = mask
        return 0

    cdef int scan(self, Relation relation, const Cell* values) except -1:
        cdef Selection rows
        cdef Cell sieve = sieve_ahead(self.continuation)
        if sieve and not may_end_sooner(&self.context):
            return scan_sieved(self, relation, values, 0, small_value(address(sieve)[SIEVE_BATCH]) or relation.rows + 1)
        select(self, relation, values, &rows)
        return self.scan_selection(relation, values, &rows)

    cdef int scan_selection(self, Relation relation, const Cell* values, Selection* rows) except -1:
        """Match the only row, or leave them all as an alternative and fail into it."""
        if rows.position >= rows.limit:
            return False
        if rows.position + 1 == rows.limit:
            return match_row(self, relation, row_at(rows.order, rows.position), values)
        cdef Cell* cells = claim(self, ROW_ARGUMENTS + relation.arity)
        cells[0], cells[FRAME_PARENT] = functor(TUPLE, ROW_ARGUMENTS - 1 + relation.arity), self.continuation
        cells[ROW_RELATION], cells[ROW_ORDER] = self.hold(relation), rows.blob
        memcpy(cells + ROW_ARGUMENTS, values, 8 * relation.arity)
        cdef Choice* choice = push_choice(self, ROWS, pointer(STRUCT, cells))
        choice.source, choice.cursor = <void*>relation, rows.order
        choice.position, choice.limit = rows.position, rows.limit
        return False

    cdef int note_backtrace(self) except -1:
        """Keep the addresses of the running instruction and the nearest frames, to say where an error arose."""
        cdef Cell frame = self.continuation
        self.backtrace = [<size_t>self.caller]
        while frame != NIL and len(self.backtrace) < BACKTRACE_FRAMES:
            self.backtrace.append(payload(principal(frame)))
            frame = deref(address(frame)[FRAME_PARENT])
        return 0

    cdef int throw(self, Cell ball) except -1:
        """Leave the ball with the innermost `catch/3`, cut back to that, and fail into its handler."""
        cdef Cell pair[2]
        cdef Cell frame = self.continuation, catch_header = self.helper("$leave_catch").frame
        while frame != NIL and principal(frame) != catch_header:
            frame = deref(address(frame)[FRAME_PARENT])
        cdef Choice* guard = self.guard_above(
            self.choices if frame == NIL else barrier_choice(self, address(frame)[CATCH_BARRIER])
        )
        if guard != NULL:
            pair[0], pair[1] = address(guard.frame)[FRAME_VARIABLES], ball
            then_call(self, self.helper("$unwind"), pair)
            return drop_guard(self, guard)
        if frame == NIL:
            raise Uncaught(to_term(self, ball))
        cdef Cell* state = arguments(deref(address(frame)[CATCH_STATE]))
        cdef Choice* handler = barrier_choice(self, address(frame)[CATCH_BARRIER]) + 1
        cdef Choice* choice = handler + 1
        while choice <= self.choice and not choice.ends_search:
            choice += 1
        if choice <= self.choice:  # The error spoils the whole nested search.
            self.context, self.choice, self.boundary = choice.context, choice - 1, choice[-1].top
        # At the first throw, the handler state becomes a relation of balls, each with the instants that threw it.
        if tag(state[0]) != HANDLE:
            state[0] = self.hold(Balls(1, Records()))  # Not trailed: it has to outlive the failure.
        cdef int64_t distance = handler.context.offset - self.context.offset
        cdef int64_t start = shifted(self.context.start, distance), end = shifted(self.context.end, distance)
        (<Relation>held(self, state[0])).add_record(self, &ball, start, end, 1)
        (<Balls>held(self, state[0])).backtraces.append(self.backtrace)
        cut(self, handler)
        return False


cdef int drop_guard(Control control, Choice* guard) except -1:
    guard.kind = DEAD
    if guard == control.choice:
        pop_choice(control)
    return True


cdef int scan_sieved(Control control, Relation relation, const Cell* values, uint32_t from_row, size_t most) except -1:
    """Scan up to `most` rows that pass the sieve in the continuation. Any later ones wait as an alternative."""
    cdef Selection rows
    cdef Cell later[4]
    cdef Cell continuation = control.continuation
    cdef int trials = sift(control, relation, values, sieve_ahead(continuation), from_row, most, &rows)
    control.fuel -= trials // TRIALS_PER_INFERENCE
    if trials and rows.limit == most:
        later[0], later[1] = control.hold(relation), new_struct(control, functor(TUPLE, relation.arity), values)
        later[2], later[3] = small(rows.order[most - 1] + 1), small(BATCH_GROWTH * most)
        then_call(control, control.helper("$sift_on"), later)
        push_choice(control, BRANCH, control.continuation)
        control.continuation = continuation
    return control.scan_selection(relation, values, &rows)


cdef int sift_on(Control control, Cell* args) except -1:
    """Rows, Values, From, Most."""
    cdef const Cell* values = arguments(deref(args[1]))
    return scan_sieved(control, held(control, args[0]), values, small_value(args[2]), small_value(args[3]))


register("$sift_on", 4, <void*>sift_on)
