"""What it takes to merge timelines that do not fit into one table. Their bindings have no variables.

The *key* of a step is the pair of the list of its binding's values and its first instant. A result has its
steps in the standard order of their keys.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from limette.kernel.memory.bridge cimport Bridge, to_term
from limette.kernel.memory.cells cimport Cell, arguments
from limette.kernel.memory.heap cimport Heap, claim, new_list
from limette.kernel.memory.unification cimport compare
from limette.kernel.results.query_table cimport QueryTable
from limette.kernel.time.timeline cimport Step, Steps
from limette.kernel.vm.packing cimport pack_cell


def has_variables(QueryTable table not None):
    return table.open_tracks > 0


def compare_keys(Heap heap not None, a, b):
    cdef Cell* top = heap.top
    cdef Bridge bridge = Bridge(heap)
    order = compare(heap, bridge.cell(list(a)), bridge.cell(list(b)))
    heap.top = top
    return order


def sorted_sections(QueryTable table not None, Heap heap not None, codec, Py_ssize_t size):
    """Its steps in order, so many at a time: the key of the first, and the two arguments for `merge`."""
    cdef uint32_t* order = table.in_order(heap)
    cdef Cell* bindings
    cdef Steps* steps
    cdef Py_ssize_t rank = 0, step = 0, room, count
    try:
        while rank < table.size:
            bindings, timelines, room = claim(heap, size), [], size
            while room and rank < table.size:
                steps = table.timeline(order[rank])
                if count := min(room, steps.size - step):
                    bindings[len(timelines)] = table.binding(heap, order[rank])
                    if not timelines:
                        key = list(to_term(heap, bindings[0]).args), steps.items[step].start
                    timelines.append((<char*>(steps.items + step))[:count * sizeof(Step)])
                room, step = room - count, step + count
                if step == steps.size:
                    rank, step = rank + 1, 0
            packed = pack_cell(heap, new_list(heap, bindings, len(timelines)), codec)
            heap.top = bindings
            if timelines:
                yield key, packed, timelines
    finally:
        free(order)


def split_off(QueryTable table not None, Heap heap not None, key):
    """Move to a new table the steps from this key on, and the one that a step with this key might prolong."""
    cdef QueryTable rest = QueryTable(table.arity)
    cdef Cell* top = heap.top
    cdef Cell binding, edge = Bridge(heap).cell(key[0])
    cdef Cell* beyond_edge = heap.top
    cdef Steps* steps
    cdef Steps moved
    cdef Py_ssize_t track
    cdef int64_t before = key[1] - 1
    for track in range(table.size):
        binding, steps = table.binding(heap, track), table.timeline(track)
        order = compare(heap, new_list(heap, arguments(binding), table.arity), edge)
        moved = Steps(steps.items + steps.size, 0, 0)
        while steps.size and (order > 0 or (order == 0 and moved.items[-1].end >= before)):
            steps.size, moved.items, moved.size = steps.size - 1, moved.items - 1, moved.size + 1
        if moved.size:
            rest.add_steps(rest.track(heap, arguments(binding)), &moved)
            table.tracks[track].settled = steps.size
        heap.top = beyond_edge
    heap.top = top
    return rest
