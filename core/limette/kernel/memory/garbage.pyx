"""The garbage collector: mark in a bitmap, then slide the live cells down.

Sliding keeps cells in order of age, which variable binding and the alternatives' heap marks rely on. A cell's new place
is the number of marks before it. The machine is collected only between frames, when its continuation, its context and
its alternatives are the only roots.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from posix.mman cimport MADV_DONTNEED, madvise

from limette.kernel.memory.cells cimport (
    BIG, BLOB, HANDLE, REF, STRUCT, Cell, address, header_arity, is_pointer, payload, pointer, tag,
)
from limette.kernel.memory.containers cimport Vector, allocate, pop, push
from limette.kernel.memory.heap cimport Choice, Context, Undo


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) nogil


cdef struct Marks:
    Cell* base
    size_t size
    uint64_t* bits
    size_t* before  # per word of bits, the number of marks in earlier words
    char* handles
    Vector* work


cdef inline int count_bits(uint64_t bits) noexcept:
    """Portable x86-64 has no instruction for this, and the compiler's own function is slower."""
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline bint is_marked(const Marks* marks, const Cell* cell) noexcept:
    return marks.bits[(cell - marks.base) >> 6] >> ((cell - marks.base) & 63) & 1


cdef inline void set_mark(Marks* marks, const Cell* cell) noexcept:
    marks.bits[(cell - marks.base) >> 6] |= <uint64_t>1 << ((cell - marks.base) & 63)


cdef inline bint on_heap(const Marks* marks, Cell cell) noexcept:
    return is_pointer(cell) and <size_t>(address(cell) - marks.base) < marks.size


cdef int mark(Marks* marks, Cell cell) except -1:
    cdef Py_ssize_t size, bottom = marks.work.size
    cdef Cell* cells
    while True:
        if tag(cell) == HANDLE:
            marks.handles[payload(cell)] = True
        elif on_heap(marks, cell):
            cells, size = address(cell), 1 if tag(cell) == REF else 2
            if tag(cell) == BIG:
                for size in range(0 if is_marked(marks, cells) else <Py_ssize_t>payload(cells[0]) + 1):
                    set_mark(marks, cells + size)
                size = 0
            elif tag(cell) == STRUCT:
                size = 0 if is_marked(marks, cells) else header_arity(cells[0]) + 1
            while size:
                size -= 1
                if not is_marked(marks, cells + size):
                    set_mark(marks, cells + size)
                    if tag(cells[size]) <= BIG or tag(cells[size]) == HANDLE:
                        push(marks.work, cells[size])
        if marks.work.size == bottom:
            return 0
        cell = pop(marks.work)


cdef inline Cell* new_place(const Marks* marks, const Cell* cell) noexcept:
    cdef size_t at = cell - marks.base
    return marks.base + marks.before[at >> 6] + count_bits(marks.bits[at >> 6] & ((<uint64_t>1 << (at & 63)) - 1))


cdef inline Cell moved(const Marks* marks, Cell cell) noexcept:
    return pointer(tag(cell), new_place(marks, address(cell))) if on_heap(marks, cell) else cell


cdef inline void move_context(const Marks* marks, Context* context) noexcept:
    context.scope, context.woken = moved(marks, context.scope), moved(marks, context.woken)


cdef int mark_roots(Heap heap, Marks* marks) except -1:
    cdef Choice* choice = heap.choices
    cdef Undo* entry
    cdef Cell root
    for root in (heap.continuation, heap.context.scope, heap.context.woken):
        mark(marks, root)
    while choice <= heap.choice:
        for root in (choice.frame, choice.mask, choice.context.scope, choice.context.woken):
            mark(marks, root)
        entry = choice.trail
        while entry < (heap.trail if choice == heap.choice else choice[1].trail):
            if entry.target < choice.top:
                mark(marks, entry.value)
            entry += 1
        choice += 1
    return 0


cdef void move_roots(Heap heap, const Marks* marks) noexcept:
    """Also drops the trail entries that cuts have made pointless."""
    cdef Choice* choice = heap.choices
    cdef Undo* entry = heap.trail_base
    cdef Undo* kept = entry
    while choice <= heap.choice:
        choice.trail = kept
        while entry < (heap.trail if choice == heap.choice else choice[1].trail):
            if entry.target < choice.top and is_marked(marks, entry.target):
                kept[0] = Undo(new_place(marks, entry.target), moved(marks, entry.value))
                kept += 1
            entry += 1
        choice.frame, choice.top = moved(marks, choice.frame), new_place(marks, choice.top)
        move_context(marks, &choice.context)
        choice += 1
    heap.trail, heap.boundary = kept, heap.choice.top
    heap.continuation = moved(marks, heap.continuation)
    move_context(marks, &heap.context)


cdef Cell* slide(const Marks* marks) noexcept:
    cdef Cell* top = marks.base
    cdef size_t word, raw = 0
    cdef uint64_t bits
    cdef Cell cell
    for word in range(marks.size // 64 + 1):
        bits = marks.bits[word]
        while bits:
            cell = marks.base[64 * word + lowest_bit(bits)]
            bits &= bits - 1
            if raw:
                raw -= 1
            elif tag(cell) == BLOB:
                raw = payload(cell)
            else:
                cell = moved(marks, cell)
            top[0] = cell
            top += 1
    return top


cdef int collect(Heap heap, Py_ssize_t room) except -1:
    """Afterwards at least `room` cells are free, and as many as are live, so that collecting costs linear time."""
    cdef size_t word, live = 0, words = (heap.top - heap.base) // 64 + 1
    cdef Py_ssize_t number
    cdef Cell* old_top = heap.top
    cdef uint64_t* memory = <uint64_t*>allocate(2 * words + len(heap.held) // 8 + 1, 8)
    cdef Marks marks = Marks(
        heap.base, heap.top - heap.base, memory, <size_t*>(memory + words), <char*>(memory + 2 * words), &heap.work
    )
    try:
        mark_roots(heap, &marks)
        for word in range(words):
            marks.before[word] = live
            if marks.bits[word]:
                live += count_bits(marks.bits[word])
        move_roots(heap, &marks)
        heap.top = slide(&marks)
        heap.free_handles.size = 0
        for number in range(len(heap.held)):
            if not marks.handles[number]:
                heap.held[number] = None
                push(&heap.free_handles, number)
        heap.next_epoch()
    finally:
        free(memory)
    if room:
        room += 2 * live + 8 * (heap.choice - heap.choices) + len(heap.held)
    # Alternatives are pushed without a check. Each takes a frame of two cells or more, so this many cannot overflow.
    room = min(room, <Py_ssize_t>(heap.reserved // sizeof(Choice)) - (heap.choice - heap.choices))
    heap.threshold = heap.top + min(room, (heap.ceiling - heap.top) // 2)
    if old_top - heap.threshold > 1 << 20:
        word = (heap.threshold - heap.base >> 13) + 1 << 13
        madvise(heap.base + word, 8 * (old_top - heap.base - word), MADV_DONTNEED)
    return 0
