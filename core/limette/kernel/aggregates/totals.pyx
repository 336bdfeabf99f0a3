"""The count, the sum, the mean and the standard deviation of a sliding window, without rounding errors that pile up.

Floats are integers times a power of two. So with the finest unit among a series' values, its sums are long integers,
and exact (as in Kulisch's accumulator). Measurements need two words. A *total* has all that a statistic needs side by
side in one long integer, so that one addition adds a sample. Only reading the statistic off it rounds.

Readings are runs of one instant, or a few. For those, the total is kept up to date as each sample enters and leaves.

Longer runs are never taken apart. Adding up the instants one after the other gives a function of time that is linear
between the *breaks*, where runs begin and end. A window's total is the difference of that function at its two edges:
all that has entered, less all that has left. So that sweep can begin anywhere.

While an edge passes through a long run, the statistic may change at each instant. That is a *ramp*.
"""

from libc.math cimport INFINITY, NAN, fabs, frexp, isfinite, ldexp, sqrt
from libc.string cimport memcpy, memset

from limette.kernel.aggregates.long_integers cimport (
    add_multiple, add_product, leading_zeros, negate, quotient, scaled, set_bits, trailing_zeros,
)
from limette.kernel.aggregates.samples cimport (
    COUNT, DISTINCT, MEAN, STDDEV, SUM, Keyed, Run, add_result, far_instant, far_offset, instant_key, key_instant,
    saturated, sort_keyed, uwide,
)
from limette.kernel.memory.cells cimport HANDLE, INT, is_float, is_small, real, real_value, small, small_value, tag
from limette.kernel.time.timeline cimport FUTURE, PAST

from limette.base.error_terms import error

cdef enum:
    SHORT_RUN = 3       # instants, on average
    WORKING_TOTALS = 9  # room for the current total, the one before, and what `deviation` needs


# A finite number as an odd integer, or 0, times a power of two.
cdef struct Binary:
    bint is_negative
    uint64_t digits
    int exponent


cdef inline Binary binary(Cell value) noexcept:
    cdef Binary result
    cdef double number
    cdef uint64_t bits = 0
    if tag(value) == INT:
        result = Binary(small_value(value) < 0, max(small_value(value), -small_value(value)), 0)
    else:
        number = real_value(value)
        memcpy(&bits, &number, 8)
        result = Binary(bits >> 63, bits << 12 >> 12, max(1, <int>(bits >> 52 & 0x7FF)) - 1075)
        result.digits |= <uint64_t>(bits >> 52 & 0x7FF != 0) << 52
    if result.digits:
        result.exponent += trailing_zeros(result.digits)
        result.digits >>= trailing_zeros(result.digits)
    return result


cdef double most_samples(const Series* series, int64_t first, int64_t last) noexcept:
    """A bound on those in one window. Twice as much bounds the instants of all ramps."""
    cdef double total = 0, width = <double>(far_offset(last) - far_offset(first) + 1)
    cdef Run run
    for run in series.runs[:series.size]:
        total += 1 if run.start == run.end else min(width, <double>(far_instant(run.end) - far_instant(run.start) + 1))
    return total


cdef inline wide tally(const Layout* layout, const uint64_t* words) noexcept:
    return <wide>words[0] if layout.tally == 1 else <wide>(<uwide>words[1] << 64 | <uwide>words[0])


cdef inline bint are_equal(const uint64_t* a, const uint64_t* b, Py_ssize_t size) noexcept:
    while size and a[size - 1] == b[size - 1]:
        size -= 1
    return size == 0


cdef int store(object integer, uint64_t* words, Py_ssize_t size) except -1:
    cdef bytes digits = integer.to_bytes(8 * size, "little", signed=True)
    memcpy(words, <char*>digits, 8 * size)
    return 0


cdef object load(const uint64_t* words, Py_ssize_t size):
    return int.from_bytes((<const char*>words)[:8 * size], "little", signed=True)


cdef inline bint is_ramp(Totals totals, Py_ssize_t front, Py_ssize_t back) noexcept:
    """Whether what enters the window at each instant differs from what leaves it."""
    cdef Py_ssize_t words = totals.layout.words
    return not are_equal(totals.table + (2 * front + 1) * words, totals.table + (2 * back + 1) * words, words)


cdef inline void total_at(Totals totals, Py_ssize_t front, Py_ssize_t back, int64_t instant) noexcept:
    """For a window whose edges are in these segments."""
    cdef Py_ssize_t words = totals.layout.words
    cdef const uint64_t* entered = totals.table + 2 * words * front
    cdef const uint64_t* left = totals.table + 2 * words * back
    cdef wide front_edge = instant + far_offset(totals.sweeper.last) + 1
    cdef wide back_edge = instant + far_offset(totals.sweeper.first)
    cdef Py_ssize_t i
    for i in range(words):
        totals.total[i] = entered[i]
    add_product(totals.total, left, 1, True, words)
    add_multiple(totals.total, entered + words, front_edge - far_instant(totals.breaks[front]), words)
    add_multiple(totals.total, left + words, far_instant(totals.breaks[back]) - back_edge, words)


cdef class Totals:
    def __cinit__(self, Sweeper sweeper):
        self.sweeper, self.memory = sweeper, Buffer.__new__(Buffer)

    cdef int plan(self, const Series* series) except -1:
        """Make each field as long as the values and their number call for."""
        cdef Layout* layout = &self.layout
        cdef int count_bits = 0, lowest = 0, highest = 0
        cdef bint has_floats = False, has_integers = False, has_infinite = False
        cdef bint needs_values = self.sweeper.statistic != COUNT and self.sweeper.statistic != DISTINCT
        cdef Binary parts
        cdef Run run
        for run in series.runs[:series.size if needs_values else 0]:
            has_floats |= is_float(run.value)
            has_integers |= not is_float(run.value)
            if tag(run.value) == HANDLE:
                highest = max(highest, <int>self.sweeper.value(run.value).bit_length())
            elif is_float(run.value) and not isfinite(real_value(run.value)):
                has_infinite = True
            else:
                parts = binary(run.value)
                if parts.digits:
                    lowest = min(lowest, parts.exponent)
                    highest = max(highest, parts.exponent + 64 - leading_zeros(parts.digits))
        frexp(2 * most_samples(series, self.sweeper.first, self.sweeper.last), &count_bits)
        layout.scale, layout.only_floats, layout.floats, layout.infinite = lowest, not has_integers, 0, 0
        layout.tally = layout.words = count_bits // 64 + 1
        if has_floats and has_integers:
            layout.floats, layout.words = layout.words, layout.words + layout.tally
        if has_infinite:
            layout.infinite, layout.words = layout.words, layout.words + 2 * layout.tally
        layout.squares = layout.words
        if self.sweeper.statistic == STDDEV:
            layout.words += (2 * (highest - lowest) + count_bits) // 64 + 1
        layout.sum = layout.words
        if needs_values:
            layout.words += (highest - lowest + count_bits) // 64 + 1
        return 0

    cdef int encode(self, Cell value, uint64_t* total) except -1:
        """The total of one sample. Two more words are overwritten."""
        cdef const Layout* layout = &self.layout
        cdef Py_ssize_t i
        for i in range(layout.words + 2):
            total[i] = 0
        total[0] = 1
        if layout.sum == layout.words:
            return 0
        if layout.floats:
            total[layout.floats] = is_float(value)
        if tag(value) == HANDLE:
            large = self.sweeper.value(value) << -layout.scale
            if layout.squares < layout.sum:
                store(large * large, total + layout.squares, layout.sum - layout.squares)
            return store(large, total + layout.sum, layout.words - layout.sum)
        if is_float(value) and not isfinite(real_value(value)):
            total[layout.infinite] = not real_value(value) < 0
            total[layout.infinite + layout.tally] = not real_value(value) > 0
            return 0
        cdef Binary parts = binary(value)
        cdef Py_ssize_t position = parts.exponent - layout.scale if parts.digits else 0
        cdef uwide square = <uwide>parts.digits * <uwide>parts.digits
        if layout.squares < layout.sum:
            set_bits(total + layout.squares, 2 * position, <uint64_t>square)
            set_bits(total + layout.squares, 2 * position + 64, <uint64_t>(square >> 64))
        set_bits(total + layout.sum, position, parts.digits)
        if parts.is_negative:
            negate(total + layout.sum, layout.words - layout.sum)
        return 0

    cdef int add_results(self, const Series* series, int64_t start, int64_t end) except -1:
        cdef double samples = most_samples(series, PAST, FUTURE)
        if samples <= SHORT_RUN * series.size:
            return self.slide(series, <Py_ssize_t>samples, start, end)
        self.prepare(series)
        return self.sweep(start, end)

    cdef int slide(self, const Series* series, Py_ssize_t count, int64_t start, int64_t end) except -1:
        """Add the results for these instants, sample by sample."""
        cdef Keyed* samples = self.sweeper.unsorted(count)
        cdef Py_ssize_t i, front = 0, back = 0
        cdef int64_t instant, stop
        cdef wide first = far_offset(self.sweeper.first), last = far_offset(self.sweeper.last)
        self.plan(series)
        cdef Py_ssize_t words = self.layout.words
        self.total = <uint64_t*>self.memory.room(8 * ((WORKING_TOTALS + series.size) * words + 2))
        self.scratch = self.total + 2 * words
        cdef uint64_t* encoded = self.total + WORKING_TOTALS * words
        for i in range(series.size):
            self.encode(series.runs[i].value, encoded + i * words)
            for instant in range(series.runs[i].start, series.runs[i].end + 1):
                samples[front] = Keyed(instant_key(instant), i * words)
                front += 1
        sort_keyed(samples, count)
        memset(self.total, 0, 8 * words)
        front = 0
        while True:
            while front < count and key_instant(samples[front].key) - last <= start:
                add_product(self.total, encoded + samples[front].item, 1, False, words)
                front += 1
            while back < front and key_instant(samples[back].key) - first < start:
                add_product(self.total, encoded + samples[back].item, 1, True, words)
                back += 1
            stop = end if front == count else min(end, saturated(key_instant(samples[front].key) - last - 1))
            stop = stop if back == front else min(stop, saturated(key_instant(samples[back].key) - first))
            add_result(self.sweeper, start, stop, self.statistic())
            if stop == end:
                return 0
            start = stop + 1

    cdef int prepare(self, const Series* series) except -1:
        """Go through the runs' beginnings and ends in order of time, and note the totals at each."""
        cdef Keyed* events = self.sweeper.unsorted(2 * series.size)
        cdef Py_ssize_t i, word, count = 0, encoded = -1
        cdef int64_t instant
        for i in range(series.size):
            events[count] = Keyed(instant_key(series.runs[i].start), 2 * i)
            count += 1
            if series.runs[i].end < FUTURE - 1:
                events[count] = Keyed(instant_key(series.runs[i].end + 1), 2 * i + 1)
                count += 1
        sort_keyed(events, count)
        self.plan(series)
        cdef Py_ssize_t words = self.layout.words, size = 1
        for i in range(count):
            size += i == 0 or events[i].key != events[i - 1].key
        self.total = <uint64_t*>self.memory.room(8 * ((WORKING_TOTALS + 2 * size) * words + size + 1))
        self.scratch, self.table = self.total + 2 * words, self.total + WORKING_TOTALS * words
        self.breaks = <int64_t*>self.table + 2 * words * size
        cdef uint64_t* row = <uint64_t*>memset(self.table, 0, 16 * words)
        self.breaks[0], self.size = PAST, 1
        for i in range(count):
            instant = key_instant(events[i].key)
            if instant != self.breaks[self.size - 1]:
                for word in range(2 * words):
                    row[2 * words + word] = row[word]
                row += 2 * words
                add_multiple(row, row + words, instant - far_instant(self.breaks[self.size - 1]), words)
                self.breaks[self.size] = instant
                self.size += 1
            if events[i].item >> 1 != encoded:
                encoded = events[i].item >> 1
                self.encode(series.runs[encoded].value, self.scratch)
            add_product(row + words, self.scratch, 1, events[i].item & 1, words)
        self.breaks[self.size] = FUTURE
        return 0

    cdef Py_ssize_t segment(self, wide edge) noexcept:
        """The last break before an edge."""
        cdef Py_ssize_t middle, low = 0, high = self.size
        while high - low > 1:
            middle = (low + high) >> 1
            if self.breaks[middle] < edge:
                low = middle
            else:
                high = middle
        return low

    cdef int sweep(self, int64_t start, int64_t end) except -1:
        """Add the results for these instants. Each step lasts until one of the edges passes a break."""
        cdef wide ahead = far_offset(self.sweeper.last) + 1, behind = far_offset(self.sweeper.first)
        cdef Py_ssize_t front = self.segment(start + ahead), back = self.segment(start + behind)
        cdef Py_ssize_t word, words = self.layout.words
        cdef uint64_t* previous = self.total + words
        cdef wide front_stop, back_stop
        cdef int64_t stop
        cdef bint is_known = False
        cdef Cell value = 0
        while True:
            front_stop = far_instant(self.breaks[front + 1]) - ahead
            back_stop = far_instant(self.breaks[back + 1]) - behind
            stop = min(end, saturated(min(front_stop, back_stop)))
            if stop == start or not is_ramp(self, front, back):
                total_at(self, front, back, start)
                if not (is_known and are_equal(self.total, previous, words)):
                    value, is_known = self.statistic(), True
                    for word in range(words):
                        previous[word] = self.total[word]
                add_result(self.sweeper, start, stop, value)
            else:
                self.ramp(front, back, start, stop)
            if stop == end:
                return 0
            start, front, back = stop + 1, front + (stop == front_stop), back + (stop == back_stop)

    cdef void keep_steady(self, int64_t instant, int64_t* start, int64_t* end) noexcept:
        """Narrow an interval to the sweep's step at an instant, or in a ramp to that instant."""
        cdef wide ahead = far_offset(self.sweeper.last) + 1, behind = far_offset(self.sweeper.first)
        cdef Py_ssize_t front = self.segment(instant + ahead), back = self.segment(instant + behind)
        cdef wide before = max(far_instant(self.breaks[front]) - ahead, far_instant(self.breaks[back]) - behind)
        cdef wide stop = min(far_instant(self.breaks[front + 1]) - ahead, far_instant(self.breaks[back + 1]) - behind)
        if is_ramp(self, front, back):
            before, stop = <wide>instant - 1, instant
        start[0], end[0] = max(start[0], saturated(before + 1)), min(end[0], saturated(stop))

    cdef int ramp(self, Py_ssize_t front, Py_ssize_t back, int64_t start, int64_t end) except -1:
        """A statistic that has reached its last value stays there, as it is monotone. A deviation only stays at 0."""
        cdef int64_t instant = start
        total_at(self, front, back, end)
        cdef Cell value, final = self.statistic()
        cdef bint may_stay = self.sweeper.statistic != STDDEV or final == real(0)
        while True:
            total_at(self, front, back, instant)
            value = self.statistic()
            if instant == end or (value == final and may_stay):
                return add_result(self.sweeper, instant, end, value)
            if instant == PAST or (end == FUTURE and instant > start):
                raise error("system_error", "the result changes at every instant, without end; use --during")
            add_result(self.sweeper, instant, instant, value)
            instant += 1

    cdef Cell statistic(self) except? 0:
        """Of the current total, or 0 if there is none."""
        cdef const Layout* layout = &self.layout
        cdef wide count = tally(layout, self.total)
        if count == 0:
            return small(0) if self.sweeper.counts_nothing else 0
        if layout.sum == layout.words:
            return small(<int64_t>count) if count >> 47 == 0 else self.sweeper.number(load(self.total, layout.tally))
        if self.sweeper.statistic == STDDEV and count == 1:
            return 0
        cdef bint is_high = layout.infinite and tally(layout, self.total + layout.infinite) > 0
        cdef bint is_low = layout.infinite and tally(layout, self.total + layout.infinite + layout.tally) > 0
        if is_high or is_low:
            return real(NAN if is_high == is_low or self.sweeper.statistic == STDDEV else INFINITY * (is_high - is_low))
        cdef Py_ssize_t i, size = layout.words - layout.sum
        cdef bint is_negative = <int64_t>self.total[layout.words - 1] < 0
        cdef const uint64_t* magnitude = self.total + layout.sum
        if is_negative:
            for i in range(size):
                self.scratch[i] = magnitude[i]
            negate(self.scratch, size)
            magnitude = self.scratch
        if self.sweeper.statistic == STDDEV:
            return real(self.deviation(count, magnitude))
        cdef int exponent = 0
        cdef double result = quotient(magnitude, size, count if self.sweeper.statistic == MEAN else <wide>1, &exponent)
        result = scaled(-result if is_negative else result, exponent + layout.scale)
        if self.sweeper.statistic == SUM and not layout.only_floats:
            if layout.floats == 0 or tally(layout, self.total + layout.floats) == 0:
                return self.whole_sum(result)
        return real(result)

    cdef Cell whole_sum(self, double rounded) except 0:
        cdef const Layout* layout = &self.layout
        if fabs(rounded) < 1e15 and is_small(<int64_t>rounded):
            return small(<int64_t>rounded)
        return self.sweeper.number(load(self.total + layout.sum, layout.words - layout.sum) >> -layout.scale)

    cdef double deviation(self, wide count, const uint64_t* magnitude) noexcept:
        """The count times the sum of squares, less the square of the sum, is exact and so free of cancellation."""
        cdef const Layout* layout = &self.layout
        cdef Py_ssize_t i, squares = layout.sum - layout.squares, size = squares + layout.tally
        cdef Py_ssize_t digits = min(layout.words - layout.sum, size)
        cdef uint64_t* spread = self.scratch + layout.words
        cdef uint64_t* factor = spread + size
        cdef int exponent = 0
        for i in range(size):
            spread[i], factor[i] = 0, self.total[layout.squares + i] if i < squares else 0
        add_multiple(spread, factor, count, size)
        for i in range(size):
            factor[i] = magnitude[i] if i < digits else 0
        for i in range(digits):
            add_product(spread + i, factor, factor[i], True, size - i)
        cdef double variance = quotient(spread, size, count, &exponent) / <double>(count - 1)
        return ldexp(sqrt(ldexp(variance, exponent & 1)), (exponent >> 1) + layout.scale)
