from libc.stdint cimport uint32_t

from limette.kernel.time.timeline cimport TOLERANCE
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport *
from limette.kernel.memory.heap cimport BRANCH, Choice, Heap, Kind, undo
from limette.kernel.memory.unification cimport unify
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.relation cimport Relation, degree_of
from limette.kernel.vm.store cimport Dispatch, Store

cdef enum:
    # A ROWS alternative's frame holds the continuation, the relation's handle, the blob of its order (NIL unless that
    # is on the heap), and then the arguments.
    ROW_RELATION = 2
    ROW_ORDER = 3
    ROW_ARGUMENTS = 4

cdef enum:
    BACKTRACE_FRAMES = 32


cdef class Control(Heap):
    cdef readonly Store store
    cdef int64_t fuel             # inferences left in this slice
    cdef int64_t fuel_given       # less `fuel`, the inferences made in this slice
    cdef const Cell* caller       # the instruction that made the last call, for backtraces
    cdef readonly Bridge bridge   # of the Python function that is running
    cdef public object results    # where answers are reported: a relation or a timeline table
    cdef public object windows    # belongs to `tabling/windows.pyx`
    cdef readonly list backtrace
    cdef Choice* guard            # no alternative above it has a cleanup

    cdef Dispatch* helper(self, str name) except NULL
    cdef int call(self, Cell module, Cell goal, const Cell* extra, Py_ssize_t count) except -1
    cdef int cut_partly(self, Choice* barrier) except -1
    cdef Choice* guard_above(self, Choice* barrier) except? NULL
    cdef int clean_up(self, Choice* guard) except -1
    cdef int unmask(self) except -1
    cdef int mask_row(self, Cell mask) except -1
    cdef int scan(self, Relation relation, const Cell* values) except -1
    cdef int scan_selection(self, Relation relation, const Cell* values, Selection* rows) except -1
    cdef int note_backtrace(self) except -1
    cdef int throw(self, Cell ball) except -1


# The caller fills in the fields that only some kinds have.
cdef inline Choice* push_choice(Heap heap, Kind kind, Cell frame) noexcept:
    cdef Choice* choice = heap.choice + 1
    choice.kind, choice.ends_search, choice.frame, choice.mask = kind, False, frame, 0
    choice.top, choice.trail, choice.context = heap.top, heap.trail, heap.context
    heap.choice, heap.boundary = choice, heap.top
    return choice


cdef inline void pop_choice(Heap heap) noexcept:
    heap.choice -= 1
    heap.boundary = heap.choice.top


# Go back to the state that an alternative saved. It stays open, and the caller sets the continuation.
cdef inline void restore(Heap heap, Choice* choice) noexcept:
    undo(heap, choice.trail)
    heap.top, heap.context = choice.top, choice.context
    if choice.context.woken:
        heap.limit = NULL


cdef inline Cell barrier_cell(Heap heap, Choice* choice) noexcept:
    return make(BARRIER, <char*>choice - <char*>heap.choices)


cdef inline Choice* barrier_choice(Heap heap, Cell barrier) noexcept:
    return <Choice*>(<char*>heap.choices + payload(barrier))


cdef inline int cut(Control control, Choice* barrier) except -1:
    """Discard the alternatives above `barrier`, for the current instants."""
    if barrier >= control.choice:
        return 0
    # Instants only narrow along a derivation, so the oldest alternative has the most.
    if likely(
        barrier[1].context.start == control.context.start
        and barrier[1].context.end == control.context.end
        and barrier[1].context.offset == control.context.offset
        and barrier[1].mask == 0
    ):
        control.choice, control.boundary = barrier, barrier.top
        return 0
    return control.cut_partly(barrier)


cdef inline Cell new_frame(Heap heap, Cell header, const Cell* values, Py_ssize_t count) noexcept:
    cdef Cell* cells = heap.top
    cdef Py_ssize_t i
    cells[0], cells[FRAME_PARENT] = header, heap.continuation
    for i in range(count):
        cells[FRAME_VARIABLES + i] = values[i]
    heap.top = cells + FRAME_VARIABLES + count
    return pointer(STRUCT, cells)


cdef inline bint then_call(Heap heap, const Dispatch* callee, const Cell* values) noexcept:
    """Make a call the next thing to do. This is how a primitive calls anything."""
    heap.continuation = new_frame(heap, callee.frame, values, callee.arity)
    return True


cdef inline bint weaken(Heap heap, double degree) noexcept:
    """Lower the derivation's degree. False if it no longer suffices."""
    if degree < heap.context.degree:
        heap.context.degree = degree
        return degree > TOLERANCE and degree >= heap.context.minimum - TOLERANCE
    return True


cdef inline bint narrow(Heap heap, int64_t start, int64_t end) noexcept:
    """Keep only these instants. False if none is left."""
    heap.context.start, heap.context.end = max(heap.context.start, start), min(heap.context.end, end)
    return heap.context.start <= heap.context.end


cdef inline const uint32_t* row_order(const Choice* choice) noexcept:
    """An order on the heap may have been moved by a collection, so it is found through the frame."""
    cdef Cell blob = address(choice.frame)[ROW_ORDER]
    return <const uint32_t*>(choice.cursor if blob == NIL else address(blob) + 1)


# On failure, bindings and context are left half changed, for backtracking to restore.
cdef inline int match_row(Heap heap, Relation relation, uint32_t row, const Cell* values) except -1:
    cdef Py_ssize_t column, stride = relation.capacity
    cdef const Cell* cells = relation.columns + row
    if not (narrow(heap, relation.starts[row], relation.ends[row]) and weaken(heap, degree_of(relation, row))):
        return False
    if relation.records is not None:
        cells, stride = relation.row_cells(heap, row), 1
    for column in range(relation.arity):
        if not unify(heap, values[column], cells[column * stride]):
            return False
    return True
