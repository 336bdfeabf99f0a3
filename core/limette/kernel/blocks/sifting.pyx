"""A sieve for all the lanes of a block at once. Read `facts/sieves.pyx` first.

One trial, on ranges that hold the values of every lane, shows that none can raise an error. Working back from there
gives each lane a box. The boxes then go down the tree side by side, through a queue, so that no step waits for the one
before. The rows that lie in a box are left to the real tests, which are quick in a block.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from limette.kernel.blocks.lanes cimport LANES, operand_of, value_in
from limette.kernel.blocks.paths cimport MANY_MATCHES, matches_of
from limette.kernel.facts.box_tree cimport (
    FIRST_AXIS, KEY, TIME, BoxTree, Node, box_of, extent, lies_in, meet, only_child, with_key,
)
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.ranges cimport Range, hull, range_of
from limette.kernel.facts.sieves cimport (
    HARMLESS, REFUSED, REGISTERS, SIEVE_OPERANDS, UNFORESEEN, Sifting, Verdict, read_sieve, run_preliminaries, tree_for,
    try_node, work_back,
)
from limette.kernel.memory.cells cimport NIL, address, arguments, arity, deref, tag
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.sorting cimport Keyed, sort_keyed
from limette.kernel.memory.tight_loops cimport trailing_zeros

cdef enum:
    MANY_VISITS = 128  # for each lane


# A register whose operand differs between lanes.
cdef struct Varying:
    int number
    const Cell* values


# A lane at a node of the tree, or at a place in its order.
cdef struct Visit:
    uint32_t lane
    uint32_t at


cdef struct Visits:
    Visit* items
    size_t count
    size_t capacity


cdef struct Descent:
    Range* boxes  # so many `dimensions` for each lane
    int dimensions
    Visits nodes
    Visits found


cdef inline void add_visit(Visits* visits, uint32_t lane, uint32_t at) noexcept:
    visits.items[visits.count] = Visit(lane, at)
    visits.count += 1


cdef int find_varying(Sifting* sifting, const Path* path, Cell operands, Varying* varying) noexcept:
    """Give their registers the hull of all lanes, and return how many there are."""
    cdef int i, lane, count = 0
    cdef const Cell* values
    cdef Range whole
    for i in range(arity(operands)):
        if tag(deref(arguments(operands)[i])) == LANES:
            values = address(deref(arguments(operands)[i]))
            whole = range_of(values[path.lanes[0]])
            for lane in path.lanes[:path.count]:
                whole = hull(whole, range_of(values[lane]))
            sifting.registers[i], varying[count], count = whole, Varying(i, values), count + 1
    return count


cdef void find_occasions(Sifting* sifting, const Path* path, const Cell* values, Descent* descent) noexcept:
    """Fill in each lane's key and instants, and their hull in the sifting's box."""
    cdef Range keys = Range(INFINITY, -INFINITY), instants = keys
    cdef Range* box
    cdef int64_t key
    cdef int i, lane
    for lane in path.lanes[:path.count]:
        box, key = descent.boxes + lane * descent.dimensions, 0
        for i in range(sifting.layout.key_count):
            key = with_key(key, value_in(operand_of(values + sifting.layout.keys[i]), lane))
        box[KEY], box[TIME] = Range(key, key), Range(path.starts[lane], path.ends[lane])
        keys, instants = hull(keys, box[KEY]), hull(instants, box[TIME])
    sifting.box[KEY], sifting.box[TIME] = keys, instants


cdef bint find_boxes(
    const Sifting* sifting, const Path* path, const Varying* varying, int count, size_t root, Descent* descent
) noexcept:
    """Fill in the axes, and send the lanes that some row may pass for to the root. False if that is unforeseen."""
    cdef Range registers[REGISTERS]
    cdef int i, lane
    for lane in path.lanes[:path.count]:
        memcpy(registers, sifting.registers, sifting.register_count * sizeof(Range))
        for i in range(count):
            registers[varying[i].number] = range_of(varying[i].values[lane])
        if sifting.preliminary_count and run_preliminaries(sifting, registers) < sifting.step_count:
            return False
        if work_back(sifting, registers):
            add_visit(&descent.nodes, lane, root)
        for i in range(sifting.layout.axes):
            descent.boxes[lane * descent.dimensions + FIRST_AXIS + i] = registers[sifting.inputs[i]]
    return True


cdef bint descend(Descent* descent, BoxTree tree, Relation relation) noexcept:
    """Find the places that lie in each lane's box. False if that takes too much."""
    cdef Descent own = descent[0]
    cdef bint has_two = tree.layout.axes > 1
    cdef const double* xs = tree.places
    cdef const double* ys = xs + has_two * relation.rows
    cdef const Range* box
    cdef size_t at, done = 0
    cdef uint64_t word
    cdef Visit visit
    cdef Node node
    while done < own.nodes.count:
        visit, done = own.nodes.items[done], done + 1
        node, box = tree.nodes[visit.at], own.boxes + visit.lane * own.dimensions
        if node.second_child == 0:
            if node.limit - node.first > 64 or own.found.count + 64 > own.found.capacity:
                return False
            word = 0
            for at in range(node.first, node.limit):
                word = 2 * word + lies_in(xs, ys, at, box[FIRST_AXIS], box[FIRST_AXIS + has_two])
            while word:
                add_visit(&own.found, visit.lane, node.limit - 1 - trailing_zeros(word))
                word &= word - 1
            continue
        if own.nodes.count + 2 > own.nodes.capacity:
            return False
        at = only_child(tree, visit.at, box)
        if at:
            add_visit(&own.nodes, visit.lane, at)
            continue
        if meet(box, box_of(tree, visit.at + 1), own.dimensions):
            add_visit(&own.nodes, visit.lane, visit.at + 1)
        if meet(box, box_of(tree, node.second_child), own.dimensions):
            add_visit(&own.nodes, visit.lane, node.second_child)
    descent[0] = own
    return True


cdef int deal_out(
    Lanes block, const Path* path, Relation relation, BoxTree tree, const Descent* descent, Matches* matches
) except -1:
    """Give each lane the rows that were found for it, in their original order. They take the place of the finds."""
    cdef Keyed* pairs = <Keyed*>claim(block.machine, 2 * descent.found.count * sizeof(Keyed) // sizeof(Cell) + 1)
    cdef uint32_t* order = <uint32_t*>descent.found.items
    cdef Selection rows = Selection(order, 0, 0, NIL)
    cdef Range occasion[FIRST_AXIS]
    cdef size_t count = 0
    cdef uint32_t lane, row
    cdef Visit found
    for found in descent.found.items[:descent.found.count]:
        row = tree.order[found.at]
        occasion[KEY] = extent(relation, &tree.layout, KEY, row)
        occasion[TIME] = extent(relation, &tree.layout, TIME, row)
        if meet(descent.boxes + found.lane * descent.dimensions, occasion, FIRST_AXIS):
            pairs[count], count = Keyed(<uint64_t>found.lane << 32 | row, found.lane), count + 1
    sort_keyed(pairs, pairs + count, count)
    for lane in path.lanes[:path.count]:
        rows.position = rows.limit
        while rows.limit < count and pairs[rows.limit].item == lane:
            order[rows.limit] = <uint32_t>pairs[rows.limit].key
            rows.limit += 1
        matches[lane] = matches_of(relation, &rows)
    block.machine.top = <Cell*>order + count // 2 + 1
    return 0


cdef bint sift_lanes(
    Lanes block, const Path* path, Relation relation, const Cell* values, Cell sieve, Matches* matches
) except -1:
    """False if the sieve is of no use here. The tree is built by the machine, once that has seen it to be worth it."""
    cdef Sifting sifting
    cdef Varying varying[REGISTERS]
    cdef Descent descent
    if path.count == 0 or not read_sieve(&sifting, relation, values, sieve):
        return False
    sifting.start, sifting.end = path.starts[path.lanes[0]], path.ends[path.lanes[0]]
    cdef BoxTree tree = tree_for(&sifting, relation)
    if tree.size == 0:
        return False
    cdef Cell* top = block.machine.top
    cdef size_t finds = MANY_MATCHES * (path.count + 1), visits = MANY_VISITS * path.count
    descent.found = Visits(<Visit*>claim(block.machine, finds), 0, finds)
    descent.nodes = Visits(<Visit*>claim(block.machine, visits), 0, visits)
    descent.dimensions = FIRST_AXIS + tree.layout.axes
    descent.boxes = <Range*>claim(block.machine, 2 * descent.dimensions * block.size)
    cdef int count = find_varying(&sifting, path, deref(address(sieve)[SIEVE_OPERANDS]), varying)
    find_occasions(&sifting, path, values, &descent)
    cdef size_t root = tree.subtree(sifting.box)
    cdef bint is_foreseen = run_preliminaries(&sifting, sifting.registers) == sifting.step_count
    cdef Verdict verdict = try_node(&sifting, tree, root) if is_foreseen else UNFORESEEN
    if verdict == REFUSED or (
        verdict == HARMLESS
        and find_boxes(&sifting, path, varying, count, root, &descent)
        and descend(&descent, tree, relation)
    ):
        deal_out(block, path, relation, tree, &descent, matches)
        return True
    block.machine.top = top
    return False
