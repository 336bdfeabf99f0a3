"""Patterns and shapes, by which answers find the calls that they match, at any depth of their terms.

A *pattern* is the record of a call's arguments, with ANY for each variable. Its *shape* has KEY for each greatest part
without a variable: `holds(at(bus) = _)` has the shape `holds(KEY = ANY)`. An answer matches just one pattern of each
shape, and projecting it onto the shape gives that pattern.
"""

from limette.kernel.memory.cells cimport (
    ATTRIBUTED, BLOB, FRAME, FUNCTOR, LIST, REF, SHARED, deref, header_arity, is_pointer, is_variable, make, payload,
    tag,
)
from limette.kernel.memory.containers cimport free_vector, push
from limette.kernel.memory.records cimport decode, encode, record_tokens

cdef Cell ANY = make(REF, 0), KEY = make(SHARED, 0)


cdef inline Py_ssize_t width(Cell token) noexcept:
    """How many words a node takes in a record."""
    return 1 + (payload(token) if tag(token) == BLOB else 0)


cdef inline const Cell* term_end(const Cell* at, bint* is_ground) noexcept:
    """Where the term that begins here ends in a record. NULL if it has shared parts, which a pattern cannot have."""
    cdef Py_ssize_t pending = 1
    is_ground[0] = True
    while pending:
        if tag(at[0]) == SHARED:
            return NULL
        is_ground[0] &= not is_variable(at[0])
        if tag(at[0]) == FUNCTOR or tag(at[0]) == FRAME:
            pending += header_arity(at[0])
        pending += 1 if tag(at[0]) == LIST else 0 if tag(at[0]) == ATTRIBUTED else -1
        at += width(at[0])
    return at


cdef inline int copy(const Cell* at, const Cell* end, Vector* out) except -1:
    while at < end:
        push(out, at[0])
        at += 1
    return 0


cdef int write_pattern(Heap heap, const Cell* values, Py_ssize_t count, Vector* out) except -1:
    """Constraints are left out, and so is an argument that is cyclic."""
    cdef const Cell* at
    cdef const Cell* end
    cdef Cell value
    cdef Py_ssize_t i
    cdef bint is_ground = True
    out.size = 0
    for i in range(count):
        value = deref(values[i])
        if is_variable(value) or not is_pointer(value):
            push(out, ANY if is_variable(value) else value)
            continue
        encode(heap, &value, 1)
        at, end = heap.tokens.items, term_end(heap.tokens.items, &is_ground)
        if end == NULL:
            push(out, ANY)
        while at < end:
            if is_variable(at[0]):
                push(out, ANY)
                at = term_end(at, &is_ground)
            else:
                copy(at, at + width(at[0]), out)
                at += width(at[0])
    return 0


cdef Cell* pattern_terms(Heap heap, const Cell* pattern, Py_ssize_t size, Py_ssize_t count) except NULL:
    cdef Py_ssize_t at = 0, variables = 0
    heap.tokens.size = 0
    copy(pattern, pattern + size, &heap.tokens)
    while at < size:
        if pattern[at] == ANY:
            heap.tokens.items[at] = make(REF, variables)
            variables += 1
        at += width(pattern[at])
    return decode(heap, heap.tokens.items, size, count)


cdef int write_shape(const Cell* pattern, Py_ssize_t size, Vector* out) except -1:
    cdef const Cell* end = pattern + size
    cdef const Cell* after
    cdef bint is_ground = True
    out.size = 0
    while pattern < end:
        after = term_end(pattern, &is_ground)
        push(out, KEY if is_ground else pattern[0])
        pattern = after if is_ground else pattern + 1
    return 0


cdef int project(const Vector* shape, const Cell* record, Vector* out) except -1:
    """The `Match` of a record or a pattern with a shape. If it is exact, `out` gets the pattern."""
    cdef const Cell* after
    cdef Cell token
    cdef bint is_ground = True
    out.size = 0
    for token in shape.items[:shape.size]:
        if token == ANY or token == KEY:
            after = term_end(record, &is_ground)
            if after == NULL or (token == KEY and not is_ground):
                return LOOSELY
            if token == KEY:
                copy(record, after, out)
            else:
                push(out, ANY)
            record = after
        elif token == record[0]:
            push(out, token)
            record += 1
        else:
            return LOOSELY if is_variable(record[0]) or tag(record[0]) == SHARED else NEVER
    return EXACTLY


cdef inline bytes as_bytes(const Vector* tokens):
    return (<char*>tokens.items)[:8 * tokens.size] if tokens.size else b""


cdef class Partitions:
    """Stands in for the indexes of a relation of records, which has none by value. Each shape parts its rows anew."""

    def __init__(self, Relation rows not None):
        self.rows, self.by_shape = rows, {}

    def __dealloc__(self):
        free_vector(&self.pattern)
        free_vector(&self.shape)

    cdef Relation rows_for(self, Heap heap, const Cell* values):
        """At least those that match, in their order."""
        write_pattern(heap, values, self.rows.arity, &self.pattern)
        write_shape(self.pattern.items, self.pattern.size, &self.shape)
        cdef bytes pattern = as_bytes(&self.pattern), shape = as_bytes(&self.shape)
        if pattern == shape:
            return self.rows
        if shape not in self.by_shape:
            self.by_shape[shape] = self.partition()
        parts = self.by_shape[shape]
        return self.rows if parts is None else parts.get(pattern) or Relation.__new__(Relation, self.rows.arity)

    cdef dict partition(self):
        cdef Relation part, rows = self.rows
        cdef Py_ssize_t row, copied
        cdef int match
        parts = {}
        for row in range(rows.rows):
            match = project(&self.shape, record_tokens(rows.records, rows.columns[row]), &self.pattern)
            if match == LOOSELY:
                return None
            if match == EXACTLY:
                part = parts.get(as_bytes(&self.pattern))
                if part is None:
                    part = parts[as_bytes(&self.pattern)] = Relation.__new__(Relation, rows.arity, rows.records)
                copied = part.add_row(rows.starts[row], rows.ends[row], rows.degrees[row])
                part.columns[copied] = rows.columns[row]
        return parts
