"""The primitives of `episode`: finding the stretches without a gap in the timelines of a table.

The library's side is in `builtins/library/episodes.lim`.
"""

from libc.stdint cimport int64_t

from limette.kernel.memory.bridge cimport cell_instant, instant_cell
from limette.kernel.memory.cells cimport Cell, arguments, deref
from limette.kernel.memory.heap cimport claim, held
from limette.kernel.memory.unification cimport unify
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport FUTURE, Step, Steps
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register


cdef inline Py_ssize_t episode_stop(const Steps* timeline, Py_ssize_t begin) noexcept:
    """The first step after the episode that begins with this one."""
    cdef Py_ssize_t stop = begin + 1
    while stop < timeline.size and timeline.items[stop].start - 1 == timeline.items[stop - 1].end:
        stop += 1
    return stop


cdef int has_episode(Machine machine, Cell* args) except -1:
    """Table, Start, End: whether an episode covers all of these instants."""
    cdef TimelineTable table = held(machine, args[0])
    cdef int64_t start = cell_instant(machine, args[1]), end = cell_instant(machine, args[2])
    cdef Py_ssize_t track, begin, stop
    cdef Steps* timeline
    for track in range(table.size):
        timeline, stop = table.timeline(track), 0
        while stop < timeline.size and timeline.items[stop].start <= start:
            begin, stop = stop, episode_stop(timeline, stop)
            if timeline.items[begin].start <= start and end <= timeline.items[stop - 1].end:
                return True
    return False


cdef int episode_rows(Machine machine, Cell* args) except -1:
    """Operator, Start, End, Table, Rows: each step, with its episode's bounds before its binding.

    An operator that does not look ahead has not seen the ends, and gets +inf for them.
    """
    cdef bint has_ends = cell_instant(machine, arguments(deref(args[0]))[2]) == FUTURE
    cdef int64_t start = cell_instant(machine, args[1]), end = cell_instant(machine, args[2])
    cdef TimelineTable table = held(machine, args[3]), result = TimelineTable.__new__(TimelineTable, table.arity + 2)
    cdef Py_ssize_t track, episode, column, begin, stop
    cdef Cell* values
    cdef Cell* binding
    cdef Steps* timeline
    cdef Step step
    for track in range(table.size):
        values, timeline, stop = claim(machine, result.arity), table.timeline(track), 0
        binding = table.records.restore(machine, track, table.arity)
        for column in range(table.arity):
            values[column + 2] = binding[column]
        while stop < timeline.size and timeline.items[stop].start <= end:
            begin, stop = stop, episode_stop(timeline, stop)
            if timeline.items[stop - 1].end >= start:
                values[0] = instant_cell(machine, timeline.items[begin].start)
                values[1] = instant_cell(machine, timeline.items[stop - 1].end if has_ends else FUTURE)
                episode = result.track(machine, values)
                for step in timeline.items[begin:stop]:
                    result.add(episode, step.start, step.end, step.degree)
        machine.top = values
    return unify(machine, args[4], machine.hold(result.seal(machine, start, end)))


register("$has_episode", 3, <void*>has_episode, True)
register("$episode_rows", 5, <void*>episode_rows, True)
