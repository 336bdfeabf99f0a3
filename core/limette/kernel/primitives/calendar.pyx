"""Finding the open page of the calendar without a call of Python. `builtins/dates.py` makes the pages."""

from limette.kernel.memory.cells cimport ATOM, INT, REF, Cell, deref, payload, tag
from limette.kernel.memory.stretches cimport direction_of, note_interval
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register


cdef int open_page(Machine machine, Cell* args) except -1:
    """Field, Value, Rows. It fails unless the page covers the current instants, and such a value has been checked."""
    cdef Cell field = deref(args[0]), value = deref(args[1])
    if tag(field) != ATOM or tag(value) not in (REF, INT, ATOM):
        return False
    kind = machine.symbols.values[payload(value)] if tag(value) == ATOM else tag(value) == INT
    page = machine.owner.program.environment.open_pages.get((machine.symbols.values[payload(field)], kind))
    if page is None:
        return False
    revision, first, last, rows = page
    if revision != machine.store.revision:
        return False
    if first <= (machine.context.start if direction_of(&machine.context) > 0 else machine.context.end) <= last:
        note_interval(machine, first, last)  # A step of a recursion ends with the page that it begins in.
    if machine.context.start < first or last < machine.context.end:
        return False
    return unify(machine, args[2], machine.hold(rows))


register("$open_page", 3, <void*>open_page, True)
