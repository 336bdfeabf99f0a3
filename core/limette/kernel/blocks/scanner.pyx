"""Block scans. When the machine backtracks into many rows, their continuation is first tried for a block of them.

That has no effect but to gather the derivations that would be added to a table. Those of the rows before the first one
that was given up are then added, in order, and the machine goes on with that row. So a scan does only what the machine
would have done, and leaves every error, cut and side effect to it. Where blocks get nowhere, they are tried ever
more seldom.

Read `lanes.pyx`, `paths.pyx` and `joins.pyx` first. Here are the calls that a block can make, and the scan itself.
"""

from libc.stdint cimport int64_t, uint16_t, uint32_t
from libc.string cimport memcmp

from limette.kernel.blocks.joins cimport (
    CELLS, DERIVATION_WORDS, NO_MORE, Derivation, Joins, certain, derivation_at, is_flat,
)
from limette.kernel.blocks.lanes cimport LANES, LARGEST, Operand, Path, operand_of, value_in
from limette.kernel.facts.indexes cimport continues, row_at
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport (
    BLOB, FRAME_PARENT, FUNCTOR, INT, NIL, STRUCT, Cell, address, arguments, arity, deref, header_arity, is_pointer,
    pointer, principal, real, small, small_value, tag,
)
from limette.kernel.memory.containers cimport Vector, free_vector, mix
from limette.kernel.memory.heap cimport Choice, claim, held
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.stretches cimport direction_of
from limette.kernel.memory.unification cimport compare
from limette.kernel.vm.arithmetic cimport as_real, is_plain
from limette.kernel.vm.control cimport ROW_ARGUMENTS, restore, row_order
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport Dispatch, Procedure

cdef enum:
    SMALLEST = 32           # lanes in a block
    WORTHWHILE = 12         # a block that settles fewer rows has cost more than it saved
    LONGEST_REST = 1 << 14  # rows
    INSTRUCTIONS = 20_000   # that one block may take
    SITES = 64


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


cdef inline bint is_empty_struct(Cell token) noexcept:
    """The one compound term whose record is as short as a constant's."""
    return tag(token) == FUNCTOR and header_arity(token) == 0


cdef class Scanner(Joins):
    """`resolve(name, arity)` gives a predicate of the system library."""
    cdef object resolve
    cdef readonly int64_t rows  # how many blocks have settled
    cdef Site sites[SITES]
    cdef Sink sink              # where the block's derivations go
    cdef Vector gathered        # those derivations

    def __init__(self, resolve):
        self.resolve = resolve

    def __dealloc__(self):
        free_vector(&self.gathered)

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
        path.starts = path.ends = <int64_t*>self.field(relation, 1, order, first)
        if relation.starts != relation.ends:
            path.starts = <int64_t*>self.field(relation, 0, order, first)
        path.degrees = certain() if relation.is_certain else <double*>self.field(relation, 2, order, first)
        self.narrow(&path, machine.context.start, machine.context.end)
        if not relation.is_certain or machine.context.degree < 1 or path.minimum > 1:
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
        cdef Cell* words = <Cell*>(relation.ends + (number - 1) * relation.capacity if number else relation.starts)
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
            return self.sweep(path, True, deref(values[0]), deref(values[1]), deref(values[2]))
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
            path.degrees = certain()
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
