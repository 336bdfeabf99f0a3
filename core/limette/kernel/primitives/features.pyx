"""Typed feature structures (Carpenter 1992) on the kernel's terms.

The most general type, `bot`, is a plain variable. A node whose type may still be refined is a variable with the
attribute `'$node'(Type, Slots, Stand)`. `Slots` holds a value for each feature, or is `[]` until one is needed: that
is also when the type's constraints are imposed. `Stand` is a variable that carries any other attribute for the node.

All other terms are rigid: numbers, strings, lists, atoms, and `Type(Identity, Values...)` for a type without subtypes.
They unify natively, and take part in indexing. A number, a string or `[]` is the same node as another if both are read
from one cell, its holder, so the primitives here pass on references to cells rather than their contents.

Nothing here recurses. Nodes meet by binding one to the other, and the unification hook then merges their attributes.
"""

from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, lookup, pop, push, slot
from limette.kernel.memory.heap cimport Heap, Symbols, assign, bind, claim, new_pair, new_struct
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.memory.unification cimport unify
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

from limette.base.error_terms import error
from limette.strings import String

cdef enum:
    TYPE, SLOTS, STAND  # the arguments of a node's attribute

cdef object find_hierarchy = None


def connect(finder):
    """Say how the hierarchy of a machine's owner is found."""
    global find_hierarchy
    find_hierarchy = finder


def forget_types(store):
    """The hierarchy has changed."""
    store.helpers.pop("$types", None)


cdef class TypeLayout:
    """A type's features with their appropriate types, and its constrained supertypes with the predicates for them."""

    cdef Vector features
    cdef Vector values
    cdef Vector constrained
    cdef Vector predicates
    cdef bint is_eager

    def __init__(self, Symbols symbols, declared):
        for feature, value in declared.features.items():
            push(&self.features, symbols.intern(feature))
            push(&self.values, symbols.intern(value))
        for supertype, predicate in declared.constraints.items():
            push(&self.constrained, symbols.intern(supertype))
            push(&self.predicates, symbols.intern(predicate))
        self.is_eager = declared.is_eager

    def __dealloc__(self):
        free_vector(&self.features)
        free_vector(&self.values)
        free_vector(&self.constrained)
        free_vector(&self.predicates)

    cdef Py_ssize_t position(self, Cell feature) noexcept:
        cdef Py_ssize_t at = self.features.size - 1
        while at >= 0 and self.features.items[at] != feature:
            at -= 1
        return at


cdef class Types:
    """As much of a hierarchy as has been asked for, by cell."""

    cdef object hierarchy
    cdef Symbols symbols
    cdef Map joins
    cdef Map introducers
    cdef Map numbers
    cdef list layouts
    cdef Cell node, module, bot, cons, nil, integer, real, string

    def __init__(self, Symbols symbols, hierarchy):
        self.hierarchy, self.symbols, self.layouts = hierarchy, symbols, []
        self.node, self.module = functor(symbols.intern("$node"), 3), symbols.intern(hierarchy.module)
        self.bot, self.cons, self.nil = symbols.intern("bot"), symbols.intern("cons"), symbols.intern("nil")
        self.integer, self.real = symbols.intern("integer"), symbols.intern("float")
        self.string = symbols.intern("string")

    def __dealloc__(self):
        free_map(&self.joins)
        free_map(&self.introducers)
        free_map(&self.numbers)

    cdef object name(self, Cell atom):
        return self.symbols.values[payload(atom)]

    cdef Cell join(self, Cell a, Cell b) except? 0:
        """The most general common subtype, or 0."""
        if a == b:
            return a
        cdef Cell pair = payload(a) << 32 | payload(b), found = lookup(&self.joins, pair)
        if found == 0:
            joined = self.hierarchy.join(self.name(a), self.name(b))
            found = NIL if joined is None else self.symbols.intern(joined)
            slot(&self.joins, pair)[0] = found
        return 0 if found == NIL else found

    cdef Cell introducer(self, Cell feature) except 0:
        cdef Cell found = lookup(&self.introducers, feature)
        if found == 0:
            found = self.symbols.intern(self.hierarchy.features[self.name(feature)].introducer)
            slot(&self.introducers, feature)[0] = found
        return found

    cdef TypeLayout layout(self, Cell atom):
        """None if the atom is no type."""
        if lookup(&self.numbers, atom) == 0:
            declared = self.hierarchy.types.get(self.name(atom))
            self.layouts.append(declared and TypeLayout(self.symbols, declared))
            slot(&self.numbers, atom)[0] = len(self.layouts)
        return self.layouts[lookup(&self.numbers, atom) - 1]

    cdef Cell of_rigid(self, Cell value) except? 0:
        """The type of a term that is no variable, or 0 if it has none. An atom that is no type counts as a string."""
        if tag(value) == LIST or value == NIL:
            return self.nil if value == NIL else self.cons
        if is_number(value):
            return self.real if is_float(value) else self.integer
        if tag(value) == ATOM:
            return self.string if self.layout(value) is None else value
        if tag(value) == OBJECT:
            return self.string if type(self.name(value)) is String else 0
        if tag(principal(value)) != FUNCTOR:
            return 0
        cdef TypeLayout layout = self.layout(functor_name(principal(value)))
        if layout is None or arity(value) != layout.features.size + 1 or not is_variable(deref(arguments(value)[0])):
            return 0
        return functor_name(principal(value))

    cdef int is_node(self, Cell value) except -1:
        if tag(value) != ATTRIBUTED or principal(deref(address(value)[1])) != self.node:
            return False
        return self.check(part(value, TYPE), part(value, SLOTS))

    cdef int check(self, Cell kind, Cell slots) except -1:
        """A node that was read from a file may have been written under another hierarchy."""
        cdef TypeLayout layout = self.layout(kind) if tag(kind) == ATOM and kind != NIL else None
        if layout is not None and slots in (NIL, TUPLE if layout.features.size == 0 else NIL):
            return True
        if layout is not None and principal(slots) == functor(TUPLE, layout.features.size):
            return True
        raise error("system_error", "a node does not fit the feature types that are declared")


cdef Types types_of(Machine machine):
    types = machine.store.helpers.get("$types")
    if types is None:
        types = machine.store.helpers["$types"] = Types(machine.symbols, find_hierarchy(machine.owner))
    return <Types>types


# Cells

cdef inline Cell holder(Cell cell) noexcept:
    """The last variable on the way to a cell's value, or 0."""
    cdef Cell last = 0
    while is_variable(cell) and cell != last:
        last, cell = cell, address(cell)[0]
    return last


cdef inline Cell refer(Heap heap, Cell* place) noexcept:
    """A cell that stands for what is at a place, and keeps its holder."""
    if is_variable(place[0]):
        return holder(place[0])
    return pointer(REF, place) if heap.base <= place < heap.top else place[0]


cdef inline Cell part(Cell node, int which) noexcept:
    return deref(arguments(deref(address(node)[1]))[which])


cdef inline Cell* rigid_slots(Cell value) noexcept:
    return arguments(value) + (tag(value) == STRUCT) if is_compound(value) else NULL


cdef Cell identity(Types types, Heap heap, Cell cell) except? 0:
    """What is equal for the same node, or 0 for a constant without a holder."""
    cdef Cell value = deref(cell)
    if is_variable(value) or (tag(value) == LIST and heap.base <= address(value) < heap.top):
        return value
    return deref(arguments(value)[0]) if tag(value) == STRUCT and types.of_rigid(value) else holder(cell)


cdef int share(Heap heap, Cell a, Cell b) except -1:
    """Unify, and leave both sides one holder. That also ends the walk round a cycle."""
    cdef Vector* work = &heap.work
    cdef Py_ssize_t i, bottom = work.size
    cdef Cell x, y
    while True:
        x, y, a, b = deref(a), deref(b), holder(a), holder(b)
        if is_variable(x) and is_variable(y):
            unify(heap, x, y)
        elif is_variable(x):
            bind(heap, x, b or y)
        elif is_variable(y):
            bind(heap, y, a or x)
        elif principal(x) != principal(y) or (tag(x) == BIG and not unify(heap, x, y)):
            work.size = bottom
            return False
        else:
            if a and b and a != b:
                if payload(a) < payload(b):
                    a, b = b, a
                assign(heap, address(a), b)
            for i in range(arity(x) - 1 if is_compound(x) and x != y else -1, -1, -1):
                push(work, refer(heap, arguments(y) + i))
                push(work, refer(heap, arguments(x) + i))
        if work.size == bottom:
            return True
        a = pop(work)
        b = pop(work)


# Nodes

cdef Cell new_node(Types types, Heap heap, Cell kind) except 0:
    cdef Cell* cells = claim(heap, 6)
    cells[0], cells[1], cells[2] = pointer(ATTRIBUTED, cells), pointer(STRUCT, cells + 2), types.node
    cells[3 + TYPE], cells[3 + SLOTS], cells[3 + STAND] = kind, NIL, <Cell>(cells + 3 + STAND)
    return cells[0]


cdef int update(Types types, Heap heap, Cell node, Cell kind, Cell slots, Cell stand) except -1:
    cdef Cell parts[3]
    parts[TYPE], parts[SLOTS], parts[STAND] = kind, slots, stand
    assign(heap, address(node) + 1, new_struct(heap, types.node, parts))
    return 0


cdef Cell as_node(Types types, Heap heap, Cell variable, Cell kind) except 0:
    """The variable's node. If it was none, it becomes one of this type."""
    cdef Cell* stand
    if tag(variable) == REF:
        assign(heap, address(variable), new_node(types, heap, kind))
    elif not types.is_node(variable):
        stand = claim(heap, 2)
        stand[0], stand[1] = pointer(ATTRIBUTED, stand), address(variable)[1]
        update(types, heap, variable, kind, NIL, stand[0])
    return deref(variable)


cdef Cell new_slots(Heap heap, Py_ssize_t size) except 0:
    cdef Cell* cells = claim(heap, size + 1)
    cdef Py_ssize_t i
    cells[0] = functor(TUPLE, size)
    for i in range(1, size + 1):
        cells[i] = <Cell>(cells + i)
    return pointer(STRUCT, cells) if size else TUPLE


cdef int impose(Types types, Heap heap, Cell node, Cell predicate) except -1:
    """Have the hook call a constraint, as if it were the attribute of a variable that was bound to the node."""
    cdef Cell goal[2]
    goal[0], goal[1] = types.module, predicate
    cdef Cell binding = new_pair(heap, new_struct(heap, functor(QUALIFIER, 2), goal), node)
    heap.context.woken, heap.limit = new_pair(heap, binding, heap.context.woken or NIL), NULL
    return 0


cdef int merge(Types types, Heap heap, Cell node, Cell other, Cell other_slots, bint expand) except -1:
    """Add what is known of another node: its type, and its slots if it has any."""
    cdef Cell own = part(node, TYPE), own_slots = part(node, SLOTS), joined = types.join(own, other)
    if joined == 0:
        return False
    if joined == own and own_slots != NIL and other_slots == NIL:
        return True
    cdef TypeLayout layout = types.layout(joined), mine = types.layout(own), theirs = types.layout(other)
    if own_slots == NIL and other_slots == NIL and not (expand or layout.is_eager):
        if joined != own:
            update(types, heap, node, joined, NIL, part(node, STAND))
        return True
    cdef Cell slots = own_slots, value, supertype
    cdef Cell* place
    cdef Py_ssize_t i, a, b
    if joined != own or own_slots == NIL:
        slots = new_slots(heap, layout.features.size)
        update(types, heap, node, joined, slots, part(node, STAND))
    for i in range(layout.constrained.size):
        supertype = layout.constrained.items[i]
        if (own_slots == NIL or types.join(supertype, own) != own) and (
            other_slots == NIL or types.join(supertype, other) != other
        ):
            impose(types, heap, node, layout.predicates.items[i])
    for i in range(layout.features.size):
        place, value = arguments(slots) + i, layout.values.items[i]
        a = -1 if own_slots == NIL else mine.position(layout.features.items[i])
        b = -1 if other_slots == NIL else theirs.position(layout.features.items[i])
        if a < 0 and b < 0:
            if value != types.bot:
                place[0] = new_node(types, heap, value)
            continue
        if slots != own_slots:
            place[0] = refer(heap, arguments(own_slots) + a if a >= 0 else arguments(other_slots) + b)
        if a >= 0 and b >= 0 and not share(heap, refer(heap, place), refer(heap, arguments(other_slots) + b)):
            return False
        if (a < 0 or mine.values.items[a] != value) and (b < 0 or theirs.values.items[b] != value):
            share(heap, new_node(types, heap, value), refer(heap, place))
    return True


cdef Cell* slot_of(Types types, Cell node, Cell feature) except NULL:
    return arguments(part(node, SLOTS)) + types.layout(part(node, TYPE)).position(feature)


cdef int constrain(Types types, Heap heap, Cell value, Cell kind, Cell slots) except -1:
    """Give a value a type and slots. A rigid term meets the demands of a more specific type without taking it on."""
    if is_variable(value):
        return merge(types, heap, as_node(types, heap, value, kind), kind, slots, False)
    cdef Cell rigid = types.of_rigid(value), joined = types.join(kind, rigid) if rigid else 0
    if joined == 0 or (joined != rigid and rigid != types.cons and rigid != types.nil):
        return False
    cdef TypeLayout layout = types.layout(rigid)
    if joined == rigid and slots == NIL and not layout.is_eager:
        return True
    cdef Cell double = new_node(types, heap, joined)
    cdef Cell* values = rigid_slots(value)
    cdef Py_ssize_t i
    merge(types, heap, double, kind, slots, True)
    for i in range(layout.features.size if values else 0):
        if not share(heap, refer(heap, slot_of(types, double, layout.features.items[i])), refer(heap, values + i)):
            return False
    return True


# Primitives

cdef int meet(Machine machine, Cell* args) except -1:
    """The hook. Whatever waits on either side's stand is woken, since the two are one from now on."""
    cdef Types types = types_of(machine)
    cdef Cell value = deref(args[3])
    types.check(deref(args[TYPE]), deref(args[SLOTS]))
    if not constrain(types, machine, value, deref(args[TYPE]), deref(args[SLOTS])):
        return False
    return unify(machine, args[STAND], part(deref(value), STAND) if is_variable(deref(value)) else NIL)


cdef int typed(Machine machine, Cell* args) except -1:
    return constrain(types_of(machine), machine, deref(args[0]), deref(args[1]), NIL)


cdef int feature(Machine machine, Cell* args) except -1:
    cdef Types types = types_of(machine)
    cdef Cell node = deref(args[0]), name = deref(args[1]), introducer = types.introducer(name), rigid
    if not is_variable(node):
        rigid = types.of_rigid(node)
        if rigid == 0 or types.join(rigid, introducer) != rigid:
            return False
        if is_compound(node):
            return share(machine, refer(machine, rigid_slots(node) + types.layout(rigid).position(name)), args[2])
        node = new_node(types, machine, rigid)
    node = as_node(types, machine, node, introducer)
    if not merge(types, machine, node, introducer, NIL, True):
        return False
    return share(machine, refer(machine, slot_of(types, node, name)), args[2])


cdef int expand(Machine machine, Cell* args) except -1:
    cdef Types types = types_of(machine)
    cdef Cell node = deref(args[0])
    return not types.is_node(node) or merge(types, machine, node, part(node, TYPE), NIL, True)


cdef int reset(Machine machine, Cell* args) except -1:
    """Give a feature its most general value, in a copy of the slots, since other terms may refer to the old ones."""
    cdef Types types = types_of(machine)
    cdef Cell value = deref(args[0])
    cdef bint is_node = is_variable(value)
    cdef TypeLayout layout = types.layout(part(value, TYPE) if is_node else types.of_rigid(value))
    cdef Cell old = part(value, SLOTS) if is_node else value, new = new_slots(machine, arity(old))
    cdef Py_ssize_t i, at = layout.position(deref(args[1]))
    cdef Cell kind = layout.values.items[at]
    at += arity(old) - layout.features.size
    for i in range(arity(old)):
        if i != at:
            arguments(new)[i] = refer(machine, arguments(old) + i)
        elif kind != types.bot:
            arguments(new)[i] = new_node(types, machine, kind)
    if tag(old) == LIST:
        new = pointer(LIST, arguments(new))
    else:
        address(new)[0] = principal(old)
    if is_node:
        update(types, machine, value, part(value, TYPE), new, part(value, STAND))
    elif holder(args[0]):
        assign(machine, address(holder(args[0])), new)
    return True


cdef int share_arguments(Heap heap, Cell* args) except -1:
    return share(heap, args[0], args[1])


cdef int same_node(Machine machine, Cell* args) except -1:
    cdef Types types = types_of(machine)
    return identity(types, machine, args[0]) == identity(types, machine, args[1]) and (
        principal(deref(args[0])) == principal(deref(args[1])) and unify(machine, args[0], args[1])
    )


cdef int copy_graph(Heap heap, Cell* args) except -1:
    encode(heap, args, 1, True)
    return share(heap, args[1], decode(heap, heap.tokens.items, heap.tokens.size, 1)[0])


register("$node", 4, <void*>meet)
register("$typed", 2, <void*>typed, True)
register("$feature", 3, <void*>feature, True)
register("$expand", 1, <void*>expand, True)
register("$reset_feature", 2, <void*>reset)
register("$share", 2, <void*>share_arguments, True)
register("$same_node", 2, <void*>same_node)
register("$copy_graph", 2, <void*>copy_graph)


# For builtins in Python, which get cells as numbers

def cell_of(Machine machine, reference):
    return machine.bridge.cells[id(reference)]


def reference_to(Machine machine, Cell cell):
    return machine.bridge.reference(cell)


def look(Machine machine, Cell cell):
    """A node's identity, its type, its constant if it is one, and the cells of its values if it is expanded.

    A term without a type has its name in place of the constant, and its arguments as values.
    """
    cdef Types types = types_of(machine)
    cdef Cell value = deref(cell), kind
    cdef Cell* values = NULL
    cdef Py_ssize_t i, size = 0
    constant = None
    if types.is_node(value):
        kind = part(value, TYPE)
        if is_compound(part(value, SLOTS)):
            values, size = arguments(part(value, SLOTS)), arity(part(value, SLOTS))
    elif is_variable(value):
        kind = types.bot
    else:
        kind = types.of_rigid(value)
        if kind and is_compound(value):
            values, size = rigid_slots(value), types.layout(kind).features.size
        elif tag(principal(value)) == FUNCTOR:
            constant, values, size = types.name(functor_name(principal(value))), arguments(value), arity(value)
        elif value != NIL and value != kind:
            constant = machine.bridge.term(value)
    cells = [refer(machine, values + i) for i in range(size)]
    return identity(types, machine, cell), types.name(kind) if kind else None, constant, cells
