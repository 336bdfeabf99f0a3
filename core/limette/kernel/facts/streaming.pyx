"""Keeping the facts of a stream: new rows join a relation, and rows that are too old leave it."""

from libc.stdint cimport int64_t

from limette.kernel.time.timeline cimport FUTURE
from limette.kernel.facts.relation cimport Relation, degree_of


cdef inline int copy_row(Relation source, Py_ssize_t row, Relation target) except -1:
    cdef Py_ssize_t column, to = target.add_row(source.starts[row], source.ends[row], degree_of(source, row))
    for column in range(source.arity):
        target.columns[column * target.capacity + to] = source.columns[column * source.capacity + row]
    return 0


def take_in(Relation kept not None, Relation new not None, int64_t keep_from):
    """Drop what ends before `keep_from`, and add the new rows. No search may be reading `kept`."""
    cdef Relation merged = Relation(kept.arity)
    cdef Py_ssize_t row
    merged.resize(kept.rows + new.rows)
    for row in range(kept.rows if keep_from != FUTURE else 0):
        if kept.ends[row] >= keep_from:
            copy_row(kept, row, merged)
    for row in range(new.rows):
        copy_row(new, row, merged)
    kept.use_storage(merged.storage, merged.capacity)
    kept.rows, kept.is_certain, kept.has_pointers = merged.rows, False, kept.has_pointers or new.has_pointers
    merged.indexes, kept.indexes = kept.indexes, NULL  # They are freed with `merged`.
