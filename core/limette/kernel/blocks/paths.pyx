"""The machine's instructions, for all the lanes of a block at once.

Lanes part at tests and alternatives, as the threads of a graphics processor do, and each path is followed to its end
by a recursive call. So returning is backtracking, and each lane meets its derivations in the machine's order. A join
takes the first match of every lane, then the second, and so on, so that a lane always stands for one row of the block.
"""

from libc.string cimport memcpy, memset

from limette.kernel.blocks.lanes cimport LANES, Operand
from limette.kernel.facts.indexes cimport row_at
from limette.kernel.memory.cells cimport (
    ATTRIBUTED, BARRIER, FRAME, FRAME_PARENT, FRAME_VARIABLES, LABEL_SIZE, LIST, NIL, STRUCT, address,
    deref, header_arity, make, payload, pointer, principal, tag,
)
from limette.kernel.memory.heap cimport claim, new_variable, undo
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.vm.arithmetic cimport Function
from limette.kernel.vm.control cimport new_frame
from limette.kernel.vm.store cimport (
    ADD, APPLY, BARRIER_HERE, CLAUSE_BARRIER, COMPARE, CUT, ENTER, EXECUTE, FAIL, GET_LIST, GET_STRUCT, IDENTICAL, JUMP,
    MULTIPLY, NECK, NECK_CUT, PRIMITIVE, PROCEED, PUSH_BRANCH, PUSH_FRAME, PUT_LIST, PUT_STRUCT, PUT_VARIABLE, RELAX,
    SCAN, SUBTRACT, TYPE_TEST, UNIFY, WEAKEN, Link, Op, Procedure, matching,
)

cdef enum:
    MANY_CLAUSES = 40  # with more, the machine's indexes beat trying each


# The machine's barriers are even, as offsets of alternatives. A block's are odd.
cdef inline Cell barrier_cell(int depth) noexcept:
    return make(BARRIER, 2 * depth + 1)


cdef inline Cell key_of(Cell value) noexcept:
    return 0 if tag(deref(value)) == LANES else principal(deref(value))


cdef class Paths(Lanes):
    cdef int proceed(self, Path path) except -1:
        """Go on with the continuation."""
        cdef Cell frame = self.machine.continuation
        if frame == NIL:
            return self.succeed(path)
        self.machine.continuation = address(frame)[FRAME_PARENT]
        return self.call_closure(path, frame)

    cdef int call_closure(self, Path path, Cell closure) except -1:
        if tag(principal(closure)) != FRAME:
            return self.give_up(&path)
        cdef const Cell* pc = address(principal(closure))
        self.registers = max(self.registers, <Py_ssize_t>pc[LABEL_SIZE])
        memcpy(self.machine.registers, address(closure) + FRAME_VARIABLES, pc[LABEL_SIZE] * sizeof(Cell))
        return self.run(pc, path, self.depth)

    cdef Cell write(self, Cell word) noexcept:
        """The value of an operand. A fresh register gets a new variable."""
        if tag(word) == ATTRIBUTED:
            self.registers = max(self.registers, <Py_ssize_t>payload(word) + 1)
            self.machine.registers[payload(word)] = new_variable(self.machine)
        return self.machine.registers[payload(word)] if tag(word) <= ATTRIBUTED else word

    cdef Cell* write_all(self, const Cell* words, Py_ssize_t count) except NULL:
        cdef Cell* cells = claim(self.machine, count)
        cdef Py_ssize_t i
        for i in range(count):
            cells[i] = self.write(words[i])
        return cells

    cdef int run(self, const Cell* pc, Path path, int clause_barrier) except -1:
        if self.nesting == NESTING - 1 or self.machine.top > self.ceiling:
            return self.give_up(&path)
        self.nesting += 1
        self.interpret(pc, path, clause_barrier)
        self.nesting -= 1
        return 0

    cdef int interpret(self, const Cell* pc, Path path, int clause_barrier) except -1:
        cdef Cell* X = self.machine.registers
        cdef Dispatch* callee
        cdef Fork* fork
        cdef Cell term
        cdef Py_ssize_t count
        cdef Path others = path
        cdef Op op
        while path.count:
            op, self.budget = <Op>pc[0], self.budget - 1
            if self.budget < 0:
                break
            elif op == GET_LIST or op == PUT_LIST or op == GET_STRUCT or op == PUT_STRUCT:
                count = 2 if op == GET_LIST or op == PUT_LIST else header_arity(pc[2]) + 1
                term = pointer(LIST if op == GET_LIST or op == PUT_LIST else STRUCT, self.write_all(pc + 2, count))
                if op == GET_LIST or op == GET_STRUCT:
                    self.unify(&path, self.write(pc[1]), term)
                else:
                    define(self, pc[1], term)
                pc += 2 + count
            elif op == PUT_VARIABLE:
                define(self, pc[1], new_variable(self.machine))
                pc += 2
            elif op == UNIFY:
                self.unify(&path, self.write(pc[1]), self.write(pc[2]))
                pc += 3
            elif op == PUSH_FRAME or op == PUSH_BRANCH:
                count = address(pc[1])[LABEL_SIZE]
                term = new_frame(self.machine, pc[1], self.write_all(pc + 2, count), count)
                pc += 2 + count
                if op == PUSH_FRAME:
                    self.machine.continuation = term
                    continue
                fork = self.open_fork(&path)
                self.run(pc, self.take(fork, False), clause_barrier)
                return self.call_closure(self.take(fork, True), term)
            elif op == EXECUTE or op == ENTER:
                callee = <Dispatch*>pc[1]
                if op == EXECUTE:
                    self.inferences += path.count
                    return self.call(path, callee, self.write_all(pc + 2, callee.arity))
                return self.call(path, callee, saved(self, callee.arity))
            elif op == PRIMITIVE:
                callee = <Dispatch*>pc[1]
                self.call_simple(&path, callee, self.write_all(pc + 2, callee.arity))
                pc += 2 + callee.arity
            elif op == PROCEED:
                return self.proceed(path)
            elif op == FAIL:
                return 0
            elif op == JUMP:
                pc = <Cell*>pc[1]
            elif op == NECK or (op == RELAX and path.minimum == 0):
                pc += 1
            elif op == NECK_CUT or op == CUT:
                if op == NECK_CUT:
                    define(self, pc[1], barrier_cell(clause_barrier))
                if payload(X[pc[1]]) % 2 == 0:
                    break
                self.cut(&path, payload(X[pc[1]]) // 2)
                pc += 3
            elif op == CLAUSE_BARRIER or op == BARRIER_HERE:
                define(self, pc[1], barrier_cell(clause_barrier if op == CLAUSE_BARRIER else self.depth))
                pc += 2
            elif op == WEAKEN:
                self.weaken(&path, self.write(pc[1]))
                pc += 2
            elif op == ADD or op == SUBTRACT or op == MULTIPLY or op == APPLY:
                term = self.calculate(&path, <Function><void*>pc[1], self.write(pc[3]), self.write(pc[4]))
                define(self, pc[2], term)
                pc += 5
            elif op == COMPARE:
                term = self.write(pc[3])
                self.compare(&path, &others if pc[1] else NULL, pc[2], <Function><void*>pc[5], term, self.write(pc[4]))
                pc = branch(self, pc + 6, <Cell*>pc[1], &path, others, clause_barrier)
            elif op == TYPE_TEST:
                self.test_type(&path, &others, pc[2], self.write(pc[3]))
                pc = branch(self, pc + 4, <Cell*>pc[1], &path, others, clause_barrier)
            elif op == IDENTICAL:
                self.test_identity(&path, &others, pc[2], self.write(pc[3]), self.write(pc[4]))
                pc = branch(self, pc + 5, <Cell*>pc[1], &path, others, clause_barrier)
            elif op == SCAN:
                return self.scan_rows(path, <object><void*>pc[1], X)
            else:
                break
        return self.give_up(&path)

    # Alternatives

    cdef Fork* open_fork(self, const Path* path) except NULL:
        cdef Fork* fork = &self.forks[self.depth]
        fork.path, fork.is_cut = path[0], <char*>claim(self.machine, self.size // 8 + 1)
        memset(fork.is_cut, 0, self.size)
        fork.continuation, fork.top, fork.trail = self.machine.continuation, self.machine.top, self.machine.trail
        self.depth += 1
        return fork

    cdef Path take(self, Fork* fork, bint is_last) except *:
        """Go back to the newest fork, with the lanes that are left for its next alternative."""
        cdef Path path = fork.path
        cdef int lane, kept = 0, stop = self.stop
        undo(self.machine, fork.trail)
        self.machine.top, self.machine.continuation = fork.top, fork.continuation
        for lane in path.lanes[:path.count]:
            path.lanes[kept] = lane
            kept += (lane < stop) & (fork.is_cut[lane] == 0)
        fork.path.count = kept
        self.depth -= is_last
        return fork.path if is_last else self.copy(&fork.path)

    cdef int cut(self, Path* path, int barrier) except -1:
        """A cut that reaches only some instants of a lane is left to the machine."""
        cdef int i, lane, depth
        if barrier >= self.depth:
            return 0
        cdef Path before = self.forks[barrier].path
        for i in range(path.count):
            lane = path.lanes[i]
            if (
                before.starts[lane] != path.starts[lane]
                or before.ends[lane] != path.ends[lane]
                or before.offset != path.offset
            ):
                return self.give_up(path, i)
            for depth in range(barrier, self.depth):
                self.forks[depth].is_cut[lane] = True
        return 0

    cdef int try_clauses(self, Path path, Dispatch* callee, const Cell* values) except -1:
        cdef Procedure procedure = <Procedure>callee.procedure
        cdef int i, barrier = self.depth
        if procedure.linker is not None or procedure.function is not None or procedure.alive > MANY_CLAUSES:
            return self.give_up(&path)
        # The machine notes the first call for instants that not all clauses have, for a warning.
        if not procedure.missed_instants and (callee.start != PAST or callee.end != FUTURE):
            for i in range(path.count):
                if path.starts[path.lanes[i]] < callee.start or path.ends[path.lanes[i]] > callee.end:
                    self.give_up(&path, i)
                    break
        cdef Cell first_key = key_of(values[callee.first_position]) if callee.arity else 0
        cdef Cell second_key = key_of(values[callee.second_position]) if callee.arity else 0
        cdef Link* link = matching(callee.all.first, first_key, second_key, procedure.store.generation)
        cdef Link* following
        cdef Fork* fork = NULL
        while link != NULL:
            following = matching(link.next, first_key, second_key, procedure.store.generation)
            if fork == NULL and following != NULL:
                fork = self.open_fork(&path)
            if fork != NULL:
                path = self.take(fork, following == NULL)
            self.narrow(&path, link.rule.start, link.rule.end)
            self.registers = max(self.registers, callee.arity)
            memcpy(self.machine.registers, values, callee.arity * sizeof(Cell))
            self.run(link.rule.code, path, barrier)
            link = following
        return 0

    cdef int join(self, Path path, Matches* matches, const Cell* values, Py_ssize_t count) except -1:
        """Go on with each of a lane's rows that `count` values unify with."""
        cdef int lane, kept = 0
        cdef uint32_t found, turn, turns = 0
        for lane in path.lanes[:path.count]:
            found = matches[lane].limit - matches[lane].position
            if found:
                path.lanes[kept], kept, turns = lane, kept + 1, max(turns, found)
        path.count = kept
        cdef Fork* fork = self.open_fork(&path) if turns > 1 else NULL
        for turn in range(turns):
            if fork != NULL:
                path = self.take(fork, turn + 1 == turns)
                self.inferences += path.count
                for lane in path.lanes[:path.count]:
                    fork.is_cut[lane] |= matches[lane].position + turn + 1 == matches[lane].limit
            if path.count:
                match(self, &path, matches, turn, values, count)
                self.proceed(path)
        return 0

    cdef int call(self, Path path, Dispatch* callee, Cell* values) except -1:
        raise NotImplementedError

    cdef int call_simple(self, Path* path, Dispatch* callee, Cell* values) except -1:
        raise NotImplementedError

    cdef int scan_rows(self, Path path, object relation, const Cell* values) except -1:
        raise NotImplementedError

    cdef int succeed(self, Path path) except -1:
        """The continuation is NIL: these are derivations of a nested search."""
        raise NotImplementedError


cdef inline void define(Paths paths, Cell register, Cell value) noexcept:
    paths.machine.registers[register] = value
    paths.registers = max(paths.registers, <Py_ssize_t>register + 1)


cdef Cell* saved(Paths paths, Py_ssize_t registers) except NULL:
    return <Cell*>memcpy(claim(paths.machine, registers), paths.machine.registers, registers * sizeof(Cell))


cdef const Cell* branch(
    Paths paths, const Cell* then, const Cell* otherwise, Path* path, Path others, int clause_barrier
) except NULL:
    """Run the lanes that have passed a test, if the others have code of their own. `path` goes on at the result."""
    if otherwise == NULL or others.count == 0:
        return then
    cdef Py_ssize_t count = paths.registers
    cdef Cell* registers = saved(paths, count)
    cdef Cell* top = paths.machine.top
    cdef Undo* trail = paths.machine.trail
    cdef Cell continuation = paths.machine.continuation
    paths.run(then, path[0], clause_barrier)
    undo(paths.machine, trail)
    paths.machine.top, paths.machine.continuation, path[0] = top, continuation, others
    memcpy(paths.machine.registers, registers, count * sizeof(Cell))
    return otherwise


cdef int match(
    Paths paths, Path* path, const Matches* matches, uint32_t turn, const Cell* values, Py_ssize_t count
) except -1:
    cdef const Cell** rows = <const Cell**>paths.vector()
    cdef Cell* starts = <Cell*>paths.vector()
    cdef Cell* vector = <Cell*>paths.vector()
    cdef bint are_certain = True
    cdef const Matches* own
    cdef Py_ssize_t column
    cdef int lane
    for lane in path.lanes[:path.count]:
        own = matches + lane
        rows[lane] = own.words + row_at(own.order, own.position + turn)
        starts[lane], vector[lane] = (rows[lane] - own.back)[0], rows[lane][0]
        are_certain &= own.is_certain
    paths.restrict(path, Operand(starts, -1), Operand(vector, -1))
    if not are_certain:
        for lane in path.lanes[:path.count]:
            (<double*>vector)[lane] = 1 if matches[lane].is_certain else (<double*>rows[lane])[matches[lane].stride]
        paths.lower(path, Operand(vector, -1))
    for column in range(count):
        vector = <Cell*>paths.vector()
        for lane in path.lanes[:path.count]:
            vector[lane] = rows[lane][(2 + column) * matches[lane].stride]
        paths.unify(path, values[column], pointer(LANES, vector))
    return 0
