"""Unification, arithmetic and tests for all the rows of a block at once.

Each row of a block is a *lane*. A cell with the tag LANES points to a *vector*, which has a constant for each lane. All
else is the same in every lane, so terms, frames and bindings are on the machine's heap as usual, and so are vectors.

An operation drops the lanes for which it fails from its path. If it cannot be sure of a lane, be it for an error, a big
integer or a constraint, it *gives up* that lane and all later ones, and the machine takes over from there.
"""

from libc.math cimport nextafter
from libc.stdint cimport UINT64_MAX, uint64_t
from libc.string cimport memcpy

from limette.kernel.memory.cells cimport (
    ATOM, BIG, FLOAT, FUNCTOR, REF, arguments, arity, deref, is_compound, is_pointer, is_variable, likely, pointer,
    principal, small,
)
from limette.kernel.memory.heap cimport bind, claim
from limette.kernel.memory.tight_loops cimport trailing_zeros
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, shifted
from limette.kernel.vm.arithmetic cimport (
    ABSOLUTE, MAXIMUM, MINIMUM, MINUS, OVER, PLUS, TIMES, Shortcut, apply, as_real, is_plain, shortcut_result,
)

from limette.base.error_terms import Thrown

cdef enum:
    DEEPEST = 64  # terms that are nested further may be cyclic

cdef Cell ZERO = small(0)
# A lane may be run again by the machine, so it must not have called these.
cdef frozenset VOLATILE = frozenset(("random", "random_float", "cputime", "realtime"))


# The outcome of a test, with a bit for each position of a path. Lanes are moved only afterwards, so that no step of
# the test's loop waits for the one before.
cdef struct Verdicts:
    uint64_t words[LARGEST >> 6]
    uint64_t latest


cdef inline void note(Verdicts* verdicts, int position, bint passes) noexcept:
    verdicts.latest = (verdicts.latest if position & 63 else 0) | <uint64_t>passes << (position & 63)
    verdicts.words[position >> 6] = verdicts.latest


cdef inline int pick(const Path* path, const Verdicts* verdicts, uint64_t flip, uint16_t* out) noexcept:
    """Write the lanes that have passed, or with all bits of `flip` those that have failed, and return their number."""
    cdef const uint16_t* lanes = path.lanes
    cdef int first, count = 0
    cdef uint64_t word
    for first in range(0, path.count, 64):
        word = (verdicts.words[first >> 6] ^ flip) & UINT64_MAX >> max(0, first + 64 - path.count)
        if word == UINT64_MAX and out + count == lanes + first:
            count += 64
            continue
        while word:
            out[count], count, word = lanes[first + trailing_zeros(word)], count + 1, word & (word - 1)
    return count


cdef int sift(Lanes block, Path* path, const Verdicts* verdicts, Path* others) except -1:
    """Keep the lanes that have passed. `others` get the rest, unless that is NULL."""
    if others != NULL:
        others[0] = path[0]
        others.lanes = <uint16_t*>claim(block.machine, path.count // 4 + 1)
        others.count = pick(path, verdicts, UINT64_MAX, others.lanes)
    path.count = pick(path, verdicts, 0, path.lanes)
    return 0


cdef inline int shortcut_loop(Shortcut shortcut, Path path, int first, Operand x, Operand y, Cell* out) noexcept:
    """The position of the first lane from `first` on that the shortcut does not decide."""
    cdef int i, lane
    cdef Cell result
    for i in range(first, path.count):
        lane = path.lanes[i]
        out[lane] = result = shortcut_result(shortcut, value_in(x, lane), value_in(y, lane))
        if not likely(result != 0):
            return i
    return path.count


cdef int by_shortcut(Shortcut shortcut, Path path, int first, Operand x, Operand y, Cell* out) noexcept:
    if shortcut == PLUS:
        return shortcut_loop(PLUS, path, first, x, y, out)
    elif shortcut == MINUS:
        return shortcut_loop(MINUS, path, first, x, y, out)
    elif shortcut == TIMES:
        return shortcut_loop(TIMES, path, first, x, y, out)
    elif shortcut == OVER:
        return shortcut_loop(OVER, path, first, x, y, out)
    elif shortcut == MINIMUM:
        return shortcut_loop(MINIMUM, path, first, x, y, out)
    elif shortcut == MAXIMUM:
        return shortcut_loop(MAXIMUM, path, first, x, y, out)
    elif shortcut == ABSOLUTE:
        return shortcut_loop(ABSOLUTE, path, first, x, y, out)
    return shortcut_loop(shortcut, path, first, x, y, out)


cdef Cell by_function(Machine machine, Function function, Cell a, Cell b) except? 0:
    """0 unless the operands and the result are small integers or floats."""
    if not (is_plain(a) and is_plain(b)) or function.name in VOLATILE:
        return 0
    try:
        a = apply(machine, function, a, b)
    except Thrown:
        return 0
    return a if is_plain(a) else 0


cdef class Lanes(BlockScanner):
    cdef void* vector(self) except NULL:
        return claim(self.machine, self.size)

    cdef Path copy(self, const Path* path) except *:
        cdef Path result = path[0]
        result.lanes = <uint16_t*>claim(self.machine, path.count // 4 + 1)
        memcpy(result.lanes, path.lanes, path.count * sizeof(uint16_t))
        return result

    cdef int give_up(self, Path* path, int position=0) noexcept:
        """Leave the lane at this position of the path to the machine, and all later ones."""
        if position < path.count:
            self.stop, path.count = min(self.stop, path.lanes[position]), position
        return 0

    cdef int restrict(self, Path* path, Operand starts, Operand ends) except -1:
        """Narrow each lane's instants."""
        cdef Path old = path[0]
        cdef int64_t* new_starts = <int64_t*>self.vector()
        cdef int64_t* new_ends = <int64_t*>self.vector()
        cdef Verdicts verdicts
        cdef int64_t start, end
        cdef int i, lane
        for i in range(old.count):
            lane = old.lanes[i]
            new_starts[lane] = start = max(old.starts[lane], <int64_t>value_in(starts, lane))
            new_ends[lane] = end = min(old.ends[lane], <int64_t>value_in(ends, lane))
            note(&verdicts, i, start <= end)
        path.starts, path.ends = new_starts, new_ends
        return sift(self, path, &verdicts, NULL)

    cdef int narrow(self, Path* path, int64_t start, int64_t end) except -1:
        if start == PAST and end == FUTURE:
            return 0
        return self.restrict(path, Operand(<Cell*>&start, 0), Operand(<Cell*>&end, 0))

    cdef int lower(self, Path* path, Operand degrees) except -1:
        """Lower each lane's degree to a double."""
        cdef Path old = path[0]
        cdef double* lowered = <double*>self.vector()
        cdef double degree, least = max(old.minimum - TOLERANCE, nextafter(TOLERANCE, 1))
        cdef Verdicts verdicts
        cdef int i, lane
        for i in range(old.count):
            lane = old.lanes[i]
            lowered[lane] = degree = min(old.degrees[lane], (<double*>degrees.cells)[lane & degrees.mask])
            note(&verdicts, i, degree >= least)
        path.degrees = lowered
        return sift(self, path, &verdicts, NULL)

    cdef int weaken(self, Path* path, Cell degree) except -1:
        degree = deref(degree)
        cdef Operand given = operand_of(&degree)
        cdef double* degrees = <double*>self.vector()
        cdef int i, lane
        for i in range(path.count):
            lane = path.lanes[i]
            degrees[lane] = as_real(value_in(given, lane))
            if not likely(is_plain(value_in(given, lane)) and -TOLERANCE <= degrees[lane] <= 1 + TOLERANCE):
                self.give_up(path, i)
                break
        return self.lower(path, Operand(<Cell*>degrees, -1))

    cdef int shift(self, Path* path, int64_t first, int64_t last) except -1:
        """Move the starts by one distance and the ends by another."""
        cdef Path old = path[0]
        cdef int64_t* starts = <int64_t*>self.vector()
        cdef int64_t* ends = <int64_t*>self.vector()
        cdef Verdicts verdicts
        cdef int i, lane
        for i in range(old.count):
            lane = old.lanes[i]
            starts[lane], ends[lane] = shifted(old.starts[lane], first), shifted(old.ends[lane], last)
            note(&verdicts, i, starts[lane] <= ends[lane] and starts[lane] != FUTURE and ends[lane] != PAST)
        path.starts, path.ends = starts, ends
        return sift(self, path, &verdicts, NULL)

    cdef int unify(self, Path* path, Cell a, Cell b, int depth=0) except -1:
        cdef int i
        a, b = deref(a), deref(b)
        if a == b or path.count == 0:
            return 0
        if tag(b) == REF and (tag(a) != REF or b > a):
            a, b = b, a
        if tag(a) == REF:
            bind(self.machine, a, b)
        elif is_variable(a) or is_variable(b) or depth > DEEPEST or (tag(a) == BIG and tag(b) == BIG):
            self.give_up(path)
        elif tag(a) == LANES or tag(b) == LANES:
            self.test_identity(path, NULL, True, a, b)
        elif is_compound(a) and principal(a) == principal(b):
            for i in range(arity(a)):
                self.unify(path, arguments(a)[i], arguments(b)[i], depth + 1 + (i > 0) * arity(a))
        else:
            path.count = 0
        return 0

    cdef Cell number(self, Path* path, Function caller, Cell term, int depth=0) except? 0:
        """A number or a vector for an expression. It means nothing if no lane is left."""
        cdef Function function
        term = deref(term)
        if tag(term) == LANES or is_plain(term):
            return term
        if depth > DEEPEST or path.count == 0 or not (tag(term) == ATOM or tag(principal(term)) == FUNCTOR):
            return self.give_up(path)
        try:
            function = caller.arithmetic.find(self.machine, term)
        except Thrown:
            return self.give_up(path)
        if function.arity == 0:
            return by_function(self.machine, function, ZERO, ZERO) or self.give_up(path)
        return self.calculate(path, function, arguments(term)[0], arguments(term)[function.arity - 1], depth + 4)

    cdef Cell calculate(self, Path* path, Function function, Cell a, Cell b, int depth=0) except? 0:
        a = self.number(path, function, a, depth)
        b = self.number(path, function, b, depth) if function.arity == 2 else a
        if path.count == 0:
            return ZERO
        if tag(a) != LANES and tag(b) != LANES:
            a = shortcut_result(function.shortcut, a, b) or by_function(self.machine, function, a, b)
            return a or self.give_up(path)
        cdef Operand x = operand_of(&a), y = operand_of(&b)
        cdef Cell* results = <Cell*>self.vector()
        cdef int lane, position = by_shortcut(function.shortcut, path[0], 0, x, y, results)
        while position < path.count:
            lane = path.lanes[position]
            results[lane] = by_function(self.machine, function, value_in(x, lane), value_in(y, lane))
            if results[lane] == 0:
                self.give_up(path, position)
            position = by_shortcut(function.shortcut, path[0], position + 1, x, y, results)
        return pointer(LANES, results)

    # The tests move the lanes that fail to `others`, unless that is NULL.

    cdef int compare(self, Path* path, Path* others, int orders, Function caller, Cell a, Cell b) except -1:
        a = self.number(path, caller, a)
        b = self.number(path, caller, b)
        cdef Operand x = operand_of(&a), y = operand_of(&b)
        cdef Path old = path[0]
        cdef Verdicts verdicts
        cdef int i, is_at_most, is_at_least
        cdef Cell left, right
        for i in range(old.count):
            left, right = value_in(x, old.lanes[i]), value_in(y, old.lanes[i])
            if not likely(is_plain(left) and is_plain(right)):
                self.give_up(path, i)
                break
            # Without a branch: LESS, EQUAL and GREATER are the bits 0, 1 and 2, and UNORDERED is bit 3.
            is_at_most, is_at_least = as_real(left) <= as_real(right), as_real(left) >= as_real(right)
            note(&verdicts, i, orders >> (3 - 3 * is_at_most - is_at_least + 2 * (is_at_most & is_at_least)) & 1)
        return sift(self, path, &verdicts, others)

    cdef int test_type(self, Path* path, Path* others, Cell tags, Cell term) except -1:
        term = deref(term)
        cdef Operand x = operand_of(&term)
        cdef Verdicts verdicts
        cdef int i
        for i in range(path.count):
            note(&verdicts, i, tags >> min(<int>tag(value_in(x, path.lanes[i])), <int>FLOAT) & 1)
        return sift(self, path, &verdicts, others)

    cdef int test_identity(self, Path* path, Path* others, bint expected, Cell a, Cell b) except -1:
        a, b = deref(a), deref(b)
        if a != b and is_pointer(a) and tag(a) == tag(b) and not is_variable(a):
            self.give_up(path)
        cdef Operand x = operand_of(&a), y = operand_of(&b)
        cdef Path old = path[0]
        cdef Verdicts verdicts
        cdef int i
        for i in range(old.count):
            note(&verdicts, i, (value_in(x, old.lanes[i]) == value_in(y, old.lanes[i])) == expected)
        return sift(self, path, &verdicts, others)
