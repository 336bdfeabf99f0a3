"""The minimum, the maximum and the median of a sliding window, which depend only on the order of the values.

Values are replaced by their ranks first. A run counts for the windows that touch it, so the maximum is the upper
envelope of the runs, each widened by the window. Readings need no ranks for that: a queue keeps those in the window
that no later one beats.

For the median, a Fenwick tree (1994) counts the window's samples by rank. While an edge passes through a long run, that
run's count is linear in time, so the tree holds linear functions. Between two events, the instants that share a median
are then an interval, whose end is found by bisection.
"""

from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from limette.kernel.aggregates.samples cimport MAX, Run, add_result, far_instant, far_offset, saturated
from limette.kernel.memory.cells cimport HANDLE, is_float, real, tag
from limette.kernel.memory.sorting cimport Keyed, instant_key, key_instant, sort_keyed
from limette.kernel.time.timeline cimport Step, Steps, add_step, clip, envelope, free_steps, shifted
from limette.kernel.vm.arithmetic cimport as_real

from limette.base.error_terms import evaluation_error

# What happens to a run as the window moves on. A run of one instant is wholly in the window, or not at all.
cdef enum Event:
    BEGINS_TO_ENTER
    BEGINS_TO_LEAVE
    HAS_ENTERED
    HAS_LEFT
    EVENTS


cdef inline uint64_t value_key(Cell value) noexcept:
    """Keys have the order of the numbers."""
    cdef double number = as_real(value)
    cdef uint64_t bits = 0
    memcpy(&bits, &number, 8)
    return ~bits if bits >> 63 else bits | <uint64_t>1 << 63


cdef inline bint is_nan(Cell value) noexcept:
    return is_float(value) and as_real(value) != as_real(value)


cdef inline bint beats(Cell value, Cell other, bint is_maximum) noexcept:
    """In the order of the ranks, or against it. Neither is a large integer."""
    if value_key(value) == value_key(other):
        return is_float(value) == is_maximum
    return is_nan(value) or (not is_nan(other) and (value_key(value) > value_key(other)) == is_maximum)


cdef inline wide instant_of(Sweeper sweeper, const Run* run, Py_ssize_t event) noexcept:
    cdef wide passed = far_instant(run.start) if event <= BEGINS_TO_LEAVE else far_instant(run.end) + 1
    return passed - far_offset(sweeper.first) + 1 if event & 1 else passed - far_offset(sweeper.last)


cdef inline void weigh(Ranks ranks, Py_ssize_t rank, wide constant, int64_t slope) noexcept:
    ranks.tree[0].constant += constant
    ranks.tree[0].slope += slope
    while rank <= ranks.count:
        ranks.tree[rank].constant += constant
        ranks.tree[rank].slope += slope
        rank += rank & -rank


cdef inline wide weight_at(const Weight* weight, int64_t instant) noexcept:
    return weight.constant + <wide>weight.slope * <wide>instant


cdef inline Py_ssize_t rank_of(Ranks ranks, wide place, int64_t instant) noexcept:
    """Of the sample at a place in the window's order, counted from 1."""
    cdef Py_ssize_t rank = 0, step = 1
    cdef wide weight
    while 2 * step <= ranks.count:
        step *= 2
    while step:
        if rank + step <= ranks.count:
            weight = weight_at(&ranks.tree[rank + step], instant)
            if weight < place:
                rank, place = rank + step, place - weight
        step >>= 1
    return rank + 1


cdef Middle middle_at(Ranks ranks, int64_t instant) noexcept:
    cdef wide size = weight_at(ranks.tree, instant)
    if size == 0:
        return Middle(0, 0)
    if is_nan(ranks.values[ranks.count]) and rank_of(ranks, size, instant) == ranks.count:
        return Middle(ranks.count, ranks.count)
    cdef Py_ssize_t upper = rank_of(ranks, (size >> 1) + 1, instant)
    return Middle(upper if size & 1 else rank_of(ranks, size >> 1, instant), upper)


cdef inline bint has_middle(Ranks ranks, int64_t instant, Middle expected) noexcept:
    cdef Middle found = middle_at(ranks, instant)
    return found.lower == expected.lower and found.upper == expected.upper


cdef class Ranks:
    def __cinit__(self, Sweeper sweeper):
        self.sweeper, self.memory, self.tree_memory = sweeper, Buffer.__new__(Buffer), Buffer.__new__(Buffer)

    cdef int prepare(self, const Series* series) except -1:
        """Rank the values. An integer comes before the float that equals it, so that their order decides nothing."""
        cdef Keyed* order = self.sweeper.unsorted(series.size)
        cdef Py_ssize_t i
        cdef bint has_large = False
        cdef Cell value
        for i in range(series.size):
            order[i] = Keyed(is_float(series.runs[i].value), i)
            has_large |= tag(series.runs[i].value) == HANDLE
        sort_keyed(order, order + series.size, series.size)
        for i in range(series.size):
            order[i].key = value_key(series.runs[order[i].item].value)
        if has_large:
            numbers = [self.sweeper.value(series.runs[order[i].item].value) for i in range(series.size)]
            ranking = sorted([(number != number, number, at) for at, number in enumerate(numbers)])
            for i in range(series.size):
                order[<Py_ssize_t>ranking[i][2]].key = i
        sort_keyed(order, order + series.size, series.size)
        self.values = <Cell*>self.memory.room((2 * series.size + 1) * 8)
        self.ranks, self.values[0], self.count = <Py_ssize_t*>self.values + series.size + 1, 0, 0
        for i in range(series.size):
            value = series.runs[order[i].item].value
            self.count += value != self.values[self.count]
            self.values[self.count], self.ranks[order[i].item] = value, self.count
        return 0

    cdef int slide(self, const Series* series, int64_t start, int64_t end) except -1:
        """The extremes of readings."""
        cdef Series ordered = self.sweeper.in_order(series)
        cdef const Run* samples = ordered.runs
        cdef Run* queue = <Run*>self.memory.room(ordered.size * sizeof(Run))
        cdef Py_ssize_t entered = 0, head = 0, tail = 0
        cdef wide first = far_offset(self.sweeper.first), last = far_offset(self.sweeper.last)
        cdef bint is_maximum = self.sweeper.statistic == MAX
        cdef int64_t stop
        while True:
            while entered < ordered.size and <wide>samples[entered].start - last <= start:
                while head < tail and beats(samples[entered].value, queue[tail - 1].value, is_maximum):
                    tail -= 1
                queue[tail], tail, entered = samples[entered], tail + 1, entered + 1
            while head < tail and <wide>queue[head].start - first < start:
                head += 1
            stop = end if entered == ordered.size else min(end, saturated(<wide>samples[entered].start - last - 1))
            if head < tail:
                stop = min(stop, saturated(<wide>queue[head].start - first))
                add_result(self.sweeper, start, stop, queue[head].value)
            if stop == end:
                return 0
            start = stop + 1

    cdef int extremes(self, const Series* series, int64_t start, int64_t end) except -1:
        """The minimum is the maximum in the opposite order, except that nan wins both."""
        cdef Steps steps = Steps(NULL, 0, 0)
        cdef Py_ssize_t i, rank, mirror = self.count + 1 - is_nan(self.values[self.count])
        cdef bint is_mirrored = self.sweeper.statistic != MAX
        cdef Step step
        try:
            for i in range(series.size):
                rank = mirror - self.ranks[i] if is_mirrored and self.ranks[i] < mirror else self.ranks[i]
                step.start = shifted(series.runs[i].start, -self.sweeper.last)
                add_step(&steps, step.start, shifted(series.runs[i].end, -self.sweeper.first), rank)
            envelope(&steps)
            clip(&steps, start, end)
            for step in steps.items[:steps.size]:
                rank = <Py_ssize_t>step.degree
                rank = mirror - rank if is_mirrored and rank < mirror else rank
                add_result(self.sweeper, step.start, step.end, self.values[rank])
        finally:
            free_steps(&steps)
        return 0

    cdef int medians(self, const Series* series, int64_t start, int64_t end) except -1:
        cdef Keyed* events = self.sweeper.unsorted(EVENTS * series.size)
        cdef Py_ssize_t i, event, item, count = 0, ramps = 0
        cdef int64_t instant, sign
        cdef wide exact
        cdef const Run* run
        self.tree = <Weight*>self.tree_memory.zeroed((self.count + 1) * sizeof(Weight))
        for i in range(series.size):
            for event in range(HAS_ENTERED if series.runs[i].start == series.runs[i].end else EVENTS):
                exact = instant_of(self.sweeper, &series.runs[i], event)
                events[count] = Keyed(instant_key(max(start, saturated(exact))), EVENTS * i + event)
                count += exact <= end
        sort_keyed(events, events + count, count)
        for i in range(count):
            instant, item, event = key_instant(events[i].key), events[i].item // EVENTS, events[i].item % EVENTS
            if instant > start:
                self.between_events(start, instant - 1, ramps > 0)
                start = instant
            run, sign = &series.runs[item], 1 if event == BEGINS_TO_ENTER or event == HAS_LEFT else -1
            if run.start == run.end:
                weigh(self, self.ranks[item], sign, 0)
            else:
                weigh(self, self.ranks[item], sign * (1 - instant_of(self.sweeper, run, event)), sign)
                ramps += 1 if event <= BEGINS_TO_LEAVE else -1
        return self.between_events(start, end, ramps > 0)

    cdef int between_events(self, int64_t start, int64_t end, bint may_ramp) except -1:
        cdef Middle middle
        cdef int64_t stop, beyond, between
        while True:
            middle, stop = middle_at(self, start), end
            if may_ramp and start < end and not has_middle(self, end, middle):
                stop, beyond = start, end
                while stop + 1 < beyond:
                    between = <int64_t>((<wide>stop + <wide>beyond) >> 1)
                    stop, beyond = (between, beyond) if has_middle(self, between, middle) else (stop, between)
            add_result(self.sweeper, start, stop, self.median(middle))
            if stop == end:
                return 0
            start = stop + 1

    cdef Cell median(self, Middle middle) except? 0:
        cdef Cell lower = self.values[middle.lower], upper = self.values[middle.upper]
        if middle.lower == 0:
            return 0
        if tag(lower) == HANDLE or tag(upper) == HANDLE:
            try:
                return real((self.sweeper.value(lower) + self.sweeper.value(upper)) / 2)
            except OverflowError:
                raise evaluation_error("float_overflow") from None
        cdef double total = as_real(lower) + as_real(upper)
        return real(total / 2 if isfinite(total) else as_real(lower) / 2 + as_real(upper) / 2)
