"""A program as the machine sees it: code, clauses and procedures.

Clauses are tried along linked chains, which a running call follows while others change them. Each change starts a
generation, and a call sees the clauses of the generation in which it began (the logical update view).
"""

import weakref
from collections import deque

from libc.stdint cimport UINT64_MAX
from libc.stdlib cimport free

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.bridge cimport Bridge, Closure
from limette.kernel.memory.cells cimport (
    ATTRIBUTED, FRAME, LABEL_SIZE, LIST, REF, deref, functor, make, pointer, principal,
)
from limette.kernel.memory.containers cimport allocate, free_map, free_vector, lookup, push, reserve, slot
from limette.kernel.memory.heap cimport CLAUSES, Choice, Symbols

from limette.terms import Struct, Var

MAX_REGISTERS = REGISTERS
PRIMITIVES = {}

cdef enum:
    MANY = 8      # with more clauses than this, a procedure has hash indexes
    BLOCK = 520   # bytes
    LITTER = 32   # so many erased clauses are never worth sweeping up
    WILDCARD = 1  # the bucket of the clauses that take any value
    KEY_CANDIDATES = 16  # the two key positions are chosen among so many arguments


cdef int register(str name, int arity, void* primitive, bint is_simple=False) except -1:
    """A simple primitive calls nothing and leaves no alternative, so it runs without a frame."""
    PRIMITIVES[name, arity] = <size_t>primitive, is_simple
    return 0


cdef class Store:
    """What all machines of one engine share.

    `helpers` are the library's procedures that the kernel calls, by name. The program raises `revision` whenever
    its meaning changes, which makes machines forget the windows that they have evaluated.
    """

    def __init__(self, Symbols symbols=None):
        self.constants = Heap(symbols or Symbols())
        self.codes = []
        self.relations = []
        self.helpers = {}
        self.machines = weakref.WeakSet()
        self.module_maps = []

    def __dealloc__(self):
        free_map(&self.modules)

    def publish(self, module, str name, Py_ssize_t arity, Procedure procedure):
        """Let `call/N` find a procedure without asking Python, or no longer."""
        cdef Symbols symbols = self.constants.symbols
        cdef uint64_t* entry = slot(&self.modules, symbols.intern(module))
        if entry[0] == 0:
            self.module_maps.append(Published())
            entry[0] = <uint64_t><void*>self.module_maps[-1]
        entry = slot(&(<Published><void*>entry[0]).procedures, functor(symbols.intern(name), arity))
        entry[0] = 0 if procedure is None else <uint64_t>&procedure.dispatch

    cdef Dispatch* callable(self, Cell module, Cell header) noexcept:
        cdef uint64_t entry = lookup(&self.modules, module)
        return <Dispatch*>lookup(&(<Published><void*>entry).procedures, header) if entry else NULL


cdef class Published:
    cdef Map procedures

    def __dealloc__(self):
        free_map(&self.procedures)


cdef class Code:
    """Assembled instructions. They stay for the life of the store, since any frame may point into them.

    `words` are (role, value) pairs, and labels are indexes into them. `entries` gives, for each label that a frame
    may point to, its number of variables; the two words before such a label are left for the kernel.
    """

    def __init__(self, Store store not None, list words, dict entries, origin):
        cdef Bridge bridge = Bridge(store.constants)
        cdef Py_ssize_t at
        cdef Role role
        self.size, self.entries, self.origin, self.references = len(words), entries, origin, []
        self.words = <Cell*>allocate(self.size, sizeof(Cell))
        for at in range(self.size):
            role, value = words[at]
            if role == WORD or role == REGISTER:
                self.words[at] = value
            elif role == FRESH:
                self.words[at] = make(ATTRIBUTED, value)
            elif role == CONSTANT:
                self.words[at] = bridge.cell(value)
            elif role == FUNCTOR_HEADER:
                self.words[at] = functor(bridge.cell(value[0]), value[1])
            elif role == FRAME_HEADER or role == LABEL:
                self.words[at] = pointer(FRAME if role == FRAME_HEADER else REF, self.words + <Py_ssize_t>value)
            else:
                self.references.append(value)
                self.words[at] = <Cell>&(<Procedure>value).dispatch if type(value) is Procedure else <Cell><void*>value
        for at, size in entries.items():
            self.words[at + LABEL_CODE], self.words[at + LABEL_SIZE] = <Cell><void*>self, size
        store.codes.append(self)

    def __dealloc__(self):
        free(self.words)

    def offset_of(self, size_t place):
        """The label of an address that a machine reported, or None if it is not in this code."""
        cdef size_t offset = (<Cell*>place - self.words)
        return offset if offset < <size_t>self.size else None


cdef class Clause:
    """Code for a head that holds from `start` to `end`. The head's arguments are for indexing."""

    def __init__(self, Store store not None, Code code not None, head, int64_t start, int64_t end):
        cdef Bridge bridge = Bridge(store.constants)
        self.body = code
        self.rule = Rule(code.words, start, end, 0, 0)
        for value in head:
            if isinstance(value, Var):
                push(&self.keys, 0)
            elif isinstance(value, Struct) and (value.name, len(value.args)) != ("[|]", 2):
                push(&self.keys, functor(bridge.cell(value.name), len(value.args)))
            else:
                push(&self.keys, principal(bridge.constant(value)) or make(LIST, 0))

    def __dealloc__(self):
        free_vector(&self.keys)


cdef inline Cell key_at(Clause clause, Py_ssize_t position) noexcept:
    return clause.keys.items[position] if position < clause.keys.size else 0


cdef class Procedure:
    """What a call runs: clauses, a primitive or a Python function.

    While it has a `linker`, it is none of these yet: the first call runs the linker, which defines it. `database`
    keeps its clauses as terms, if programs can read or change them.
    """

    def __init__(self, Store store not None, str name, Py_ssize_t arity, origin):
        self.store, self.name, self.clauses, self.retired = store, name, deque(), []
        self.dispatch.arity, self.dispatch.procedure = arity, <void*>self
        self.dispatch.start, self.dispatch.end = FUTURE, PAST
        self.stub = Code(store, [(WORD, 0), (WORD, 0), (WORD, ENTER), (REFERENCE, self)], {2: arity}, origin)
        self.dispatch.frame = pointer(FRAME, self.stub.words + 2)

    def __dealloc__(self):
        self.forget_links()
        for at in range(self.memory.size):
            free(<void*>self.memory.items[at])
        free_vector(&self.memory)

    @property
    def arity(self):
        return self.dispatch.arity

    def closure(self, args):
        cdef Closure closure = Closure()
        closure.header, closure.args = self.dispatch.frame, tuple(args)
        return closure

    def reset(self, linker=None):
        """Forget the definition. Calls that are under way go on with the old one."""
        cdef Clause clause
        self.store.generation += 1
        for clause in self.clauses:
            clause.rule.died = min(clause.rule.died, self.store.generation)
        self.function, self.dispatch.primitive, self.is_simple = None, NULL, False
        self.alive, self.linker = 0, linker
        self.rebuild()

    def use_primitive(self, str name):
        self.reset()
        place, self.is_simple = PRIMITIVES[name, self.dispatch.arity]
        self.dispatch.primitive = <Primitive><size_t>place

    def implement(self, function, uint64_t referenced=0):
        """Call `function(machine.owner, *terms)`. Arguments whose bit is set in `referenced` are not converted."""
        self.reset()
        self.function, self.referenced = function, referenced

    def define(self, list clauses):
        cdef Clause clause
        self.reset()
        for clause in clauses:
            clause.rule.born, clause.rule.died = self.store.generation, UINT64_MAX
        self.clauses, self.alive = deque(clauses), len(clauses)
        # The two arguments that tell the most clauses apart are checked before a clause is tried.
        variety = [
            len({key_at(clause, at) for clause in clauses}) for at in range(min(self.dispatch.arity, KEY_CANDIDATES))
        ]
        ranked = sorted(range(len(variety)), key=variety.__getitem__, reverse=True) or [0]
        self.dispatch.first_position = self.dispatch.second_position = ranked[0]
        if len(ranked) > 1 and variety[ranked[1]] > 1:
            self.dispatch.second_position = ranked[1]
        self.rebuild()

    cpdef add(self, Clause clause, bint in_front=False):
        self.store.generation += 1
        clause.rule.born, clause.rule.died = self.store.generation, UINT64_MAX
        if in_front:
            self.clauses.appendleft(clause)
        else:
            self.clauses.append(clause)
        if self.alive == 0:
            self.dispatch.start, self.dispatch.end = PAST, FUTURE
        self.alive += 1
        self.dispatch.has_many |= self.alive > MANY and self.dispatch.arity > 0
        self.link(&self.dispatch.all, clause, in_front)
        for position in range(self.dispatch.arity if self.buckets != NULL else 0):
            if self.buckets[position].size:
                self.file(position, clause, in_front)

    cpdef erase(self, Clause clause):
        if clause.rule.died != UINT64_MAX:
            return
        self.store.generation += 1
        clause.rule.died = self.store.generation
        self.alive -= 1
        skip_erased(&self.dispatch.all)
        if len(self.clauses) > 2 * self.alive + self.sweep_at + LITTER:
            self.rebuild()

    cdef void* keep(self, size_t size) except NULL:
        """Zeroed memory until the next rebuild, from blocks whose first word says how much of them is used."""
        cdef size_t* block = <size_t*>self.memory.items[self.memory.size - 1] if self.memory.size else NULL
        if block == NULL or block[0] + size > BLOCK:
            reserve(&self.memory, 1)
            block = <size_t*>allocate(1, BLOCK)
            block[0] = sizeof(size_t)
            push(&self.memory, <Cell>block)
        block[0] += size
        return <char*>block + block[0] - size

    cdef int link(self, Chain* chain, Clause clause, bint in_front) except -1:
        cdef Dispatch* dispatch = &self.dispatch
        cdef Link* link = <Link*>self.keep(sizeof(Link))
        link[0] = Link(NULL, key_at(clause, dispatch.first_position), 0, &clause.rule)
        if dispatch.second_position != dispatch.first_position:
            link.second_key = key_at(clause, dispatch.second_position)
        if chain.first == NULL:
            chain.first = chain.last = link
        elif in_front:
            link.next, chain.first = chain.first, link
        else:
            chain.last.next = link
            chain.last = link
        dispatch.start, dispatch.end = max(dispatch.start, clause.rule.start), min(dispatch.end, clause.rule.end)
        return 0

    cdef int file(self, Py_ssize_t position, Clause clause, bint in_front) except -1:
        """Enter a clause into the index of one argument. One that takes any value goes into every bucket."""
        cdef Map* buckets = &self.buckets[position]
        cdef Cell key = key_at(clause, position)
        cdef Chain* chain
        cdef Link* wild
        cdef Link* copy
        cdef uint64_t at
        if key == 0:
            for at in range(buckets.mask + 1):
                if buckets.slots[2 * at]:
                    self.link(<Chain*>buckets.slots[2 * at + 1], clause, in_front)
            return 0
        chain = <Chain*>lookup(buckets, key)
        if chain == NULL:
            chain, wild = <Chain*>self.keep(sizeof(Chain)), (<Chain*>lookup(buckets, WILDCARD)).first
            slot(buckets, key)[0] = <uint64_t>chain
            while wild != NULL:
                copy = <Link*>self.keep(sizeof(Link))
                copy[0] = Link(NULL, wild.first_key, wild.second_key, wild.rule)
                (&chain.first if chain.first == NULL else &chain.last.next)[0] = copy
                chain.last, wild = copy, wild.next
        return self.link(chain, clause, in_front)

    cdef Link* candidates(self, const Cell* values) except? NULL:
        """The chain for the first bound argument that leaves few clauses, or else for the one that leaves fewest."""
        cdef Py_ssize_t step, position, most = 2
        cdef Chain* chain = &self.dispatch.all
        cdef Map* buckets
        cdef Cell key
        if self.buckets == NULL:
            self.buckets = <Map*>allocate(self.dispatch.arity, sizeof(Map))
        for step in range(self.dispatch.arity):
            position = self.dispatch.first_position + step
            position -= self.dispatch.arity if position >= self.dispatch.arity else 0
            key, buckets = principal(deref(values[position])), &self.buckets[position]
            if key == 0:
                continue
            if buckets.size == 0:
                slot(buckets, WILDCARD)[0] = <uint64_t>self.keep(sizeof(Chain))
                for clause in self.clauses:
                    self.file(position, clause, False)
            if buckets.size > most:
                chain, most = <Chain*>(lookup(buckets, key) or lookup(buckets, WILDCARD)), buckets.size
                if most * MANY >= self.alive or chain.first == chain.last:
                    break
        skip_erased(chain)
        return chain.first

    cdef void forget_links(self) noexcept:
        if self.buckets != NULL:
            for position in range(self.dispatch.arity):
                free_map(&self.buckets[position])
            free(self.buckets)
        self.buckets = NULL
        self.dispatch.all = Chain(NULL, NULL)

    cdef bint is_running(self) except -1:
        cdef Choice* choice
        self.sweep_at = 0
        for machine in self.store.machines:
            choice = (<Heap>machine).choice
            self.sweep_at += (choice - (<Heap>machine).choices) // 64
            while choice > (<Heap>machine).choices:
                if choice.kind == CLAUSES and choice.source == &self.dispatch:
                    return True
                choice -= 1
        return False

    cdef int rebuild(self) except -1:
        """Make new chains of the live clauses. The old ones are freed, unless a call is still following them."""
        cdef Clause clause
        self.forget_links()
        if self.memory.size and self.is_running():
            self.retired.append(self.clauses)
        else:
            for at in range(self.memory.size):
                free(<void*>self.memory.items[at])
            self.memory.size, self.retired = 0, []
        self.clauses = deque([clause for clause in self.clauses if clause.rule.died == UINT64_MAX])
        self.dispatch.start = PAST if self.alive else FUTURE
        self.dispatch.end = -self.dispatch.start
        self.dispatch.has_many = self.alive > MANY and self.dispatch.arity > 0
        for clause in self.clauses:
            self.link(&self.dispatch.all, clause, False)
        return 0


cdef inline void skip_erased(Chain* chain) noexcept:
    """Safe at any time, because running calls hold their own place in the chain."""
    while chain.first != chain.last and chain.first.rule.died != UINT64_MAX:
        chain.first = chain.first.next
