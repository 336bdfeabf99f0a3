"""Remembering windows, so that an operand is evaluated once per binding and not once per answer to its left.

A window that is asked about some instants can be evaluated for just those, or for its whole horizon. The latter pays
if the binding comes again, as a station does, and is a waste if it does not, as a reading. This is the ski rental
problem: a binding is evaluated narrowly until that has cost a fair share of what a wide evaluation usually costs.
A binding may also live only for a while, as a date does. So an aggregate or an episode that is asked about one instant
after the other runs ahead of them, twice as far each time.

Remembered rows are used only if they cover the instants that are asked for, and were pruned by no higher minimum
degree. All are forgotten when the store's revision changes, or when they outgrow the facts. Only the costs of the
sites survive that. The evaluation itself is in `builtins/library/windows.lim`.
"""

from libc.stdint cimport int64_t, uint64_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.bridge cimport cell_instant, instant_cell
from limette.kernel.memory.cells cimport ATOM, MAX_ARITY, TUPLE, Cell, arguments, deref, functor, principal, tag
from limette.kernel.memory.heap cimport Context, Held, held, new_struct
from limette.kernel.memory.records cimport Records, encode
from limette.kernel.memory.stretches cimport direction_of, look_ahead, may_end_sooner, note_interval
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport FUTURE, PAST, shifted
from limette.kernel.vm.control cimport then_call
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.store cimport register

from limette.base.error_terms import error

cdef enum:
    SHARE = 8               # narrow evaluations may cost one part in so many of a wide one
    OVERHEAD = 20           # the fixed cost of an evaluation, in inferences
    FREE_TRIAL = 50_000     # until a window has cost this much, all new bindings are evaluated widely
    LIGHT = 100             # inferences for a wide evaluation
    NEAR = 16               # instants
    CAPACITY = 16 << 20     # cells, and besides
    CELLS_PER_FACT = 16
    ENTRY_CELLS = 32        # what an entry counts for, besides its key and its rows


cdef class LazyRows(Relation):
    cdef Relation within(self, Heap heap, int64_t start, int64_t end):
        raise NotImplementedError

    cdef void keep_steady(self, int64_t instant, int64_t* start, int64_t* end) noexcept:
        """Narrow an interval around the instant, so that no row begins or ends within it."""


cdef inline int scan_window(Machine machine, Relation rows, Cell variables) except -1:
    cdef int64_t start = machine.context.start, end = machine.context.end
    if isinstance(rows, LazyRows):
        if may_end_sooner(&machine.context):
            (<LazyRows>rows).keep_steady(start if direction_of(&machine.context) > 0 else end, &start, &end)
            note_interval(machine, start, end)
        rows = (<LazyRows>rows).within(machine, machine.context.start, machine.context.end)
    return machine.scan(rows, arguments(deref(variables)))


cdef class Site:
    """What the wide evaluations of one window in the program have cost."""
    cdef int64_t cost
    cdef int64_t evaluations


cdef class WindowEntry(Held):
    """One window under one binding, with its widest result and its latest."""
    cdef Site site
    cdef Relation widest, latest
    cdef Coverage widest_covers, latest_covers
    cdef int64_t wide_cost  # of its last wide evaluation, or 0
    cdef int64_t spent      # on narrow evaluations since then
    cdef int64_t stride     # how far its last narrow evaluation has looked ahead
    cdef int64_t reached    # where its last evaluation ended
    cdef bint runs_ahead    # that one was narrow, but went on beyond what was asked
    cdef bint stays_narrow  # a wide evaluation has thrown

    cdef bint goes_wide(self) noexcept:
        if self.stays_narrow:
            return False
        if self.wide_cost:
            return SHARE * self.spent >= self.wide_cost
        return self.site.cost < FREE_TRIAL or SHARE * self.spent * self.site.evaluations >= self.site.cost


cdef class Windows:
    """What one machine remembers. Record n of `keys` is the operator and operand of entry n."""
    cdef Records keys
    cdef list entries
    cdef dict sites
    cdef Py_ssize_t weight, capacity
    cdef uint64_t revision

    def __init__(self, uint64_t revision, dict sites):
        self.keys, self.entries, self.sites, self.revision = Records(), [], sites, revision
        self.capacity = CAPACITY

    cdef inline bint is_overgrown(self, Machine machine) except -1:
        if self.weight > self.capacity:
            self.capacity = CAPACITY + CELLS_PER_FACT * sum([relation.rows for relation in machine.store.relations])
        return self.weight > self.capacity


cdef inline bint covers(const Coverage* coverage, const Context* context) noexcept:
    return coverage.start <= context.start and context.end <= coverage.end and coverage.minimum <= context.minimum


cdef inline bint serves(Machine machine, Relation rows, const Coverage* coverage) noexcept:
    """Whether remembered rows answer the call. A job of a recurrence ends with them, if they have its first instant."""
    cdef Context* context = &machine.context
    cdef int64_t first = context.start if direction_of(context) > 0 else context.end
    if rows is not None and coverage.start <= first <= coverage.end:
        note_interval(machine, coverage.start, coverage.end)
    return rows is not None and covers(coverage, context)


cdef WindowEntry find_entry(Machine machine, Cell* args):
    """For Operator, Operand. Their variables become the third argument."""
    cdef Windows windows = machine.windows
    if windows is None or windows.revision != machine.store.revision or windows.is_overgrown(machine):
        windows = machine.windows = Windows(machine.store.revision, {} if windows is None else windows.sites)
    encode(machine, args, 2)
    if machine.variables.size > MAX_ARITY:
        raise error("representation_error", "max_arity")
    args[2] = new_struct(machine, functor(TUPLE, machine.variables.size), machine.variables.items)
    cdef Py_ssize_t number = windows.keys.intern(&machine.tokens)
    cdef WindowEntry entry
    if number == len(windows.entries):
        entry = WindowEntry.__new__(WindowEntry)
        entry.site = windows.sites.get(principal(deref(args[1])))
        if entry.site is None:
            entry.site = windows.sites[principal(deref(args[1]))] = Site()
        windows.entries.append(entry)
        windows.weight += ENTRY_CELLS + machine.tokens.size
    return windows.entries[number]


cdef void* widest_rows(Machine machine, const Vector* key, Coverage* coverage) noexcept:
    """The relation that is remembered for the record of an operator and an operand, or NULL."""
    cdef Windows windows = machine.windows
    cdef bint is_current = windows is not None and windows.revision == machine.store.revision
    cdef Py_ssize_t number = windows.keys.find(key) if is_current else -1
    if number < 0:
        return NULL
    cdef WindowEntry entry = <WindowEntry>windows.entries[number]
    coverage[0] = entry.widest_covers
    return NULL if entry.widest is None else <void*>entry.widest


cdef bint is_light(Machine machine, Cell operand) except -1:
    """Whether a window has had its trial, and its bindings have too few derivations to be worth remembering."""
    cdef Site site = None if machine.windows is None else (<Windows>machine.windows).sites.get(principal(operand))
    return site is not None and FREE_TRIAL <= site.cost < LIGHT * site.evaluations


cdef int entry_here(Machine machine, Cell* args) except -1:
    """Operator, Operand, Entry."""
    cdef Cell result = args[2]
    return unify(machine, result, machine.hold(find_entry(machine, args)))


cdef bint is_next(Machine machine, WindowEntry entry, const Cell* operator) except -1:
    """Whether an aggregate or an episode is asked about instants soon after those of its last evaluation."""
    if tag(deref(operator[0])) != ATOM or entry.spent == 0 or entry.stays_narrow or direction_of(&machine.context):
        return False
    cdef int64_t first = cell_instant(machine, operator[1]), last = cell_instant(machine, operator[2])
    cdef int64_t length = 0 if first == PAST or last == FUTURE else shifted(last, -first)
    return entry.reached < machine.context.start <= shifted(entry.reached, max(NEAR, length, entry.stride))


cdef int window(Machine machine, Cell* args) except -1:
    """Operator, Operand: go on with the remembered rows, or have the library evaluate them."""
    cdef WindowEntry entry = find_entry(machine, args)
    if serves(machine, entry.widest, &entry.widest_covers):
        return scan_window(machine, entry.widest, args[2])
    if serves(machine, entry.latest, &entry.latest_covers):
        return scan_window(machine, entry.latest, args[2])
    if may_end_sooner(&machine.context) and not entry.goes_wide():
        entry.stride = shifted(entry.stride, max(entry.stride, 1))
        look_ahead(machine, entry.stride)
    cdef int64_t start = machine.context.start, end = machine.context.end
    entry.runs_ahead = False
    if entry.goes_wide():
        start, end = min(start, machine.context.horizon_start), max(end, machine.context.horizon_end)
    elif is_next(machine, entry, arguments(deref(args[0]))):
        entry.stride = shifted(entry.stride, shifted(entry.stride, shifted(start, -entry.reached)))
        entry.runs_ahead, end = True, max(end, min(shifted(end, entry.stride), machine.context.horizon_end))
    elif direction_of(&machine.context) == 0:
        entry.stride = 0
    entry.reached = end
    args[3], args[4], args[5] = machine.hold(entry), instant_cell(machine, start), instant_cell(machine, end)
    args[6] = machine.integer(machine.steps + machine.fuel_given - machine.fuel)
    return then_call(machine, machine.helper("$evaluate"), args)


cdef int remembered(Machine machine, Cell* args) except -1:
    """Operator, Operand, Rows, Variables: fail unless there are remembered rows for the current instants."""
    cdef Cell result = args[2]
    cdef WindowEntry entry = find_entry(machine, args)
    cdef Relation rows = entry.widest
    if not serves(machine, rows, &entry.widest_covers):
        rows = entry.latest
        if not serves(machine, rows, &entry.latest_covers):
            return False
    return unify(machine, result, machine.hold(rows)) and unify(machine, args[3], args[2])


cdef int remember(Machine machine, Cell* args) except -1:
    """Entry, Start, End, Began, Rows."""
    cdef WindowEntry entry = held(machine, args[0])
    cdef Relation rows = held(machine, args[4])
    cdef Windows windows = machine.windows
    cdef Coverage coverage = Coverage(
        cell_instant(machine, args[1]), cell_instant(machine, args[2]), machine.context.minimum
    )
    cdef int64_t inferences = machine.steps + machine.fuel_given - machine.fuel - cell_instant(machine, args[3])
    cdef int64_t cost = OVERHEAD + max(0, inferences)
    if (coverage.start < machine.context.start or machine.context.end < coverage.end) and not entry.runs_ahead:
        entry.wide_cost, entry.spent = cost, 0
        entry.site.cost += cost
        entry.site.evaluations += 1
    else:
        entry.spent += cost
    windows.weight += rows.weight() - (0 if entry.latest is None else entry.latest.weight())
    if entry.widest is None or width(&coverage) > width(&entry.widest_covers):
        entry.widest, rows = rows, entry.widest
        entry.widest_covers, coverage = coverage, entry.widest_covers
    entry.latest, entry.latest_covers = rows, coverage
    return True


cdef inline uint64_t width(const Coverage* coverage) noexcept:
    return <uint64_t>coverage.end - <uint64_t>coverage.start


cdef int window_rows(Machine machine, Cell* args) except -1:
    return scan_window(machine, held(machine, args[0]), args[1])


cdef int stay_narrow(Machine machine, Cell* args) except -1:
    (<WindowEntry>held(machine, args[0])).stays_narrow = True
    return True


register("$window", 2, <void*>window)
register("$entry", 3, <void*>entry_here, True)
register("$remember", 5, <void*>remember, True)
register("$remembered", 4, <void*>remembered, True)
register("$window_rows", 2, <void*>window_rows)
register("$stay_narrow", 1, <void*>stay_narrow, True)
