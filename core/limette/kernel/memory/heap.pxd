from libc.stdint cimport int64_t, uint32_t, uint64_t

from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Vector

cdef enum:
    # A walk over a term suspects a cycle once it has taken so many more steps than the heap has cells.
    CYCLE_MARGIN = 4096


# What a derivation carries besides its bindings. It is not trailed: each alternative keeps a copy. Matching a clause
# or a row can only narrow the instants and lower the degree, and fails when no instant or too low a degree is left.
cdef struct Context:
    int64_t start          # the instants for which it is being proved, both ends included
    int64_t end
    double degree          # the least degree of what it has used so far
    double minimum         # the degree that it must reach; 0 asks for any positive one
    int64_t offset         # how far `next` and `prev` have moved it
    int64_t horizon_start  # the instants that other derivations are likely to ask about
    int64_t horizon_end
    Cell scope             # a term for the library: what the derivation is running inside of
    Cell woken             # attributed variables that were bound and await their hook, or 0


# An entry of the trail: a cell and its former value. Keeping the value lets any assignment be undone, not only a
# binding. Cells from `Heap.boundary` up need no entry, since backtracking discards them.
cdef struct Undo:
    Cell* target
    Cell value


cdef enum Kind:
    # The search ends on reaching it. The first entry of the stack is one, and is never popped.
    BOTTOM
    # Another machine is at work on it, so this one stops there, as at the bottom.
    LENT
    # Cut for all of its instants. It keeps its place until it is the newest, because barriers are places in the stack.
    DEAD
    # Go on with `frame`. It is taken once.
    BRANCH
    # `frame` holds a call's continuation and arguments, and `source` is its `Dispatch`. Try the clauses from the `Link`
    # in `cursor` on, as they stood in `generation`. It is popped before the last one that may match is tried.
    CLAUSES
    # `frame` is laid out as `vm/control.pxd` says, and keeps alive the `Relation` in `source`. Try the rows from
    # `position` up to `limit` of the order in `cursor`. At least one is left: it is popped before the last is tried.
    ROWS


# An open alternative, or choice point. To take it is to undo the trail down to `trail`, drop the heap from `top` up,
# and go on in `context`. Neither `top` nor `trail` decreases from an older alternative to a newer one. The fields from
# `source` to `generation` are set only for the kinds that use them.
cdef struct Choice:
    Kind kind
    bint ends_search       # reaching it means that a nested search, with instants of its own, is complete
    Cell frame
    Cell mask              # the handle of the instants that cuts have taken from it, or 0
    Cell* top
    Undo* trail
    void* source
    const void* cursor
    uint32_t position
    uint32_t limit
    uint64_t generation
    Context context


cdef class Symbols:
    cdef list values
    cdef dict cells

    cdef Cell intern(self, object value) except 0


# `handle` is valid only in the heap whose current epoch is `epoch`.
cdef class Held:
    cdef Cell handle
    cdef uint64_t epoch

    cdef Py_ssize_t weight(self) noexcept


# Between instructions, `boundary` is `choice.top`, except while a clause is being attempted (see `Attempt` in
# `vm/machine.pyx`), when it is higher. A collection moves cells and keeps their order, so a lower address means older.
cdef class Heap:
    cdef Cell* top         # the first free cell
    cdef Cell* limit       # passing it interrupts the machine; it is lowered to ask for attention
    cdef Cell* boundary    # bindings of older cells are trailed
    cdef Undo* trail       # the first free entry
    cdef Choice* choice    # the newest alternative
    cdef Cell continuation  # the frame to go on with when the running code returns
    cdef Context context
    cdef Cell* base
    cdef Cell* threshold   # where the next collection is due
    cdef Cell* ceiling     # the end of usable memory, with slack above it
    cdef Undo* trail_base
    cdef Choice* choices   # the oldest alternative
    cdef size_t reserved   # bytes, for the heap and again for the alternatives
    cdef Vector work       # the stack of walks over terms; each leaves it as it was
    cdef Vector tokens     # the last record that was encoded
    cdef Vector variables  # the variables of the last record that was encoded or decoded
    cdef readonly Symbols symbols
    cdef public bint has_infinities  # whether the terms -i and +i sort as numbers, as they do in Limette
    cdef list held         # by the payload of a HANDLE
    cdef Vector free_handles
    cdef Py_ssize_t held_weight
    cdef uint64_t epoch

    cdef Cell hold(self, Held value) except 0
    cdef void next_epoch(self) noexcept
    cdef void wake(self, Cell variable, Cell value) noexcept
    cdef Cell integer(self, int64_t value) except 0
    cdef Cell number(self, object value) except 0


cdef object number_value(Cell cell)


cdef inline Cell* claim(Heap heap, Py_ssize_t cells) except NULL:
    """Allocation of any size. Single instructions skip the check, since there is slack above the ceiling."""
    if cells > heap.ceiling - heap.top:
        raise MemoryError
    heap.top += cells
    return heap.top - cells


cdef inline Cell new_variable(Heap heap) noexcept:
    heap.top[0] = <Cell>heap.top
    heap.top += 1
    return heap.top[-1]


cdef inline Cell new_pair(Heap heap, Cell head, Cell tail) noexcept:
    heap.top[0], heap.top[1] = head, tail
    heap.top += 2
    return pointer(LIST, heap.top - 2)


cdef inline Cell new_struct(Heap heap, Cell header, const Cell* items) except 0:
    cdef Py_ssize_t i, size = header_arity(header)
    cdef Cell* cells = claim(heap, size + 1)
    cells[0] = header
    for i in range(size):
        cells[i + 1] = items[i]
    return pointer(STRUCT, cells)


cdef inline Cell new_list(Heap heap, const Cell* items, Py_ssize_t size) except 0:
    cdef Cell* cells = claim(heap, 2 * size)
    cdef Py_ssize_t i
    if size == 0:
        return NIL
    for i in range(size):
        cells[2 * i], cells[2 * i + 1] = items[i], pointer(LIST, cells + 2 * i + 2)
    cells[2 * size - 1] = NIL
    return pointer(LIST, cells)


cdef inline void assign(Heap heap, Cell* target, Cell value) noexcept:
    """Overwrite a cell, until backtracking."""
    if target < heap.boundary:
        heap.trail.target, heap.trail.value = target, target[0]
        heap.trail += 1
    target[0] = value


cdef inline void bind(Heap heap, Cell variable, Cell value) noexcept:
    assign(heap, address(variable), value)
    if not likely(tag(variable) == REF):
        heap.wake(variable, value)


cdef inline void undo(Heap heap, Undo* mark) noexcept:
    cdef Undo* entry = heap.trail
    while entry > mark:
        entry -= 1
        entry.target[0] = entry.value
    heap.trail = mark


cdef inline object held(Heap heap, Cell handle):
    return heap.held[payload(deref(handle))]
