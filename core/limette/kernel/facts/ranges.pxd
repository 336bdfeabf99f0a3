from libc.math cimport NAN, sqrt

from limette.kernel.memory.cells cimport (
    BIG, BLOB, INT, Cell, address, int64_t, is_float, make, real_value, small_value, tag,
)


# All numbers from `low` to `high`. With NaN for both it is unknown: it may be anything, also the raising of an error.
cdef struct Range:
    double low
    double high


cpdef enum Formula:
    HULL  # whatever lies in either operand or between them
    SUM
    DIFFERENCE
    PRODUCT
    SQUARE
    QUOTIENT
    OPPOSITE
    MAGNITUDE
    LESSER
    GREATER
    SQUARE_ROOT
    ROUNDED  # either way
    HYPOTENUSE
    POWER
    EXPONENTIAL
    LOGARITHM
    SINE
    COSINE
    ARCSINE
    ARCCOSINE
    ARCTANGENT
    ANGLE  # atan2


cdef Range rare_range(Formula formula, Range x, Range y) noexcept nogil
cdef void narrow_operands(Formula formula, Range z, Range* x, Range* y) noexcept nogil
cdef Range widened(double low, double high) noexcept nogil


cdef inline bint is_known(Range x) noexcept nogil:
    return x.low <= x.high


cdef inline Range between(double low, double high) noexcept nogil:
    """From 2^53 on, integers are exact in the machine but not here."""
    return Range(low, high) if -9e15 < low and high < 9e15 else widened(low, high)


cdef inline Range range_of(Cell cell) noexcept nogil:
    if tag(cell) == INT:
        return Range(small_value(cell), small_value(cell))
    if is_float(cell):
        return between(real_value(cell), real_value(cell))
    if tag(cell) == BIG and address(cell)[0] == make(BLOB, 1):
        return between(<int64_t>address(cell)[1], <int64_t>address(cell)[1])
    return Range(NAN, NAN)


cdef inline Range hull(Range x, Range y) noexcept nogil:
    """Without a branch. If x is unknown, no comparison holds. If y is, its NaN is added."""
    cdef double doubt = y.low - y.low
    return Range((y.low if y.low < x.low else x.low) + doubt, (y.high if y.high > x.high else x.high) + doubt)


cdef inline Range magnitude(Range x) noexcept nogil:
    return Range(max(max(x.low, -x.high), 0.0), max(-x.low, x.high))


cdef inline Range corners(double a, double b, double c, double d) noexcept nogil:
    return between(min(min(a, b), min(c, d)), max(max(a, b), max(c, d)))


cdef inline Range applied(Formula formula, Range x, Range y) noexcept nogil:
    """The range of the results for operands in known ranges. A formula with one operand ignores `y`."""
    if formula == DIFFERENCE:
        return between(x.low - y.high, x.high - y.low)
    elif formula == SUM:
        return between(x.low + y.low, x.high + y.high)
    elif formula == MAGNITUDE:
        return magnitude(x)
    elif formula == SQUARE:
        x = magnitude(x)
        return between(x.low * x.low, x.high * x.high)
    elif formula == PRODUCT:
        return corners(x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high)
    elif formula == SQUARE_ROOT:
        return Range(sqrt(x.low), sqrt(x.high)) if x.low >= 0 else Range(NAN, NAN)
    return rare_range(formula, x, y)
