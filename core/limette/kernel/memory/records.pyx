"""Records: terms written out flat, so that they outlive backtracking.

A record lists the nodes of its terms in prefix order. Constants and headers stand for themselves, variables are
numbered as they appear, and an attributed variable's first appearance is followed by its attribute. So two terms have
the same record if and only if they are variants. Where sharing is kept, `SHARED n` precedes the first appearance of a
subterm and replaces the later ones; a cyclic term needs that, and gets it without asking.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free

from limette.kernel.memory.containers cimport allocate, free_map, free_vector, lookup, mix, pop, push, reserve, slot
from limette.kernel.memory.heap cimport claim

cdef enum:
    UNNUMBERED = 1      # in the map of shared subterms: not written yet, so without a label
    LONG_RECORD = 1000  # tokens


cdef inline int push_reversed(Vector* work, const Cell* cells, Py_ssize_t count) except -1:
    while count:
        count -= 1
        push(work, cells[count])
    return 0


cdef int encode(Heap heap, const Cell* terms, Py_ssize_t count, bint keep_sharing=False) except -1:
    """Write the terms' record to `heap.tokens`, and their variables to `heap.variables`."""
    cdef Map shared = Map(NULL, 0, 0)
    cdef Py_ssize_t i
    heap.tokens.size = heap.variables.size = 0
    for i in range(count):
        if is_pointer(deref(terms[i])):
            break
        push(&heap.tokens, deref(terms[i]))
    else:
        return 0
    if not keep_sharing and write(heap, terms, count, &shared, max(1 << 20, 2 * (heap.top - heap.base))):
        return PyErr_CheckSignals() if heap.tokens.size > LONG_RECORD else 0  # A slice of these would take long.
    try:
        find_shared(heap, terms, count, &shared)
        write(heap, terms, count, &shared, -1)
    finally:
        free_map(&shared)
    return 0


cdef int write(Heap heap, const Cell* terms, Py_ssize_t count, Map* shared, size_t patience) except -1:
    """False if the record grows longer than `patience`. Variables hold their numbers meanwhile."""
    cdef Vector* work = &heap.work
    cdef Vector* out = &heap.tokens
    cdef Py_ssize_t i, bottom = work.size, labels = 0
    cdef Cell cell, label
    out.size = heap.variables.size = 0
    try:
        push_reversed(work, terms, count)
        while work.size > bottom:
            cell = deref(pop(work))
            if is_variable(cell):
                push(out, make(tag(cell), heap.variables.size))
                push(&heap.variables, cell)
                address(cell)[0] = make(SHARED, heap.variables.size - 1)
                if tag(cell) == ATTRIBUTED:
                    push(work, address(cell)[1])
            elif is_compound(cell):
                label = lookup(shared, cell)
                if label > UNNUMBERED:
                    push(out, label)
                    continue
                if label == UNNUMBERED:
                    slot(shared, cell)[0] = make(SHARED, labels)
                    push(out, make(SHARED, labels))
                    labels += 1
                if <size_t>out.size > patience:
                    return False
                push(out, principal(cell))
                push_reversed(work, arguments(cell), arity(cell))
            elif tag(cell) == BIG:
                for i in range(<Py_ssize_t>payload(address(cell)[0]) + 1):
                    push(out, address(cell)[i])
            else:
                push(out, make(REF, payload(cell)) if tag(cell) == SHARED else cell)
        return True
    finally:
        work.size = bottom
        for i in range(heap.variables.size):
            address(heap.variables.items[i])[0] = heap.variables.items[i]


cdef int find_shared(Heap heap, const Cell* terms, Py_ssize_t count, Map* shared) except -1:
    """Enter the compound terms that are reached twice."""
    cdef Vector* work = &heap.work
    cdef Py_ssize_t bottom = work.size
    cdef size_t at, used = heap.top - heap.base
    cdef unsigned char* seen = <unsigned char*>allocate(used // 4 + 1, 1)
    cdef Map seen_constants = Map(NULL, 0, 0)
    cdef Cell cell
    cdef bint again
    try:
        push_reversed(work, terms, count)
        while work.size > bottom:
            cell = deref(pop(work))
            if not is_compound(cell) and tag(cell) != ATTRIBUTED:
                continue
            at = address(cell) - heap.base
            if at < used:
                at = 2 * at + is_variable(cell)
                again = seen[at >> 3] >> (at & 7) & 1
                seen[at >> 3] |= 1 << (at & 7)
            else:
                again = lookup(&seen_constants, cell) != 0
                slot(&seen_constants, cell)[0] = True
            if is_variable(cell):
                if not again:
                    push(work, address(cell)[1])
            elif again:
                slot(shared, cell)[0] = UNNUMBERED
            else:
                push_reversed(work, arguments(cell), arity(cell))
    finally:
        work.size = bottom
        free(seen)
        free_map(&seen_constants)
    return 0


cdef bint is_self_contained(const Vector* record) noexcept:
    """Whether it refers to no alternative, and to nothing that a machine holds."""
    cdef Py_ssize_t at = 0
    while at < record.size:
        if tag(record.items[at]) in (BARRIER, HANDLE):
            return False
        at += 1 + (payload(record.items[at]) if tag(record.items[at]) == BLOB else 0)
    return True


cdef Cell* decode(Heap heap, const Cell* tokens, Py_ssize_t size, Py_ssize_t count) except NULL:
    """Build a record's `count` terms, with fresh variables, in consecutive cells."""
    cdef Vector* holes = &heap.work
    cdef Vector* variables = &heap.variables
    cdef Vector labels = Vector(NULL, 0, 0)
    cdef Py_ssize_t i, width
    cdef const Cell* end = tokens + size
    cdef Cell* terms = claim(heap, count + 3 * size)
    cdef Cell* top = terms + count
    cdef Cell* hole
    cdef Cell token
    variables.size = 0
    reserve(holes, count)
    for i in range(count - 1, -1, -1):
        push(holes, <Cell>(terms + i))
    while tokens < end:
        hole, token = <Cell*>pop(holes), tokens[0]
        tokens += 1
        if tag(token) == SHARED:
            if <Py_ssize_t>payload(token) < labels.size:
                hole[0] = labels.items[payload(token)]
                continue
            token = tokens[0]
            tokens += 1
            push(&labels, pointer(LIST if tag(token) == LIST else STRUCT, top))
        if tag(token) == REF:
            if <Py_ssize_t>payload(token) == variables.size:
                push(variables, <Cell>hole)
            hole[0] = variables.items[payload(token)]
        elif tag(token) == ATTRIBUTED:
            hole[0] = top[0] = pointer(ATTRIBUTED, top)
            push(variables, top[0])
            push(holes, <Cell>(top + 1))
            top += 2
        elif tag(token) == LIST:
            hole[0] = pointer(LIST, top)
            push(holes, <Cell>(top + 1))
            push(holes, <Cell>top)
            top += 2
        elif tag(token) == FUNCTOR or tag(token) == FRAME:
            hole[0], top[0], width = pointer(STRUCT, top), token, header_arity(token)
            for i in range(width, 0, -1):
                push(holes, <Cell>(top + i))
            top += width + 1
        elif tag(token) == BLOB:
            hole[0] = pointer(BIG, top)
            memcpy(top, tokens - 1, 8 * (payload(token) + 1))
            top += payload(token) + 1
            tokens += payload(token)
        else:
            hole[0] = token
    heap.top = top
    if labels.size:
        free_vector(&labels)
    return terms


cdef inline uint64_t fingerprint(const Vector* record) noexcept:
    cdef uint64_t result = 0
    cdef Py_ssize_t i
    for i in range(record.size):
        result = mix(result, record.items[i])
    return result | 1


cdef inline bint holds(Records records, Py_ssize_t number, const Vector* record) noexcept:
    cdef const Cell* tokens = record_tokens(records, number)
    cdef Py_ssize_t size = record.size
    if record_size(records, number) != size:
        return False
    while size and tokens[size - 1] == record.items[size - 1]:  # Most are too short to be worth a call of memcmp.
        size -= 1
    return size == 0


cdef class Records:
    """Numbered records. Those that are interned are also a set."""

    def __dealloc__(self):
        free_vector(&self.tokens)
        free_vector(&self.ends)
        free_map(&self.numbers)

    cdef Py_ssize_t append(self, const Vector* record) except -1:
        if record.size:
            reserve(&self.tokens, record.size)
            memcpy(self.tokens.items + self.tokens.size, record.items, 8 * record.size)
            self.tokens.size += record.size
        push(&self.ends, self.tokens.size)
        return self.ends.size - 1

    cdef Py_ssize_t find(self, const Vector* record) noexcept:
        """The number of an interned record, or -1."""
        cdef uint64_t key = fingerprint(record)
        cdef Py_ssize_t number = lookup(&self.numbers, key) - 1
        while number >= 0 and not holds(self, number, record):
            key += 2
            number = lookup(&self.numbers, key) - 1
        return number

    cdef Py_ssize_t intern(self, const Vector* record) except -1:
        if self.ends.size and holds(self, self.ends.size - 1, record):
            return self.ends.size - 1
        cdef uint64_t key = fingerprint(record)
        cdef uint64_t* number = slot(&self.numbers, key)
        while number[0] and not holds(self, number[0] - 1, record):
            key += 2
            number = slot(&self.numbers, key)
        if number[0] == 0:
            number[0] = self.append(record) + 1
        return number[0] - 1

    cdef Cell* restore(self, Heap heap, Py_ssize_t number, Py_ssize_t count) except NULL:
        return decode(heap, record_tokens(self, number), record_size(self, number), count)
