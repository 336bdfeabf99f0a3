"""The timeline table of a query itself, which nothing looks into before the end.

Where most derivations bring a new binding, as readings do, a track for each costs far more than sorting them at the
end. So once there are many tracks, flat derivations are just logged. A sample of the bindings still gets tracks, and
shows whether bindings recur. If they do, logging ends, since memory has to follow the answers.
"""

from libc.stdint cimport uint64_t

from limette.kernel.memory.cells cimport HANDLE, arguments, deref, is_pointer, tag
from limette.kernel.memory.containers cimport free_vector, mix, reserve
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

cdef enum:
    MANY_TRACKS = 1 << 14
    SAMPLING = 64    # one binding in so many is in the sample
    RECURRENCES = 6  # derivations for each of its bindings


cdef class QueryTable(TimelineTable):
    def __dealloc__(self):
        free_vector(&self.log)

    cdef int report(self, Heap heap, const Cell* values) except -1:
        cdef Step step = Step(heap.context.start, heap.context.end, heap.context.degree)
        cdef Py_ssize_t i, tracks = self.size
        cdef bint may_log = tracks >= MANY_TRACKS and self.all_constant and not self.has_stopped_logging
        cdef uint64_t hashed = 0
        for i in range(self.arity if may_log else 0):
            may_log &= not is_pointer(deref(values[i])) and tag(deref(values[i])) != HANDLE
            hashed = mix(hashed, deref(values[i]))
        if may_log and (hashed >> 32) % SAMPLING:
            return self.write_log(values, step)
        self.add(self.track(heap, values), step.start, step.end, step.degree)
        if may_log:
            self.sampled, self.sampled_tracks = self.sampled + 1, self.sampled_tracks + self.size - tracks
            if self.sampled > RECURRENCES * self.sampled_tracks + MANY_TRACKS // SAMPLING:
                self.has_stopped_logging = True
                self.read_log(heap)
        return 0

    cdef int write_log(self, const Cell* values, Step step) except -1:
        cdef Py_ssize_t i, width = self.arity + STEP_WORDS
        if self.log.size + width > self.log.capacity:
            reserve(&self.log, width)
        cdef Cell* words = self.log.items + self.log.size
        for i in range(self.arity):
            words[i] = deref(values[i])
        (<Step*>(words + self.arity))[0] = step
        self.log.size += width
        return 0

    cdef int read_log(self, Heap heap) except -1:
        """Give its derivations to the tracks."""
        cdef Py_ssize_t at = 0
        cdef Step* step
        while at < self.log.size:
            step = <Step*>(self.log.items + at + self.arity)
            self.add(self.track(heap, self.log.items + at), step.start, step.end, step.degree)
            at += self.arity + STEP_WORDS
        free_vector(&self.log)
        return 0

    def timelines(self, Heap heap not None):
        self.read_log(heap)
        return TimelineTable.timelines(self, heap)

    def pack(self, Heap heap not None, codec):
        self.read_log(heap)
        return TimelineTable.pack(self, heap, codec)


cdef int report_timeline(Machine machine, Cell* args) except -1:
    cdef const Cell* values = arguments(deref(args[0]))
    cdef TimelineTable table = machine.results
    if type(table) is QueryTable:
        (<QueryTable>table).report(machine, values)
    else:
        table.add(table.track(machine, values), machine.context.start, machine.context.end, machine.context.degree)
    return False


register("$report_timeline", 1, <void*>report_timeline)
