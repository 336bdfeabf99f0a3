"""A machine's memory: the heap of terms and frames, the trail, and the stack of open alternatives.

All three are reserved as address space and never move, so they grow without copying, and cells can hold plain
addresses. Only the pages that are touched take memory.
"""

import gc
import os
import resource

from posix.mman cimport MAP_ANONYMOUS, MAP_FAILED, MAP_NORESERVE, MAP_PRIVATE, PROT_READ, PROT_WRITE, mmap, munmap

from limette.kernel.memory.containers cimport free_vector, pop

from limette.terms import SYSTEM_LIBRARY

# What `int.to_bytes` and `int.from_bytes` do, without the cost of their keyword arguments.
cdef extern from "Python.h":
    """
    #define integer_from_words(words, count) _PyLong_FromByteArray((unsigned char*)(words), 8 * (count), 1, 1)
    #if PY_VERSION_HEX >= 0x030D0000
    #define integer_to_words(value, words, count) PyLong_AsNativeBytes(value, words, 8 * (count), 1)
    #else
    #define integer_to_words(value, words, count) \\
        _PyLong_AsByteArray((PyLongObject*)(value), (unsigned char*)(words), 8 * (count), 1, 1)
    #endif
    """
    object integer_from_words(Cell* words, size_t count)
    Py_ssize_t integer_to_words(object value, Cell* words, size_t count) except -1

cdef size_t PHYSICAL_MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
cdef size_t SMALLEST_RESERVE = 64 << 20
# The heap, the alternatives, and twice as much for the trail: one unification may bind every cell of the heap.
cdef size_t REGIONS = 4
cdef Py_ssize_t MANY_HEAPS = 128
cdef uint64_t epochs = 0
cdef Py_ssize_t heaps = 0, collect_at = MANY_HEAPS


cdef class Symbols:
    """The atoms and other constants of one store. Atom 0 is the empty list, which is not the atom `'[]'`."""

    def __init__(self, values=("[|]", "$", "::", SYSTEM_LIBRARY)):
        self.values = [None]
        self.cells = {}
        for value in values:
            self.intern(value)

    def __reduce__(self):
        return Symbols, (self.values[1:],)

    cdef Cell intern(self, object value) except 0:
        if type(value) is str:
            key = value
        else:
            key = (type(value), id(value) if type(value).__hash__ is None else value)
        cell = self.cells.get(key)
        if cell is None:
            cell = self.cells[key] = make(ATOM if key is value else OBJECT, len(self.values))
            self.values.append(value)
        return cell


cdef class Held:
    """An object that terms can refer to, and that is dropped with the last of them."""

    cdef Py_ssize_t weight(self) noexcept:
        """Its size in cells, roughly, which brings the next collection closer."""
        return 64


cdef size_t reserve_size() except 0:
    """Python does not see how much address space its garbage holds, and very many heaps have to share what there is."""
    global collect_at
    if heaps >= collect_at:
        gc.collect()
        collect_at = max(MANY_HEAPS, 2 * heaps)
    cdef size_t share = (<size_t>1 << 47) // 64 // (heaps + 1)
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    if allowed != resource.RLIM_INFINITY:  # Python and its libraries need most of that.
        share = min(share, allowed // (6 * REGIONS * max(1, heaps)))
    return max(min(PHYSICAL_MEMORY, share) >> 20 << 20, SMALLEST_RESERVE)


cdef class Heap:
    def __init__(self, Symbols symbols not None):
        global heaps
        cdef size_t size = reserve_size()
        cdef void* memory = MAP_FAILED
        while memory == MAP_FAILED:
            if size < SMALLEST_RESERVE:
                raise MemoryError
            memory = mmap(
                NULL, REGIONS * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0
            )
            self.reserved, size = size, size >> 21 << 20
        heaps += 1
        self.base = self.top = self.boundary = self.limit = self.threshold = <Cell*>memory
        self.ceiling = self.base + self.reserved // sizeof(Cell) // 4 * 3
        self.choice = self.choices = <Choice*>(<char*>memory + self.reserved)
        self.trail = self.trail_base = <Undo*>(<char*>memory + 2 * self.reserved)
        self.choice.top, self.choice.trail = self.top, self.trail
        self.symbols = symbols
        self.held = []
        self.next_epoch()

    def __dealloc__(self):
        global heaps
        if self.base != NULL:
            heaps -= 1
            munmap(self.base, REGIONS * self.reserved)
        free_vector(&self.work)
        free_vector(&self.tokens)
        free_vector(&self.variables)
        free_vector(&self.free_handles)

    cdef void next_epoch(self) noexcept:
        """Forget which objects have handles here, because some handles were given up."""
        global epochs
        epochs += 1
        self.epoch = epochs
        self.held_weight = 0

    cdef Cell hold(self, Held value) except 0:
        if value.epoch != self.epoch:
            value.epoch = self.epoch
            if self.free_handles.size:
                value.handle = make(HANDLE, pop(&self.free_handles))
                self.held[payload(value.handle)] = value
            else:
                value.handle = make(HANDLE, len(self.held))
                self.held.append(value)
            self.held_weight += value.weight()
            if self.held_weight > self.threshold - self.base:
                self.limit = self.threshold = self.base
        return value.handle

    cdef void wake(self, Cell variable, Cell value) noexcept:
        """Note `[Attribute|Value]` for the unification hook, which runs before the next call, return or cut."""
        cdef Cell binding = new_pair(self, address(variable)[1], value)
        self.context.woken = new_pair(self, binding, self.context.woken or NIL)
        # Every heap top is past this limit, so the next call or return attends to the hook.
        self.limit = NULL

    cdef Cell integer(self, int64_t value) except 0:
        if is_small(value):
            return small(value)
        cdef Cell* cells = claim(self, 2)
        cells[0], cells[1] = make(BLOB, 1), <Cell>value
        return pointer(BIG, cells)

    cdef Cell number(self, object value) except 0:
        if isinstance(value, float):
            return real(value)
        cdef Py_ssize_t words = (~value if value < 0 else value).bit_length() // 64 + 1
        if words == 1:
            return self.integer(value)
        cdef Cell* cells = claim(self, words + 1)
        cells[0] = make(BLOB, words)
        integer_to_words(value, cells + 1, words)
        return pointer(BIG, cells)


cdef object number_value(Cell cell):
    if tag(cell) == INT:
        return small_value(cell)
    if is_float(cell):
        return real_value(cell)
    cdef Cell* cells = address(cell)
    return integer_from_words(cells + 1, payload(cells[0]))
