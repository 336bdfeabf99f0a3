"""Loans: how a machine shares the work that it cannot give away, such as the rounds of a memo table.

Any alternative can be lent, as far as the first frame that needs something of this machine: a table, a bag, a cut. The
borrower runs that much. For each derivation it *hands in* the bindings, the context and whatever frames are left, which
are none unless it has come to a call that only the lender can answer. The lender goes on from each of them in order, at
the point where it would have tried the alternative. So a loan changes nothing but the time, and one that goes wrong in
any way is simply void: the lender still has the alternative.

A `Loan` is out from `lend` until one of these:

    `settle` with results   it is back, and `take_up` goes on from the results
    `settle` with None      it is void, and `take_up` runs the alternative here
    `cancel`                it is void, and so is one that was back already
    `notice_cuts`           its alternative is gone, and nothing more happens

The lender stops when it backtracks to a LENT alternative, and waits there while the next loan is out. If a cut has
taken some instants from the alternative meanwhile, the results do not apply, and it is run here without waiting.
After `notice_cuts`, the depths in `Loans.pledges` are exactly those of the LENT alternatives.
"""

from libc.stdint cimport int64_t, uint32_t

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.cells cimport (
    ATTRIBUTED, BARRIER, HANDLE, MAX_ARITY, NIL, TUPLE, Cell, address, arguments, arity, deref, functor, principal,
    small, tag,
)
from limette.kernel.memory.heap cimport BRANCH, CLAUSES, DEAD, LENT, ROWS, Choice, Kind, Undo, new_struct
from limette.kernel.memory.records cimport Records, encode, is_self_contained
from limette.kernel.memory.unification cimport unify
from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.vm.control cimport ROW_ARGUMENTS, pop_choice, push_choice, restore, then_call
from limette.kernel.vm.elements cimport element_term, open_element, remaining_clauses, remaining_rows
from limette.kernel.vm.machine cimport Machine
from limette.kernel.vm.packing cimport pack_cell, unpack_cell
from limette.kernel.vm.reach cimport Reach, fail_next, is_at_rest, parent, rewind, wind_on
from limette.kernel.vm.store cimport register

from limette.errors import DataError
from limette.kernel.vm.elements import pack_rows, unpack_rows

cdef enum:
    SCOPE_IS_ATOMIC = 4        # where the scope has that field: see `$field` in memo.lim
    MAX_LISTED_ROWS = 1 << 14  # in one loan, of a relation that the borrower does not have
    MAX_ATTEMPTS = 8           # alternatives that one call of `lend` tries to pack
    # A cell of a result takes about as long to come back as an inference takes to make.
    FREE_CELLS = 1 << 14
    INFERENCES_PER_CELL = 2
    MAX_CELLS = 1 << 23


cdef class Loan:
    """An alternative, or some of its rows. Once it is no longer out, it has `results` unless the loan was void."""
    cdef uint32_t position, limit
    cdef readonly bint is_out
    cdef Relation results

    def __init__(self, position, limit, is_out):
        self.position, self.limit, self.is_out = position, limit, is_out


cdef class Pledge:
    """What a LENT alternative stands for. Its first `frames` are lent."""
    cdef Kind kind   # what the alternative was before
    cdef Py_ssize_t frames
    cdef list loans  # later rows leave first, so the last of these is the next to be taken up
    cdef Loan kept   # the rows that have not left, or None; they come before all loans
    cdef bint is_being_repaid

    def __init__(self, kind, frames):
        self.kind, self.frames, self.loans = kind, frames, []


cdef inline Cell first_frame(Choice* choice, Kind kind) noexcept:
    return parent(choice.frame) if kind == ROWS else choice.frame


cdef Cell frame_at(Cell frame, Py_ssize_t steps) noexcept:
    for _ in range(steps):
        frame = parent(frame)
    return frame


cdef Py_ssize_t free_frames(Machine machine, Cell frame) except -1:
    """How many could run elsewhere. None, if they end in a queue, where the first call would be put aside."""
    cdef Cell delimiter = machine.helper("$delimiter").frame
    cdef Py_ssize_t i, count = 0
    while principal(frame) != delimiter:
        if parent(frame) == NIL:  # The last one reports to this machine.
            return count
        for i in range(1, arity(frame)):
            if tag(deref(arguments(frame)[i])) in (BARRIER, HANDLE):
                return count
        frame, count = parent(frame), count + 1
    return 0


cdef inline bint is_atomic(Choice* choice) noexcept:
    """Whether it is under `$A`, where nothing may be lent."""
    return choice.context.scope != NIL and deref(arguments(choice.context.scope)[SCOPE_IS_ATOMIC]) != small(0)


cdef Cell variables_of(Machine machine, Choice* choice, Pledge pledge) except 0:
    """Those that the lent frames may bind."""
    cdef Cell* link = arguments(frame_at(first_frame(choice, pledge.kind), pledge.frames - 1))
    cdef Cell rest = link[0]
    cdef Cell parts[3]
    parts[:] = [first_frame(choice, pledge.kind), choice.context.scope, NIL]
    if pledge.kind == ROWS:
        width = (<Relation>choice.source).arity
        parts[2] = new_struct(machine, functor(TUPLE, width), address(choice.frame) + ROW_ARGUMENTS)
    link[0] = NIL
    try:
        encode(machine, parts, 3, True)
    finally:
        link[0] = rest
    if machine.variables.size > MAX_ARITY or choice.context.woken:
        raise DataError("the alternative has too much to bind")
    for variable in machine.variables.items[:machine.variables.size]:
        if tag(variable) == ATTRIBUTED:
            raise DataError("its constraints would be added twice")
    return new_struct(machine, functor(TUPLE, machine.variables.size), machine.variables.items)


cdef Cell last_frame(Machine machine, Cell variables) except 0:
    """What follows the lent frames in the borrower: it hands in the bindings of these variables."""
    cdef Cell fields[2]
    fields[:] = [NIL, variables]
    return new_struct(machine, machine.helper("$repaid").frame, fields)


cdef class Loans:
    """What one machine has lent, and what it has found for the lender of the alternative that it runs."""
    cdef Machine machine
    cdef object codec
    cdef dict pledges         # by the depth of the alternative
    cdef Relation found       # as a borrower: what it has handed in
    cdef int64_t borrowed_at  # as a borrower: its effort when it began

    def __init__(self, Machine machine not None, codec):
        self.machine, self.codec, self.pledges = machine, codec, {}

    def lend(self):
        """The oldest alternative that can be lent, as a `Loan` and packed. Those that a cut may remove come last."""
        cdef Machine machine = self.machine
        cdef Choice* choice
        cdef Py_ssize_t depth, level = 0
        if not is_at_rest(machine):
            return None
        self.notice_cuts()
        cdef Reach reach = Reach(machine)
        certain, speculative = [], []
        for depth in range(1, machine.choice - machine.choices + 1):
            choice = machine.choices + depth
            if choice.ends_search:
                level = depth
            elif len(certain) == MAX_ATTEMPTS:
                break
            elif depth not in reach.handler_states and self.is_free(choice):
                if not reach.cuts_between(level, depth):
                    certain.append(depth)
                elif choice.context.start == choice.context.end:
                    speculative.append(depth)
        for depth in (certain + speculative)[:MAX_ATTEMPTS]:
            try:
                return self.lend_at(depth)
            except DataError:
                pass
        return None

    cdef bint is_free(self, Choice* choice) except -1:
        if choice.kind == LENT:
            return (<Pledge>self.pledges[choice - self.machine.choices]).kept is not None
        if choice.kind not in (BRANCH, CLAUSES, ROWS) or choice.mask or is_atomic(choice):
            return False
        return free_frames(self.machine, first_frame(choice, choice.kind)) > 0

    cdef tuple lend_at(self, Py_ssize_t depth):
        """Of rows, the later half leaves."""
        cdef Choice* choice = self.machine.choices + depth
        cdef Pledge pledge = self.pledges.get(depth)
        if pledge is None:
            pledge = Pledge(choice.kind, free_frames(self.machine, first_frame(choice, choice.kind)))
            pledge.kept = Loan(choice.position, choice.limit, False)
        cdef Loan kept = pledge.kept, lent = Loan(kept.position, kept.limit, True)
        if pledge.kind == ROWS:
            lent.position += (kept.limit - kept.position) // 2
            if (<Relation>choice.source).serial < 0 and lent.limit - lent.position > MAX_LISTED_ROWS:
                lent.position = lent.limit - MAX_LISTED_ROWS
        packed = self.pack(choice, pledge, lent)
        kept.limit = lent.position
        if kept.limit == kept.position:
            pledge.kept = None
        pledge.loans.append(lent)
        self.pledges[depth], choice.kind = pledge, LENT
        return lent, packed

    cdef bytes pack(self, Choice* choice, Pledge pledge, Loan loan):
        cdef Machine machine = self.machine
        cdef Cell* top = machine.top
        cdef Cell* link = arguments(frame_at(first_frame(choice, pledge.kind), pledge.frames - 1))
        cdef Cell frame = choice.frame, rest = link[0]
        rewind(machine, choice)
        try:
            link[0] = last_frame(machine, variables_of(machine, choice, pledge))
            if pledge.kind == ROWS:
                frame = remaining_rows(machine, choice, loan.position, loan.limit)
            elif pledge.kind == CLAUSES:
                frame = remaining_clauses(machine, choice)
            return pack_cell(machine, element_term(machine, frame, &choice.context), self.codec)
        finally:
            link[0] = rest
            wind_on(machine, choice)
            machine.top = top

    def settle(self, Loan loan not None, results):
        """Take what the borrower has found, or with None make the loan void."""
        if loan.is_out and results is not None:
            loan.results = Relation(1, Records())
            unpack_rows(self.machine, loan.results, results, self.codec)
        loan.is_out = False

    def cancel(self):
        """Make all loans void, also those that have come back."""
        cdef Loan loan
        for pledge in self.pledges.values():
            for loan in (<Pledge>pledge).loans:
                loan.is_out, loan.results = False, None

    def notice_cuts(self):
        """The loans of alternatives that have been removed are no longer out."""
        cdef Choice* choice
        cdef Loan loan
        for depth in list(self.pledges):
            choice = self.machine.choices + <Py_ssize_t>depth
            if choice > self.machine.choice or choice.kind != LENT:
                for loan in (<Pledge>self.pledges.pop(depth)).loans:
                    loan.is_out = False

    @property
    def is_repaying(self):
        """Whether the current derivation rests on a borrower's, who has also looked at what comes after it."""
        self.notice_cuts()
        return any([(<Pledge>pledge).is_being_repaid for pledge in self.pledges.values()])

    def take_up(self):
        """Let a machine go on that has stopped at a lent alternative. If it has to wait, the result is the loan."""
        cdef Machine machine = self.machine
        cdef Choice* choice = machine.choice
        cdef Cell values[2]
        self.notice_cuts()
        if not (machine.finished and choice.kind == LENT):
            return None
        machine.finished = False
        fail_next(machine)
        cdef Pledge pledge = self.pledges[choice - machine.choices]
        pledge.is_being_repaid = False
        if not pledge.loans:
            choice.kind = DEAD
            return None
        cdef Loan loan = pledge.kept or pledge.loans[-1]
        if loan.is_out and not choice.mask:
            return loan
        if pledge.kept is None:
            pledge.loans.pop()
        loan.is_out, pledge.kept = False, None
        pledge.is_being_repaid = loan.results is not None and not choice.mask
        if pledge.loans or pledge.is_being_repaid:  # The LENT alternative stays, under a copy for this loan.
            choice[1] = choice[0]
            choice = machine.choice = choice + 1
        else:
            del self.pledges[choice - machine.choices]
        choice.kind, choice.position, choice.limit = pledge.kind, loan.position, loan.limit
        if pledge.is_being_repaid:
            restore(machine, choice)
            values[:] = [machine.hold(loan.results), variables_of(machine, choice, pledge)]
            machine.continuation = frame_at(first_frame(choice, pledge.kind), pledge.frames)
            pop_choice(machine)
            then_call(machine, machine.helper("$repay"), values)
        return None

    def borrow(self, packed):
        """Drop what the machine is doing, and run another's alternative."""
        cdef Machine machine = self.machine
        machine.reset()
        self.notice_cuts()
        self.found, self.borrowed_at = Relation(1, Records()), machine.effort()
        cdef Cell term = unpack_cell(machine, packed, self.codec)
        machine.continuation, machine.limit = open_element(machine, term, &machine.context), NULL
        push_choice(machine, DEAD, term)  # so that each change of it is trailed

    def repayment(self):
        """What has been handed in, packed."""
        found, self.found = self.found, None
        return pack_rows(self.machine, found, self.codec)

    cdef int hand_in(self, Cell frame) except -1:
        cdef Machine machine = self.machine
        cdef Cell term = element_term(machine, frame, &machine.context)
        cdef Undo* entry = machine.trail_base
        while entry < machine.trail:
            if entry.target < machine.choices[1].top and entry.value != <Cell>entry.target:
                raise DataError("a term of the lender has been overwritten")
            entry += 1
        self.found.add_record(machine, &term, PAST, FUTURE, 1)
        if not is_self_contained(&machine.tokens):
            raise DataError("the derivation cannot leave this machine")
        worth = FREE_CELLS + (machine.effort() - self.borrowed_at) // INFERENCES_PER_CELL
        if self.found.records.tokens.size > min(worth, MAX_CELLS):
            raise DataError("the results cost more to send than to find")
        return False


cdef int repaid(Machine machine, Cell* args) except -1:
    return (<Loans>machine.owner.loans).hand_in(last_frame(machine, args[0]))


cdef int hand_in(Machine machine, Cell* args) except -1:
    return (<Loans>machine.owner.loans).hand_in(machine.continuation)


cdef int go_on(Machine machine, Cell* args) except -1:
    """Result, Variables: run the frames that the borrower has left, and then what follows here."""
    cdef Cell frame = open_element(machine, deref(args[0]), &machine.context), before = NIL, last = frame
    while parent(last) != NIL:
        before, last = last, parent(last)
    if before != NIL:
        arguments(before)[0], machine.continuation = machine.continuation, frame
    if machine.context.woken:
        machine.limit = NULL
    return unify(machine, arguments(last)[1], args[1])


register("$repaid", 1, <void*>repaid)
register("$hand_in", 0, <void*>hand_in)
register("$go_on", 2, <void*>go_on)
