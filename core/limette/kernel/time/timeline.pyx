"""Timelines: degrees over time, as sorted arrays of steps.

Derivations arrive as a bag of steps, and a formula's timeline is their upper envelope. `envelope` sorts the bag by
merging the runs that it already has, then sweeps it with the open steps in a heap, so that it costs
n log(runs) + n log(overlap).

Sweeps count time by the last instant that is *done*: `start - 1` always fits in 64 bits, while `end + 1` may not.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc


cdef int reserve_steps(Steps* steps, Py_ssize_t capacity) except -1:
    """Make room for `capacity` steps in all."""
    cdef Step* items
    if capacity > steps.capacity:
        items = <Step*>realloc(steps.items, capacity * sizeof(Step))
        if items == NULL:
            raise MemoryError
        steps.items, steps.capacity = items, capacity
    return 0


cdef void free_steps(Steps* steps) noexcept:
    """Release the memory, which leaves the empty array."""
    free(steps.items)
    steps[0] = Steps(NULL, 0, 0)


cdef void clip(Steps* timeline, int64_t start, int64_t end) noexcept:
    """Keep only what lies in `start:end`."""
    cdef Py_ssize_t kept = 0
    cdef Step step
    for step in timeline.items[:timeline.size]:
        step.start, step.end = max(step.start, start), min(step.end, end)
        if not vacuous(step.start, step.end, step.degree):
            timeline.items[kept] = step
            kept += 1
    timeline.size = kept


cdef int envelope(Steps* steps) except -1:
    """Turn any bag of steps into the timeline of their maximum."""
    cdef Steps spare = Steps(NULL, 0, 0)
    cdef Py_ssize_t i = 1, size = steps.size
    cdef Step step
    while i < size and steps.items[i - 1].end < steps.items[i].start:
        i += 1
    if i >= size:
        steps.size = 0
        for step in steps.items[:size]:
            add_step(steps, step.start, step.end, step.degree)
        return 0
    try:
        reserve_steps(&spare, size)
        while run_end(steps.items, 0, size) < size:
            merge_runs(steps.items, size, spare.items)
            steps.items, spare.items = spare.items, steps.items
            steps.capacity, spare.capacity = spare.capacity, steps.capacity
        sweep_highest(steps.items, size, &spare)
        steps[0], spare = spare, steps[0]
    finally:
        free_steps(&spare)
    return 0


cdef inline Py_ssize_t run_end(const Step* items, Py_ssize_t i, Py_ssize_t size) noexcept:
    i += 1
    while i < size and items[i - 1].start <= items[i].start:
        i += 1
    return min(i, size)


cdef void merge_runs(const Step* items, Py_ssize_t size, Step* out) noexcept:
    """Merge each two neighbouring runs of rising starts."""
    cdef Py_ssize_t left, middle, right, i, stop = 0
    cdef bint from_right
    while stop < size:
        left = stop
        middle = right = run_end(items, left, size)
        stop = run_end(items, middle, size)
        for i in range(left, stop):
            from_right = left == middle or (right < stop and items[right].start < items[left].start)
            out[i] = items[right if from_right else left]
            right += from_right
            left += 1 - from_right


cdef int sweep_highest(Step* items, Py_ssize_t size, Steps* out) except -1:
    """The maximum of steps that are sorted by start. The heap of open steps overwrites those already read."""
    cdef Py_ssize_t i, opened = 0
    cdef int64_t done, limit, end
    for i in range(size):
        done = items[i].start - 1
        limit = items[i + 1].start - 1 if i + 1 < size else FUTURE
        if opened and items[i].degree >= items[0].degree and items[i].end >= items[0].end:
            items[0] = items[i]
        elif not opened or items[i].degree > items[0].degree or items[i].end > items[0].end:
            sift_up(items, opened, items[i])
            opened += 1
        while opened and done < limit:
            end = min(items[0].end, limit)
            if done < end:
                add_step(out, done + 1, end, items[0].degree)
                done = end
            if items[0].end <= done:
                opened -= 1
                sift_down(items, opened, items[opened])
    return 0


cdef inline void sift_up(Step* heap, Py_ssize_t hole, Step step) noexcept:
    while hole and heap[(hole - 1) // 2].degree < step.degree:
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    heap[hole] = step


cdef inline void sift_down(Step* heap, Py_ssize_t size, Step step) noexcept:
    cdef Py_ssize_t hole = 0, child = 1
    while child < size:
        child += child + 1 < size and heap[child + 1].degree > heap[child].degree
        if heap[child].degree <= step.degree:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = step
