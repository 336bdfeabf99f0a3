"""Sieves: passing over the rows that the arithmetic after a call is sure to refuse.

A sieve restates that arithmetic as steps. They are run on the ranges of a box tree's nodes, and a node is passed over
if a comparison fails for all of it and no earlier step can raise an error. So one index serves ranges, bands and any
formula for a distance. The rows that are left come in their original order and still meet the real tests, so a sieve
changes nothing but the time.

`Steps` is a tuple with three numbers for each step: a `Formula`, or for a comparison the negative of the orders that
satisfy it, and two registers. The first registers hold the `Operands`, and each step writes the next one. An operand
that is an unbound argument of the call stands for its column, and the tree is split along those among the first `Axes`.
"""

from libc.stdint cimport UINT32_MAX, int64_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from limette.kernel.memory.cells cimport (
    BIG, BLOB, arguments, arity, deref, is_compound, is_variable, make, pointer, small_value,
)
from limette.kernel.memory.heap cimport claim
from limette.kernel.facts.box_tree cimport (
    ALONGSIDE, FOREMOST, MAX_COLUMNS, TIMELESS, BoxTree, Layout, Node, key_of, with_key,
)
from limette.kernel.facts.indexes cimport select
from limette.kernel.facts.ranges cimport Formula, Range, applied, is_known, range_of

cdef enum:
    REGISTERS = 128
    FEW = 16      # so many rows are tried sooner than sifted
    BUILDING = 2  # a tree costs about as much as trying each row so many times
    LESS = 1      # as in `vm/arithmetic.pxd`
    EQUAL = 2
    GREATER = 4

MAX_REGISTERS = REGISTERS


cdef struct Step:
    int formula
    int left
    int right
    int result


cdef struct Sifting:
    Range registers[REGISTERS]
    Step steps[REGISTERS]        # those that depend on the row
    int step_count
    int inputs[MAX_COLUMNS]      # the register of each bounded column
    Layout layout
    uint64_t key
    int64_t start
    int64_t end
    uint32_t* found
    size_t count
    size_t most
    uint32_t from_row
    uint32_t row_limit           # once `most` rows are found, later ones are of no use
    int trials


cdef class Forest:
    """The trees over a relation as it stood at one time, by their layouts."""
    cdef dict trees
    cdef object storage
    cdef Py_ssize_t rows
    cdef int64_t start, end  # of the finite instants


cdef Forest forest_of(Relation relation):
    if relation.summaries is None:
        relation.summaries = {}
    cdef Forest forest = relation.summaries.get("forest")
    if forest is None or forest.rows != relation.rows or forest.storage is not relation.storage:
        forest = relation.summaries["forest"] = Forest()
        forest.trees, forest.rows, forest.storage = {}, relation.rows, relation.storage
        forest.start, forest.end = relation.finite_span()
    return forest


cdef inline bint is_refused(Sifting* sifting) noexcept:
    cdef Range x, y
    cdef int i, orders
    cdef Step* step
    sifting.trials += 1
    for i in range(sifting.step_count):
        step = sifting.steps + i
        x, y = sifting.registers[step.left], sifting.registers[step.right]
        if not (is_known(x) & is_known(y)):
            return False
        if step.formula >= 0:
            x = sifting.registers[step.result] = applied(<Formula>step.formula, x, y)
            if not is_known(x):
                return False
        else:
            orders = LESS * (x.low < y.high) | GREATER * (x.high > y.low)
            if not (orders | EQUAL * ((x.low <= y.high) & (y.low <= x.high))) & -step.formula:
                return True
    return False


cdef bint prepare(Sifting* sifting, Relation relation, const Cell* values, Cell sieve) noexcept:
    """Read the sieve for one call, and compute what is the same for all rows. False if it is of no use here."""
    cdef Cell operands = deref(address(sieve)[SIEVE_OPERANDS]), steps = deref(address(sieve)[SIEVE_STEPS]), value
    cdef Layout* layout = &sifting.layout
    cdef bint varies[REGISTERS]
    cdef int i, column, count = arity(operands)
    cdef Step step
    cdef Range x, y
    memset(layout, 0, sizeof(Layout))
    sifting.key = sifting.step_count = sifting.trials = 0
    for column in range(relation.arity):
        value = deref(values[column])
        if is_compound(value):
            return False
        if not is_variable(value) and layout.key_count < MAX_COLUMNS:
            layout.keys[layout.key_count], sifting.key = column, with_key(sifting.key, value)
            layout.key_count += 1
    for i in range(count):
        value = deref(arguments(operands)[i])
        sifting.registers[i], varies[i] = range_of(value), False
        for column in range(relation.arity if is_variable(value) and layout.width < MAX_COLUMNS else 0):
            if deref(values[column]) == value:
                layout.bounded[layout.width], sifting.inputs[layout.width], varies[i] = column, i, True
                layout.width += 1
                layout.axes += i < small_value(address(sieve)[SIEVE_AXES])
                break
    cdef const Cell* words = arguments(steps)
    for i in range(arity(steps) // 3):
        step = Step(small_value(words[3 * i]), small_value(words[3 * i + 1]), small_value(words[3 * i + 2]), count + i)
        varies[step.result] = step.formula < 0 or varies[step.left] or varies[step.right]
        if not varies[step.result]:
            x, y = sifting.registers[step.left], sifting.registers[step.right]
            if not (is_known(x) and is_known(y)):
                break
            sifting.registers[step.result] = applied(<Formula>step.formula, x, y)
            if not is_known(sifting.registers[step.result]):
                break
        else:
            sifting.steps[sifting.step_count] = step
            sifting.step_count += 1
    return layout.axes > 0 and sifting.step_count > 0


cdef int lower(const void* a, const void* b) noexcept nogil:
    return -1 if (<uint32_t*>a)[0] < (<uint32_t*>b)[0] else 1


cdef void keep_first(Sifting* sifting) noexcept:
    if sifting.count > 1:
        qsort(sifting.found, sifting.count, 4, lower)
    if sifting.count >= sifting.most:
        sifting.count, sifting.row_limit = sifting.most, sifting.found[sifting.most - 1]


cdef void search_leaf(Sifting* sifting, Relation relation, const uint32_t* order, const Node* node) noexcept:
    cdef uint32_t at, row
    cdef int i
    for at in range(node.first, node.limit):
        row = order[at]
        if not sifting.from_row <= row < sifting.row_limit:
            continue
        if relation.starts[row] > sifting.end or relation.ends[row] < sifting.start:
            continue
        if node.least_key != node.greatest_key and key_of(relation, &sifting.layout, row) != sifting.key:
            continue
        for i in range(sifting.layout.width):
            sifting.registers[sifting.inputs[i]] = range_of(
                relation.columns[sifting.layout.bounded[i] * relation.capacity + row]
            )
        if not is_refused(sifting):
            sifting.found[sifting.count] = row
            sifting.count += 1
            if sifting.count == sifting.most or sifting.count == 2 * sifting.most:
                keep_first(sifting)


cdef void search(Sifting* sifting, Relation relation, BoxTree tree, size_t number) noexcept:
    cdef const Node* node = tree.nodes + number
    cdef size_t first = number + 1, second = node.second_child
    cdef int i
    if node.start > sifting.end or node.end < sifting.start or node.least_row >= sifting.row_limit:
        return
    if not node.least_key <= sifting.key <= node.greatest_key:
        return
    # The box of a node that still has other keys or instants to shed is seldom worth a trial.
    if node.least_key == node.greatest_key and not (
        node.splits_time and (node.start < sifting.start or sifting.end < node.end)
    ):
        for i in range(sifting.layout.width):
            sifting.registers[sifting.inputs[i]] = tree.boxes[number * sifting.layout.width + i]
        if is_refused(sifting):
            return
    if second == 0:
        search_leaf(sifting, relation, tree.order, node)
        return
    if tree.nodes[second].least_row < tree.nodes[first].least_row:
        first, second = second, first
    search(sifting, relation, tree, first)
    search(sifting, relation, tree, second)


cdef BoxTree tree_for(Sifting* sifting, Relation relation):
    cdef Forest forest = forest_of(relation)
    if sifting.start <= forest.start and forest.end <= sifting.end:
        sifting.layout.timing = TIMELESS
    elif 8 * (<double>sifting.end - <double>sifting.start) <= <double>forest.end - <double>forest.start:
        sifting.layout.timing = FOREMOST
    else:
        sifting.layout.timing = ALONGSIDE
    name = (<char*>&sifting.layout)[:sizeof(Layout)]
    cdef BoxTree tree = forest.trees.get(name)
    if tree is None:
        tree = forest.trees[name] = BoxTree()
        tree.layout = sifting.layout
    return tree


cdef int sift(
    Heap heap, Relation relation, const Cell* values, Cell sieve, uint32_t from_row, size_t most, Selection* rows
) except -1:
    """Select up to `most` rows from `from_row` on, and return the number of trials that this took.

    The result is 0 if the selection is that of `select` instead, which it can only be from the first row on. A tree is
    built once those selections have cost as much as it will.
    """
    cdef Sifting sifting
    if relation.rows <= FEW or relation.records is not None or not prepare(&sifting, relation, values, sieve):
        return select(heap, relation, values, rows)
    sifting.start, sifting.end = heap.context.start, heap.context.end
    cdef BoxTree tree = tree_for(&sifting, relation)
    if tree.size == 0:
        if from_row == 0 and tree.spent < BUILDING * relation.rows:
            select(heap, relation, values, rows)
            tree.spent += max(0, <Py_ssize_t>(rows.limit - rows.position) - FEW)
            return 0
        tree.build(relation)
    cdef Cell* blob = claim(heap, relation.rows // 2 + 2)
    sifting.found, sifting.count, sifting.most = <uint32_t*>(blob + 1), 0, most
    sifting.from_row, sifting.row_limit = from_row, UINT32_MAX
    relation.in_use = True
    search(&sifting, relation, tree, 0)
    keep_first(&sifting)
    blob[0], heap.top = make(BLOB, sifting.count // 2 + 1), blob + sifting.count // 2 + 2
    rows[0] = Selection(sifting.found, 0, sifting.count, pointer(BIG, blob))
    return 1 + sifting.trials
