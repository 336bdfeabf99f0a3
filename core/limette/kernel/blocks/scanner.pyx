"""Block scans. When the machine backtracks into many rows, their continuation is first tried for a block of them.

That has no effect but to gather the derivations that would be added to a table. Those of the rows before the first one
that was given up are then added, in order, and the machine goes on with that row. So a scan does only what the machine
would have done, and leaves every error, cut and side effect to it. Where blocks get nowhere, they are tried ever
more seldom.

Read `lanes.pyx` and `paths.pyx` first. Here are the calls that a block can make, and the scan itself.
"""

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from limette.kernel.blocks.lanes cimport LANES, LARGEST, Operand, Path, operand_of, value_in
from limette.kernel.blocks.paths cimport Fork, Matches, Paths
from limette.kernel.facts.indexes cimport Selection, continues, row_at, search
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport (
    BLOB, FRAME_PARENT, FUNCTOR, INT, NIL, STRUCT, Cell, address, arguments, arity, deref, header_arity, is_pointer,
    payload, pointer, principal, real, small, small_value, tag,
)
from limette.kernel.memory.containers cimport Vector, free_vector, mix, reserve
from limette.kernel.memory.heap cimport Choice, claim, held
from limette.kernel.memory.prefetch cimport prefetch
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.stretches cimport direction_of
from limette.kernel.memory.unification cimport compare
from limette.kernel.tabling.windows cimport Coverage, is_light, widest_rows
from limette.kernel.time.sweeps cimport sometime, throughout
from limette.kernel.time.timeline cimport FUTURE, Step, Steps, add_step, clip, envelope, free_steps
from limette.kernel.vm.arithmetic cimport as_real, is_plain
from limette.kernel.vm.control cimport ROW_ARGUMENTS, restore, row_order
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport Dispatch, Procedure

from limette.kernel.primitives.tables import Sweep

cdef Cell SOMETIME = small(Sweep.SOMETIME), THROUGHOUT = small(Sweep.THROUGHOUT)

cdef enum:
    SMALLEST = 32          # lanes in a block
    WORTHWHILE = 12        # a block that settles fewer rows has cost more than it saved
    LONGEST_REST = 1 << 14  # rows
    INSTRUCTIONS = 20_000  # what one block may take
    CELLS = 1 << 20
    MANY_MATCHES = 64      # with more, a lane is worth a block scan of its own
    SITES = 64
    RECENT_KEYS = 2048
    AHEAD = 8              # rows between asking for one in memory and reading it

cdef double CERTAIN[LARGEST]
CERTAIN[:] = [1 for _ in range(LARGEST)]


# The procedures of the system library that have a form for blocks.
cdef enum Known:
    OTHER, ADD, CALL, WINDOW, ROWS, GRADED, WITNESSED, SHIFT, TAKE_DEGREE, MINIMUM, REQUIRE, ORDER

cdef dict KNOWN = {
    ("$add", 2): ADD,
    ("$report_timeline", 1): ADD,
    ("$add_sample", 2): ADD,
    ("$call", 2): CALL,
    ("$window", 2): WINDOW,
    ("$rows", 2): ROWS,
    ("$window_rows", 2): ROWS,
    ("$graded", 2): GRADED,
    ("$witnessed", 3): WITNESSED,
    ("$shift", 1): SHIFT,
    ("$take_degree", 1): TAKE_DEGREE,
    ("$minimum", 1): MINIMUM,
    ("$require", 1): REQUIRE,
    ("$order", 3): ORDER,
}


# How blocks have fared at the calls with one continuation.
cdef struct Site:
    int size     # of the next block
    int rest     # how many rows were left to the machine after the last block
    int resting  # and how many of them are still to come


# A primitive that adds a derivation to something, and fails. All derivations of a block must go to the same.
cdef struct Sink:
    Dispatch* procedure
    Cell target
    Cell header        # of the tuple of values
    Py_ssize_t tokens  # in their record


# A derivation that has been gathered. The record of its values follows it.
cdef struct Derivation:
    Py_ssize_t lane
    Step step

cdef enum:
    DERIVATION_WORDS = 4
    NO_MORE = 0x7FFFFFFF  # ends a list of places


# A token of a window's key that differs between lanes.
cdef struct Hole:
    Cell* token
    const Cell* values


cdef struct Remembered:
    void* rows  # a relation, or NULL
    Coverage coverage


cdef inline bint are_twins(const Hole* holes, Py_ssize_t count, int lane, int other) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        if holes[i].values[lane] != holes[i].values[other]:
            return False
    return True


cdef inline Derivation* derivation_at(const Vector* gathered, Py_ssize_t word) noexcept:
    return <Derivation*>(gathered.items + word)


cdef inline Matches matches_of(Relation relation, const Selection* rows) noexcept:
    return Matches(<Cell*>relation.starts, rows.order, relation.capacity, rows.position, rows.limit)


cdef inline bint is_empty_struct(Cell token) noexcept:
    """The one compound term whose record is as short as a constant's."""
    return tag(token) == FUNCTOR and header_arity(token) == 0


cdef inline bint is_flat(Relation relation) noexcept:
    return type(relation) is Relation and relation.records is None and not relation.has_pointers


cdef class Scanner(Paths):
    """`resolve(name, arity)` gives a predicate of the system library."""
    cdef object resolve
    cdef readonly int64_t rows  # how many blocks have settled
    cdef Site sites[SITES]
    cdef Sink sink              # where the block's derivations go
    cdef Vector gathered        # those derivations
    cdef Vector nested          # a stack of those of nested searches, which have no values
    cdef Vector results         # of the last nested search: the start, the end and the degree of each row
    cdef Steps steps, swept

    def __init__(self, resolve):
        self.resolve = resolve

    def __dealloc__(self):
        free_vector(&self.gathered)
        free_vector(&self.nested)
        free_vector(&self.results)
        free_steps(&self.steps)
        free_steps(&self.swept)

    cdef int scan(self, Machine machine, Choice* choice) except -1:
        cdef Site* site = &self.sites[mix(0, principal(address(choice.frame)[FRAME_PARENT])) % SITES]
        if site.resting:
            site.resting -= 1
            return 0
        if choice.mask or choice.context.woken or direction_of(&choice.context) or not is_flat(<Relation>choice.source):
            return 0
        self.machine, self.size = machine, min(max(site.size, SMALLEST), choice.limit - choice.position - 1)
        try:
            self.try_block(choice)
            self.add_derivations()
        finally:
            restore(machine, choice)
            machine.boundary, self.machine = choice.top, None
        machine.fuel -= self.stop + self.inferences * self.stop // self.size
        choice.position += self.stop
        self.rows += self.stop
        site.size = min(LARGEST, 2 * (self.stop if self.stop < self.size else max(site.size, self.size)))
        site.resting = site.rest = 0 if self.stop >= WORTHWHILE else min(2 * site.rest + 1, LONGEST_REST)
        return 0

    cdef int try_block(self, Choice* choice) except -1:
        cdef Machine machine = self.machine
        cdef Relation relation = <Relation>choice.source
        cdef const uint32_t* order = row_order(choice)
        cdef Cell* frame = address(choice.frame)
        cdef Path path = Path(<uint16_t*>self.vector(), self.size, NULL, NULL, NULL, machine.context.minimum, 0)
        cdef Py_ssize_t i, first = choice.position
        self.stop, self.budget, self.ceiling = self.size, INSTRUCTIONS, machine.top + CELLS
        self.depth = self.nesting = self.inferences = self.registers = self.gathered.size = self.nested.size = 0
        self.sink.procedure = NULL
        machine.boundary, machine.continuation = machine.ceiling, frame[FRAME_PARENT]
        for i in range(self.size):
            path.lanes[i] = i
        path.starts = <int64_t*>self.field(relation, 0, order, first)
        path.ends = <int64_t*>self.field(relation, 1, order, first)
        path.degrees = <double*>self.field(relation, 2, order, first)
        self.narrow(&path, machine.context.start, machine.context.end)
        self.lower(&path, Operand(<Cell*>&machine.context.degree, 0))
        for i in range(relation.arity):
            self.unify(&path, frame[ROW_ARGUMENTS + i], pointer(LANES, self.field(relation, 3 + i, order, first)))
        self.proceed(path)
        # Rows that continue each other are one derivation to the machine, so it must get them all.
        while self.stop and continues(relation, row_at(order, first + self.stop - 1), row_at(order, first + self.stop)):
            self.stop -= 1
        return 0

    cdef Cell* field(self, Relation relation, Py_ssize_t number, const uint32_t* order, Py_ssize_t first) except NULL:
        """The block's starts, ends, degrees, or values in one column."""
        cdef Cell* words = <Cell*>relation.starts + number * relation.capacity
        if order == NULL:
            return words + first
        cdef Cell* vector = <Cell*>self.vector()
        cdef Py_ssize_t lane
        for lane in range(<Py_ssize_t>self.size):
            vector[lane] = words[order[first + lane]]
        return vector

    # Calls

    cdef Known known(self, Dispatch* callee) except *:
        cdef Procedure procedure = <Procedure>callee.procedure
        key = procedure.name, callee.arity
        return KNOWN[key] if key in KNOWN and self.resolve(*key).procedure is procedure else OTHER

    cdef int call(self, Path path, Dispatch* callee, Cell* values) except -1:
        cdef Known known = self.known(callee)
        if known == GRADED:
            return self.graded(path, values)
        if known == WITNESSED:
            return self.sweep(path, SOMETIME, deref(values[0]), deref(values[1]), deref(values[2]))
        if callee.primitive == NULL:
            return self.try_clauses(path, callee, values)
        if known == ADD:
            return self.add(path, callee, values)
        if known == CALL:
            return self.call_closure(path, deref(values[1]))
        if known == WINDOW:
            return self.window(path, values)
        if known == ROWS:
            return self.scan_rows(path, held(self.machine, values[0]), arguments(deref(values[1])))
        self.call_simple(&path, callee, values)
        return self.proceed(path) if path.count else 0

    cdef int call_simple(self, Path* path, Dispatch* callee, Cell* values) except -1:
        cdef Known known = self.known(callee)
        cdef Cell first = deref(values[0]) if callee.arity else NIL
        cdef Cell* results
        cdef int lane
        if known == SHIFT and tag(first) == INT:
            path.offset += small_value(first)
            return self.shift(path, small_value(first), small_value(first))
        if known == MINIMUM:
            return self.unify(path, first, real(path.minimum))
        if known == REQUIRE and is_plain(first) and as_real(first) >= 0:
            path.minimum = as_real(first)
            return self.weaken(path, real(1))
        if known == TAKE_DEGREE:
            results = <Cell*>self.vector()
            for lane in path.lanes[:path.count]:
                results[lane] = real(path.degrees[lane])
            path.degrees = CERTAIN
            return self.unify(path, first, pointer(LANES, results))
        if known == ORDER:
            return self.order(path, first, deref(values[1]), values[2])
        return self.give_up(path)

    cdef int order(self, Path* path, Cell a, Cell b, Cell result) except -1:
        if is_pointer(a) or is_pointer(b):
            return self.give_up(path)
        cdef Cell* signs = <Cell*>self.vector()
        cdef int lane
        for lane in path.lanes[:path.count]:
            signs[lane] = small(compare(self.machine, value_in(operand_of(&a), lane), value_in(operand_of(&b), lane)))
        return self.unify(path, result, pointer(LANES, signs))

    # Joins

    cdef Matches* new_matches(self) except NULL:
        return <Matches*>claim(self.machine, self.size * sizeof(Matches) // sizeof(Cell))

    cdef inline Matches look_up(self, const Path* path, int lane, Relation relation, const Cell* values) except *:
        cdef Selection rows = Selection(NULL, 0, relation.rows, NIL)
        cdef Py_ssize_t field
        if relation.rows > 1:
            self.machine.context.start, self.machine.context.end = path.starts[lane], path.ends[lane]
            search(self.machine, relation, values, &rows)
            if rows.order == NULL:  # Each key is likely to come again, a little later in time.
                for field in range(3 + relation.arity):
                    prefetch(relation.starts + field * relation.capacity + rows.position + AHEAD)
        return matches_of(relation, &rows)

    cdef inline bint is_crowded(self, Path* path, int position, const Matches* matches) noexcept:
        """Give up a lane with many matches."""
        if matches.limit - matches.position > MANY_MATCHES:
            self.give_up(path, position)
        return position == path.count

    cdef int scan_rows(self, Path path, object rows, const Cell* given) except -1:
        cdef Relation relation = rows
        if not is_flat(relation):
            return self.give_up(&path)
        cdef Py_ssize_t i, count = relation.arity
        cdef Cell* values = claim(self.machine, 2 * count)
        cdef Cell* key = values + count
        cdef Matches* matches = self.new_matches()
        cdef int position, lane
        relation.in_use = True
        for i in range(count):
            values[i] = deref(given[i])
        for position in range(path.count):
            lane = path.lanes[position]
            for i in range(count):
                key[i] = value_in(operand_of(values + i), lane)
            matches[lane] = self.look_up(&path, lane, relation, key)
            if self.is_crowded(&path, position, matches + lane):
                break
        return self.join(path, matches, values, count)

    cdef int window(self, Path path, Cell* args) except -1:
        """Join with the rows that are remembered for each lane's operator and operand."""
        cdef Machine machine = self.machine
        encode(machine, args, 2)
        cdef Py_ssize_t i, count = machine.variables.size, varying = 0
        cdef Cell* parts = arguments(deref(args[0]))
        if count == 0 and deref(parts[0]) in (SOMETIME, THROUGHOUT) and is_light(machine, deref(args[1])):
            return self.sweep(path, deref(parts[0]), deref(parts[1]), deref(parts[2]), deref(args[1]))
        cdef Vector key = Vector(claim(machine, machine.tokens.size), machine.tokens.size, 0)
        cdef Cell* values = <Cell*>memcpy(claim(machine, count), machine.variables.items, count * sizeof(Cell))
        cdef Hole* holes = <Hole*>claim(machine, 2 * key.size)
        i = 0
        memcpy(key.items, machine.tokens.items, key.size * sizeof(Cell))
        while i < key.size:
            if tag(key.items[i]) == LANES:
                holes[varying], varying = Hole(key.items + i, address(key.items[i])), varying + 1
            i += 1 + (payload(key.items[i]) if tag(key.items[i]) == BLOB else 0)
        cdef Remembered* remembered = <Remembered*>claim(machine, self.size * sizeof(Remembered) // sizeof(Cell))
        cdef uint16_t* recent = <uint16_t*>memset(claim(machine, RECENT_KEYS // 4), 0, 2 * RECENT_KEYS)
        cdef Matches* matches = self.new_matches()
        cdef int position, lane, twin
        cdef uint64_t hashed
        cdef Remembered* known
        for position in range(path.count):
            lane, hashed = path.lanes[position], 0
            for i in range(varying):
                hashed = mix(hashed, holes[i].values[lane])
            twin = recent[hashed % RECENT_KEYS] - 1
            if twin < 0 or not are_twins(holes, varying, lane, twin):
                for i in range(varying):
                    holes[i].token[0] = holes[i].values[lane]
                twin, recent[hashed % RECENT_KEYS] = lane, lane + 1
                remembered[lane].rows = widest_rows(machine, &key, &remembered[lane].coverage)
            known = remembered + twin
            if (
                known.rows == NULL
                or not is_flat(<Relation>known.rows)
                or known.coverage.start > path.starts[lane]
                or known.coverage.end < path.ends[lane]
                or known.coverage.minimum > path.minimum
            ):
                self.give_up(&path, position)
                break
            matches[lane] = self.look_up(&path, lane, <Relation>known.rows, values)
            if self.is_crowded(&path, position, matches + lane):
                break
        return self.join(path, matches, values, count)

    # Nested searches of goals without variables

    cdef int succeed(self, Path path) except -1:
        return self.gather(&path, &self.nested, NULL, 0)

    cdef uint32_t* search_nested(self, Path* path, Path inner, Cell goal) except NULL:
        """Where in `nested` the goal's derivations are, by lane and up to a NO_MORE, until the next search."""
        cdef Machine machine = self.machine
        cdef Py_ssize_t bottom = self.nested.size
        cdef Fork* fork = self.open_fork(path)
        inner.degrees, machine.continuation = CERTAIN, NIL
        self.call_closure(inner, goal)
        path[0] = self.take(fork, True)
        cdef uint32_t* places = self.by_lane(&self.nested, bottom, DERIVATION_WORDS)
        self.nested.size, self.results.size = bottom, 0
        return places

    cdef uint32_t* timeline(self, int lane, uint32_t* places) except NULL:
        """Make `steps` the timeline of a lane's derivations, and return the places of the later ones."""
        cdef Derivation* derivation
        self.steps.size = 0
        while places[0] != NO_MORE and derivation_at(&self.nested, places[0]).lane <= lane:
            derivation, places = derivation_at(&self.nested, places[0]), places + 1
            if derivation.lane == lane:
                add_step(&self.steps, derivation.step.start, derivation.step.end, derivation.step.degree)
        if self.steps.size > 1:
            envelope(&self.steps)
        return places

    cdef inline int add_result(self, int64_t start, int64_t end, double degree) except -1:
        if self.results.size + 3 > self.results.capacity:
            reserve(&self.results, 3)
        (<Step*>(self.results.items + self.results.size))[0] = Step(start, end, degree)
        self.results.size += 3
        return 0

    cdef int join_results(self, Path path, Matches* matches, const Cell* value) except -1:
        """With a value, the degrees of the results go there instead."""
        cdef Py_ssize_t row, rows = self.results.size // 3
        cdef Step* results = <Step*>self.results.items
        cdef Cell* words = claim(self.machine, 4 * rows)
        cdef int lane
        for row in range(rows):
            words[row], words[rows + row] = results[row].start, results[row].end
            (<double*>words)[2 * rows + row] = 1 if value else results[row].degree
            words[3 * rows + row] = real(results[row].degree)
        for lane in path.lanes[:path.count]:
            matches[lane].words, matches[lane].order, matches[lane].stride = words, NULL, rows
        return self.join(path, matches, value, value != NULL)

    cdef int graded(self, Path path, Cell* args) except -1:
        """Goal, Degree: as `$graded` in the library."""
        encode(self.machine, args, 1)
        if self.machine.variables.size:
            return self.give_up(&path)
        cdef Path inner = self.copy(&path)
        inner.minimum = 0
        cdef uint32_t* places = self.search_nested(&path, inner, deref(args[0]))
        cdef Matches* matches = self.new_matches()
        cdef int64_t done
        cdef int position, lane
        cdef Step step
        for position in range(path.count):
            lane = path.lanes[position]
            places, done = self.timeline(lane, places), path.starts[lane] - 1
            matches[lane].position = self.results.size // 3
            for step in self.steps.items[:self.steps.size]:
                if step.start - 1 > done:
                    self.add_result(done + 1, step.start - 1, 0)
                self.add_result(step.start, step.end, step.degree)
                done = step.end
            if done < path.ends[lane] and done + 1 != FUTURE:
                self.add_result(done + 1, path.ends[lane], 0)
            matches[lane].limit = self.results.size // 3
            if self.is_crowded(&path, position, matches + lane):
                break
        return self.join_results(path, matches, args + 1)

    cdef int sweep(self, Path path, Cell kind, Cell first_offset, Cell last_offset, Cell operand) except -1:
        """Evaluate a window just for each lane's instants, since remembering it would not pay."""
        encode(self.machine, &operand, 1)
        if self.machine.variables.size or not (is_plain(first_offset) and is_plain(last_offset)):
            return self.give_up(&path)
        cdef int64_t first = cell_instant(self.machine, first_offset), last = cell_instant(self.machine, last_offset)
        cdef Path inner = self.copy(&path)
        self.shift(&inner, first, last)
        cdef uint32_t* places = self.search_nested(&path, inner, operand)
        cdef Matches* matches = self.new_matches()
        cdef int position, lane
        cdef Step step
        for position in range(path.count):
            lane = path.lanes[position]
            places, self.swept.size = self.timeline(lane, places), 0
            if kind == SOMETIME:
                sometime(&self.steps, first, last, &self.swept)
            else:
                throughout(&self.steps, first, last, &self.swept)
            clip(&self.swept, path.starts[lane], path.ends[lane])
            matches[lane].position = self.results.size // 3
            for step in self.swept.items[:self.swept.size]:
                self.add_result(step.start, step.end, step.degree)
            matches[lane].limit = self.results.size // 3
            if self.is_crowded(&path, position, matches + lane):
                break
        return self.join_results(path, matches, NULL)

    # Derivations

    cdef int add(self, Path path, Dispatch* sink, const Cell* args) except -1:
        """The sink's last argument is a tuple of values. Before it may stand what the derivation is added to."""
        cdef Machine machine = self.machine
        cdef Cell target = deref(args[0]) if sink.arity > 1 else NIL, binding = deref(args[sink.arity - 1])
        cdef Py_ssize_t i
        encode(machine, arguments(binding), arity(binding))
        cdef Sink wanted = Sink(sink, target, principal(binding), machine.tokens.size)
        if self.sink.procedure == NULL:
            self.sink = wanted
        if machine.variables.size or memcmp(&self.sink, &wanted, sizeof(Sink)):
            return self.give_up(&path)
        for i in range(machine.tokens.size):
            if tag(machine.tokens.items[i]) == BLOB or is_empty_struct(machine.tokens.items[i]):
                return self.give_up(&path)
        return self.gather(&path, &self.gathered, machine.tokens.items, machine.tokens.size)

    cdef int gather(self, Path* path, Vector* gathered, const Cell* values, Py_ssize_t count) except -1:
        if gathered.size > CELLS:
            return self.give_up(path)
        cdef Py_ssize_t i, width = DERIVATION_WORDS + count
        reserve(gathered, path.count * width)
        cdef Cell* words = gathered.items + gathered.size
        cdef Path own = path[0]
        cdef int lane
        for lane in own.lanes[:own.count]:
            (<Derivation*>words)[0] = Derivation(lane, Step(own.starts[lane], own.ends[lane], own.degrees[lane]))
            for i in range(count):
                words[DERIVATION_WORDS + i] = value_in(operand_of(values + i), lane)
            words += width
        gathered.size = words - gathered.items
        return 0

    cdef uint32_t* by_lane(self, const Vector* gathered, Py_ssize_t bottom, Py_ssize_t width) except NULL:
        """The places of the derivations from `bottom` on, in the order in which the machine would have found them."""
        cdef Py_ssize_t i, count = (gathered.size - bottom) // width
        cdef uint32_t* places = <uint32_t*>claim(self.machine, count // 2 + 1)
        cdef uint32_t* ends = <uint32_t*>claim(self.machine, self.size // 2 + 1)
        cdef Py_ssize_t lane
        memset(ends, 0, (self.size + 1) * sizeof(uint32_t))
        for i in range(count):
            ends[derivation_at(gathered, bottom + i * width).lane + 1] += 1
        for lane in range(self.size):
            ends[lane + 1] += ends[lane]
        for i in range(count):
            lane = derivation_at(gathered, bottom + i * width).lane
            places[ends[lane]] = bottom + i * width
            ends[lane] += 1
        places[count] = NO_MORE
        return places

    cdef int add_derivations(self) except -1:
        cdef Machine machine = self.machine
        cdef Sink sink = self.sink
        if sink.procedure == NULL:
            return 0
        cdef Py_ssize_t i, count = header_arity(sink.header), last = sink.procedure.arity - 1
        cdef uint32_t* place = self.by_lane(&self.gathered, 0, DERIVATION_WORDS + sink.tokens)
        cdef Cell* binding = claim(machine, 1 + count)
        cdef Cell* values
        cdef Cell args[2]
        cdef Derivation* found
        binding[0], args[0], args[last] = sink.header, sink.target, pointer(STRUCT, binding)
        while place[0] != NO_MORE and derivation_at(&self.gathered, place[0]).lane < self.stop:
            found, place = derivation_at(&self.gathered, place[0]), place + 1
            values = <Cell*>(found + 1)
            if sink.tokens != count:
                values = decode(machine, values, sink.tokens, count)
            for i in range(count):
                binding[1 + i] = values[i]
            machine.context.start, machine.context.end = found.step.start, found.step.end
            machine.context.degree = found.step.degree
            sink.procedure.primitive(machine, args)
            machine.top = binding + 1 + count
        return 0
