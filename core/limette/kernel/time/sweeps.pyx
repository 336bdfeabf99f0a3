"""The temporal operators, as sweeps whose cost follows the number of steps and never the length of time.

- `?` and `!` widen each step by the window and lay it over the output, whose tail is the monotone queue of the
  sliding maximum or minimum.
- `since` without bounds is the recurrence s(t) = max(b(t), min(a(t), s(t - 1))), which is constant wherever a and b
  are. Bounds only add two windows to take the minimum with. `until` is its mirror image.
- `k%` counts the window's instants by degree. While neither edge of the window meets a new step, one count rises and
  one falls at a steady rate, so the sweep can jump to the instant at which the answer changes.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

from limette.kernel.time.timeline cimport (
    FUTURE, PAST, Step, Steps, add_step, free_steps, reserve_steps, shifted, vacuous,
)

cdef extern from *:
    # A finite window can hold more instants than 64 bits count.
    ctypedef long long wide "__int128"


cdef inline double degree_at(const Steps* timeline, Py_ssize_t* cursor, int64_t instant, int64_t* end) noexcept:
    """The degree at an instant no earlier than the cursor's last. Lowers `end` so that it lasts until then."""
    while cursor[0] < timeline.size and timeline.items[cursor[0]].end < instant:
        cursor[0] += 1
    if cursor[0] == timeline.size:
        return 0
    cdef const Step* step = &timeline.items[cursor[0]]
    end[0] = min(end[0], step.end if step.start <= instant else step.start - 1)
    return step.degree if step.start <= instant else 0


cdef inline int overlay(Steps* out, int64_t start, int64_t end, double degree, double sign) except -1:
    """Add a step that starts and ends no earlier than those before. The greater `sign * degree` wins an overlap."""
    cdef Step* last
    if vacuous(start, end, degree):
        return 0
    while out.size and out.items[out.size - 1].end >= start:
        last = &out.items[out.size - 1]
        if sign * last.degree > sign * degree:
            start = shifted(last.end, 1)
            break
        last.end = start - 1
        if vacuous(last.start, last.end, last.degree):
            out.size -= 1
    return add_step(out, start, end, degree)


cdef int sometime(const Steps* b, int64_t first, int64_t last, Steps* out) except -1:
    cdef Step step
    for step in b.items[:b.size]:
        overlay(out, shifted(step.start, -last), shifted(step.end, -first), step.degree, 1)
    return 0


cdef int throughout(const Steps* b, int64_t first, int64_t last, Steps* out) except -1:
    cdef Py_ssize_t begin, stop = 0
    cdef int64_t start, end
    cdef Step step
    while stop < b.size:
        # The window has to fit into one stretch without a gap.
        begin, stop = stop, stop + 1
        while stop < b.size and b.items[stop].start - 1 == b.items[stop - 1].end:
            stop += 1
        start, end = shifted(b.items[begin].start, -first), shifted(b.items[stop - 1].end, -last)
        for step in b.items[begin:stop]:
            overlay(out, max(start, shifted(step.start, -last)), min(end, shifted(step.end, -first)), step.degree, -1)
    return 0


cdef int since(const Steps* a, const Steps* b, int64_t first, int64_t last, Steps* out) except -1:
    """At t + first: a has held since some b by t, b held within `last - first` before t, and a holds after t."""
    cdef Steps recent = Steps(NULL, 0, 0), onward = Steps(NULL, 0, 0)
    cdef Py_ssize_t in_a = 0, in_b = 0, in_onward = 0
    cdef int64_t start, end
    cdef double degree, held = 0
    cdef Step step
    try:
        sometime(b, PAST if last == FUTURE else first - last, 0, &recent)
        if first:
            throughout(a, 1, first, &onward)
        for step in recent.items[:recent.size]:
            end = step.start - 1
            while end < step.end:
                start, end = end + 1, step.end
                held = min(held, degree_at(a, &in_a, start, &end), step.degree)
                held = max(held, degree_at(b, &in_b, start, &end))
                degree = min(held, degree_at(&onward, &in_onward, start, &end)) if first else held
                add_step(out, shifted(start, first), shifted(end, first), degree)
    finally:
        free_steps(&recent)
        free_steps(&onward)
    return 0


cdef int until(const Steps* a, const Steps* b, int64_t first, int64_t last, Steps* out) except -1:
    cdef Steps mirrored_a = Steps(NULL, 0, 0), mirrored_b = Steps(NULL, 0, 0)
    try:
        mirror(a, &mirrored_a)
        mirror(b, &mirrored_b)
        since(&mirrored_a, &mirrored_b, first, last, out)
    finally:
        free_steps(&mirrored_a)
        free_steps(&mirrored_b)
    return mirror(out, out)


cdef int mirror(const Steps* timeline, Steps* out) except -1:
    """Reverse time. `out` may be the timeline itself."""
    cdef Py_ssize_t i, size = timeline.size
    cdef Step early, late
    reserve_steps(out, size)
    out.size = size
    for i in range((size + 1) // 2):
        early, late = timeline.items[i], timeline.items[size - 1 - i]
        out.items[i] = Step(-late.end, -late.start, late.degree)
        out.items[size - 1 - i] = Step(-early.end, -early.start, early.degree)
    return 0


# How many instants of a window have each degree, as a treap.
cdef struct Level:
    double degree
    uint64_t count
    uint64_t priority
    Level* children[2]

cdef struct Histogram:
    Level* root
    Level* unused
    Level* released
    uint64_t random


cdef int ranked(const Steps* b, int64_t first, int64_t last, int64_t rank, Steps* out) except -1:
    cdef wide width = <wide>last - first + 1
    if rank == 1:
        return sometime(b, first, last, out)
    if rank == width:
        return throughout(b, first, last, out)
    cdef Level* levels = <Level*>malloc((b.size + 1) * sizeof(Level))
    cdef Histogram window = Histogram(NULL, levels, NULL, 1)
    if levels == NULL:
        raise MemoryError
    try:
        return slide(b, last, width, rank, &window, out)
    finally:
        free(levels)


cdef int slide(const Steps* b, int64_t last, wide width, int64_t rank, Histogram* window, Steps* out) except -1:
    """The window ends at `edge`. Of its instants, `above < rank` exceed `degree` and `reaching >= rank` reach it."""
    cdef Py_ssize_t front = 0, back = 0
    cdef int64_t start = PAST, front_end = FUTURE, back_end
    cdef wide jump, edge = PAST, above = 0, reaching = width
    cdef double entering, leaving, degree = degree_at(b, &front, PAST, &front_end)
    cdef Level* level
    count_in(window, &window.root, degree, <uint64_t>width)
    while True:
        front_end = back_end = FUTURE
        entering = degree_at(b, &front, saturated(edge + 1), &front_end)
        leaving = degree_at(b, &back, saturated(edge + 1 - width), &back_end)
        if back_end == FUTURE:
            return add_step(out, start, FUTURE, degree)
        jump = back_end + width - edge
        if front_end != FUTURE:
            jump = min(jump, front_end - edge)
        if entering > degree >= leaving:
            jump = min(jump, rank - above)
        elif leaving >= degree > entering:
            jump = min(jump, reaching - rank + 1)
        edge += jump
        add_step(out, start, saturated(edge - 1 - last), degree)
        start = saturated(edge - last)
        if entering == leaving:
            continue
        count_out(window, leaving, <uint64_t>jump)
        count_in(window, &window.root, entering, <uint64_t>jump)
        above += jump * (<int>(entering > degree) - <int>(leaving > degree))
        reaching += jump * (<int>(entering >= degree) - <int>(leaving >= degree))
        if above >= rank:
            level = neighbour(window.root, degree, True)
            degree, above, reaching = level.degree, above - <wide>level.count, above
        elif reaching < rank:
            level = neighbour(window.root, degree, False)
            degree, above, reaching = level.degree, reaching, reaching + <wide>level.count


cdef inline int64_t saturated(wide instant) noexcept:
    return PAST if instant < PAST else FUTURE if instant > FUTURE else <int64_t>instant


cdef inline Level* neighbour(Level* level, double degree, bint higher) noexcept:
    """The nearest level on one side of a degree."""
    cdef Level* nearest = NULL
    cdef bint beyond
    while level:
        beyond = level.degree > degree if higher else level.degree < degree
        nearest = level if beyond else nearest
        level = level.children[beyond != higher]
    return nearest


cdef void count_in(Histogram* window, Level** link, double degree, uint64_t count) noexcept:
    cdef Level* level = link[0]
    cdef Level* child
    cdef bint side
    if level == NULL:
        if window.released:
            level, window.released = window.released, window.released.children[0]
        else:
            level, window.unused = window.unused, window.unused + 1
        window.random = window.random * 6364136223846793005ULL + 1
        level.degree, level.count, level.priority = degree, count, window.random
        level.children[0] = level.children[1] = NULL
        link[0] = level
    elif level.degree == degree:
        level.count += count
    else:
        side = degree > level.degree
        count_in(window, &level.children[side], degree, count)
        child = level.children[side]
        if child.priority > level.priority:
            level.children[side], child.children[not side], link[0] = child.children[not side], level, child


cdef inline void count_out(Histogram* window, double degree, uint64_t count) noexcept:
    cdef Level** link = &window.root
    cdef Level* level
    cdef bint side
    while link[0].degree != degree:
        link = &link[0].children[degree > link[0].degree]
    level = link[0]
    level.count -= count
    if level.count:
        return
    while level.children[0] and level.children[1]:
        side = level.children[1].priority > level.children[0].priority
        link[0] = level.children[side]
        link = &link[0].children[not side]
        level.children[side] = link[0]
    link[0] = level.children[level.children[0] == NULL]
    level.children[0], window.released = window.released, level
