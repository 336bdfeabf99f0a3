"""A sieve for all the lanes of a block at once. Read `facts/sieves.pyx` first.

One trial, on ranges that hold the values of every lane, shows that none can raise an error. Working back from there
gives each lane a box. The boxes then go down the tree together, as packets of rays do in ray tracing: each node keeps
those that meet it. The rows that lie in a box are left to the real tests, which are quick in a block.
"""

from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from limette.kernel.blocks.lanes cimport LANES, operand_of, value_in
from limette.kernel.blocks.paths cimport MANY_MATCHES, matches_of
from limette.kernel.facts.box_tree cimport (
    DEEPEST, FIRST_AXIS, KEY, TIME, BoxTree, Node, box_of, extent, lies_in, overlap, with_key,
)
from limette.kernel.facts.indexes cimport Selection
from limette.kernel.facts.ranges cimport Range, hull, range_of
from limette.kernel.facts.sieves cimport (
    REFUSED, REGISTERS, SIEVE_OPERANDS, UNFORESEEN, Sifting, Verdict, read_sieve, run_preliminaries, tree_for, try_node,
    work_back,
)
from limette.kernel.memory.cells cimport NIL, address, arguments, arity, deref, tag
from limette.kernel.memory.heap cimport claim
from limette.kernel.memory.sorting cimport Keyed, sort_keyed
from limette.kernel.memory.tight_loops cimport trailing_zeros


# A register whose operand differs between lanes.
cdef struct Varying:
    int number
    const Cell* values


cdef struct Packet:
    Range* boxes      # the range of a lane is at `dimension * size + lane`
    int size
    int dimensions
    const double* xs  # the tree's places along its first two axes
    const double* ys
    uint64_t* found   # each is a lane above the 32 bits of a place in the tree's order
    size_t count
    size_t capacity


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


cdef void find_occasions(Sifting* sifting, const Path* path, const Cell* values, Packet* packet) noexcept:
    """Fill in each lane's key and instants, and their hull in the sifting's box."""
    cdef uint64_t key
    cdef int i, lane
    for lane in path.lanes[:path.count]:
        key = 0
        for i in range(sifting.layout.key_count):
            key = with_key(key, value_in(operand_of(values + sifting.layout.keys[i]), lane))
        packet.boxes[KEY * packet.size + lane] = Range(key, key)
        packet.boxes[TIME * packet.size + lane] = Range(path.starts[lane], path.ends[lane])
    for i in range(FIRST_AXIS):
        sifting.box[i] = packet.boxes[i * packet.size + path.lanes[0]]
        for lane in path.lanes[:path.count]:
            sifting.box[i] = hull(sifting.box[i], packet.boxes[i * packet.size + lane])


cdef int find_boxes(
    const Sifting* sifting, const Path* path, const Varying* varying, int count, Packet* packet, uint16_t* lanes
) noexcept:
    """Fill in the axes. The result is how many lanes some row may pass for, or -1 if that is unforeseen."""
    cdef Range registers[REGISTERS]
    cdef int i, lane, kept = 0
    for lane in path.lanes[:path.count]:
        memcpy(registers, sifting.registers, sifting.register_count * sizeof(Range))
        for i in range(count):
            registers[varying[i].number] = range_of(varying[i].values[lane])
        if sifting.preliminary_count and run_preliminaries(sifting, registers) < sifting.step_count:
            return -1
        if work_back(sifting, registers):
            lanes[kept], kept = lane, kept + 1
        for i in range(sifting.layout.axes):
            packet.boxes[(FIRST_AXIS + i) * packet.size + lane] = registers[sifting.inputs[i]]
    return kept


cdef inline int pick(const uint16_t* lanes, int count, const Range* wanted, Range own, uint16_t* out) noexcept:
    """Write the lanes whose range overlaps a node's own, and return their number."""
    cdef int i, first, kept = 0
    cdef uint64_t word
    for first in range(0, count, 64):
        word = 0
        for i in range(min(count, first + 64) - 1, first - 1, -1):
            word = 2 * word + overlap(wanted[lanes[i]], own)
        while word:
            out[kept], kept, word = lanes[first + trailing_zeros(word)], kept + 1, word & (word - 1)
    return kept


cdef bint descend(
    Packet* packet, BoxTree tree, size_t number, const Range* outer, const uint16_t* lanes, int count, uint16_t* room
) noexcept:
    """The lanes are known to meet the `outer` box, unless that is NULL. False if too many rows are found."""
    cdef const Node* node = tree.nodes + number
    cdef const Range* box = box_of(tree, number)
    cdef int i
    for i in range(packet.dimensions):
        if outer == NULL or box[i].low != outer[i].low or box[i].high != outer[i].high:
            count = pick(lanes, count, packet.boxes + i * packet.size, box[i], room)
            lanes = room
    if count == 0:
        return True
    if node.second_child == 0:
        return search_leaf(packet, node.first, node.limit, lanes, count)
    return descend(packet, tree, number + 1, box, lanes, count, room + count) and descend(
        packet, tree, node.second_child, box, lanes, count, room + count
    )


cdef bint search_leaf(Packet* packet, size_t first, size_t limit, const uint16_t* lanes, int count) noexcept:
    cdef Packet own = packet[0]
    cdef const Range* across = own.boxes + FIRST_AXIS * own.size
    cdef const Range* along = across + (own.xs != own.ys) * own.size
    cdef uint64_t lane, word
    cdef Range x, y
    cdef size_t at
    if limit - first > 64 or own.count + count * (limit - first) > own.capacity:
        return False
    for lane in lanes[:count]:
        x, y, word = across[lane], along[lane], 0
        for at in range(first, limit):
            word = 2 * word + lies_in(own.xs, own.ys, at, x, y)
        while word:
            own.found[own.count] = lane << 32 | (limit - 1 - trailing_zeros(word))
            own.count, word = own.count + 1, word & (word - 1)
    packet.count = own.count
    return True


cdef int deal_out(
    Lanes block, const Path* path, Relation relation, BoxTree tree, Packet* packet, Matches* matches
) except -1:
    """Give each lane the rows that were found for it, in their original order. They take the place of the finds."""
    cdef Keyed* pairs = <Keyed*>claim(block.machine, 2 * packet.count * sizeof(Keyed) // sizeof(Cell) + 1)
    cdef uint32_t* order = <uint32_t*>packet.found
    cdef Selection rows = Selection(order, 0, 0, NIL)
    cdef size_t count = 0
    cdef uint64_t found, lane
    cdef uint32_t row
    for found in packet.found[:packet.count]:
        lane, row = found >> 32, tree.order[<uint32_t>found]
        if overlap(packet.boxes[KEY * packet.size + lane], extent(relation, &tree.layout, KEY, row)):
            if overlap(packet.boxes[TIME * packet.size + lane], extent(relation, &tree.layout, TIME, row)):
                pairs[count], count = Keyed(lane << 32 | row, lane), count + 1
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
    cdef Packet packet
    if path.count == 0 or not read_sieve(&sifting, relation, values, sieve):
        return False
    sifting.start, sifting.end = path.starts[path.lanes[0]], path.ends[path.lanes[0]]
    cdef BoxTree tree = tree_for(&sifting, relation)
    if tree.size == 0:
        return False
    cdef Cell* top = block.machine.top
    packet.size, packet.dimensions = block.size, FIRST_AXIS + tree.layout.axes
    packet.xs, packet.ys = tree.places, tree.places + (tree.layout.axes > 1) * relation.rows
    packet.count, packet.capacity = 0, MANY_MATCHES * path.count
    packet.found = <uint64_t*>claim(block.machine, packet.capacity + 1)
    packet.boxes = <Range*>claim(block.machine, 2 * packet.dimensions * packet.size)
    cdef uint16_t* lanes = <uint16_t*>claim(block.machine, (DEEPEST + 2) * path.count // 4 + 1)
    cdef int count = find_varying(&sifting, path, deref(address(sieve)[SIEVE_OPERANDS]), varying)
    find_occasions(&sifting, path, values, &packet)
    cdef size_t root = tree.subtree(sifting.box)
    cdef bint is_foreseen = run_preliminaries(&sifting, sifting.registers) == sifting.step_count
    cdef Verdict verdict = try_node(&sifting, tree, root) if is_foreseen else UNFORESEEN
    if verdict != UNFORESEEN:
        count = 0 if verdict == REFUSED else find_boxes(&sifting, path, varying, count, &packet, lanes)
        if count >= 0 and descend(&packet, tree, root, NULL, lanes, count, lanes + count):
            deal_out(block, path, relation, tree, &packet, matches)
            return True
    block.machine.top = top
    return False
