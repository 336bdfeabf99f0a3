from libc.math cimport fabs
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #define LIMETTE_PAST (-INT64_MAX)
    #define LIMETTE_FUTURE INT64_MAX
    #define LIMETTE_TOLERANCE 1e-12
    """
    const int64_t PAST "LIMETTE_PAST"
    const int64_t FUTURE "LIMETTE_FUTURE"
    const double TOLERANCE "LIMETTE_TOLERANCE"


cdef struct Step:
    int64_t start
    int64_t end
    double degree


# A growing array of steps; all zeros is the empty one. It is a *timeline* when its steps are sorted, disjoint,
# positive and maximal. Instants that no step covers have degree 0.
cdef struct Steps:
    Step* items
    Py_ssize_t size
    Py_ssize_t capacity


cdef inline int64_t shifted(int64_t instant, int64_t distance) noexcept nogil:
    """Addition that saturates at the infinities. An infinite instant stays where it is."""
    if instant == PAST or instant == FUTURE:
        return instant
    if distance > 0:
        return FUTURE if distance == FUTURE or instant >= FUTURE - distance else instant + distance
    return PAST if distance == PAST or instant <= PAST - distance else instant + distance


cdef inline bint vacuous(int64_t start, int64_t end, double degree) noexcept nogil:
    """Whether a step says nothing. The infinities are bounds, not instants."""
    return start > end or start == FUTURE or end == PAST or degree <= TOLERANCE


cdef inline int add_step(Steps* steps, int64_t start, int64_t end, double degree) except -1:
    """Append a step unless it is vacuous, or extend the last one. Appending in order keeps a timeline maximal."""
    cdef Step* last
    if vacuous(start, end, degree):
        return 0
    if steps.size:
        last = &steps.items[steps.size - 1]
        if last.end == start - 1 and fabs(last.degree - degree) <= TOLERANCE:
            last.end = end
            return 0
    if steps.size == steps.capacity:
        reserve_steps(steps, 2 * steps.size + 4)
    steps.items[steps.size] = Step(start, end, degree)
    steps.size += 1
    return 0


cdef int reserve_steps(Steps* steps, Py_ssize_t capacity) except -1
cdef void free_steps(Steps* steps) noexcept
cdef int envelope(Steps* steps) except -1
cdef void clip(Steps* timeline, int64_t start, int64_t end) noexcept
