"""Primitives that take terms apart, build, copy and sort them, and give variables attributes."""

from cpython.exc cimport PyErr_CheckSignals

from limette.kernel.memory.bridge cimport to_term
from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Vector, free_vector, push
from limette.kernel.memory.heap cimport Heap, Undo, assign, claim, new_list, new_pair, new_struct, undo
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.unification cimport compare, sort_cells, unify
from limette.kernel.vm.store cimport register

from limette.base.error_terms import domain_error, error, instantiation_error, type_error

cdef enum:
    LONG_LIST = 1000


cdef Cell name_of(Heap heap, Cell term) except 0:
    if not is_compound(term):
        return term
    if tag(principal(term)) == FRAME:
        raise type_error("compound", "$goal")
    return CONS if tag(term) == LIST else functor_name(principal(term))


cdef Cell compound(Heap heap, Cell name, Py_ssize_t size) except 0:
    """`name` with new variables as its arguments."""
    if is_variable(name) or is_compound(name):
        raise type_error("atomic", to_term(heap, name))
    if size == 0:
        return name
    if tag(name) != ATOM or name == NIL:
        raise type_error("atom", to_term(heap, name))
    if size > MAX_ARITY:
        raise error("representation_error", "max_arity")
    cdef Cell* cells = claim(heap, size + 1)
    cdef Py_ssize_t i
    cells[0] = functor(name, size)
    for i in range(1, size + 1):
        cells[i] = <Cell>(cells + i)
    return pointer(LIST, cells + 1) if cells[0] == functor(CONS, 2) else pointer(STRUCT, cells)


cdef Cell list_end(Cell cell, Py_ssize_t* length) noexcept:
    """What is left after a list's pairs: NIL if it is proper, and a pair if it is cyclic."""
    cdef Cell landmark = 0
    cell, length[0] = deref(cell), 0
    while tag(cell) == LIST and cell != landmark:
        if length[0] & (length[0] - 1) == 0:  # Brent's cycle test: the landmark moves at each power of two.
            landmark = cell
        cell = deref(address(cell)[1])
        length[0] += 1
    return cell


cdef int list_items(Heap heap, Cell cell, Vector* items) except -1:
    cdef Py_ssize_t length = 0
    cdef Cell end = list_end(cell, &length)
    if end != NIL:
        raise instantiation_error() if is_variable(end) else type_error("list", to_term(heap, cell))
    cell = deref(cell)
    while cell != NIL:
        push(items, deref(address(cell)[0]))
        cell = deref(address(cell)[1])
    return 0


cdef int term_functor(Heap heap, Cell* args) except -1:
    cdef Cell term = deref(args[0]), size = deref(args[2])
    if not is_variable(term):
        return unify(heap, args[1], name_of(heap, term)) and unify(heap, size, small(is_compound(term) and arity(term)))
    if tag(size) != INT:
        raise type_error("integer", to_term(heap, size))
    if small_value(size) < 0:
        raise domain_error("not_less_than_zero", small_value(size))
    return unify(heap, term, compound(heap, deref(args[1]), small_value(size)))


cdef int functor_first(Heap heap, Cell* args) except -1:
    args[0], args[1], args[2] = args[2], args[0], args[1]
    return term_functor(heap, args)


cdef Cell* argument(Heap heap, Cell number, Cell term) except? NULL:
    number, term = deref(number), deref(term)
    if tag(number) != INT:
        raise type_error("integer", to_term(heap, number))
    if not is_compound(term) or tag(principal(term)) == FRAME:
        raise type_error("compound", to_term(heap, term))
    return arguments(term) + small_value(number) - 1 if 1 <= small_value(number) <= arity(term) else NULL


cdef int arg(Heap heap, Cell* args) except -1:
    cdef Cell* cell = argument(heap, args[0], args[1])
    return cell != NULL and unify(heap, args[2], cell[0])


cdef int set_arg(Heap heap, Cell* args) except -1:
    cdef Cell* cell = argument(heap, args[0], args[1])
    if not heap.base <= cell < heap.top:  # Constants are shared by all machines.
        return False
    assign(heap, cell, deref(args[2]))
    return True


cdef int univ(Heap heap, Cell* args) except -1:
    cdef Cell term = deref(args[0])
    cdef Vector items = Vector(NULL, 0, 0)
    if not is_variable(term):
        parts = new_list(heap, arguments(term), arity(term)) if is_compound(term) else NIL
        return unify(heap, args[1], new_pair(heap, name_of(heap, term), parts))
    try:
        list_items(heap, args[1], &items)
        if items.size == 0:
            raise domain_error("non_empty_list", [])
        if items.size > 1 and is_compound(items.items[0]):
            raise type_error("atom", to_term(heap, items.items[0]))
        term = compound(heap, items.items[0], items.size - 1)
        if items.size > 1:
            memcpy(arguments(term), items.items + 1, 8 * (items.size - 1))
    finally:
        free_vector(&items)
    return unify(heap, args[0], term)


cdef int copy(Heap heap, Cell* args) except -1:
    encode(heap, args, 1)
    return unify(heap, args[1], decode(heap, heap.tokens.items, heap.tokens.size, 1)[0])


cdef int variables(Heap heap, Cell* args) except -1:
    """Those in attributes too."""
    encode(heap, args, 1)
    return unify(heap, args[1], new_list(heap, heap.variables.items, heap.variables.size))


cdef int variable_tuple(Heap heap, Cell* args) except -1:
    encode(heap, args, 1)
    if heap.variables.size > MAX_ARITY:
        raise error("representation_error", "max_arity")
    return unify(heap, args[1], new_struct(heap, functor(TUPLE, heap.variables.size), heap.variables.items))


cdef int order(Heap heap, Cell* args) except -1:
    return unify(heap, args[2], small(compare(heap, args[0], args[1])))


cdef int skip_list(Heap heap, Cell* args) except -1:
    cdef Py_ssize_t length = 0
    cdef Cell end = list_end(args[0], &length)
    if length > LONG_LIST:  # A whole slice of these would take long.
        PyErr_CheckSignals()
    return unify(heap, args[1], small(length)) and unify(heap, args[2], end)


cdef int drop(Heap heap, Cell* args) except -1:
    cdef Py_ssize_t count = 0, most = small_value(deref(args[0]))
    cdef Cell rest = deref(args[1])
    while count < most and tag(rest) == LIST and tag(deref(address(rest)[1])) == LIST:
        rest, count = deref(address(rest)[1]), count + 1
    return unify(heap, args[2], small(count)) and unify(heap, args[3], rest)


cdef int take(Heap heap, Cell* args) except -1:
    """The list has more than so many items."""
    cdef Py_ssize_t i, count = small_value(deref(args[0]))
    cdef Cell* cells = claim(heap, 2 * count)
    cdef Cell rest = deref(args[1])
    for i in range(count):
        cells[2 * i], cells[2 * i + 1] = address(rest)[0], pointer(LIST, cells + 2 * i + 2)
        rest = deref(address(rest)[1])
    cells[2 * count - 1] = NIL
    return unify(heap, args[2], pointer(LIST, cells))


cdef int sort_list(Heap heap, Cell* args, bint by_key, bint distinct) except -1:
    cdef Vector items = Vector(NULL, 0, 0)
    cdef Py_ssize_t i, kept = 0
    cdef Cell pair = functor(heap.symbols.intern("-"), 2)
    try:
        list_items(heap, args[0], &items)
        for i in range(items.size if by_key else 0):
            if principal(items.items[i]) != pair:
                raise type_error("pair", to_term(heap, items.items[i]))
        sort_cells(heap, items.items, items.size, by_key)
        for i in range(items.size):
            if not distinct or kept == 0 or compare(heap, items.items[kept - 1], items.items[i]):
                items.items[kept] = items.items[i]
                kept += 1
        return unify(heap, args[1], new_list(heap, items.items, kept))
    finally:
        free_vector(&items)


cdef int sort(Heap heap, Cell* args) except -1:
    return sort_list(heap, args, False, True)


cdef int msort(Heap heap, Cell* args) except -1:
    return sort_list(heap, args, False, False)


cdef int keysort(Heap heap, Cell* args) except -1:
    return sort_list(heap, args, True, False)


cdef int attribute(Heap heap, Cell* args) except -1:
    cdef Cell variable = deref(args[0])
    return tag(variable) == ATTRIBUTED and unify(heap, args[1], address(variable)[1])


cdef int set_attribute(Heap heap, Cell* args) except -1:
    cdef Cell variable = deref(args[0])
    cdef Cell* cells
    if tag(variable) == ATTRIBUTED:
        assign(heap, address(variable) + 1, deref(args[1]))
    elif tag(variable) == REF:
        cells = claim(heap, 2)
        cells[0], cells[1] = pointer(ATTRIBUTED, cells), deref(args[1])
        assign(heap, address(variable), cells[0])
    return is_variable(variable)


cdef int unifier(Heap heap, Cell* args) except -1:
    """The `[Variable|Value]` pairs that would make two terms equal. Nothing is bound, and no hook runs."""
    cdef Undo* mark = heap.trail
    cdef Undo* entry = mark
    cdef Cell* boundary = heap.boundary
    cdef Cell pairs = NIL, woken = heap.context.woken
    heap.boundary = heap.top
    cdef bint unifiable = unify(heap, args[0], args[1])
    while entry < heap.trail:
        pairs = new_pair(heap, new_pair(heap, entry.value, entry.target[0]), pairs)
        entry += 1
    undo(heap, mark)
    heap.boundary, heap.context.woken = boundary, woken
    return unifiable and unify(heap, args[2], pairs)


register("$functor", 3, <void*>term_functor, True)
register("functor", 3, <void*>functor_first, True)
register("$arg", 3, <void*>arg, True)
register("$set_arg", 3, <void*>set_arg, True)
register("=..", 2, <void*>univ, True)
register("copy_term", 2, <void*>copy)
register("$variables", 2, <void*>variables, True)
register("$variable_tuple", 2, <void*>variable_tuple)
register("$order", 3, <void*>order, True)
register("$drop", 4, <void*>drop, True)
register("$take", 3, <void*>take, True)
register("$skip_list", 3, <void*>skip_list, True)
register("sort", 2, <void*>sort, True)
register("msort", 2, <void*>msort, True)
register("keysort", 2, <void*>keysort, True)
register("$attribute", 2, <void*>attribute)
register("$set_attribute", 2, <void*>set_attribute)
register("$unifier", 3, <void*>unifier)
