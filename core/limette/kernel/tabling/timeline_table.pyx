"""Timeline tables: the derivations of a goal, gathered into one timeline for each binding of its variables.

Each binding has a *track*, numbered in order of arrival. Derivations come in any order and may overlap, so a track
just appends their steps. It takes their envelope, the best degree at each instant, when its timeline is asked for or
too many have piled up.
"""

from array import array

from cpython.array cimport array as Array, clone
from libc.stdlib cimport free
from libc.string cimport memcpy

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport (
    HANDLE, TUPLE, address, arguments, deref, functor, is_pointer, small, small_value, tag,
)
from limette.kernel.memory.containers cimport allocate, reallocate
from limette.kernel.memory.heap cimport claim, new_list, new_pair, new_struct
from limette.kernel.memory.records cimport encode, record_tokens
from limette.kernel.memory.sorting cimport sort_rows
from limette.kernel.memory.unification cimport sort_cells
from limette.kernel.time.timeline cimport Step, add_step, clip, envelope, free_steps, reserve_steps
from limette.kernel.vm.packing cimport pack_cell, unpack_cell

cdef enum:
    SLACK = 1024  # steps that a track may gather beyond twice its last timeline
    FEW = 8       # so many bindings are sorted as terms

cdef Array INSTANTS = array("q"), DEGREES = array("d")


cdef class TimelineTable(Held):
    def __cinit__(self, Py_ssize_t arity):
        self.arity = arity
        self.records = Records.__new__(Records)
        self.all_constant = True

    def __dealloc__(self):
        for track in range(self.size):
            free_steps(&self.tracks[track].steps)
        free(self.tracks)

    cdef Py_ssize_t track(self, Heap heap, const Cell* values) except -1:
        """The number of the track for a binding, which is added if it is new."""
        if self.size == self.capacity:
            self.tracks = <Track*>reallocate(self.tracks, (2 * self.size + 1) * sizeof(Track))
            self.capacity = 2 * self.size + 1
        encode(heap, values, self.arity)
        cdef Py_ssize_t i, track = self.records.intern(&heap.tokens)
        if track == self.size:
            self.tracks[track] = Track(Steps(NULL, 0, 0), 0, heap.variables.size > 0)
            self.size += 1
            self.open_tracks += heap.variables.size > 0
            for i in range(self.arity):
                self.all_constant &= not is_pointer(deref(values[i])) and tag(deref(values[i])) != HANDLE
        return track

    cdef int add(self, Py_ssize_t track, int64_t start, int64_t end, double degree) except -1:
        cdef Steps* steps = &self.tracks[track].steps
        cdef Step* last = steps.items + steps.size - 1 if steps.size else NULL
        cdef bint stays_timeline = last == NULL or (last.end < start and self.tracks[track].settled == steps.size)
        if last != NULL and last.start <= start and end <= last.end and degree <= last.degree:
            return 0
        if last == NULL:  # Many bindings never get a second step.
            reserve_steps(steps, 1)
        add_step(steps, start, end, degree)
        if stays_timeline:
            self.tracks[track].settled = steps.size
        elif steps.size > 2 * self.tracks[track].settled + SLACK:  # Memory follows the answer, not the derivations.
            self.timeline(track)
        elif steps.size == self.tracks[track].settled:  # The count must not claim that it is a timeline.
            self.tracks[track].settled -= 1
        return 0

    cdef int add_steps(self, Py_ssize_t track, const Steps* steps) except -1:
        cdef Py_ssize_t i
        for i in range(steps.size):
            self.add(track, steps.items[i].start, steps.items[i].end, steps.items[i].degree)
        return 0

    cdef Steps* timeline(self, Py_ssize_t track) except NULL:
        cdef Steps* steps = &self.tracks[track].steps
        if self.tracks[track].settled != steps.size:
            envelope(steps)
            self.tracks[track].settled = steps.size
        return steps

    cdef Cell binding(self, Heap heap, Py_ssize_t track) except 0:
        return new_struct(heap, functor(TUPLE, self.arity), self.records.restore(heap, track, self.arity))

    cdef uint32_t* in_order(self, Heap heap) except NULL:
        """The numbers of the tracks, in the standard order of their bindings. The caller frees them."""
        cdef uint32_t* order = <uint32_t*>allocate(self.size, sizeof(uint32_t))
        cdef Cell* top = heap.top
        cdef Py_ssize_t track
        try:
            if self.all_constant and self.size > FEW:
                sort_rows(heap, self.records.tokens.items, self.arity, self.arity, order, self.size)
            elif self.size > 1:
                claim(heap, self.size)
                for track in range(self.size):
                    top[track] = new_pair(heap, self.binding(heap, track), small(track))
                sort_cells(heap, top, self.size, True)
                for track in range(self.size):
                    order[track] = small_value(address(top[track])[1])
        except BaseException:
            free(order)
            raise
        heap.top = top
        return order

    cdef Relation seal(self, Heap heap, int64_t start, int64_t end):
        """Move the steps within an interval to a relation. Its order does not depend on how they were derived."""
        cdef Relation relation = Relation.__new__(Relation, self.arity, None if self.all_constant else self.records)
        cdef Py_ssize_t i, column, rank, track, first, rows = 0
        cdef Steps* steps
        cdef Cell value
        for track in range(self.size):
            clip(self.timeline(track), start, end)
            rows += self.tracks[track].steps.size
        if rows:
            relation.resize(rows)
        cdef uint32_t* order = self.in_order(heap)
        for rank in range(self.size):
            track, first = order[rank], relation.rows
            steps = &self.tracks[track].steps
            for i in range(steps.size):
                relation.starts[first + i], relation.ends[first + i] = steps.items[i].start, steps.items[i].end
                relation.degrees[first + i] = steps.items[i].degree
            relation.rows += steps.size
            for column in range(self.arity if self.all_constant else 1):
                value = record_tokens(self.records, track)[column] if self.all_constant else track
                for i in range(first, relation.rows):
                    relation.columns[column * rows + i] = value
            free_steps(steps)
            self.tracks[track].settled = 0
        free(order)
        return relation

    def timelines(self, Heap heap not None):
        """(values, attributes, starts, ends, degrees) for each binding that ever holds, in the standard order."""
        cdef uint32_t* order = self.in_order(heap)
        try:
            return [as_arrays(self, heap, order[rank]) for rank in range(self.size) if self.timeline(order[rank]).size]
        finally:
            free(order)

    def pack(self, Heap heap not None, codec):
        """The packed list of the bindings, and the bytes of each one's steps."""
        cdef Cell* bindings = claim(heap, self.size)
        cdef Steps* steps
        timelines = []
        for track in range(self.size):
            bindings[track] = self.binding(heap, track)
            steps = self.timeline(track)
            timelines.append((<char*>steps.items)[:steps.size * sizeof(Step)] if steps.size else b"")
        packed = pack_cell(heap, new_list(heap, bindings, self.size), codec)
        heap.top = bindings
        return packed, timelines

    def merge(self, Heap heap not None, codec, bytes packed, timelines):
        """Add what another table has packed."""
        cdef Cell* top = heap.top
        cdef Cell bindings = unpack_cell(heap, packed, codec)
        cdef Step step
        cdef bytes steps
        for steps in timelines:
            track = self.track(heap, arguments(address(bindings)[0]))
            for i in range(len(steps) // sizeof(Step)):
                memcpy(&step, <char*>steps + <size_t>i * sizeof(Step), sizeof(Step))
                self.add(track, step.start, step.end, step.degree)
            bindings = address(bindings)[1]
        heap.top = top


cdef tuple as_arrays(TimelineTable table, Heap heap, Py_ssize_t track):
    cdef Steps* steps = table.timeline(track)
    cdef Array starts = clone(INSTANTS, steps.size, False), ends = clone(INSTANTS, steps.size, False)
    cdef Array degrees = clone(DEGREES, steps.size, False)
    cdef Bridge bridge = Bridge(heap)
    cdef Cell* top = heap.top
    cdef Py_ssize_t i
    for i in range(steps.size):
        starts.data.as_longlongs[i], ends.data.as_longlongs[i] = steps.items[i].start, steps.items[i].end
        degrees.data.as_doubles[i] = steps.items[i].degree
    values, attributes = bridge.term(table.binding(heap, track)).args, bridge.attributes()
    heap.top = top
    return values, attributes, starts, ends, degrees
