"""The abstract machine.

It descends from Warren's (1983), with continuations as in Tarau's binary Prolog: a frame is an immutable term on the
heap that holds code, the next frame and the variables that are still needed. So the whole state of a paused machine is
its continuation, its context and its alternatives, and last calls need no frame. There are two banks of registers: a
call writes its arguments into the other one, so a clause never overwrites its own. That lets the next clause be tried
without pushing an alternative until the head and guards have matched (shallow backtracking; Carlsson 1989).

Read first `memory/cells.pxd` for terms and frames, `memory/heap.pxd` for the context, the trail and the alternatives,
and `store.pxd` for the instructions. Here come the helpers of `run`, then `run`, then the `Machine` that drives it.
"""

cdef extern from *:
    """
    /* `run` is too large for the C compiler to inline into it by choice. */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """

from libc.stdint cimport uint32_t
from libc.stdlib cimport free, malloc

from limette.kernel.time.timeline cimport TOLERANCE
from limette.kernel.memory.bridge cimport Bridge, to_term
from limette.kernel.memory.garbage cimport collect
from limette.kernel.memory.heap cimport (
    BOTTOM, BRANCH, CLAUSES, DEAD, LENT, ROWS, Choice, Context, Heap, Undo, bind, new_variable, undo,
)
from limette.kernel.memory.stretches cimport may_end_sooner, note_interval
from limette.kernel.memory.unification cimport compare, unify
from limette.kernel.facts.indexes cimport continues, row_at
from limette.kernel.facts.relation cimport Relation
from limette.kernel.vm.arithmetic cimport (
    EQUAL, GREATER, LESS, MINUS, PLUS, TIMES, Function, Shortcut, apply, as_real, compare_values, is_plain, order_of,
    shortcut_result,
)
from limette.kernel.vm.control cimport (
    ROW_ARGUMENTS, barrier_cell, barrier_choice, cut, match_row, narrow, new_frame, pop_choice, push_choice, restore,
    row_order, then_call, weaken,
)
from limette.kernel.vm.store cimport (
    ADD, APPLY, BARRIER_HERE, CLAUSE_BARRIER, COMPARE, CUT, ENTER, EXECUTE, FAIL, GET_LIST, GET_STRUCT, IDENTICAL, JUMP,
    MULTIPLY, NECK, NECK_CUT, PRIMITIVE, PROCEED, PUSH_BRANCH, PUSH_FRAME, PUT_LIST, PUT_STRUCT, PUT_VARIABLE,
    REGISTERS, RELAX, SCAN, SUBTRACT, TYPE_TEST, UNIFY, WEAKEN, Dispatch, Link, Op, Procedure, Store, matching,
)

from limette.base.error_terms import Thrown, domain_error, type_error

cdef enum:
    BLOCK_ROWS = 32       # fewer are not worth a block scan
    RETURNS = 1 << 18     # that end a slice, since deep recursion may return for long without an inference
    REFERENCED_BITS = 64  # the width of `Procedure.referenced`

# Programs of one instruction: `pc = &PROCEEDING` goes on with the continuation.
cdef Cell PROCEEDING = PROCEED
cdef Cell FAILING = FAIL


# The clauses that are left while one's head is being matched, and the state to return to. It stands in for a CLAUSES
# alternative from the call to the neck, and `alternative` is NULL at all other times. Meanwhile the heap's boundary is
# just above `frame`'s room, so that bindings of everything older are trailed.
cdef struct Attempt:
    Link* alternative
    Dispatch* callee
    Cell first_key
    Cell second_key
    Cell* frame  # room for the arguments, in case the alternative has to be pushed
    Undo* trail


# In an operand, the tag REF marks a register and ATTRIBUTED a fresh one (see `Role` in `store.pxd`).
cdef inline Cell operand(const Cell* registers, Cell word) noexcept:
    return registers[word] if tag(word) == REF else word


cdef inline void write(Cell* registers, Cell word, Cell* target) noexcept:
    if tag(word) == REF:
        target[0] = registers[word]
    elif tag(word) == ATTRIBUTED:
        target[0] = registers[payload(word)] = <Cell>target
    else:
        target[0] = word


cdef inline Cell* write_all(Heap heap, Cell* registers, const Cell* words, Py_ssize_t count) noexcept:
    cdef Cell* cells = heap.top
    cdef Py_ssize_t i
    for i in range(count):
        write(registers, words[i], cells + i)
    heap.top = cells + count
    return cells


cdef inline int read(Heap heap, Cell* registers, Cell word, Cell value) except -1:
    if tag(word) == ATTRIBUTED:
        registers[payload(word)] = value
        return True
    return unify(heap, operand(registers, word), value)


cdef inline void pass_arguments(Heap heap, Cell* registers, const Cell* words, Py_ssize_t count, Cell* to) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        if likely(tag(words[i]) == REF):
            to[i] = registers[words[i]]
        elif tag(words[i]) == ATTRIBUTED:
            to[i] = registers[payload(words[i])] = new_variable(heap)
        else:
            to[i] = words[i]


cdef inline Cell write_frame(Heap heap, Cell* registers, const Cell* words) noexcept:
    heap.top[0], heap.top[FRAME_PARENT] = words[0], heap.continuation
    heap.top += FRAME_VARIABLES
    return pointer(STRUCT, write_all(heap, registers, words + 1, address(words[0])[LABEL_SIZE]) - FRAME_VARIABLES)


cdef inline void find_keys(Attempt* attempt, const Dispatch* callee, const Cell* values) noexcept:
    attempt.first_key = principal(deref(values[callee.first_position])) if callee.arity else 0
    attempt.second_key = 0
    if callee.second_position != callee.first_position:
        attempt.second_key = principal(deref(values[callee.second_position]))


# Turn the attempt into the alternative that it stood in for, as if that had been pushed at the call.
cdef inline void push_attempt(Machine machine, Attempt* attempt, const Cell* values) noexcept:
    cdef Py_ssize_t i, count = attempt.callee.arity
    attempt.frame[0], attempt.frame[FRAME_PARENT] = attempt.callee.frame, machine.continuation
    for i in range(count):
        attempt.frame[FRAME_VARIABLES + i] = values[i]
    cdef Choice* choice = push_choice(machine, CLAUSES, pointer(STRUCT, attempt.frame))
    choice.top = machine.boundary = attempt.frame + FRAME_VARIABLES + count
    choice.trail, choice.context.woken = attempt.trail, 0
    choice.source, choice.cursor, choice.generation = attempt.callee, attempt.alternative, machine.store.generation
    attempt.alternative = NULL


cdef inline int calculate(Heap heap, Cell* registers, const Cell* pc, Shortcut shortcut) except -1:
    cdef Cell a = deref(operand(registers, pc[3])), b = deref(operand(registers, pc[4]))
    cdef Cell result = shortcut_result(shortcut, a, b)
    registers[pc[2]] = result if likely(result != 0) else apply(heap, <Function><void*>pc[1], a, b)
    return 0


cdef int reject_degree(Heap heap, Cell degree) except -1:
    if not is_number(degree):
        raise type_error("number", to_term(heap, degree)).blame("sp", 1)
    raise domain_error("degree", to_term(heap, degree)).blame("sp", 1)


cdef int call_function(Machine machine, Procedure procedure, const Cell* values) except -1:
    """A Python function answers with a truth value, a tuple of pairs to unify, or a goal to go on with."""
    cdef Bridge outer = machine.bridge
    cdef Bridge bridge = Bridge(machine)
    cdef Py_ssize_t i
    terms = [
        bridge.reference(values[i]) if i < REFERENCED_BITS and procedure.referenced >> i & 1 else bridge.term(values[i])
        for i in range(procedure.dispatch.arity)
    ]
    machine.bridge = bridge
    try:
        result = procedure.function(machine.owner, *terms)
        if result is None or type(result) is bool:
            return result is True
        if type(result) is not tuple:
            return machine.call(SYSTEM, bridge.cell(result), NULL, 0)
        for left, right in result:
            if not unify(machine, bridge.cell(left), bridge.cell(right)):
                return False
        return True
    finally:
        machine.bridge = outer


cdef int blame(thrown, Procedure procedure) except -1:
    if not procedure.name.startswith("$"):
        thrown.blame(procedure.name, procedure.dispatch.arity)
    return 0


cdef void note_clauses(Machine machine, Dispatch* callee, Link* link, const Cell* values) noexcept:
    cdef Attempt keys
    find_keys(&keys, callee, values)
    while link != NULL:
        link = matching(link, keys.first_key, keys.second_key, machine.store.generation)
        if link != NULL:
            note_interval(machine, link.rule.start, link.rule.end)
            link = link.next


cdef int call_otherwise(Machine machine, Dispatch* callee, const Cell* values) except -1:
    """A call of anything but a primitive, or clauses that all hold for the current instants."""
    cdef Procedure procedure = <Procedure>callee.procedure
    cdef Choice* choice
    if procedure.linker is not None:
        procedure.linker()
        return then_call(machine, callee, values)
    if procedure.function is not None:
        if machine.answers_in_batches and isinstance(machine.results, Relation) and machine.results.rows:
            machine.pause()
            return then_call(machine, callee, values)
        return call_function(machine, procedure, values)
    # Leave the clauses as an alternative and fail into it: backtracking narrows the instants to each clause's.
    procedure.missed_instants = True
    cdef Link* first = procedure.candidates(values) if callee.has_many else callee.all.first
    if may_end_sooner(&machine.context):
        note_clauses(machine, callee, first, values)
    choice = push_choice(machine, CLAUSES, new_frame(machine, callee.frame, values, callee.arity))
    choice.source, choice.cursor, choice.generation = callee, first, machine.store.generation
    return False


# The first clause from `link` on that may match, and holds at some of the alternative's instants.
cdef inline Link* timely(Link* link, const Attempt* attempt, const Choice* choice) noexcept:
    link = matching(link, attempt.first_key, attempt.second_key, choice.generation)
    while link != NULL and (link.rule.start > choice.context.end or link.rule.end < choice.context.start):
        link = matching(link.next, attempt.first_key, attempt.second_key, choice.generation)
    return link


# Take one row from a ROWS alternative that has been restored. False means that backtracking goes on.
cdef inline int next_row(Machine machine, Choice* choice) except -1:
    cdef Cell* frame = address(choice.frame)
    cdef const uint32_t* order = row_order(choice)
    cdef uint32_t row = row_at(order, choice.position)
    cdef uint32_t last = row
    cdef Cell mask = choice.mask
    choice.position += 1
    while choice.position < choice.limit and (<Relation>choice.source).ends[row] >= choice.context.start:
        if not continues(<Relation>choice.source, last, row_at(order, choice.position)):
            break
        last = row_at(order, choice.position)
        choice.position += 1
    if choice.position == choice.limit:
        pop_choice(machine)
    machine.fuel -= 1
    if not match_row(machine, <Relation>choice.source, row, frame + ROW_ARGUMENTS):
        return False
    if last != row:
        machine.context.end = min(choice.context.end, (<Relation>choice.source).ends[last])
    machine.continuation = frame[FRAME_PARENT]
    if mask:
        machine.mask_row(mask)
    return mask == 0


# The registers of `run`:
#
#   pc              the next instruction
#   X               the bank that operands name; a clause's arguments, or a frame's variables, begin at X[0]
#   Y               the other bank, into which a call writes its arguments
#   clause_barrier  the newest alternative that is older than the running clause's call
#   attempt         the clauses that are left, until the neck
#
# None of them outlives a slice, and none is a root for the collector. So the machine pauses, collects and starts
# unification hooks only in PROCEED, where the continuation holds all that is needed.
#
# The loop is one chain of tests, which Cython turns into a C switch: terms, calls, cuts, degrees, arithmetic, tests and
# facts, as in `Op`. Below the chain is failure: first the next clause of the attempt, then the newest alternative.
cdef int run(Machine machine) except -1:
    """Run until the fuel is used up or no alternative is left. An instruction that does not `continue` fails."""
    cdef const Cell* pc = &FAILING if machine.failing else &PROCEEDING
    cdef Cell* X = machine.registers
    cdef Cell* Y = machine.registers + REGISTERS
    cdef Choice* clause_barrier = machine.choice
    cdef Attempt attempt
    cdef Choice* choice
    cdef Dispatch* callee
    cdef Link* link
    cdef Cell* cells
    cdef Cell a, b
    cdef Py_ssize_t i, count, returns = RETURNS
    cdef int order
    cdef Op op = FAIL
    attempt.alternative = NULL
    machine.failing = False
    try:
        while True:
            op = <Op>pc[0]
            # ---- Terms
            if op == GET_LIST:
                a = deref(operand(X, pc[1]))
                pc += 4
                if tag(a) == LIST:
                    if read(machine, X, pc[-2], address(a)[0]) and read(machine, X, pc[-1], address(a)[1]):
                        continue
                elif is_variable(a):
                    bind(machine, a, pointer(LIST, write_all(machine, X, pc - 2, 2)))
                    continue
            elif op == GET_STRUCT:
                a, count = deref(operand(X, pc[1])), pc[2] & ARITY_MASK
                if tag(a) == STRUCT:
                    cells, i = address(a), 1
                    if cells[0] == pc[2]:
                        while i <= count and read(machine, X, pc[2 + i], cells[i]):
                            i += 1
                        if i > count:
                            pc += 3 + count
                            continue
                elif is_variable(a):
                    bind(machine, a, pointer(STRUCT, write_all(machine, X, pc + 2, count + 1)))
                    pc += 3 + count
                    continue
            elif op == PUT_LIST:
                X[pc[1]] = pointer(LIST, write_all(machine, X, pc + 2, 2))
                pc += 4
                continue
            elif op == PUT_STRUCT:
                count = header_arity(pc[2])
                X[pc[1]] = pointer(STRUCT, write_all(machine, X, pc + 2, count + 1))
                pc += 3 + count
                continue
            elif op == PUT_VARIABLE:
                X[pc[1]] = new_variable(machine)
                pc += 2
                continue
            elif op == UNIFY:
                if unify(machine, operand(X, pc[1]), operand(X, pc[2])):
                    pc += 3
                    continue
            # ---- Calls
            elif op == PUSH_FRAME:
                machine.continuation = write_frame(machine, X, pc + 1)
                pc += 2 + address(pc[1])[LABEL_SIZE]
                continue
            elif op == PUSH_BRANCH:
                push_choice(machine, BRANCH, write_frame(machine, X, pc + 1))
                pc += 2 + address(pc[1])[LABEL_SIZE]
                continue
            elif op == EXECUTE or op == ENTER:
                callee = <Dispatch*>pc[1]
                if op == EXECUTE:
                    pass_arguments(machine, X, pc + 2, callee.arity, Y)
                    X, Y = Y, X
                    machine.caller = pc
                    machine.fuel -= 1
                    if not likely(machine.top <= machine.limit and machine.fuel > 0):
                        # Put the call off as a frame, so that PROCEED can pause, collect or run a hook first.
                        then_call(machine, callee, X)
                        pc = &PROCEEDING
                        continue
                # The fast path: a procedure of clauses that all hold throughout the current instants.
                if likely(callee.start <= machine.context.start and machine.context.end <= callee.end):
                    link = (<Procedure>callee.procedure).candidates(X) if callee.has_many else callee.all.first
                    find_keys(&attempt, callee, X)
                    link = matching(link, attempt.first_key, attempt.second_key, machine.store.generation)
                    if link != NULL:
                        pc, clause_barrier = link.rule.code, machine.choice
                        link = matching(link.next, attempt.first_key, attempt.second_key, machine.store.generation)
                        if link != NULL:
                            attempt.alternative, attempt.callee = link, callee
                            attempt.frame, attempt.trail = machine.top, machine.trail
                            machine.top = machine.boundary = machine.top + FRAME_VARIABLES + callee.arity
                        continue
                else:
                    pc = &PROCEEDING
                    if callee.primitive(machine, X) if callee.primitive else call_otherwise(machine, callee, X):
                        continue
            elif op == PRIMITIVE:
                callee = <Dispatch*>pc[1]
                pass_arguments(machine, X, pc + 2, callee.arity, Y)
                if callee.primitive(machine, Y):
                    pc += 2 + callee.arity
                    continue
            elif op == PROCEED:
                returns -= 1
                if not likely(machine.top <= machine.limit and machine.fuel > 0 and returns):
                    machine.attend()
                    if machine.fuel <= 0 or not returns:
                        return 0
                # The continuation is never NIL here: a search ends by failing.
                cells = address(machine.continuation)
                pc, machine.continuation = address(cells[0]), cells[FRAME_PARENT]
                for i in range(<Py_ssize_t>pc[LABEL_SIZE]):
                    X[i] = cells[FRAME_VARIABLES + i]
                continue
            elif op == JUMP:
                pc = <Cell*>pc[1]
                continue
            # ---- Cuts
            elif op == NECK:
                if attempt.alternative != NULL:
                    push_attempt(machine, &attempt, X)
                pc += 1
                continue
            elif op == NECK_CUT or op == CUT:
                if op == NECK_CUT:
                    X[pc[1]] = barrier_cell(machine, clause_barrier)
                # The hook may fail, and then the cut must not have happened.
                choice = barrier_choice(machine, X[pc[1]])
                choice = NULL if likely(machine.guard <= choice) else machine.guard_above(choice)
                if machine.context.woken or choice != NULL:
                    if attempt.alternative != NULL:
                        push_attempt(machine, &attempt, X)
                    machine.continuation = new_frame(machine, pc[2], X, address(pc[2])[LABEL_SIZE])
                    if not machine.context.woken:
                        machine.clean_up(choice)
                    pc = &PROCEEDING
                    continue
                if attempt.alternative != NULL:
                    attempt.alternative, machine.boundary = NULL, machine.choice.top
                else:
                    cut(machine, barrier_choice(machine, X[pc[1]]))
                pc += 3
                continue
            elif op == CLAUSE_BARRIER:
                X[pc[1]] = barrier_cell(machine, clause_barrier)
                pc += 2
                continue
            elif op == BARRIER_HERE:
                X[pc[1]] = barrier_cell(machine, machine.choice)
                pc += 2
                continue
            # ---- Degrees
            elif op == RELAX:
                if machine.context.minimum > 0:
                    a, machine.context.minimum = real(machine.context.minimum), 0
                    then_call(machine, machine.helper("$require"), &a)
                pc += 1
                continue
            elif op == WEAKEN:
                a = deref(operand(X, pc[1]))
                if not (is_plain(a) and -TOLERANCE <= as_real(a) <= 1 + TOLERANCE):
                    reject_degree(machine, a)
                if weaken(machine, as_real(a)):
                    pc += 2
                    continue
            # ---- Arithmetic
            elif op == ADD:
                calculate(machine, X, pc, PLUS)
                pc += 5
                continue
            elif op == SUBTRACT:
                calculate(machine, X, pc, MINUS)
                pc += 5
                continue
            elif op == MULTIPLY:
                calculate(machine, X, pc, TIMES)
                pc += 5
                continue
            elif op == APPLY:
                calculate(machine, X, pc, (<Function><void*>pc[1]).shortcut)
                pc += 5
                continue
            # ---- Tests
            elif op == COMPARE:
                a, b = deref(operand(X, pc[3])), deref(operand(X, pc[4]))
                if likely(tag(a) == INT and tag(b) == INT):
                    # Shifting the tag out keeps the order of small integers.
                    order = EQUAL if a == b else LESS if <int64_t>(a << 16) < <int64_t>(b << 16) else GREATER
                elif is_plain(a) and is_plain(b):
                    order = order_of(as_real(a), as_real(b))
                else:
                    order = compare_values(machine, <Function><void*>pc[5], a, b)
                pc = pc + 6 if order & pc[2] else <Cell*>pc[1]
                if pc != NULL:
                    continue
            elif op == TYPE_TEST:
                pc = pc + 4 if pc[2] >> min(<int>tag(deref(operand(X, pc[3]))), <int>FLOAT) & 1 else <Cell*>pc[1]
                if pc != NULL:
                    continue
            elif op == IDENTICAL:
                a, b = deref(operand(X, pc[3])), deref(operand(X, pc[4]))
                order = a == b or (is_pointer(a) and tag(a) == tag(b) and compare(machine, a, b) == 0)
                pc = pc + 5 if order == <int>pc[2] else <Cell*>pc[1]
                if pc != NULL:
                    continue
            # ---- Facts
            elif op == SCAN:
                if machine.scan(<Relation><void*>pc[1], X):
                    pc = &PROCEEDING
                    continue

            # ---- Failure, also of FAIL. In a head or guard, try the next clause: its arguments are still in X.
            link = attempt.alternative
            if link != NULL:
                undo(machine, attempt.trail)
                machine.top, machine.context.woken, pc = machine.boundary, 0, link.rule.code
                link = matching(link.next, attempt.first_key, attempt.second_key, machine.store.generation)
                attempt.alternative = link
                if link == NULL:
                    # The last clause needs no room for an alternative.
                    machine.top, machine.boundary = attempt.frame, machine.choice.top
                continue
            # Backtrack, until an alternative gives code to run.
            pc = &PROCEEDING
            while True:
                choice = machine.choice
                # Rows come before masks, since `next_row` applies the mask to each row's own instants.
                if choice.kind == ROWS:
                    restore(machine, choice)
                    if choice.limit - choice.position > BLOCK_ROWS and machine.blocks is not None:
                        machine.blocks.scan(machine, choice)
                    if next_row(machine, choice):
                        break
                elif choice.kind == BOTTOM or choice.kind == LENT:
                    machine.finished = True
                    return 0
                elif choice.kind == DEAD:
                    pop_choice(machine)
                elif choice.mask:
                    machine.unmask()
                elif choice.kind == BRANCH:
                    restore(machine, choice)
                    machine.continuation = choice.frame
                    pop_choice(machine)
                    break
                else:
                    restore(machine, choice)
                    # CLAUSES. The alternative stays while clauses are left, so no attempt is needed.
                    callee, cells, clause_barrier = <Dispatch*>choice.source, address(choice.frame), choice - 1
                    find_keys(&attempt, callee, cells + FRAME_VARIABLES)
                    link = timely(<Link*>choice.cursor, &attempt, choice)
                    choice.cursor = timely(link.next, &attempt, choice) if link != NULL else NULL
                    if choice.cursor == NULL:
                        pop_choice(machine)
                    if link != NULL:
                        narrow(machine, link.rule.start, link.rule.end)
                        pc, machine.continuation = link.rule.code, cells[FRAME_PARENT]
                        for i in range(callee.arity):
                            X[i] = cells[FRAME_VARIABLES + i]
                        break
    except Thrown as thrown:
        if op == PRIMITIVE or op == EXECUTE or op == ENTER:
            blame(thrown, <Procedure>callee.procedure)
        if pc != &PROCEEDING:
            machine.caller = pc
        # A throw cuts only the current instants, and works on the stack, so the other clauses have to be there.
        if attempt.alternative != NULL:
            push_attempt(machine, &attempt, X)
        raise
    except BaseException:
        if pc != &PROCEEDING:
            machine.caller = pc
        raise


cdef class BlockScanner:
    cdef int scan(self, Machine machine, Choice* choice) except -1:
        """Do all that the next rows of a restored alternative would, and pass over them. At least one is left."""
        raise NotImplementedError


cdef class Machine(Control):
    """Runs one search at a time, in slices. `room` is the least free space, in cells, that a collection leaves.

    With no room, it collects at every chance.
    """

    def __init__(self, Store store not None):
        Control.__init__(self, store)
        self.registers = <Cell*>malloc(2 * REGISTERS * sizeof(Cell))
        if self.registers == NULL:
            raise MemoryError
        self.finished = True
        store.machines.add(self)

    def __dealloc__(self):
        free(self.registers)

    cdef int reset(self) except -1:
        self.top = self.boundary = self.base
        self.limit = self.threshold = self.base + self.room
        self.trail, self.choice, self.continuation = self.trail_base, self.choices, NIL
        self.held, self.free_handles.size, self.work.size = [], 0, 0
        self.next_epoch()
        self.finished = self.started = self.failing = False
        return 0

    def start(self, goal, int64_t start, int64_t end, double minimum=0):
        """Begin to prove a goal of the system module, or a closure. It reports its own answers, and must then fail."""
        self.reset()
        self.context = Context(start, end, 1, minimum, 0, start, end, NIL, 0)
        self.call(SYSTEM, Bridge(self).cell(goal), NULL, 0)

    def stop(self):
        """Drop the search."""
        self.reset()
        self.finished = True

    def advance(self, int64_t steps):
        """Make up to about so many inferences. A term that is thrown and not caught raises `Uncaught`."""
        self.steps += self.fuel_given - self.fuel
        self.fuel = self.fuel_given = steps
        self.started = True
        while not self.finished:
            try:
                run(self)
                return
            except Thrown as thrown:
                ball = Bridge(self).cell(thrown.ball)
            self.note_backtrace()
            self.failing = not self.throw(ball)

    def spend(self, int64_t steps):
        """The running builtin has taken as long as so many inferences."""
        self.fuel, self.fuel_given, self.surcharge = self.fuel - steps, self.fuel_given - steps, self.surcharge + steps

    cpdef int64_t effort(self) noexcept:
        """The inferences so far, and what has been spent besides."""
        return self.steps + self.fuel_given - self.fuel + self.surcharge

    cpdef void pause(self) noexcept:
        """End the slice as soon as the running builtin has returned."""
        self.fuel_given -= self.fuel
        self.fuel = 0

    # What passing `limit` asks for: a collection, a check of the memory that is left, or the unification hook.
    cdef int attend(self) except -1:
        if self.top > self.threshold:
            collect(self, self.room)
        if (
            self.top > self.ceiling
            or <size_t>(<char*>self.trail - <char*>self.trail_base) > self.reserved // 4 * 3
            or <size_t>(<char*>self.choice - <char*>self.choices) > self.reserved // 4 * 3
        ):
            raise MemoryError
        self.limit = self.threshold
        if self.context.woken:
            then_call(self, self.helper("$wake"), &self.context.woken)
            self.context.woken = 0
        return 0

    @property
    def inferences(self):
        return self.steps + self.fuel_given - self.fuel

    @property
    def instants(self):
        return self.context.start, self.context.end

    @property
    def degree(self):
        return self.context.degree

    @property
    def minimum(self):
        return self.context.minimum

    def calls(self):
        """The addresses of the instruction that made the last call, and of the nearest frames."""
        self.note_backtrace()
        return self.backtrace

    @property
    def usage(self):
        """Heap cells, trail entries and open alternatives."""
        return self.top - self.base, self.trail - self.trail_base, self.choice - self.choices

    def progress(self):
        """How much of its rows the oldest scan of facts has behind it, or None."""
        cdef Choice* choice = self.choices
        while choice <= self.choice:
            if choice.kind == ROWS and choice.cursor == NULL:
                return <double>choice.position / (<Relation>choice.source).rows
            choice += 1
        return None
