"""What a pass has derived so far, and finding it by pattern and time.

A call gets a table of its own unless the pattern of another table subsumes it. Then it gets a bucket in an index of
that table, and there is an index for each shape that has been asked for. So reading the state of one entity never
looks at another's, and a new answer finds just the jobs that wait for it.
"""

from libc.stdlib cimport free
from libc.string cimport memcmp

from limette.kernel.memory.cells cimport small
from limette.kernel.memory.containers cimport free_vector, push, reallocate
from limette.kernel.memory.records cimport record_size, record_tokens
from limette.kernel.recurrence.parts cimport Item, free_pool, take
from limette.kernel.tabling.patterns cimport EXACTLY, LOOSELY, pattern_terms, project, write_pattern, write_shape
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, Step


cdef class Member:
    def __init__(self, Procedure rules, Memo memo, int direction, int64_t shift, unsigned int rank, bint is_cyclic):
        self.rules, self.memo, self.direction, self.shift = rules, memo, direction, shift
        self.rank, self.is_cyclic = rank, is_cyclic


cdef class Table:
    def __dealloc__(self):
        free_vector(&self.entries)
        free_vector(&self.fault_entries)


cdef class Index:
    """A table's buckets for the patterns of one shape. The `loose` items match them all."""
    cdef void* table
    cdef Vector shape
    cdef Vector buckets
    cdef Bucket loose
    cdef Py_ssize_t member

    def __dealloc__(self):
        free_vector(&self.shape)
        free_vector(&self.buckets)
        free(self.loose.items)


cdef Index index_among(list indexes, const Vector* shape):
    cdef Index index
    for index in indexes:
        if index.shape.size == shape.size and memcmp(index.shape.items, shape.items, 8 * shape.size) == 0:
            return index
    return None


cdef Index new_index(list indexes, const Vector* shape):
    cdef Index index = Index.__new__(Index)
    for token in shape.items[:shape.size]:
        push(&index.shape, token)
    indexes.append(index)
    return index


cdef inline int file(Bucket* bucket, Entry* entry, Py_ssize_t step, int64_t start) except -1:
    if bucket.size == bucket.capacity:
        bucket.items = <Item*>reallocate(bucket.items, (2 * bucket.size + 1) * sizeof(Item))
        bucket.capacity = 2 * bucket.size + 1
    bucket.only = entry if bucket.size == 0 or bucket.only == entry else NULL
    bucket.items[bucket.size] = Item(entry, step, start, FUTURE)
    bucket.size += 1
    return 0


cdef inline int64_t end_of(const Item* item) noexcept:
    """At the latest. A step that is being settled may yet be opened again, or be gone."""
    cdef const Steps* steps = steps_of(item.entry)
    return FUTURE if item.entry.is_changed else steps.items[item.step].end if item.step < steps.size else PAST


cdef inline Py_ssize_t items_begun(const Bucket* bucket, int64_t time) noexcept:
    cdef Py_ssize_t middle, low = 0, high = bucket.size
    if high == 0 or bucket.items[high - 1].start <= time:
        return high
    while low < high:
        middle = (low + high) >> 1
        if bucket.items[middle].start <= time:
            low = middle + 1
        else:
            high = middle
    return low


cdef int64_t next_start(const Bucket* bucket, int64_t time) noexcept:
    cdef Py_ssize_t at = items_begun(bucket, time)
    return bucket.items[at].start if at < bucket.size else FUTURE


cdef Py_ssize_t steps_begun(const Steps* steps, int64_t time) noexcept:
    cdef Py_ssize_t middle, low = 0, high = steps.size
    if high == 0 or steps.items[high - 1].start <= time:
        return high
    while low < high:
        middle = (low + high) >> 1
        if steps.items[middle].start <= time:
            low = middle + 1
        else:
            high = middle
    return low


cdef double degree_seen(const Entry* entry, int64_t now, int64_t near, int64_t far, int64_t* until) noexcept:
    """An entry's greatest degree from `far` to `near` instants ago. `until` is lowered to how long that is known.

    Those who look back are not shown a change that is still being settled. They are told of it if it stands.
    """
    cdef const Steps* steps = steps_of(entry)
    cdef int64_t first = PAST if far == FUTURE else shifted(now, -far), end = FUTURE
    cdef int64_t pending = (<Table>entry.table).pending if near and entry.is_changed else FUTURE
    cdef Py_ssize_t at = steps_begun(steps, shifted(now, -near))
    cdef double best = 0
    cdef const Step* step = steps.items + at
    if at < steps.size and step.start < pending:
        until[0] = min(until[0], shifted(step.start - 1, near))
    while step > steps.items and step[-1].end >= first and best < 1:
        step -= 1
        if step.degree > best + TOLERANCE:
            best, end = step.degree, step.end
    if end < pending - 1:
        until[0] = min(until[0], shifted(end, far))
    return best


cdef int64_t visit(History history, Bucket* bucket, Py_ssize_t at, int64_t first, Py_ssize_t lowest) except? -1:
    """Find the entries of the block that ends with this item, counted from 1. The result is the block's reach."""
    cdef Item* item = bucket.items + at - 1
    cdef Py_ssize_t part = 1
    if item.reach < first:
        return item.reach
    if at <= lowest:
        return bucket.floor - 1
    item.reach = end_of(item)
    if item.reach >= first and item.entry.seen != history.searches:
        item.entry.seen = history.searches
        push(&history.found, <Cell>item.entry)
    while part < at & -at:
        item.reach = max(item.reach, visit(history, bucket, at - part, first, lowest))
        part *= 2
    return item.reach


cdef class History:
    def __init__(self, list members):
        self.members, self.tables, self.table_shapes = members, [], [[] for _ in members]
        self.patterns = Records.__new__(Records)

    def __dealloc__(self):
        for bucket in self.buckets.items[:self.buckets.size]:
            free((<Bucket*>bucket).items)
        free_pool(&self.entry_pool)
        free_pool(&self.bucket_pool)
        free_vector(&self.buckets)
        free_vector(&self.found)
        free_vector(&self.pattern)
        free_vector(&self.projected)

    cdef Bucket* bucket_for(self, Heap heap, Py_ssize_t member, const Cell* values) except? NULL:
        """NULL if no table subsumes the call, which `add_table` can then mend."""
        write_pattern(heap, values, (<Member>self.members[member]).memo.arity, &self.pattern)
        push(&self.pattern, small(member))
        cdef Py_ssize_t number = self.patterns.find(&self.pattern)
        if number >= 0:
            return <Bucket*>self.buckets.items[number]
        for index in self.table_shapes[member]:
            if project(&(<Index>index).shape, self.pattern.items, &self.projected) == EXACTLY:
                push(&self.projected, small(member))
                number = self.patterns.find(&self.projected)
                if number >= 0:
                    return self.narrower_bucket(<Table>(<Bucket*>self.buckets.items[number]).table)
        return NULL

    cdef Bucket* narrower_bucket(self, Table table) except NULL:
        """For the pattern that was last asked about, which has none yet."""
        cdef Item item
        write_shape(self.pattern.items, self.pattern.size - 1, &self.projected)
        cdef Index index = index_among(table.indexes, &self.projected)
        if index is None:
            index = new_index(table.indexes, &self.projected)
            index.table, index.member = <void*>table, self.members.index(table.member)
            for item in table.everything.items[:table.everything.size]:
                self.found.size = 0
                self.find_listed(index, item.entry)
                for bucket in self.found.items[:self.found.size]:
                    file(<Bucket*>bucket, item.entry, item.step, item.start)
        return self.listed_bucket(index, &self.pattern)

    cdef Bucket* listed_bucket(self, object index, const Vector* pattern) except? NULL:
        """The index's bucket for a pattern, or NULL if another table answers that."""
        cdef Index own = <Index>index
        cdef Py_ssize_t number = self.patterns.find(pattern)
        cdef Bucket* bucket
        cdef Item item
        if number >= 0:
            bucket = <Bucket*>self.buckets.items[number]
            return bucket if bucket.table == own.table else NULL
        bucket = self.new_bucket(<Table>own.table, pattern)
        push(&own.buckets, <Cell>bucket)
        for item in own.loose.items[:own.loose.size]:
            file(bucket, item.entry, item.step, item.start)
        return bucket

    cdef Bucket* new_bucket(self, Table table, const Vector* pattern) except NULL:
        cdef Bucket* bucket = <Bucket*>take(&self.bucket_pool, sizeof(Bucket))
        bucket.table, bucket.floor = <void*>table, PAST
        push(&self.buckets, <Cell>bucket)
        self.patterns.intern(pattern)
        return bucket

    cdef Table add_table(self, Py_ssize_t member):
        """For the pattern that was last asked about."""
        cdef Table table = Table.__new__(Table)
        table.member, table.pattern, table.indexes, table.pending = self.members[member], self.buckets.size, [], FUTURE
        table.answers = TimelineTable.__new__(TimelineTable, table.member.memo.arity)
        table.everything = self.new_bucket(table, &self.pattern)
        write_shape(self.pattern.items, self.pattern.size - 1, &self.projected)
        if index_among(self.table_shapes[member], &self.projected) is None:
            new_index(self.table_shapes[member], &self.projected)
        self.tables.append(table)
        return table

    cdef Cell* head_of(self, Heap heap, Table table) except NULL:
        cdef Py_ssize_t size = record_size(self.patterns, table.pattern) - 1
        return pattern_terms(heap, record_tokens(self.patterns, table.pattern), size, table.answers.arity)

    cdef Entry* entry_for(self, Heap heap, Table table, const Cell* values, bint is_fault) except NULL:
        if is_fault and table.faults is None:
            table.faults = TimelineTable.__new__(TimelineTable, table.answers.arity + 1)
        cdef Vector* entries = &table.fault_entries if is_fault else &table.entries
        cdef Py_ssize_t track = (table.faults if is_fault else table.answers).track(heap, values)
        cdef Entry* entry
        if track == entries.size:
            entry = <Entry*>take(&self.entry_pool, sizeof(Entry))
            entry.table, entry.track, entry.is_fault = <void*>table, track, is_fault
            push(entries, <Cell>entry)
            self.entry_count += 1
        return <Entry*>entries.items[track]

    cdef int find_listed(self, object index, Entry* entry) except -1:
        cdef Index own = <Index>index
        cdef Table table = <Table>entry.table
        cdef Records records = table.faults.records if entry.is_fault else table.answers.records
        cdef int match = project(&own.shape, record_tokens(records, entry.track), &self.projected)
        cdef Bucket* bucket
        if match == EXACTLY:
            push(&self.projected, small(own.member))
            bucket = self.listed_bucket(index, &self.projected)
            if bucket != NULL:
                push(&self.found, <Cell>bucket)
        elif match == LOOSELY:
            push(&self.found, <Cell>&own.loose)
            for listed in own.buckets.items[:own.buckets.size]:
                push(&self.found, listed)
        return 0

    cdef int find_buckets(self, Entry* entry, bint files) except -1:
        """Those that an entry may match. If asked to, they list its last step."""
        cdef const Steps* steps = steps_of(entry)
        self.found.size = 0
        push(&self.found, <Cell>(<Table>entry.table).everything)
        for index in (<Table>entry.table).indexes:
            self.find_listed(index, entry)
        for bucket in self.found.items[:self.found.size if files else 0]:
            file(<Bucket*>bucket, entry, steps.size - 1, steps.items[steps.size - 1].start)
        return 0

    cdef int find_entries(self, Bucket* bucket, int64_t first, int64_t last) except -1:
        """At least those that hold at some of these times, each once."""
        cdef Py_ssize_t lowest, at = items_begun(bucket, last)
        self.found.size = 0
        self.searches += 1
        if bucket.only != NULL:
            return push(&self.found, <Cell>bucket.only)
        while bucket.first < bucket.size and end_of(bucket.items + bucket.first) < first:
            bucket.floor = max(bucket.floor, end_of(bucket.items + bucket.first) + 1)
            bucket.first += 1
        lowest = bucket.first if first >= bucket.floor else 0
        while at > lowest:
            visit(self, bucket, at, first, lowest)
            at &= at - 1
        return 0
