"""The count, the sum, the mean and the standard deviation of a sliding window, without rounding errors that pile up.

Floats are integers times a power of two. So with the finest unit among a series' values, its sums are long integers,
and exact (as in Kulisch's accumulator). Measurements need two words. A *total* has all that a statistic needs side by
side in one long integer, so that one addition adds a sample. Only reading the statistic off it rounds.

Readings are runs of one instant, or a few. They are added up in order of time, and a window's total is the
difference of two of those running totals.

Longer runs are never taken apart. Adding up the instants one after the other gives a function of time that is linear
between the *breaks*, where runs begin and end. A window's total is the difference of that function at its two edges:
all that has entered, less all that has left. So that sweep can begin anywhere.

While an edge passes through a long run, the statistic may change at each instant. That is a *ramp*.
"""

from libc.math cimport INFINITY, NAN, fabs, frexp, isfinite, sqrt
from libc.string cimport memcpy, memset

from limette.kernel.aggregates.long_integers cimport (
    add_multiple, add_product, negate, quotient, scaled, set_bits, short_quotient,
)
from limette.kernel.aggregates.samples cimport (
    COUNT, DISTINCT, MEAN, STDDEV, SUM, add_result, far_instant, far_offset, most_samples, saturated, uwide,
)
from limette.kernel.memory.cells cimport HANDLE, INT, is_float, is_small, real, real_value, small, small_value, tag
from limette.kernel.memory.sorting cimport Keyed, instant_key, key_instant, sort_keyed
from limette.kernel.memory.tight_loops cimport leading_zeros, trailing_zeros
from limette.kernel.time.timeline cimport FUTURE, PAST

from limette.base.error_terms import error

cdef enum:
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


cdef inline wide two_words(const uint64_t* words) noexcept:
    return <wide>(<uwide>words[1] << 64 | <uwide>words[0])


cdef inline wide tally(const Layout* layout, const uint64_t* words) noexcept:
    return <wide>words[0] if layout.tally == 1 else two_words(words)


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


cdef inline Cell statistic_of(Totals totals, Py_ssize_t first, Py_ssize_t limit) except? 0:
    """For the samples from one place in the order of time up to another, after `add_up`."""
    cdef Py_ssize_t i, words = totals.layout.words
    if not totals.layout.is_ordinary:
        for i in range(words):
            totals.total[i] = totals.table[limit * words + i]
        add_product(totals.total, totals.table + first * words, 1, True, words)
        return totals.statistic()
    if first == limit:
        return small(0) if totals.sweeper.counts_nothing else 0
    cdef wide total = <wide>(<uwide>two_words(totals.table + 2 * limit) - <uwide>two_words(totals.table + 2 * first))
    cdef Py_ssize_t divisor = limit - first if totals.sweeper.statistic == MEAN else 1
    cdef int exponent = 0
    cdef double result = short_quotient(-total if total < 0 else total, False, divisor, &exponent)
    return real(scaled(-result if total < 0 else result, exponent + totals.layout.scale))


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
    cdef bint is_one_instant = front_edge == back_edge + 1
    cdef Py_ssize_t i
    for i in range(words):
        totals.total[i] = entered[is_one_instant * words + i]
    if is_one_instant:
        return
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
        cdef bint has_floats = False, has_integers = False, has_infinite = False, has_large = False
        cdef bint needs_values = self.sweeper.statistic != COUNT and self.sweeper.statistic != DISTINCT
        cdef Binary parts
        cdef Run run
        for run in series.runs[:series.size if needs_values else 0]:
            has_floats |= is_float(run.value)
            has_integers |= not is_float(run.value)
            if tag(run.value) == HANDLE:
                has_large, highest = True, max(highest, <int>self.sweeper.value(run.value).bit_length())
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
        layout.is_ordinary = not (has_infinite or has_large) and layout.words - layout.sum <= 2 and (
            self.sweeper.statistic == MEAN or (self.sweeper.statistic == SUM and layout.only_floats)
        )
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

    cdef int slide(self, const Series* series, int64_t start, int64_t end) except -1:
        """Add the results for these instants, sample by sample."""
        cdef Series ordered = self.sweeper.in_order(series)
        cdef const Run* samples = ordered.runs
        cdef Py_ssize_t front = 0, back = 0, count = ordered.size
        cdef int64_t stop
        cdef wide first = far_offset(self.sweeper.first), last = far_offset(self.sweeper.last)
        self.plan(series)
        self.add_up(samples, count)
        while True:
            while front < count and <wide>samples[front].start - last <= start:
                front += 1
            while back < front and <wide>samples[back].start - first < start:
                back += 1
            stop = end if front == count else min(end, saturated(<wide>samples[front].start - last - 1))
            stop = stop if back == front else min(stop, saturated(<wide>samples[back].start - first))
            add_result(self.sweeper, start, stop, statistic_of(self, back, front))
            if stop == end:
                return 0
            start = stop + 1

    cdef int add_up(self, const Run* samples, Py_ssize_t count) except -1:
        """Make `table` the total before each sample and after the last. Of an ordinary one, the sum is enough."""
        cdef Py_ssize_t i, words = 2 if self.layout.is_ordinary else self.layout.words
        cdef uwide total = 0, term
        cdef Binary parts
        self.total = <uint64_t*>self.memory.room(8 * ((WORKING_TOTALS + count + 1) * words + 2))
        self.scratch, self.table = self.total + 2 * words, self.total + WORKING_TOTALS * words
        cdef uint64_t* row = <uint64_t*>memset(self.table, 0, 8 * words)
        for i in range(count):
            row += words
            if self.layout.is_ordinary:
                parts = binary(samples[i].value)
                term = <uwide>parts.digits << (parts.exponent - self.layout.scale if parts.digits else 0)
                total += -term if parts.is_negative else term
                row[0], row[1] = <uint64_t>total, <uint64_t>(total >> 64)
            else:
                self.encode(samples[i].value, row)
                add_product(row, row - words, 1, False, words)
        return 0

    cdef int prepare(self, const Series* series) except -1:
        """Find by how much the total of one instant changes at each break, and add that up in order of time."""
        cdef int64_t first = FUTURE, last = PAST
        cdef Run run
        for run in series.runs[:series.size]:
            first, last = min(first, run.start), max(last, run.end + 1 if run.end < FUTURE - 1 else run.start)
        self.plan(series)
        if PAST < first <= last and <uint64_t>last - <uint64_t>first < 2 * <uint64_t>series.size:
            self.tally_changes(series, first, last)
        else:
            self.sort_changes(series)
        cdef Py_ssize_t i, word, words = self.layout.words, kept = 1
        cdef uint64_t* row = self.table
        cdef const uint64_t* change
        for i in range(1, self.size):
            change = self.table + (2 * i + 1) * words
            if not are_equal(change, self.table, words):  # The table begins with a zero.
                for word in range(words):
                    row[2 * words + word], row[3 * words + word] = row[word], change[word]
                add_multiple(row + 2 * words, row + words, self.breaks[i] - far_instant(self.breaks[kept - 1]), words)
                add_product(row + 3 * words, row + words, 1, False, words)
                self.breaks[kept], kept, row = self.breaks[i], kept + 1, row + 2 * words
        self.breaks[kept], self.size = FUTURE, kept
        return 0

    cdef int make_table(self, Py_ssize_t size) except -1:
        """For so many breaks, with no change at any."""
        cdef Py_ssize_t words = self.layout.words
        self.total = <uint64_t*>self.memory.zeroed(8 * ((WORKING_TOTALS + 2 * size) * words + size + 1))
        self.scratch, self.table = self.total + 2 * words, self.total + WORKING_TOTALS * words
        self.breaks, self.size = <int64_t*>self.table + 2 * words * size, size
        self.breaks[0] = PAST
        return 0

    cdef int tally_changes(self, const Series* series, int64_t first, int64_t last) except -1:
        """Where runs are dense, each instant from `first` to `last` is taken for a break, and nothing is sorted."""
        cdef Py_ssize_t i, words = self.layout.words
        cdef Cell encoded = 0
        cdef Run run
        self.make_table(last - first + 2)
        cdef uint64_t* changes = self.table + 3 * words
        for i in range(1, self.size):
            self.breaks[i] = first + (i - 1)
        for run in series.runs[:series.size]:
            if run.value != encoded:
                encoded = run.value
                self.encode(encoded, self.scratch)
            add_product(changes + 2 * words * (run.start - first), self.scratch, 1, False, words)
            if run.end < FUTURE - 1:
                add_product(changes + 2 * words * (run.end + 1 - first), self.scratch, 1, True, words)
        return 0

    cdef int sort_changes(self, const Series* series) except -1:
        cdef Keyed* events = self.sweeper.unsorted(2 * series.size)
        cdef Py_ssize_t i, count = 0, size = 1, at = 0, words = self.layout.words
        cdef Cell encoded = 0
        for i in range(series.size):
            events[count], count = Keyed(instant_key(series.runs[i].start), 2 * i), count + 1
            if series.runs[i].end < FUTURE - 1:
                events[count], count = Keyed(instant_key(series.runs[i].end + 1), 2 * i + 1), count + 1
        sort_keyed(events, events + count, count)
        for i in range(count):
            size += i == 0 or events[i].key != events[i - 1].key
        self.make_table(size)
        for i in range(count):
            at += key_instant(events[i].key) != self.breaks[at]
            self.breaks[at] = key_instant(events[i].key)
            if series.runs[events[i].item >> 1].value != encoded:
                encoded = series.runs[events[i].item >> 1].value
                self.encode(encoded, self.scratch)
            add_product(self.table + (2 * at + 1) * words, self.scratch, 1, events[i].item & 1, words)
        self.size = at + 1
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
        return scaled(sqrt(scaled(variance, exponent & 1)), (exponent >> 1) + layout.scale)
