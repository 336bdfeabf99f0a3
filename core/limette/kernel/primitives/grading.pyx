"""The exact degree of a goal, as a negation needs it. `builtins/library/negation.lim` has the general cases."""

from libc.stdint cimport uint32_t

from limette.kernel.facts.indexes cimport Selection, row_at, select
from limette.kernel.facts.relation cimport Relation, degree_of
from limette.kernel.memory.cells cimport (
    ATTRIBUTED, FRAME, FRAME_VARIABLES, LABEL_SIZE, REF, Cell, address, arguments, deref, is_pointer, is_variable,
    principal, real, tag,
)
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.records cimport encode
from limette.kernel.memory.stretches cimport direction_of
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.arithmetic cimport as_real
from limette.kernel.vm.control cimport then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport EXECUTE, NECK, SCAN, Dispatch, Link, register

cdef enum:
    FEW_ROWS = 8  # more are left to the machine, which can be interrupted


cdef inline void* only_relation(Machine machine, const Dispatch* callee) noexcept:
    """The one that the procedure consists of at the current instants, or NULL."""
    cdef const Link* link = callee.all.first
    if not (callee.start <= machine.context.start and machine.context.end <= callee.end) or link == NULL:
        return NULL
    if link.next != NULL or not link.rule.born <= machine.store.generation < link.rule.died:
        return NULL
    return <void*>link.rule.code[2] if link.rule.code[0] == NECK and link.rule.code[1] == SCAN else NULL


cdef inline Cell* plain_arguments(Machine machine, Cell closure, Py_ssize_t count) except? NULL:
    """Those of the call that is a closure's code. NULL unless each is a constant or a variable of its own."""
    cdef const Cell* code = address(principal(closure))
    cdef Cell* values = claim(machine, count)
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = code[2 + i]
        if tag(values[i]) == ATTRIBUTED:
            values[i] = <Cell>(values + i)
            continue
        if tag(values[i]) == REF and values[i] < code[LABEL_SIZE]:
            values[i] = deref(address(closure)[FRAME_VARIABLES + values[i]])
        if is_pointer(values[i]):
            return NULL
    return values


cdef double degree_in_table(Machine machine, Cell closure) except -2:
    """Of a closure that only looks up a few rows, for one stretch. For any other it is -1."""
    cdef const Cell* code = address(principal(closure))
    if tag(principal(closure)) != FRAME or code[0] != EXECUTE:
        return -1
    cdef void* found = only_relation(machine, <Dispatch*>code[1])
    if found == NULL or (<Relation>found).records is not None:
        return -1
    cdef Relation relation = <Relation>found
    cdef const Cell* values = plain_arguments(machine, closure, relation.arity)
    if values == NULL:
        return -1
    cdef Selection rows
    cdef uint32_t at, row
    cdef Py_ssize_t column
    cdef double best = 0
    select(machine, relation, values, &rows)
    if rows.limit > rows.position + FEW_ROWS:
        return -1
    for at in range(rows.position, rows.limit):
        row = row_at(rows.order, at)
        for column in range(relation.arity):
            if not is_variable(values[column]) and values[column] != relation.columns[column * relation.capacity + row]:
                break
        else:
            if relation.starts[row] <= machine.context.start and machine.context.end <= relation.ends[row]:
                best = max(best, degree_of(relation, row))
    return best


cdef int graded(Machine machine, Cell* args) except -1:
    """Goal, Degree. Without variables and within one stretch, there is just one degree."""
    cdef double degree
    if machine.context.start == machine.context.end or direction_of(&machine.context):
        degree = degree_in_table(machine, deref(args[0]))
        if degree >= 0:
            return unify(machine, args[1], real(degree))
        encode(machine, args, 1)
        if machine.variables.size == 0:
            return then_call(machine, machine.helper("$best_degree"), args)
    return then_call(machine, machine.helper("$graded_cases"), args)


cdef int keep_best(Machine machine, Cell* args) except -1:
    cdef Cell* best = arguments(deref(args[0]))
    best[0] = real(max(as_real(best[0]), machine.context.degree))  # Not trailed: it has to outlive the failure.
    return machine.context.degree >= 1


register("$graded", 2, <void*>graded)
register("$keep_best", 1, <void*>keep_best, True)
