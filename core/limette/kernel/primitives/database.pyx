"""Clauses that are kept as terms, so that a program can add, read and erase them without the compiler.

Such a clause is a record of its arguments and body, behind a few instructions that hand it to a primitive. So it is
indexed like any other, and obeys the logical update view. To read clauses is to call their procedure under a special
frame: a clause that finds this frame as its continuation gives its body away instead of running it.
"""

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport UINT64_MAX, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport (
    ATOM, FUNCTOR, INT, SYSTEM, Cell, address, arguments, deref, functor, is_pointer, is_variable, make, principal, tag,
)
from limette.kernel.memory.containers cimport Vector, allocate, free_vector, reserve
from limette.kernel.memory.heap cimport Heap, Held, held
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.vm.control cimport then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport (
    CLAUSE_BARRIER, NECK, PRIMITIVE, PROCEED, Clause, Dispatch, Primitive, Procedure, Rule, register,
)

from limette.terms import Struct

cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void*)

cdef enum:
    FIXED_WORDS = 8  # the most words of code that a clause needs, besides one for each argument


cdef class Asserted(Clause):
    """One block of memory holds its code, its keys and its record. `note` is for the database's owner.

    There may be millions, so they are kept from Python's cycle collector, and must not own their database.
    """

    cdef PyObject* database
    cdef Cell* tokens
    cdef Py_ssize_t size
    cdef bint is_rule
    cdef bint is_flat     # its record is just its arguments, which are constants
    cdef Vector compiled  # a rule's record again, with a closure for the body; made at its first call
    cdef public object note

    def __dealloc__(self):
        free(<void*>self.rule.code)
        free_vector(&self.compiled)
        self.keys.items = NULL


@cython.no_gc
cdef class Reference(Held):
    cdef Asserted clause


cdef class Database:
    """The clauses of `procedure`, which it must outlive. Programs may change them if `is_dynamic`.

    `reader` is the procedure of the special frame, which holds a body and a reference. `compile(body)` gives a closure
    for a rule's body, whose first argument is left for the barrier of its cuts. `on_change()` is told of a
    search's first change, and returns whether it wants to hear of the next.
    """

    cdef Procedure procedure
    cdef Procedure reader
    cdef object compile
    cdef object on_change
    cdef bint is_dynamic
    cdef uint64_t used_in     # epochs of the heaps that have nothing more to report
    cdef uint64_t changed_in
    cdef Py_ssize_t arity
    cdef Cell true
    cdef Dispatch matcher  # the primitives that its facts and its rules consist of
    cdef Dispatch starter

    def __init__(self, Procedure procedure not None, Procedure reader not None, compile, on_change, bint is_dynamic):
        self.procedure, self.reader, self.is_dynamic = procedure, reader, is_dynamic
        self.compile, self.on_change = compile, on_change
        self.arity, self.true = procedure.dispatch.arity, procedure.store.constants.symbols.intern("true")
        self.matcher.procedure = self.starter.procedure = <void*>procedure
        self.matcher.arity, self.matcher.primitive = self.arity + 1, <Primitive>match_fact
        self.starter.arity, self.starter.primitive = self.arity + 2, <Primitive>start_rule
        self.clear()

    def clear(self):
        self.procedure.define([])
        self.procedure.dispatch.second_position = self.arity > 1

    def add_clause(self, values, body, note, bint in_front=False):
        cdef Heap heap = self.procedure.store.constants
        cdef Cell* top = heap.top
        cdef Cell* cells = arguments(as_tuple(Bridge(heap), [*values, body]))
        self.add(heap, cells, self.arity + (deref(cells[self.arity]) != self.true), in_front).note = note
        heap.top = top

    def add_facts(self, Relation relation not None):
        cdef Heap heap = self.procedure.store.constants
        cdef Cell* top = heap.top
        for row in range(relation.rows):
            self.add(heap, relation.row_cells(heap, row), self.arity, False)
            heap.top = top

    def clauses(self):
        """The live clauses, in order."""
        return [clause for clause in self.procedure.clauses if (<Clause>clause).rule.died == UINT64_MAX]

    def terms(self, Asserted clause not None):
        """A clause's arguments and its body."""
        cdef Heap heap = self.procedure.store.constants
        cdef Bridge bridge = Bridge(heap)
        cdef Cell* cells = decode(heap, clause.tokens, clause.size, self.arity + clause.is_rule)
        terms = [bridge.term(cells[at]) for at in range(self.arity + clause.is_rule)]
        heap.top = cells
        return terms[:self.arity], terms[self.arity] if clause.is_rule else "true"

    def forget_code(self):
        """Have the rules compiled anew."""
        for clause in self.procedure.clauses:
            (<Asserted>clause).compiled.size = 0

    cdef Asserted add(self, Heap heap, const Cell* terms, Py_ssize_t count, bint in_front):
        """The terms are the arguments, and for a rule its body."""
        cdef Asserted clause = Asserted.__new__(Asserted)
        cdef Py_ssize_t at
        encode(heap, terms, count)
        PyObject_GC_UnTrack(<void*>clause)
        clause.database, clause.is_rule, clause.size = <PyObject*>self, count > self.arity, heap.tokens.size
        cdef Cell* word = <Cell*>allocate(FIXED_WORDS + 2 * self.arity + clause.size, sizeof(Cell))
        # A rule is NECK, CLAUSE_BARRIER, PRIMITIVE, PROCEED. A fact is PRIMITIVE, NECK, PROCEED.
        clause.rule = Rule(word, PAST, FUTURE, 0, 0)
        if clause.is_rule:
            word[0], word[1], word[2] = NECK, CLAUSE_BARRIER, self.arity
            word += 3
        word[0], word[1] = PRIMITIVE, <Cell>(&self.starter if clause.is_rule else &self.matcher)
        word[2] = make(INT, <Cell><void*>clause)
        for at in range(count):
            word[3 + at] = at
        word += 3 + count
        if not clause.is_rule:
            word[0] = NECK
            word += 1
        word[0] = PROCEED
        clause.keys, clause.tokens = Vector(word + 1, self.arity, self.arity), word + 1 + self.arity
        clause.is_flat = not clause.is_rule
        for at in range(self.arity):
            clause.keys.items[at] = principal(deref(terms[at]))
            clause.is_flat &= not is_pointer(deref(terms[at]))
        if clause.size:
            memcpy(clause.tokens, heap.tokens.items, clause.size * sizeof(Cell))
        self.procedure.add(clause, in_front)
        return clause

    cdef int note_change(self, Machine machine) except -1:
        machine.store.revision += 1
        if self.changed_in != machine.epoch and not self.on_change():
            self.changed_in = machine.epoch
        return 0

    cdef int compile_rule(self, Heap heap, Asserted clause) except -1:
        cdef Bridge bridge = Bridge(heap)
        cdef Cell* cells = decode(heap, clause.tokens, clause.size, self.arity + 1)
        values = [bridge.term(cells[at]) for at in range(self.arity + 1)]
        values[self.arity] = self.compile(values[self.arity])
        encode(heap, arguments(as_tuple(bridge, values)), self.arity + 1)
        reserve(&clause.compiled, heap.tokens.size)
        memcpy(clause.compiled.items, heap.tokens.items, heap.tokens.size * sizeof(Cell))
        clause.compiled.size = heap.tokens.size
        return 0


cdef Cell as_tuple(Bridge bridge, list values) except 0:
    return bridge.cell(Struct("$", tuple(values)))


cdef inline int unify_all(Heap heap, const Cell* left, const Cell* right, Py_ssize_t count) except -1:
    cdef Py_ssize_t at
    for at in range(count):
        if not unify(heap, left[at], right[at]):
            return False
    return True


cdef inline bint is_being_read(Machine machine, Database database) noexcept:
    return principal(machine.continuation) == database.reader.dispatch.frame


cdef int give_away(Machine machine, Asserted clause, Cell body) except -1:
    """Fill in the special frame. It asks for a reference by having a variable for it."""
    cdef Cell* wanted = address(machine.continuation) + 2
    cdef Reference reference
    if not unify(machine, wanted[0], body):
        return False
    if not is_variable(deref(wanted[1])):
        return True
    reference = Reference.__new__(Reference)
    reference.clause = clause
    return unify(machine, wanted[1], machine.hold(reference))


cdef int match_fact(Machine machine, Cell* args) except -1:
    """Clause, Arguments..."""
    cdef Asserted clause = <Asserted><void*>address(args[0])
    cdef Database database = <Database>clause.database
    cdef Cell* values = clause.tokens if clause.is_flat else decode(machine, clause.tokens, clause.size, database.arity)
    if not unify_all(machine, args + 1, values, database.arity):
        return False
    return not is_being_read(machine, database) or give_away(machine, clause, database.true)


cdef int start_rule(Machine machine, Cell* args) except -1:
    """Clause, Arguments..., Barrier."""
    cdef Asserted clause = <Asserted><void*>address(args[0])
    cdef Database database = <Database>clause.database
    cdef Py_ssize_t count = database.arity
    cdef Cell* cells
    if is_being_read(machine, database):
        cells = decode(machine, clause.tokens, clause.size, count + 1)
        return unify_all(machine, args + 1, cells, count) and give_away(machine, clause, cells[count])
    if clause.compiled.size == 0:
        database.compile_rule(machine, clause)
    cells = decode(machine, clause.compiled.items, clause.compiled.size, count + 1)
    cdef Cell* frame = address(cells[count])
    frame[1], frame[2] = machine.continuation, args[1 + count]
    machine.continuation = cells[count]
    return unify_all(machine, args + 1, cells, count)


cdef Database database_of(Machine machine, Cell module, Cell head):
    """None unless the head's predicate is published and has a database. Using one is a side effect."""
    cdef Cell header = functor(head, 0) if tag(head) == ATOM else principal(head)
    cdef Dispatch* callee = machine.store.callable(deref(module), header) if tag(header) == FUNCTOR else NULL
    cdef Database database = None if callee == NULL else (<Procedure>callee.procedure).database
    if database is not None and database.used_in != machine.epoch:
        machine.owner.note_effect("a predicate that reads or changes clauses")
        database.used_in = machine.epoch
    return database


cdef int assert_clause(Machine machine, Cell* args) except -1:
    """Module, Head, Body, InFront, Otherwise."""
    cdef Cell head = deref(args[1]), body = deref(args[2])
    cdef Database database = database_of(machine, args[0], head)
    if database is None or not database.is_dynamic:
        return machine.call(SYSTEM, args[4], NULL, 0)
    cdef Cell* terms = machine.top
    if database.arity:
        memcpy(terms, arguments(head), database.arity * sizeof(Cell))
    terms[database.arity] = body
    database.add(machine, terms, database.arity + (body != database.true), deref(args[3]) == database.true)
    database.note_change(machine)
    return True


cdef int read_clauses(Machine machine, Cell* args) except -1:
    """Module, Head, Body, Reference, Otherwise."""
    cdef Cell head = deref(args[1])
    cdef Database database = database_of(machine, args[0], head)
    if database is None or (is_variable(deref(args[3])) and not database.is_dynamic):
        return machine.call(SYSTEM, args[4], NULL, 0)
    then_call(machine, &database.reader.dispatch, args + 2)
    return then_call(machine, &database.procedure.dispatch, arguments(head))


cdef int erase(Machine machine, Cell* args) except -1:
    cdef Asserted clause = (<Reference>held(machine, args[0])).clause
    (<Database>clause.database).procedure.erase(clause)
    (<Database>clause.database).note_change(machine)
    return True


register("$assert", 5, <void*>assert_clause)
register("$read_clauses", 5, <void*>read_clauses)
register("$erase", 1, <void*>erase, True)
