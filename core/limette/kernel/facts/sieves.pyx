"""Sieves: passing over the rows that the arithmetic after a call is sure to refuse.

A sieve restates that arithmetic as steps. They are run on the ranges of a box tree's nodes, and a node is passed over
if a comparison fails for all of it and no earlier step can raise an error. So one index serves ranges, bands and any
formula for a distance. The rows that are left come in their original order and still meet the real tests, so a sieve
changes nothing but the time. Where the steps can be turned round into a small box that the rows must lie in, the search
compares with that instead, which is several times quicker.

`Steps` is a tuple with three numbers for each step: a `Formula`, or for a comparison the negative of the orders that
satisfy it, and two registers. The first registers hold the `Operands`, and each step writes the next one. An operand
that is an unbound argument of the call stands for its column, and the tree is split along those among the first `Axes`.
"""

from libc.math cimport fabs
from libc.stdint cimport UINT32_MAX, int64_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcmp, memcpy, memset

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.cells cimport (
    BIG, BLOB, arguments, arity, deref, is_compound, is_variable, make, pointer, small_value,
)
from limette.kernel.memory.heap cimport claim
from limette.kernel.facts.box_tree cimport (
    ALONGSIDE, FOREMOST, MAX_COLUMNS, TIMELESS, BoxTree, Layout, Node, key_of, with_key,
)
from limette.kernel.facts.indexes cimport select
from limette.kernel.facts.ranges cimport Formula, Range, applied, is_known, narrow_operands, range_of

cdef enum:
    REGISTERS = 128
    FEW = 16      # so many rows are tried sooner than sifted
    PATIENCE = 8  # a tree is built once one in so many rows has been tried for want of it
    BOX_ATTEMPTS = 2  # along a path of the tree
    SAMPLE = 64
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
    int register_count
    int inputs[MAX_COLUMNS]      # the register of each bounded column
    Range box[MAX_COLUMNS]       # within the subtree that is being searched, no row outside of it can pass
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
    cdef int64_t start, end  # of the finite instants in a sample
    cdef BoxTree latest


cdef Forest forest_of(Relation relation):
    cdef Py_ssize_t i, row
    cdef int64_t instant
    if relation.summaries is None:
        relation.summaries = {}
    cdef Forest forest = relation.summaries.get("forest")
    if forest is None or forest.rows != relation.rows or forest.storage is not relation.storage:
        forest = relation.summaries["forest"] = Forest()
        forest.trees, forest.rows, forest.storage = {}, relation.rows, relation.storage
        forest.start, forest.end = FUTURE, PAST
        for i in range(SAMPLE + 1):
            row = i * (relation.rows - 1) // SAMPLE
            instant = relation.starts[row] if relation.starts[row] > PAST else relation.ends[row]
            if instant < FUTURE:
                forest.start, forest.end = min(forest.start, instant), max(forest.end, instant)
    return forest


cdef enum Verdict:
    REFUSED
    HARMLESS  # some may pass, and none raises an error
    UNFORESEEN


cdef inline Verdict trial(Sifting* sifting) noexcept:
    cdef Range x, y
    cdef int i, orders
    cdef Step* step
    sifting.trials += 1
    for i in range(sifting.step_count):
        step = sifting.steps + i
        x, y = sifting.registers[step.left], sifting.registers[step.right]
        if not (is_known(x) & is_known(y)):
            return UNFORESEEN
        if step.formula >= 0:
            x = sifting.registers[step.result] = applied(<Formula>step.formula, x, y)
            if not is_known(x):
                return UNFORESEEN
        else:
            orders = LESS * (x.low < y.high) | GREATER * (x.high > y.low)
            if not (orders | EQUAL * ((x.low <= y.high) & (y.low <= x.high))) & -step.formula:
                return REFUSED
    return HARMLESS


cdef bint find_box(Sifting* sifting) noexcept:
    """After a harmless trial, work back from the comparisons to the columns. False if that leaves much of them."""
    cdef Range wanted[REGISTERS]
    cdef Range* x
    cdef Range* y
    cdef Range before
    cdef Step* step
    cdef double share = 1
    cdef int i
    memcpy(wanted, sifting.registers, sifting.register_count * sizeof(Range))
    for i in range(sifting.step_count - 1, -1, -1):
        step = sifting.steps + i
        x, y = wanted + step.left, wanted + step.right
        if not (is_known(x[0]) and is_known(y[0])):
            return False
        if step.formula >= 0:
            if is_known(wanted[step.result]):
                narrow_operands(<Formula>step.formula, wanted[step.result], x, y)
            continue
        if not -step.formula & GREATER:
            x.high, y.low = min(x.high, y.high), max(x.low, y.low)
        if not -step.formula & LESS:
            x.low, y.high = max(x.low, y.low), min(x.high, y.high)
    for i in range(sifting.layout.width):
        before, sifting.box[i] = sifting.registers[sifting.inputs[i]], wanted[sifting.inputs[i]]
        if not is_known(before):
            return False
        if i < sifting.layout.axes and before.low < before.high:
            share *= (sifting.box[i].high - sifting.box[i].low) / (before.high - before.low)
        sifting.box[i].low -= 1e-13 * fabs(sifting.box[i].low)  # The tree's places are lower bounds.
    return share < 0.1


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
    sifting.register_count = count + arity(steps) // 3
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


cdef void try_row(Sifting* sifting, Relation relation, uint32_t row) noexcept:
    cdef const Layout* layout = &sifting.layout
    cdef int i
    if relation.starts[row] > sifting.end or relation.ends[row] < sifting.start:
        return
    if not sifting.from_row <= row < sifting.row_limit or key_of(relation, layout, row) != sifting.key:
        return
    for i in range(layout.width):
        sifting.registers[sifting.inputs[i]] = range_of(relation.columns[layout.bounded[i] * relation.capacity + row])
    if trial(sifting) != REFUSED:
        sifting.found[sifting.count] = row
        sifting.count += 1
        if sifting.count == sifting.most or sifting.count == 2 * sifting.most:
            keep_first(sifting)


cdef inline bint is_of_use(const Sifting* sifting, const Node* node) noexcept:
    return (
        (node.start <= sifting.end) & (sifting.start <= node.end) & (node.least_row < sifting.row_limit)
        & (node.least_key <= sifting.key) & (sifting.key <= node.greatest_key)
    )


cdef inline bint meets_box(const Sifting* sifting, const Range* ranges) noexcept:
    cdef bint meets = True
    cdef int i
    for i in range(sifting.layout.axes):
        meets &= (ranges[i].low <= sifting.box[i].high) & (sifting.box[i].low <= ranges[i].high)
    return meets


cdef inline void search_leaf(Sifting* sifting, Relation relation, BoxTree tree, size_t first, size_t limit) noexcept:
    """Most rows are outside the box, and are found to be so without a branch."""
    cdef const double* places = tree.places
    cdef const double* others = places + (sifting.layout.axes > 1) * relation.rows
    cdef Range x = sifting.box[0], y = sifting.box[sifting.layout.axes > 1]
    cdef size_t at
    for at in range(first, limit):
        if not ((places[at] < x.low) | (places[at] > x.high) | (others[at] < y.low) | (others[at] > y.high)):
            try_row(sifting, relation, tree.order[at])


cdef void search_box(Sifting* sifting, Relation relation, BoxTree tree, size_t number) noexcept:
    cdef size_t first, second
    cdef bint has_first, has_second
    while tree.nodes[number].second_child:
        first, second = child_of(tree.nodes, number, 0), child_of(tree.nodes, number, 1)
        has_first = meets_box(sifting, tree.boxes + first * sifting.layout.width)
        has_second = meets_box(sifting, tree.boxes + second * sifting.layout.width)
        if has_first == has_second:
            if not has_first:
                return
            if is_of_use(sifting, tree.nodes + first):
                search_box(sifting, relation, tree, first)
        number = second if has_second else first
        if not is_of_use(sifting, tree.nodes + number):
            return
    search_leaf(sifting, relation, tree, tree.nodes[number].first, tree.nodes[number].limit)


cdef void search(Sifting* sifting, Relation relation, BoxTree tree, size_t number, int box_attempts) noexcept:
    cdef const Node* node = tree.nodes + number
    cdef Verdict verdict
    cdef size_t at
    cdef int i
    # A node that still has other keys or instants to shed is seldom worth a trial.
    if node.least_key == node.greatest_key and not (
        node.splits_time and (node.start < sifting.start or sifting.end < node.end)
    ):
        for i in range(sifting.layout.width):
            sifting.registers[sifting.inputs[i]] = tree.boxes[number * sifting.layout.width + i]
        verdict = trial(sifting)
        if verdict == REFUSED:
            return
        if verdict == HARMLESS and box_attempts:
            if find_box(sifting):
                search_box(sifting, relation, tree, number)
                return
            box_attempts -= 1
    if node.second_child == 0:
        for at in range(node.first, node.limit):
            try_row(sifting, relation, tree.order[at])
        return
    for i in range(2):
        at = child_of(tree.nodes, number, i)
        if is_of_use(sifting, tree.nodes + at):
            search(sifting, relation, tree, at, box_attempts)


cdef inline size_t child_of(const Node* nodes, size_t number, int which) noexcept:
    """The one with the earliest row comes first, so that a search for few rows soon has its limit."""
    cdef size_t second = nodes[number].second_child
    return second if (nodes[second].least_row < nodes[number + 1].least_row) != which else number + 1


cdef size_t subtree(const Sifting* sifting, BoxTree tree) noexcept:
    """The smallest that has all rows of the key and the instants. Calls in a row mostly ask for the same."""
    cdef size_t number = 0, second
    cdef bint has_first
    if tree.recent.key != sifting.key or tree.recent.start != sifting.start or tree.recent.end != sifting.end:
        while tree.nodes[number].second_child:
            second, has_first = tree.nodes[number].second_child, is_of_use(sifting, tree.nodes + number + 1)
            if has_first == is_of_use(sifting, tree.nodes + second):
                break
            number = number + 1 if has_first else second
        tree.recent.key, tree.recent.start, tree.recent.end = sifting.key, sifting.start, sifting.end
        tree.recent.node = number
    return tree.recent.node


cdef BoxTree tree_for(Sifting* sifting, Relation relation):
    cdef Forest forest = forest_of(relation)
    if sifting.start <= forest.start and forest.end <= sifting.end:
        sifting.layout.timing = TIMELESS
    elif 8 * (<double>sifting.end - <double>sifting.start) <= <double>forest.end - <double>forest.start:
        sifting.layout.timing = FOREMOST
    else:
        sifting.layout.timing = ALONGSIDE
    if forest.latest is not None and memcmp(&forest.latest.layout, &sifting.layout, sizeof(Layout)) == 0:
        return forest.latest
    name = (<char*>&sifting.layout)[:sizeof(Layout)]
    cdef BoxTree tree = forest.trees.get(name)
    if tree is None:
        tree = forest.trees[name] = BoxTree()
        tree.layout = sifting.layout
    forest.latest = tree
    return tree


cdef int sift(
    Heap heap, Relation relation, const Cell* values, Cell sieve, uint32_t from_row, size_t most, Selection* rows
) except -1:
    """Select up to `most` rows from `from_row` on, and return the number of trials that this took.

    The result is 0 if the selection is that of `select` instead, which it can only be from the first row on.
    """
    cdef Sifting sifting
    if relation.rows <= FEW or relation.records is not None or not prepare(&sifting, relation, values, sieve):
        return select(heap, relation, values, rows)
    sifting.start, sifting.end = heap.context.start, heap.context.end
    cdef BoxTree tree = tree_for(&sifting, relation)
    if tree.size == 0:
        if from_row == 0 and PATIENCE * tree.spent < relation.rows:
            select(heap, relation, values, rows)
            tree.spent += max(0, <Py_ssize_t>(rows.limit - rows.position) - FEW)
            return 0
        tree.build(relation)
    cdef Cell* blob = claim(heap, relation.rows // 2 + 2)
    sifting.found, sifting.count, sifting.most = <uint32_t*>(blob + 1), 0, most
    sifting.from_row, sifting.row_limit = from_row, UINT32_MAX
    relation.in_use = True
    search(&sifting, relation, tree, subtree(&sifting, tree), BOX_ATTEMPTS)
    keep_first(&sifting)
    blob[0], heap.top = make(BLOB, sifting.count // 2 + 1), blob + sifting.count // 2 + 2
    rows[0] = Selection(sifting.found, 0, sifting.count, pointer(BIG, blob))
    return 1 + sifting.trials
