"""The instants at which the left operand of `since` or `until` is needed.

It runs under each binding of the right one, and counts only from there until it first fails. Asking about all later
instants would cost the bindings times the rows. So it is asked in parts, which grow for as long as it lasts, and which
leap to the binding's next step when it does not.
"""

from limette.kernel.time.timeline cimport FUTURE, PAST, Steps, shifted

cdef enum:
    FEW = 4     # so many bindings are each asked about in one part
    GROWTH = 4


cdef inline Step step_at(const Steps* steps, Py_ssize_t at, int direction) noexcept:
    return steps.items[at] if direction > 0 else mirrored(steps.items[steps.size - 1 - at], direction)


cdef inline int64_t grown(int64_t stride) noexcept:
    return GROWTH * stride if stride < FUTURE // GROWTH else FUTURE


cdef class Trail(Held):
    def __init__(self, TimelineTable right not None, int direction, int64_t distance, int64_t start, int64_t end):
        self.right, self.direction, self.distance, self.track = right, direction, distance, -1
        self.last, self.usual = end if direction > 0 else -start, FUTURE if right.size <= FEW else 1
        self.whole = mirrored(Step(shifted(start if direction > 0 else -end, -distance), self.last, 1), direction)

    cdef int go_on(self, Py_ssize_t track, TimelineTable left) except -1:
        """To the next part for a track, if it needs one. `left` has what the earlier parts have given."""
        cdef const Steps* steps = self.right.timeline(track)
        cdef int64_t first, anchor, end = PAST
        if steps.size == 0 or self.distance == 0:
            return False
        cdef int64_t last = min(self.last, shifted(step_at(steps, steps.size - 1, self.direction).end, self.distance))
        if track != self.track:
            self.track, self.begun, self.reached, self.stride = track, 0, PAST, self.usual
        elif self.reached >= last:
            return False
        else:
            while self.begun < steps.size and step_at(steps, self.begun, self.direction).start <= self.reached:
                self.begun += 1
            anchor = min(step_at(steps, self.begun - 1, self.direction).end, self.reached)
            end = self.lasts_until(left, anchor)
            if end < self.reached:
                self.usual = max(1, grown(shifted(end, -anchor)) // 2)
            end = min(end, shifted(anchor, self.distance - (self.distance < FUTURE)))
        if self.begun and end >= self.reached:
            first, self.stride = self.reached + 1, grown(self.stride)
            anchor = first
        elif self.begun < steps.size:
            first = shifted(step_at(steps, self.begun, self.direction).start, 1)
            anchor = step_at(steps, self.begun, self.direction).end
            is_near = self.begun > 0 and first <= shifted(self.reached, self.stride)
            self.stride = grown(self.stride) if is_near else self.usual
        else:
            return False
        self.reached = min(last, shifted(anchor, self.stride))
        self.part = mirrored(Step(first, self.reached, 1), self.direction)
        return first <= self.reached

    cdef int64_t lasts_until(self, TimelineTable left, int64_t time) except? 0:
        """How long the left operand holds without a gap after this time, under any one binding."""
        cdef const Steps* steps
        cdef Py_ssize_t track, middle, low, high
        cdef int64_t end, longest = time
        if left.open_tracks and left.size > 1:  # A general binding may bridge the gaps of another.
            return FUTURE
        for track in range(left.size):
            steps = left.timeline(track)
            low, high, end = 0, steps.size, time
            while low < high:
                middle = (low + high) >> 1
                if step_at(steps, middle, self.direction).end <= time:
                    low = middle + 1
                else:
                    high = middle
            while low < steps.size and step_at(steps, low, self.direction).start - 1 <= end:
                end, low = step_at(steps, low, self.direction).end, low + 1
            longest = max(longest, end)
        return longest
