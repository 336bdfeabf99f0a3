from libc.math cimport fabs, isfinite, sqrt

from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Map
from limette.kernel.memory.heap cimport Heap

cdef extern from *:
    bint sum_overflows "__builtin_add_overflow"(int64_t, int64_t, int64_t*) nogil
    bint difference_overflows "__builtin_sub_overflow"(int64_t, int64_t, int64_t*) nogil
    bint product_overflows "__builtin_mul_overflow"(int64_t, int64_t, int64_t*) nogil


cpdef enum Shortcut:
    NONE
    SAME
    PLUS
    MINUS
    TIMES
    OVER
    TRUNCATED_QUOTIENT
    MODULO
    MINIMUM
    MAXIMUM
    NEGATIVE
    ABSOLUTE
    ROOT
    SHIFT_LEFT
    SHIFT_RIGHT
    BIT_AND
    BIT_OR
    BIT_XOR


cdef enum:
    # One bit each, so that a comparison is the set of orders that satisfy it.
    LESS = 1
    EQUAL = 2
    GREATER = 4
    UNORDERED = 8


cdef class Arithmetic:
    cdef Map by_header
    cdef readonly dict functions

    cdef Function find(self, Heap heap, Cell term)


cdef class Function:
    cdef readonly Shortcut shortcut
    cdef readonly Arithmetic arithmetic
    cdef readonly str name
    cdef readonly int arity
    cdef object compute


cdef Cell apply(Heap heap, Function function, Cell a, Cell b) except 0
cdef int compare_values(Heap heap, Function function, Cell a, Cell b) except 0


# False if the result overflows, or is left to the language's own function.
cdef inline bint on_integers(Shortcut shortcut, int64_t x, int64_t y, int64_t* out) noexcept nogil:
    if shortcut == PLUS:
        return not sum_overflows(x, y, out)
    elif shortcut == MINUS:
        return not difference_overflows(x, y, out)
    elif shortcut == TIMES:
        return not product_overflows(x, y, out)
    elif shortcut == NEGATIVE:
        return not difference_overflows(0, x, out)
    elif shortcut == SAME:
        out[0] = x
    elif shortcut == MINIMUM:
        out[0] = min(x, y)
    elif shortcut == MAXIMUM:
        out[0] = max(x, y)
    elif shortcut == BIT_AND:
        out[0] = x & y
    elif shortcut == BIT_OR:
        out[0] = x | y
    elif shortcut == BIT_XOR:
        out[0] = x ^ y
    elif shortcut == ABSOLUTE:
        return not product_overflows(x, -1 if x < 0 else 1, out)
    elif shortcut == TRUNCATED_QUOTIENT:
        if y <= 0:
            return False
        out[0] = x // y
    elif shortcut == MODULO:
        if y <= 0:
            return False
        out[0] = x % y + (y if x % y < 0 else 0)
    elif shortcut == SHIFT_LEFT:
        return 0 <= y < 63 and not product_overflows(x, <int64_t>1 << y, out)
    elif shortcut == SHIFT_RIGHT:
        out[0] = x >> (y & 63)
        return 0 <= y < 63
    else:
        return False
    return True


cdef inline double as_real(Cell cell) noexcept nogil:
    return real_value(cell) if is_float(cell) else small_value(cell)


cdef inline bint is_plain(Cell cell) noexcept nogil:
    return is_float(cell) or tag(cell) == INT


cdef inline Cell shortcut_result(Shortcut shortcut, Cell a, Cell b) noexcept nogil:
    """The result for small integers and floats, or 0 where the language's own function has to decide."""
    cdef int64_t whole = 0
    cdef double x, y
    if likely(tag(a) == INT and tag(b) == INT) and shortcut != OVER and shortcut != ROOT:
        if on_integers(shortcut, small_value(a), small_value(b), &whole) and is_small(whole):
            return small(whole)
        return 0
    if not (is_plain(a) and is_plain(b)):
        return 0
    x, y = as_real(a), as_real(b)
    if shortcut == PLUS:
        x += y
    elif shortcut == MINUS:
        x -= y
    elif shortcut == TIMES:
        x *= y
    elif shortcut == OVER:
        x /= y
    elif shortcut == MINIMUM:
        return b if y < x else a
    elif shortcut == MAXIMUM:
        return b if y > x else a
    elif shortcut == NEGATIVE:
        x = -x
    elif shortcut == ABSOLUTE:
        x = fabs(x)
    elif shortcut == ROOT:
        x = sqrt(x)
    elif shortcut != SAME:
        return 0
    return real(x) if isfinite(x) else 0


cdef inline int order_of(double x, double y) noexcept nogil:
    return LESS if x < y else GREATER if x > y else EQUAL if x == y else UNORDERED
