"""The primitives of `aggregate`: gathering the samples of a nested search, and turning them into a window's rows.

An aggregate is a window whose first variable has two uses. In the operand it is bound to each sample, and in the rows
to the result. The other variables are the keys. A sample is a number, if each derivation counts, or else
`'$'(Number, ...)`, which counts once at an instant however often it is derived.

The library's side is in `builtins/library/aggregates.lim`.
"""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free

from limette.kernel.aggregates.ranks cimport Ranks
from limette.kernel.aggregates.samples cimport (
    COUNT, DISTINCT, MAX, MEDIAN, MIN, SUM, Run, Statistic, are_readings, most_samples,
)
from limette.kernel.aggregates.totals cimport Totals
from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant
from limette.kernel.memory.cells cimport BIG, HANDLE, STRUCT, arguments, arity, deref, is_pointer, small_value, tag
from limette.kernel.memory.containers cimport free_map, free_vector, lookup, push, reallocate, slot
from limette.kernel.memory.heap cimport claim, held, number_value
from limette.kernel.memory.records cimport encode, record_tokens
from limette.kernel.memory.unification cimport unify
from limette.kernel.tabling.windows cimport LazyRows
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted
from limette.kernel.vm.arithmetic cimport as_real, is_plain
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

from limette.base.error_terms import error

cdef enum:
    RAMP_PER_RUN = 8  # with longer ramps, results are made only for the instants that are asked about

cdef Series NO_SAMPLES = Series(NULL, 0, 0, 0, 0, False)


cdef inline Run* run_near(Series* series, int64_t start) noexcept:
    """Of the runs that came in order, the last that starts no later, or else the first. Mostly it is the next one."""
    cdef const Run* runs = series.runs
    cdef Py_ssize_t middle, low = series.recent, high = series.ordered
    if low + 1 < high and runs[low + 1].start <= start:
        low += 1
    if start < runs[low].start or (low + 1 < high and runs[low + 1].start <= start):
        low = 0
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if runs[middle].start <= start else (low, middle)
    series.recent = low
    return series.runs + low


cdef inline bint has_absorbed(Run* run, Run other, Statistic statistic) noexcept:
    """Of two samples for the same instants, an extreme needs only one, if their order is plain."""
    if run.start != other.start or run.end != other.end or not (is_plain(run.value) and is_plain(other.value)):
        return False
    cdef bint is_less = as_real(run.value) < as_real(other.value), is_more = as_real(run.value) > as_real(other.value)
    run.value = other.value if (is_less if statistic == MAX else is_more) else run.value
    return is_less | is_more | (run.value == other.value)


cdef inline void release(Series* series) noexcept:
    free(series.runs)
    series[0] = NO_SAMPLES


cdef class Samples(Held):
    def __cinit__(self, Sweeper sweeper, Py_ssize_t keys):
        self.sweeper, self.keys = sweeper, TimelineTable.__new__(TimelineTable, keys)
        self.identities = Records.__new__(Records)

    def __dealloc__(self):
        cdef Py_ssize_t key
        for key in range(self.size):
            free(self.series[key].runs)
        free(self.series)
        free_vector(&self.values)
        free_map(&self.numbers)

    cdef Series* series_of(self, Heap heap, const Cell* key) except NULL:
        if self.size and self.keys.arity == 0:
            return self.series
        cdef Cell only = deref(key[0]) if self.keys.arity == 1 and not is_pointer(deref(key[0])) else 0
        cdef Py_ssize_t number = lookup(&self.numbers, only) - 1 if only else -1
        if number >= 0:
            return &self.series[number]
        if self.size == self.capacity:
            self.series = <Series*>reallocate(self.series, (2 * self.size + 2) * sizeof(Series))
            self.capacity = 2 * self.size + 2
        number = self.keys.track(heap, key)
        if number == self.size:
            self.series[number] = NO_SAMPLES
            self.size += 1
        elif only:  # It has come again.
            slot(&self.numbers, only)[0] = number + 1
        return &self.series[number]

    cdef int add(self, Heap heap, const Cell* values, int64_t start, int64_t end) except -1:
        """The values are the sample and the keys."""
        cdef Series* series = self.series_of(heap, values + 1)
        cdef Statistic statistic = self.sweeper.statistic
        cdef Cell sample = deref(values[0])
        cdef Run run = Run(start, end, deref(arguments(sample)[0]) if tag(sample) == STRUCT else sample)
        if tag(run.value) == BIG:
            run.value = self.sweeper.number(number_value(run.value))
        if tag(sample) == STRUCT:
            encode(heap, arguments(sample) + 1, arity(sample) - 1)
            push(&self.values, run.value)
            run.value = self.identities.append(&heap.tokens)
        elif statistic in (MIN, MAX) and series.size and has_absorbed(run_near(series, start), run, statistic):
            return 0
        if series.size == series.capacity:
            series.runs = <Run*>reallocate(series.runs, (2 * series.size + 2) * sizeof(Run))
            series.capacity = 2 * series.size + 2
        if series.ordered == series.size and (series.size == 0 or series.runs[series.size - 1].start <= start):
            series.ordered += 1
        series.runs[series.size] = run
        series.has_stretches |= start != end or statistic == DISTINCT
        series.size += 1
        self.runs += 1
        return 0


cdef int settle(Samples samples) except -1:
    """Drop what has been derived twice. Different terms are counted at one instant, once each lasts for the window."""
    cdef Sweeper sweeper = samples.sweeper
    cdef Series* series
    cdef Run* run
    cdef Py_ssize_t key, i
    cdef bint may_be_endless = sweeper.statistic in (DISTINCT, MIN, MAX)
    for key in range(samples.size):
        series = &samples.series[key]
        for i in range(series.size if series.has_stretches else 0):
            run = &series.runs[i]
            if sweeper.statistic == DISTINCT:
                run.start, run.end = shifted(run.start, -sweeper.last), shifted(run.end, -sweeper.first)
            elif not may_be_endless and (run.start == sweeper.first == PAST or run.end == sweeper.last == FUTURE):
                raise error("system_error", "the interval holds endlessly many samples; give it a finite bound")
        if samples.values.size and series.size == 1:
            series.runs[0].value = samples.values.items[series.runs[0].value]
        elif samples.values.size:
            sweeper.drop_repeats(series, samples.identities, samples.values.items)
    samples.identities = None
    free_vector(&samples.values)
    if sweeper.statistic == DISTINCT:
        sweeper.first = sweeper.last = 0
    return 0


cdef Py_ssize_t expected_rows(Samples samples) noexcept:
    """For regular readings: one as each enters, and then one as each of the last window's leaves."""
    cdef double width = <double>samples.sweeper.last - <double>samples.sweeper.first + 1
    return samples.runs + <Py_ssize_t>min(<double>samples.runs, width * samples.size) + 2


cdef class Results(LazyRows):
    """Makes the rows of all keys, in their standard order. It lets go of each key's samples as soon as it can."""
    cdef Samples samples
    cdef list order
    cdef list prepared  # the `Totals` of each key, if rows are made more than once
    cdef Py_ssize_t cells

    cdef Py_ssize_t weight(self) noexcept:
        return 64 + self.cells

    cdef int gather(self, Heap heap, Samples samples) except -1:
        cdef uint32_t* order = samples.keys.in_order(heap)
        try:
            self.samples, self.order = samples, [key for key in order[:samples.size]]
        finally:
            free(order)
        return 0

    cdef bint has_long_ramps(self) noexcept:
        cdef Sweeper sweeper = self.samples.sweeper
        cdef double instants = 0
        cdef Py_ssize_t key
        for key in range(0 if sweeper.statistic in (MIN, MAX, MEDIAN) else self.samples.size):
            instants += most_samples(&self.samples.series[key], sweeper.first, sweeper.last)
        return instants > RAMP_PER_RUN * self.samples.runs

    cdef int prepare(self) except -1:
        cdef Totals totals
        self.prepared = [Totals.__new__(Totals, self.samples.sweeper) for _ in range(self.samples.size)]
        for key, totals in enumerate(self.prepared):
            totals.prepare(&self.samples.series[<Py_ssize_t>key])
            release(&self.samples.series[<Py_ssize_t>key])
            self.cells += totals.memory.size // sizeof(Cell)
        return 0

    cdef void keep_steady(self, int64_t instant, int64_t* start, int64_t* end) noexcept:
        for totals in self.prepared:
            (<Totals>totals).keep_steady(instant, start, end)

    cdef Relation within(self, Heap heap, int64_t start, int64_t end):
        cdef Samples samples = self.samples
        cdef Sweeper sweeper = samples.sweeper
        cdef Relation rows = Relation.__new__(Relation, self.arity)
        cdef Totals totals = None
        cdef Ranks ranks = None
        cdef Series* series
        cdef Py_ssize_t key
        if sweeper.statistic in (MIN, MAX, MEDIAN):
            ranks = Ranks.__new__(Ranks, sweeper)
        elif self.prepared is None:
            totals = Totals.__new__(Totals, sweeper)
        if self.prepared is None and start < end:
            rows.resize(expected_rows(samples))
        sweeper.rows, rows.is_certain, ends = rows, True, []
        for key in self.order:
            sweeper.first_row = rows.rows
            series = &samples.series[key]
            if self.prepared is not None:
                (<Totals>self.prepared[key]).sweep(start, end)
            elif sweeper.statistic == MEDIAN:
                ranks.prepare(series)
                ranks.medians(series, start, end)
            elif totals is None and are_readings(series) and not sweeper.large:
                ranks.slide(series, start, end)
            elif totals is None:
                ranks.prepare(series)
                ranks.extremes(series, start, end)
            elif are_readings(series):
                totals.slide(series, start, end)
            else:
                totals.prepare(series)
                release(series)
                totals.sweep(start, end)
            release(series)
            ends.append(rows.rows)
        sweeper.rows = None
        if samples.keys.all_constant and not sweeper.large:
            return self.with_key_columns(rows, ends)
        return self.as_records(heap, rows, ends)

    cdef Relation with_key_columns(self, Relation rows, list ends):
        cdef Py_ssize_t key, end, column, row, first = 0
        cdef Cell value
        for key, end in zip(self.order, ends) if self.arity > 1 else ():
            for column in range(1, self.arity):
                value = record_tokens(self.samples.keys.records, key)[column - 1]
                for row in range(first, end):
                    rows.columns[column * rows.capacity + row] = value
            first = end
        return rows

    cdef Relation as_records(self, Heap heap, Relation rows, list ends):
        cdef Relation records = Relation.__new__(Relation, self.arity, Records.__new__(Records))
        cdef Py_ssize_t key, end, column, row, first = 0
        cdef Cell* values
        cdef Cell* binding
        for key, end in zip(self.order, ends):
            values = claim(heap, self.arity)
            binding = self.samples.keys.records.restore(heap, key, self.arity - 1)
            for column in range(1, self.arity):
                values[column] = binding[column - 1]
            for row in range(first, end):
                values[0] = rows.columns[row]
                if tag(values[0]) == HANDLE:
                    values[0] = heap.number(self.samples.sweeper.value(values[0]))
                records.add_record(heap, values, rows.starts[row], rows.ends[row], 1)
            first, heap.top = end, values
        return records


cdef int new_samples(Machine machine, Cell* args) except -1:
    """Operator, Variables, Samples. The operator's parameter is a `Statistic`."""
    cdef Cell* parts = arguments(deref(args[0]))
    cdef Statistic statistic = <Statistic>small_value(deref(parts[3]))
    cdef Sweeper sweeper = Sweeper.__new__(
        Sweeper, statistic, cell_instant(machine, parts[1]), cell_instant(machine, parts[2])
    )
    cdef Samples samples = Samples.__new__(Samples, sweeper, arity(deref(args[1])) - 1)
    if samples.keys.arity == 0 and statistic in (COUNT, DISTINCT, SUM):
        sweeper.counts_nothing = True
        samples.series_of(machine, NULL)
    return unify(machine, args[2], machine.hold(samples))


cdef int add_sample(Machine machine, Cell* args) except -1:
    (<Samples>held(machine, args[0])).add(
        machine, arguments(deref(args[1])), machine.context.start, machine.context.end
    )
    return False


cdef int sweep_samples(Machine machine, Cell* args) except -1:
    """Samples, Start, End, Rows."""
    cdef Samples samples = held(machine, args[0])
    cdef Results results = Results.__new__(Results, samples.keys.arity + 1)
    cdef int64_t start = cell_instant(machine, args[1]), end = cell_instant(machine, args[2])
    settle(samples)
    results.gather(machine, samples)
    if (start < machine.context.start or machine.context.end < end) and results.has_long_ramps():
        results.prepare()
        return unify(machine, args[3], machine.hold(results))
    return unify(machine, args[3], machine.hold(results.within(machine, start, end)))


register("$samples", 3, <void*>new_samples, True)
register("$add_sample", 2, <void*>add_sample)
register("$sweep_samples", 4, <void*>sweep_samples, True)
