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


cdef int add_step(Steps* steps, int64_t start, int64_t end, double degree) except -1
cdef void free_steps(Steps* steps) noexcept
cdef int envelope(Steps* steps) except -1
cdef void clip(Steps* timeline, int64_t start, int64_t end) noexcept
