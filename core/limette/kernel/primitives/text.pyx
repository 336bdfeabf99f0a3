"""The usual cases of spelling atoms. All others, and so all errors, go to `$spell` in Prolog's library."""

from cpython.exc cimport PyErr_CheckSignals

from limette.kernel.memory.cells cimport (
    ATOM, INT, LIST, NIL, Cell, address, deref, functor, is_variable, payload, pointer, small,
    small_value, tag,
)
from limette.kernel.memory.heap cimport Heap, claim, new_struct
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

from limette.terms import LibraryName

cdef enum:
    MAX_CODE_POINT = 0x10FFFF


cdef int pass_on(Machine machine, str name, Cell* args, Py_ssize_t count) except -1:
    cdef Cell goal = new_struct(machine, functor(machine.symbols.intern(name), count), args)
    return machine.call(machine.symbols.intern(LibraryName("prolog")), machine.symbols.intern("$spell"), &goal, 1)


cdef str text_of(Heap heap, Cell cell):
    """The text of an atom or a small integer, or None."""
    cell = deref(cell)
    if tag(cell) == ATOM:
        return heap.symbols.values[payload(cell)]
    return str(small_value(cell)) if tag(cell) == INT else None


cdef Cell spelling(Heap heap, str text, bint in_codes) except 0:
    cdef Py_ssize_t at, size = len(text)
    cdef Cell* cells = claim(heap, 2 * size)
    for at in range(size):
        cells[2 * at] = small(<int><Py_UCS4>text[at]) if in_codes else heap.symbols.intern(text[at])
        cells[2 * at + 1] = pointer(LIST, cells + 2 * at + 2) if at + 1 < size else NIL
    return pointer(LIST, cells) if size else NIL


cdef str spelled(Heap heap, Cell cell, bint in_codes):
    """The text of a proper list of codes or characters, or None."""
    cdef list letters = []
    cdef Cell item
    cell = deref(cell)
    while tag(cell) == LIST and len(letters) <= heap.top - heap.base:  # A longer one may be cyclic.
        item, cell = deref(address(cell)[0]), deref(address(cell)[1])
        if in_codes and tag(item) == INT and 0 <= small_value(item) <= MAX_CODE_POINT:
            letters.append(chr(small_value(item)))
        elif not in_codes and tag(item) == ATOM and len(text_of(heap, item) or "") == 1:
            letters.append(text_of(heap, item))
        else:
            return None
    return "".join(letters) if cell == NIL else None


cdef int spell(Machine machine, Cell* args, str name, bint in_codes) except -1:
    text = text_of(machine, args[0])
    if text is not None and (is_variable(deref(args[1])) or tag(deref(args[1])) == LIST):
        return unify(machine, args[1], spelling(machine, text, in_codes))
    text = spelled(machine, args[1], in_codes) if is_variable(deref(args[0])) else None
    return pass_on(machine, name, args, 2) if text is None else unify(machine, args[0], machine.symbols.intern(text))


cdef int atom_codes(Machine machine, Cell* args) except -1:
    return spell(machine, args, "atom_codes", True)


cdef int atom_chars(Machine machine, Cell* args) except -1:
    return spell(machine, args, "atom_chars", False)


cdef int number_codes(Machine machine, Cell* args) except -1:
    if tag(deref(args[0])) == INT and is_variable(deref(args[1])):
        return unify(machine, args[1], spelling(machine, text_of(machine, args[0]), True))
    return pass_on(machine, "number_codes", args, 2)


cdef int atom_length(Machine machine, Cell* args) except -1:
    text = text_of(machine, args[0])
    if text is not None and is_variable(deref(args[1])):
        return unify(machine, args[1], small(len(text)))
    return pass_on(machine, "atom_length", args, 2)


cdef int atom_concat(Machine machine, Cell* args) except -1:
    PyErr_CheckSignals()  # An atom that doubles would fill the memory within one slice.
    front, back = text_of(machine, args[0]), text_of(machine, args[1])
    if front is not None and back is not None and is_variable(deref(args[2])):
        return unify(machine, args[2], machine.symbols.intern(front + back))
    return pass_on(machine, "atom_concat", args, 3)


register("atom_codes", 2, <void*>atom_codes)
register("atom_chars", 2, <void*>atom_chars)
register("number_codes", 2, <void*>number_codes)
register("atom_length", 2, <void*>atom_length)
register("atom_concat", 3, <void*>atom_concat)
