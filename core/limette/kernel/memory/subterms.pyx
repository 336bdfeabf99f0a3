"""Measuring terms and merging their equal subterms, in time that follows the memory they take and not their size."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport (
    LIST, Cell, arguments, arity, deref, is_compound, is_variable, principal, tag,
)
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, lookup, mix, pop, push, slot
from limette.kernel.memory.heap cimport Heap, new_list, new_struct

from limette.base.error_terms import error

cdef enum:
    UNDER_WAY = 1  # No cell and no measure has this value.


cdef class Fold:
    """Computes a value for each compound subterm from those of its arguments, once however often it occurs."""

    cdef Map values
    cdef Vector pending
    cdef bint is_cyclic

    def __dealloc__(self):
        free_map(&self.values)
        free_vector(&self.pending)

    cdef uint64_t combine(self, Cell compound) except 0:
        return compound

    cdef int run(self, Cell term) except -1:
        cdef Py_ssize_t i
        cdef uint64_t value
        push(&self.pending, deref(term))
        while self.pending.size:
            term = pop(&self.pending)
            if term == 0:  # The term below has had its arguments done.
                term = pop(&self.pending)
                value = self.combine(term)
                slot(&self.values, term)[0] = value
            elif is_compound(term):
                value = lookup(&self.values, term)
                self.is_cyclic |= value == UNDER_WAY
                if value == 0:
                    slot(&self.values, term)[0] = UNDER_WAY
                    push(&self.pending, term)
                    push(&self.pending, 0)
                    for i in range(arity(term)):
                        if is_compound(deref(arguments(term)[i])):
                            push(&self.pending, deref(arguments(term)[i]))
        return 0


cdef class Measure(Fold):
    cdef bint is_depth

    cdef uint64_t of(self, Cell term) noexcept:
        term = deref(term)
        return lookup(&self.values, term) >> 1 if is_compound(term) else not is_variable(term)

    cdef uint64_t combine(self, Cell compound) except 0:
        cdef uint64_t total = 0, part
        cdef Py_ssize_t i
        for i in range(arity(compound)):
            part = self.of(arguments(compound)[i])
            total = max(total, part) if self.is_depth else total + part
            if total >> 62:
                raise error("representation_error", "term_size")
        return (total + 1) << 1


cdef class Merger(Fold):
    cdef Heap heap
    cdef Map by_hash
    cdef Vector parts

    def __dealloc__(self):
        free_map(&self.by_hash)
        free_vector(&self.parts)

    cdef Cell of(self, Cell term) noexcept:
        """A term that is part of a cycle stands for itself there."""
        term = deref(term)
        cdef Cell merged = lookup(&self.values, term) if is_compound(term) else term
        return term if merged == UNDER_WAY else merged

    cdef uint64_t combine(self, Cell compound) except 0:
        cdef Py_ssize_t i, size = arity(compound)
        cdef uint64_t key = principal(compound)
        self.parts.size = 0
        for i in range(size):
            push(&self.parts, self.of(arguments(compound)[i]))
            key = mix(key, self.parts.items[i])
        cdef uint64_t* known = slot(&self.by_hash, key | 1)
        while known[0]:
            if principal(known[0]) == principal(compound):
                if memcmp(arguments(known[0]), self.parts.items, 8 * size) == 0:
                    return known[0]
            key += 2
            known = slot(&self.by_hash, key | 1)
        if memcmp(arguments(compound), self.parts.items, 8 * size) == 0:
            known[0] = compound
        elif tag(compound) == LIST:
            known[0] = new_list(self.heap, self.parts.items, 1)  # Unlike `new_pair`, it checks for room.
            arguments(known[0])[1] = self.parts.items[1]
        else:
            known[0] = new_struct(self.heap, principal(compound), self.parts.items)
        return known[0]


cdef object measure(Cell term, bint is_depth):
    cdef Measure fold = Measure()
    fold.is_depth = is_depth
    fold.run(term)
    return None if fold.is_cyclic else fold.of(term)


def size(Bridge bridge not None, term):
    """The number of functors and constants, or None for a cyclic term."""
    return measure(bridge.cell(term), False)


def depth(Bridge bridge not None, term):
    """The most functors and constants on a path from the top, or None for a cyclic term."""
    return measure(bridge.cell(term), True)


def merged(Bridge bridge not None, term):
    """A reference to an identical term, in which equal subterms are one and the same."""
    cdef Cell cell = bridge.cell(term)
    cdef Merger fold = Merger()
    fold.heap = bridge.heap
    fold.run(cell)
    return bridge.reference(fold.of(cell))


def variables(Bridge bridge not None, term):
    """A reference to the list of a term's variables, without those that only their attributes hold."""
    cdef Vector pending = Vector(NULL, 0, 0), found = Vector(NULL, 0, 0)
    cdef Map seen = Map(NULL, 0, 0)
    cdef Py_ssize_t i
    cdef Cell cell
    try:
        push(&pending, bridge.cell(term))
        while pending.size:
            cell = deref(pop(&pending))
            if not (is_variable(cell) or is_compound(cell)) or lookup(&seen, cell):
                continue
            slot(&seen, cell)[0] = True
            if is_variable(cell):
                push(&found, cell)
                continue
            for i in range(arity(cell) - 1, -1, -1):
                push(&pending, arguments(cell)[i])
        return bridge.reference(new_list(bridge.heap, found.items, found.size))
    finally:
        free_vector(&pending)
        free_vector(&found)
        free_map(&seen)
