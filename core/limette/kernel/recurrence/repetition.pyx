"""The work on rows for `program/periods.py`. A `side` is 1 for the future and -1 for the past, and its *times* are the
instants multiplied by it. Rows are those of a sealed table: each binding's are together, and in the order of time.
"""

from libc.stdint cimport int64_t, uint64_t

from limette.kernel.facts.relation cimport Relation, degree_of
from limette.kernel.memory.cells cimport real
from limette.kernel.memory.containers cimport mix
from limette.kernel.tabling.trails cimport mirrored
from limette.kernel.time.timeline cimport FUTURE, Step, Steps, add_step, clip, envelope, free_steps, shifted


cdef inline Py_ssize_t width(Relation rows) noexcept:
    return rows.arity if rows.records is None else 1


cdef inline Step step_of(Relation rows, Py_ssize_t row, int side) noexcept:
    return mirrored(Step(rows.starts[row], rows.ends[row], degree_of(rows, row)), side)


cdef inline bint have_one_binding(Relation rows, Py_ssize_t a, Py_ssize_t b) noexcept:
    for column in range(width(rows)):
        if rows.columns[column * rows.capacity + a] != rows.columns[column * rows.capacity + b]:
            return False
    return True


def note_changes(Relation rows not None, int side, int64_t first, int64_t last, dict changes):
    """For each time after the first, up to the last: the exclusive or of the hashes of the rows that come or go."""
    cdef uint64_t code
    cdef Step step
    cdef int64_t time
    for row in range(rows.rows):
        step, code = step_of(rows, row, side), mix(<uint64_t><void*>rows, real(degree_of(rows, row)))
        for column in range(width(rows) if step.end >= first else 0):
            code = mix(code, rows.columns[column * rows.capacity + row])
        for time in step.start, shifted(step.end, 1):
            if first < time <= last:
                changes[time] = changes.get(time, 0) ^ code


def repeated(Relation rows not None, int side, int64_t start, int64_t length, int64_t first, int64_t last):
    """The rows for the times from first to last, if what they say for a `length` of time from `start` on repeats."""
    cdef Relation result = Relation.__new__(Relation, rows.arity, rows.records)
    cdef Steps lap = Steps(NULL, 0, 0), steps = Steps(NULL, 0, 0)
    cdef Py_ssize_t row, copy, column
    cdef int64_t shift, end = start + length - 1
    cdef int64_t skipped = min(max(0, <object>first - start) // length * length, FUTURE)
    cdef Step step
    result.has_pointers = rows.has_pointers
    try:
        for row in range(rows.rows):
            step = step_of(rows, row, side)
            add_step(&steps, step.start, min(step.end, start - 1), step.degree)
            add_step(&lap, max(step.start, start), min(step.end, end), step.degree)
            if row + 1 < rows.rows and have_one_binding(rows, row, row + 1):
                continue
            if lap.size == 1 and lap.items[0].start == start and lap.items[0].end == end:
                add_step(&steps, start, FUTURE, lap.items[0].degree)
                lap.size = 0
            shift = skipped
            while lap.size and shift < FUTURE and shifted(start, shift) <= min(last, FUTURE - 1):
                for step in lap.items[:lap.size]:
                    add_step(&steps, shifted(step.start, shift), shifted(step.end, shift), step.degree)
                shift = shifted(shift, length)
            envelope(&steps)
            clip(&steps, first, last)
            for at in range(steps.size):
                step = mirrored(steps.items[at if side > 0 else steps.size - 1 - at], side)
                copy = result.add_row(step.start, step.end, step.degree)
                for column in range(width(rows)):
                    result.columns[column * result.capacity + copy] = rows.columns[column * rows.capacity + row]
            steps.size = lap.size = 0
    finally:
        free_steps(&lap)
        free_steps(&steps)
    return result
