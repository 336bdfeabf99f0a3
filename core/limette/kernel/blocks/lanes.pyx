"""Unification, arithmetic and tests for all the rows of a block at once.

Each row of a block is a *lane*. A cell with the tag LANES points to a *vector*, which has a constant for each lane. All
else is the same in every lane, so terms, frames and bindings are on the machine's heap as usual, and so are vectors.

An operation drops the lanes for which it fails from its path. If it cannot be sure of a lane, be it for an error, a big
integer or a constraint, it *gives up* that lane and all later ones, and the machine takes over from there.
"""

from libc.string cimport memcpy

from limette.kernel.memory.cells cimport (
    ATOM, BIG, FLOAT, FUNCTOR, REF, arguments, arity, deref, is_compound, is_pointer, is_variable, likely, pointer,
    principal, small,
)
from limette.kernel.memory.heap cimport bind, claim
from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE, shifted
from limette.kernel.vm.arithmetic cimport (
    ABSOLUTE, EQUAL, GREATER, LESS, MAXIMUM, MINIMUM, MINUS, OVER, PLUS, TIMES, UNORDERED, Shortcut, apply, as_real,
    is_plain, shortcut_result,
)

from limette.base.error_terms import Thrown

cdef extern from *:
    """
    /* Each shortcut needs a loop of its own. */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """

cdef enum:
    DEEPEST = 64  # terms that are nested further may be cyclic

cdef Cell ZERO = small(0)
# A lane may be run again by the machine, so it must not have called these.
cdef frozenset VOLATILE = frozenset(("random", "random_float", "cputime", "realtime"))


# Sorts the lanes of a path into those that pass a test, which stay, and the others.
cdef struct Sieve:
    uint16_t* passed
    uint16_t* failed


cdef inline void sift(Sieve* sieve, int lane, bint passes) noexcept:
    sieve.passed[0] = sieve.failed[0] = lane
    sieve.passed += passes
    sieve.failed += 1 - passes


cdef inline int conclude(Sieve sieve, Path* path, Path* others) noexcept:
    path.count, others.count = sieve.passed - path.lanes, sieve.failed - others.lanes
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
        """With room for one more lane, which a sieve writes to."""
        cdef Path result = path[0]
        result.lanes = <uint16_t*>claim(self.machine, path.count // 4 + 1)
        memcpy(result.lanes, path.lanes, path.count * sizeof(uint16_t))
        return result

    cdef int give_up(self, Path* path, int position=0) noexcept:
        """Leave the lane at this position of the path to the machine, and all later ones."""
        if position < path.count:
            self.stop, path.count = min(self.stop, path.lanes[position]), position
        return 0

    cdef int restrict(self, Path* path, const int64_t* starts, const int64_t* ends, const double* degrees) except -1:
        """Narrow each lane's instants and lower its degree, as matching a row does."""
        cdef Path old = path[0]
        cdef int64_t* new_starts = <int64_t*>self.vector()
        cdef int64_t* new_ends = <int64_t*>self.vector()
        cdef double* new_degrees = <double*>self.vector()
        cdef double degree, least = old.minimum - TOLERANCE
        cdef int i, lane, kept = 0
        for i in range(old.count):
            old.lanes[kept] = lane = old.lanes[i]
            new_starts[lane], new_ends[lane] = max(old.starts[lane], starts[lane]), min(old.ends[lane], ends[lane])
            new_degrees[lane] = degree = min(old.degrees[lane], degrees[lane])
            kept += (new_starts[lane] <= new_ends[lane]) & (degree > TOLERANCE) & (degree >= least)
        path.count, path.starts, path.ends, path.degrees = kept, new_starts, new_ends, new_degrees
        return 0

    cdef int weaken(self, Path* path, Cell degree) except -1:
        degree = deref(degree)
        cdef Operand given = operand_of(&degree)
        cdef Path old = path[0]
        cdef double* degrees = <double*>self.vector()
        cdef double value, least = old.minimum - TOLERANCE
        cdef int i, lane, kept = 0
        for i in range(old.count):
            lane = old.lanes[i]
            value = as_real(value_in(given, lane))
            if not likely(is_plain(value_in(given, lane)) and -TOLERANCE <= value <= 1 + TOLERANCE):
                self.give_up(path, i)
                break
            degrees[lane] = value = min(value, old.degrees[lane])
            old.lanes[kept] = lane
            kept += (value > TOLERANCE) & (value >= least)
        path.count, path.degrees = kept, degrees
        return 0

    cdef int shift(self, Path* path, int64_t first, int64_t last) except -1:
        """Move the starts by one distance and the ends by another."""
        cdef Path old = path[0]
        cdef int64_t* starts = <int64_t*>self.vector()
        cdef int64_t* ends = <int64_t*>self.vector()
        cdef int i, lane, kept = 0
        for i in range(old.count):
            old.lanes[kept] = lane = old.lanes[i]
            starts[lane], ends[lane] = shifted(old.starts[lane], first), shifted(old.ends[lane], last)
            kept += starts[lane] <= ends[lane] and starts[lane] != FUTURE and ends[lane] != PAST
        path.count, path.starts, path.ends = kept, starts, ends
        return 0

    cdef int unify(self, Path* path, Cell a, Cell b, int depth=0) except -1:
        cdef Path old = path[0]
        cdef Operand x, y
        cdef int i, lane, kept = 0
        a, b = deref(a), deref(b)
        if a == b or old.count == 0:
            return 0
        if tag(b) == REF and (tag(a) != REF or b > a):
            a, b = b, a
        if tag(a) == REF:
            bind(self.machine, a, b)
        elif is_variable(a) or is_variable(b) or depth > DEEPEST or (tag(a) == BIG and tag(b) == BIG):
            self.give_up(path)
        elif tag(a) == LANES or tag(b) == LANES:
            x, y = operand_of(&a), operand_of(&b)
            for i in range(old.count):
                old.lanes[kept] = lane = old.lanes[i]
                kept += value_in(x, lane) == value_in(y, lane)
            path.count = kept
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

    # The tests move the lanes that fail to `others`.

    cdef int compare(self, Path* path, Path* others, int orders, Function caller, Cell a, Cell b) except -1:
        a = self.number(path, caller, a)
        b = self.number(path, caller, b)
        others[0] = self.copy(path)
        cdef Sieve sieve = Sieve(path.lanes, others.lanes)
        cdef Operand x = operand_of(&a), y = operand_of(&b)
        cdef int i, lane, order
        cdef double left, right
        for i in range(path.count):
            lane = path.lanes[i]
            if not likely(is_plain(value_in(x, lane)) and is_plain(value_in(y, lane))):
                self.give_up(path, i)
                break
            left, right = as_real(value_in(x, lane)), as_real(value_in(y, lane))
            order = (left < right) * LESS | (left == right) * EQUAL | (left > right) * GREATER
            sift(&sieve, lane, (order | (order == 0) * UNORDERED) & orders != 0)
        return conclude(sieve, path, others)

    cdef int test_type(self, Path* path, Path* others, Cell tags, Cell term) except -1:
        term, others[0] = deref(term), self.copy(path)
        cdef Sieve sieve = Sieve(path.lanes, others.lanes)
        cdef Operand x = operand_of(&term)
        cdef int lane
        for lane in path.lanes[:path.count]:
            sift(&sieve, lane, tags >> min(<int>tag(value_in(x, lane)), <int>FLOAT) & 1)
        return conclude(sieve, path, others)

    cdef int test_identity(self, Path* path, Path* others, bint expected, Cell a, Cell b) except -1:
        a, b = deref(a), deref(b)
        if a != b and is_pointer(a) and tag(a) == tag(b) and not is_variable(a):
            self.give_up(path)
        others[0] = self.copy(path)
        cdef Sieve sieve = Sieve(path.lanes, others.lanes)
        cdef Operand x = operand_of(&a), y = operand_of(&b)
        cdef int lane
        for lane in path.lanes[:path.count]:
            sift(&sieve, lane, (value_in(x, lane) == value_in(y, lane)) == expected)
        return conclude(sieve, path, others)
