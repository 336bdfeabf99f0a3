"""Splitting a search: giving alternatives away for good, so that cuts, throws and nested searches still work.

An alternative leaves as an *element*, which any machine with the same program can run. Its *path* is that of the
element it was split from, followed by -1 for the first split, -2 for the second, and so on. Alternatives leave oldest
first, and the oldest would have been tried last, so paths sort in the order of a sequential search.

An alternative that a machine gives up whole leaves a *mark* in its place: a BOTTOM alternative, at which the machine
stops. An element takes along *stand-ins* for the older alternatives that it can still reach:

- Marks. A cut or a throw that removes a mark has removed all the elements from the machine's latest up to the mark's.
  A soft cut removes just one. Marks are only put where a cut takes all of their instants or none.
- The handlers of `catch/3`. A handler does nothing until something is thrown, so every element can have its own.
- The ends of nested searches. Such an end leaves as a *join*, an element that needs all that the search gathers. Each
  element gathers into a bag or table of its own, the *sink*, and hands its contents to the join when it is finished.

So below a machine's newest mark there are only marks, handlers and dead alternatives. A split that cannot be packed
leaves the machine as it was.

Barriers, sinks and handler states mean nothing in another machine. They are packed as *blanks*, with a list of which
stand-in each belongs to, and are filled in when the element is taken up.
"""

import msgpack

from libc.stdint cimport int64_t, uint32_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport (
    BARRIER, HANDLE, NIL, TUPLE, Cell, address, arguments, arity, deref, functor, principal, small, small_value, tag,
)
from limette.kernel.memory.heap cimport (
    BOTTOM, BRANCH, CLAUSES, DEAD, LENT, ROWS, Choice, Context, held, new_pair, new_struct,
)
from limette.kernel.memory.records cimport Records
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.vm.control cimport barrier_cell, push_choice
from limette.kernel.vm.elements cimport element_term, open_element, remaining_clauses, remaining_rows
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.packing cimport pack_cell, unpack_cell
from limette.kernel.vm.reach cimport Reach, depth_of, is_at_rest, parent, rewind, wind_on

from limette.errors import DataError
from limette.kernel.tabling.windows import WindowEntry
from limette.kernel.vm.elements import pack_rows, unpack_rows


cdef enum Blank:  # What belongs there, of the stand-in with the given number.
    ITS_BARRIER
    ITS_SINK
    ITS_HANDLER_STATE


cdef class StandIn:
    """What an element has in place of the older alternative at `depth`.

    It is a mark if it has the `path` of the element that the alternative became. It is a handler if it has `state_at`,
    the argument of its frame that is the handler state. Otherwise it is a dead alternative, for a soft cut to hit.
    """
    cdef Py_ssize_t depth
    cdef tuple path
    cdef object sink
    cdef Py_ssize_t state_at
    cdef bint is_own  # whether the element was split from this very one

    def __init__(self, depth, path=None, sink=None, is_own=False):
        self.depth, self.path, self.sink, self.is_own = depth, path, sink, is_own


cdef class Packer:
    """Packs what stands at one depth, with its stand-ins."""
    cdef Machine machine
    cdef object codec
    cdef list stand_ins  # oldest first
    cdef list edits      # [address, value] pairs, which are in force only while the frames are packed
    cdef Cell blanks     # a list of (frame, argument, `Blank`, number) tuples
    cdef bint uses_sink

    def __init__(self, Machine machine, codec, list marks, Reach reach, Py_ssize_t depth):
        cdef Py_ssize_t number
        cdef StandIn mark
        self.machine, self.codec = machine, codec
        by_depth = {at: self.handler(at, state) for at, state in reach.handler_states.items() if at < depth}
        for barrier in reach.barriers:  # A soft cut hits whatever is just above its barrier.
            if barrier + 1 < depth and machine.choices[<Py_ssize_t>barrier + 1].kind == DEAD:
                by_depth[barrier + 1] = StandIn(barrier + 1)
        # Of the marks between two barriers, the lowest speaks for all. The next one tells a soft cut from a hard one.
        for number, mark in enumerate(marks):
            below = (<StandIn>marks[number - 2]).depth if number > 1 else 0
            if mark.sink is not None or reach.cuts_between(below, mark.depth):
                by_depth[mark.depth] = mark
        self.stand_ins = [by_depth[at] for at in sorted(by_depth)]

    cdef StandIn handler(self, Py_ssize_t depth, Cell state):
        cdef Choice* choice = self.machine.choices + depth
        cdef StandIn stand_in = StandIn(depth)
        if choice.kind == BRANCH and not choice.mask and tag(arguments(state)[0]) != HANDLE:
            for stand_in.state_at in range(1, arity(choice.frame)):
                if deref(arguments(choice.frame)[stand_in.state_at]) == state:
                    return stand_in
        raise DataError("something was thrown for some of the instants")

    cdef bytes pack(self, Choice* choice, uint32_t position=0, uint32_t limit=0, sink=None):
        """An alternative, some of its rows, or for NULL the current derivation. A join has a `sink` of its own."""
        cdef StandIn stand_in
        cdef Context* context
        entries = []
        for number, stand_in in enumerate(self.stand_ins):
            context = &self.machine.choices[stand_in.depth].context
            if stand_in.state_at:
                packed = self.alternative(self.machine.choices + stand_in.depth, 0, 0, self.stand_ins[:number])
                entries.append((packed, stand_in.state_at))
            else:
                entries.append((stand_in.path, shape(stand_in.sink), context.start, context.end, context.offset))
        packed = self.alternative(choice, position, limit, self.stand_ins, sink)
        if sink is not None and not self.uses_sink:
            raise DataError("something other than the derivation waits for the nested search")
        return msgpack.packb((entries, packed, shape(sink)))

    cdef bytes alternative(self, Choice* choice, uint32_t position, uint32_t limit, list stand_ins, sink=None):
        cdef Machine machine = self.machine
        cdef Cell* top = machine.top
        cdef Cell frame = machine.continuation if choice == NULL else choice.frame
        cdef Cell pair[2]
        if choice != NULL:
            rewind(machine, choice)
        self.edits, self.blanks = [], NIL
        try:
            if choice != NULL and choice.kind == ROWS:
                frame = remaining_rows(machine, choice, position, limit)
            self.plan_edits(frame, stand_ins, sink)
            if choice != NULL and choice.kind == CLAUSES:
                frame = remaining_clauses(machine, choice)
            pair[0] = element_term(machine, frame, &machine.context if choice == NULL else &choice.context)
            pair[1] = self.blanks
            self.swap_edits()
            try:
                return pack_cell(machine, new_struct(machine, functor(TUPLE, 2), pair), self.codec)
            finally:
                self.swap_edits()
        finally:
            if choice != NULL:
                wind_on(machine, choice)
            machine.top = top

    cdef int plan_edits(self, Cell frame, list stand_ins, sink) except -1:
        """Blank what cannot travel. Nothing returns from a nested search, so only catches matter outside of it."""
        cdef Cell catching = self.machine.helper("$leave_catch").frame, outside = NIL, kept = NIL
        cdef bint is_inside = True
        cdef StandIn stand_in
        for stand_in in stand_ins:
            if stand_in.sink is not None:
                outside = self.machine.choices[stand_in.depth].frame
        outside = NIL if outside == NIL else parent(outside)
        sinks = [(<StandIn>stand_in).sink for stand_in in stand_ins] + [sink]
        while frame != NIL:
            is_inside &= frame != outside
            if is_inside or principal(frame) == catching:
                if not is_inside:
                    self.edit(arguments(kept), frame)
                if principal(frame) == catching:
                    handler = count_within(self.machine, stand_ins, arguments(frame)[2])
                    self.blank(frame, 1, ITS_HANDLER_STATE, handler)
                self.blank_arguments(frame, stand_ins, sinks)
                kept = frame
            frame = parent(frame)
        return 0 if is_inside else self.edit(arguments(kept), NIL)

    cdef int blank_arguments(self, Cell frame, list stand_ins, list sinks) except -1:
        cdef Py_ssize_t i
        cdef Cell cell
        for i in range(1, arity(frame)):
            cell = deref(arguments(frame)[i])
            if tag(cell) == BARRIER:
                self.blank(frame, i, ITS_BARRIER, count_within(self.machine, stand_ins, cell))
            elif tag(cell) == HANDLE and held(self.machine, cell) in sinks:
                self.blank(frame, i, ITS_SINK, sinks.index(held(self.machine, cell)))
                self.uses_sink |= held(self.machine, cell) is sinks[-1]
            elif tag(cell) == HANDLE and type(held(self.machine, cell)) is WindowEntry:  # Windows stay here.
                self.edit(arguments(frame) + i, NIL)
        return 0

    cdef int blank(self, Cell frame, Py_ssize_t argument, Blank kind, Py_ssize_t number) except -1:
        cdef Cell fields[4]
        fields[:] = [frame, small(argument), small(kind), small(number)]
        self.blanks = new_pair(self.machine, new_struct(self.machine, functor(TUPLE, 4), fields), self.blanks)
        return self.edit(arguments(frame) + argument, NIL)

    cdef int edit(self, Cell* target, Cell value) except -1:
        self.edits.append([<size_t>target, value])
        return 0

    cdef int swap_edits(self) except -1:
        """Make the edits, or undo them if they are made."""
        cdef Cell* target
        for edit in self.edits:
            target = <Cell*><size_t>edit[0]
            target[0], edit[1] = edit[1], target[0]
        return 0


cdef Py_ssize_t count_within(Machine machine, list stand_ins, Cell barrier) except -1:
    """How many of the stand-ins a cut to this barrier leaves."""
    cdef Py_ssize_t count = 0
    while count < len(stand_ins) and (<StandIn>stand_ins[count]).depth <= depth_of(machine, barrier):
        count += 1
    return count


cdef object shape(sink):
    """What another machine needs to make an empty sink of the same kind: (is a table, arity)."""
    return None if sink is None else (type(sink) is TimelineTable, sink.arity)


cdef object new_sink(shape):
    return None if shape is None else TimelineTable(shape[1]) if shape[0] else Relation(shape[1], Records())


cdef object sink_of(Machine machine, Choice* end):
    """What the nested search that ends there adds its derivations to, if that is a plain bag or table."""
    cdef Cell frame = machine.continuation
    while frame != NIL and parent(frame) != parent(end.frame):
        frame = parent(frame)
    if frame == NIL:
        return None
    found = [held(machine, cell) for cell in arguments(frame)[1:arity(frame)] if tag(deref(cell)) == HANDLE]
    if len(found) != 1:
        return None
    is_bag = type(found[0]) is Relation and (<Relation>found[0]).records is not None
    return found[0] if is_bag or type(found[0]) is TimelineTable else None


cdef class Splitter:
    """One machine's place in a shared search. A nested search is split once it has made `patience` inferences."""
    cdef Machine machine
    cdef object codec
    cdef public tuple path
    cdef public int64_t patience
    cdef Py_ssize_t splits  # how many elements have left this one
    cdef list marks  # oldest first; they all stand after `notice_cuts`
    cdef readonly list cuts  # (first, last) paths of removed elements, for the owner to report and clear
    cdef bint has_unmarked  # whether it has given away an element that no cut can reach
    cdef public bint is_early  # whether the last split has only waited for a nested search to prove long
    cdef object watched  # the sink of the nested search that is being timed
    cdef int64_t watched_since

    def __init__(self, Machine machine not None, codec, int64_t patience):
        self.machine, self.codec, self.patience = machine, codec, patience
        self.path, self.marks, self.cuts = (), [], []

    def begin(self, tuple path):
        self.path, self.splits, self.marks, self.cuts, self.has_unmarked = path, 0, [], [], False

    def next_path(self):
        """The name for an element that the owner gives away, which is older than all of the machine's alternatives."""
        self.splits, self.has_unmarked = self.splits + 1, True
        return (*self.path, -self.splits)

    def finish(self):
        """End the element, since all that is left of it has been given away."""
        self.machine.finished = self.has_unmarked = True

    def resume(self, tuple path, packed, gathered=()):
        """Drop what the machine is doing, and take up an element. A join gets what was gathered for it."""
        cdef Machine machine = self.machine
        cdef Cell frame
        machine.reset()
        self.begin(path)
        entries, packed, joined = msgpack.unpackb(packed, use_list=False)
        sinks, states = [], []
        for entry in entries:
            if type(entry[0]) is bytes:
                frame = self.unpack(entry[0], sinks, states, &machine.context)
                push_choice(machine, BRANCH, frame)
                sinks.append(None)
                states.append(deref(arguments(frame)[<Py_ssize_t>entry[1]]))
            else:
                machine.context = Context(entry[2], entry[3], 1, 0, entry[4], entry[2], entry[3], NIL, 0)
                sinks.append(new_sink(entry[1]))
                states.append(NIL)
                if entry[0] is None:
                    push_choice(machine, DEAD, NIL)
                else:
                    push_choice(machine, BOTTOM, NIL).ends_search = entry[1] is not None
                    self.marks.append(StandIn(len(sinks), entry[0], sinks[-1]))
        sinks.append(new_sink(joined))
        for contents in gathered:
            self.fill(sinks[-1], contents)
        machine.continuation = self.unpack(packed, sinks, states, &machine.context)
        machine.limit = NULL

    cdef Cell unpack(self, packed, list sinks, list states, Context* context) except 0:
        cdef Machine machine = self.machine
        cdef Cell* pair = arguments(unpack_cell(machine, packed, self.codec))
        cdef Cell* fields
        cdef Cell value, blanks = pair[1]
        cdef Py_ssize_t number
        while blanks != NIL:
            fields, blanks = arguments(address(blanks)[0]), address(blanks)[1]
            number = small_value(fields[3])
            if small_value(fields[2]) == ITS_BARRIER:
                value = barrier_cell(machine, machine.choices + number)
            else:
                value = machine.hold(sinks[number]) if small_value(fields[2]) == ITS_SINK else states[number]
            arguments(fields[0])[small_value(fields[1])] = value
        return open_element(machine, pair[0], context)

    cdef int fill(self, sink, contents) except -1:
        if type(sink) is TimelineTable:
            sink.merge(self.machine, self.codec, *msgpack.unpackb(contents))
        else:
            unpack_rows(self.machine, sink, contents, self.codec)
        return 0

    def gathered(self):
        """For each join that waits for this element, its path and the packed contents of the sink."""
        cdef StandIn mark
        found = []
        for mark in self.marks:
            if type(mark.sink) is TimelineTable and mark.sink.size:
                found.append((mark.path, msgpack.packb(mark.sink.pack(self.machine, self.codec))))
            elif type(mark.sink) is Relation and mark.sink.rows:
                found.append((mark.path, pack_rows(self.machine, mark.sink, self.codec)))
        return found

    def notice_cuts(self):
        """Add to `cuts` the first and the last of the elements whose marks were removed since the last call."""
        cdef StandIn mark, lowest = None
        while self.marks and not self.stands(self.marks[-1]):
            lowest = self.marks.pop()
        if lowest is not None:
            self.cuts.append(((*self.path, -self.splits), lowest.path))
        for mark in [mark for mark in self.marks if not self.stands(mark)]:
            self.marks.remove(mark)
            self.cuts.append((mark.path, mark.path))

    cdef bint stands(self, StandIn mark) noexcept:
        cdef Choice* choice = self.machine.choices + mark.depth
        return choice <= self.machine.choice and choice.kind == BOTTOM

    @property
    def has_given(self):
        """Whether any element that was split from this one still counts."""
        self.notice_cuts()
        return self.has_unmarked or any([(<StandIn>mark).is_own for mark in self.marks])

    @property
    def may_be_in_window(self):
        """Whether the derivation may be for a window that this machine or another is going to remember."""
        cdef Cell frame = NIL if self.machine.windows is None else self.machine.continuation
        while frame != NIL:
            for cell in arguments(frame)[1:arity(frame)]:
                if tag(deref(cell)) == HANDLE and type(held(self.machine, cell)) is WindowEntry:
                    return True
            frame = parent(frame)
        return any([type((<StandIn>mark).sink) is TimelineTable for mark in self.marks])

    def split(self, bint speculate):
        """Give away the oldest alternative, or the later half of its rows, as a list of (path, packed, is a join).

        With `speculate`, that may be one which a cut or a throw can still remove.
        """
        self.is_early = False
        if not is_at_rest(self.machine):
            return []
        self.notice_cuts()
        cdef Reach reach = Reach(self.machine)
        cdef Choice* choice = self.oldest(reach)
        cdef Py_ssize_t depth = choice - self.machine.choices, level = 0
        if choice > self.machine.choice or choice.mask or choice.kind == LENT:
            return []
        for mark in self.marks:
            level = level if (<StandIn>mark).sink is None else (<StandIn>mark).depth
        cdef bint can_be_cut = reach.cuts_between(level, depth)
        if can_be_cut and not (speculate and choice.context.start == choice.context.end):
            return []
        sink = self.ripe_sink(choice) if choice.ends_search else None
        if choice.ends_search and sink is None:
            return []
        try:
            return self.give(Packer(self.machine, self.codec, self.marks, reach, depth), choice, sink, can_be_cut)
        except DataError:
            return []

    def hand_back(self):
        """End the element, and give its derivation away like `split`. That needs all alternatives to be gone."""
        if self.machine.finished:
            return []
        self.notice_cuts()
        cdef Machine machine = self.machine
        cdef Reach reach = Reach(machine)
        cdef Choice* above = self.oldest(reach)
        if above <= machine.choice:
            return []
        try:
            packed = Packer(machine, self.codec, self.marks, reach, above - machine.choices).pack(NULL)
        except DataError:
            return []
        self.finish()
        return [self.named(packed, None)]

    cdef Choice* oldest(self, Reach reach) except NULL:
        """The first alternative above the marks that is neither dead nor a handler. It is past the top if none is."""
        cdef Py_ssize_t depth = 1 + ((<StandIn>self.marks[-1]).depth if self.marks else 0)
        cdef Choice* choices = self.machine.choices
        while choices + depth <= self.machine.choice and (
            choices[depth].kind == DEAD or depth in reach.handler_states
        ):
            depth += 1
        return choices + depth

    cdef object ripe_sink(self, Choice* end):
        """A join costs a round trip, so it is only for a search that has lasted, and that has alternatives."""
        sink = sink_of(self.machine, end)
        if sink is not self.watched:
            self.watched, self.watched_since = sink, self.machine.effort()
        self.is_early = sink is not None and self.machine.effort() - self.watched_since < self.patience
        return sink if not self.is_early and end < self.machine.choice else None

    cdef list give(self, Packer packer, Choice* choice, sink, bint can_be_cut):
        """Pack before changing anything, since packing may raise `DataError`."""
        cdef uint32_t middle = choice.position + (choice.limit - choice.position) // 2
        cdef Py_ssize_t depth = choice - self.machine.choices
        if choice.kind != ROWS or middle == choice.position:
            given = [self.named(packer.pack(choice, choice.position, choice.limit, sink), sink)]
        elif not can_be_cut:
            given = [self.named(packer.pack(choice, middle, choice.limit), None)]
            choice.limit, self.has_unmarked = middle, True
            return given
        else:  # There is no room for a mark under the rows, so both halves leave. The first one can cut the second.
            later = packer.pack(choice, middle, choice.limit)
            packer.stand_ins.append(StandIn(depth, (*self.path, -self.splits - 1)))
            earlier = packer.pack(choice, choice.position, middle)
            given = [self.named(later, None), self.named(earlier, None)]
        choice.kind = BOTTOM
        self.marks.append(StandIn(depth, given[0][0], sink, True))
        return given

    cdef tuple named(self, packed, sink):
        self.splits += 1
        return (*self.path, -self.splits), packed, sink is not None
