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
from libc.stdint cimport UINT32_MAX
from libc.string cimport memcmp, memcpy, memset

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.cells cimport (
    BIG, BLOB, arguments, arity, deref, is_compound, is_variable, make, pointer, small_value,
)
from limette.kernel.memory.heap cimport claim
from limette.kernel.facts.box_tree cimport (
    ALONGSIDE, FOREMOST, KEY, TIME, TIMELESS, Node, box_of, key_of, lies_in, meet, only_child, with_key,
)
from limette.kernel.facts.groups cimport sort_row_numbers
from limette.kernel.facts.indexes cimport select
from limette.kernel.facts.ranges cimport Formula, applied, is_known, narrow_operands, range_of

cdef enum:
    FEW = 16      # so many rows are tried sooner than sifted
    PATIENCE = 8  # a tree is built once one in so many rows has been tried for want of it
    BOX_ATTEMPTS = 2  # along a path of the tree
    SAMPLE = 64
    LESS = 1      # as in `vm/arithmetic.pxd`
    EQUAL = 2
    GREATER = 4

MAX_REGISTERS = REGISTERS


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


cdef Verdict try_node(Sifting* sifting, BoxTree tree, size_t number) noexcept:
    cdef int i
    for i in range(sifting.layout.width):
        sifting.registers[sifting.inputs[i]] = box_of(tree, number)[FIRST_AXIS + i]
    return trial(sifting)


cdef bint work_back(const Sifting* sifting, Range* registers) noexcept:
    """Narrow the registers of a harmless trial, from the comparisons to the columns. False if no row can pass."""
    cdef Range* x
    cdef Range* y
    cdef const Step* step
    cdef int i
    for i in range(sifting.step_count - 1, -1, -1):
        step = sifting.steps + i
        x, y = registers + step.left, registers + step.right
        if step.formula >= 0:
            narrow_operands(<Formula>step.formula, registers[step.result], x, y)
        else:
            if not -step.formula & GREATER:
                x.high, y.low = min(x.high, y.high), max(x.low, y.low)
            if not -step.formula & LESS:
                x.low, y.high = max(x.low, y.low), min(x.high, y.high)
        if not (is_known(x[0]) & is_known(y[0])):
            return False
    for i in range(sifting.layout.axes):  # The tree's places are lower bounds.
        registers[sifting.inputs[i]].low -= 1e-13 * fabs(registers[sifting.inputs[i]].low)
    return True


cdef bint find_box(Sifting* sifting) noexcept:
    """After a harmless trial. False if it leaves much of the columns' ranges."""
    cdef Range wanted[REGISTERS]
    cdef Range before, after
    cdef double share = 1
    cdef int i
    memcpy(wanted, sifting.registers, sifting.register_count * sizeof(Range))
    if not work_back(sifting, wanted):
        return False
    for i in range(sifting.layout.axes):
        before, after = sifting.registers[sifting.inputs[i]], wanted[sifting.inputs[i]]
        if not is_known(before):
            return False
        sifting.box[FIRST_AXIS + i] = after
        share *= (after.high - after.low) / (before.high - before.low) if before.low < before.high else 1
    return share < 0.1


cdef bint read_sieve(Sifting* sifting, Relation relation, const Cell* values, Cell sieve) noexcept:
    """For one call. False if it is of no use there."""
    cdef Cell operands = deref(address(sieve)[SIEVE_OPERANDS]), steps = deref(address(sieve)[SIEVE_STEPS]), value
    cdef Layout* layout = &sifting.layout
    cdef bint varies[REGISTERS]
    cdef int i, column, count = arity(operands)
    cdef Step step
    if relation.rows <= FEW or relation.records is not None:
        return False
    memset(layout, 0, sizeof(Layout))
    sifting.key = sifting.preliminary_count = sifting.step_count = sifting.trials = 0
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
        if varies[step.result]:
            sifting.steps[sifting.step_count] = step
            sifting.step_count += 1
        else:
            sifting.preliminaries[sifting.preliminary_count] = step
            sifting.preliminary_count += 1
    return layout.axes > 0


cdef int run_preliminaries(const Sifting* sifting, Range* registers) noexcept:
    """The number of the other steps that come before any preliminary that may raise an error."""
    cdef int count = sifting.step_count
    cdef Range x, y
    cdef Step step
    for step in sifting.preliminaries[:sifting.preliminary_count]:
        x, y = registers[step.left], registers[step.right]
        if is_known(x) and is_known(y):
            registers[step.result] = applied(<Formula>step.formula, x, y)
            if is_known(registers[step.result]):
                continue
        while count and sifting.steps[count - 1].result > step.result:
            count -= 1
        break
    return count


cdef void keep_first(Sifting* sifting) noexcept:
    if sifting.count > 1:
        sort_row_numbers(sifting.found, sifting.count)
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


cdef inline bint is_of_use(const Sifting* sifting, BoxTree tree, size_t number, int dimensions) noexcept:
    return meet(sifting.box, box_of(tree, number), dimensions) & (tree.nodes[number].least_row < sifting.row_limit)


cdef void search_box(Sifting* sifting, Relation relation, BoxTree tree, size_t number) noexcept:
    cdef bint has_two = sifting.layout.axes > 1
    cdef Range x = sifting.box[FIRST_AXIS], y = sifting.box[FIRST_AXIS + has_two]
    cdef const double* xs = tree.places
    cdef const double* ys = xs + has_two * relation.rows
    cdef size_t at
    cdef int i
    while tree.nodes[number].second_child:
        at = only_child(tree, number, sifting.box)
        if at == 0:
            # The box includes its edges, so it cannot rule out the many equal values that a strict comparison does.
            if box_of(tree, number)[FIRST_AXIS].low == box_of(tree, number)[FIRST_AXIS].high:
                if try_node(sifting, tree, number) == REFUSED:
                    return
            for i in range(2):
                at = child_of(tree.nodes, number, i)
                if is_of_use(sifting, tree, at, FIRST_AXIS + sifting.layout.axes):
                    search_box(sifting, relation, tree, at)
            return
        number = at
    for at in range(tree.nodes[number].first, tree.nodes[number].limit):
        if lies_in(xs, ys, at, x, y):
            try_row(sifting, relation, tree.order[at])


cdef void search(Sifting* sifting, Relation relation, BoxTree tree, size_t number, int box_attempts) noexcept:
    cdef const Node* node = tree.nodes + number
    cdef const Range* box = box_of(tree, number)
    cdef Verdict verdict
    cdef size_t at
    cdef int i
    # A node that still has other keys or instants to shed is seldom worth a trial.
    if box[KEY].low == box[KEY].high and not (
        node.dimension == TIME and (box[TIME].low < sifting.box[TIME].low or sifting.box[TIME].high < box[TIME].high)
    ):
        verdict = try_node(sifting, tree, number)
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
        if is_of_use(sifting, tree, at, FIRST_AXIS):
            search(sifting, relation, tree, at, box_attempts)


cdef inline size_t child_of(const Node* nodes, size_t number, int which) noexcept:
    """The one with the earliest row comes first, so that a search for few rows soon has its limit."""
    cdef size_t second = nodes[number].second_child
    return second if (nodes[second].least_row < nodes[number + 1].least_row) != which else number + 1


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
    cdef bint is_useful = read_sieve(&sifting, relation, values, sieve)
    sifting.step_count = run_preliminaries(&sifting, sifting.registers) if is_useful else 0
    if sifting.step_count == 0:
        return select(heap, relation, values, rows)
    sifting.start, sifting.end = heap.context.start, heap.context.end
    sifting.box[KEY], sifting.box[TIME] = Range(sifting.key, sifting.key), Range(sifting.start, sifting.end)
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
    search(&sifting, relation, tree, tree.subtree(sifting.box), BOX_ATTEMPTS)
    keep_first(&sifting)
    blob[0], heap.top = make(BLOB, sifting.count // 2 + 1), blob + sifting.count // 2 + 2
    rows[0] = Selection(sifting.found, 0, sifting.count, pointer(BIG, blob))
    return 1 + sifting.trials
