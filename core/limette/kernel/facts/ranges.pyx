"""Interval arithmetic (Moore 1966): what an expression can come to, for operands that are only known to lie in ranges.

A known range holds each result that the machine would compute, and says that none of them raises an error. The basic
operations round monotonically, so their bounds are computed as the machine would. The others are widened a little.
"""

from libc.math cimport M_PI, acos, asin, atan, atan2, ceil, cos, exp, fabs, floor, fmod, hypot, log, pow, sin

cdef double SLACK = 1e-14    # relative; well above the error of the C library
cdef double TINY = 1e-150    # its square may underflow
cdef double LARGEST = 1e300  # beyond it, something may overflow
cdef Range UNKNOWN = Range(NAN, NAN)


cdef Range widened(double low, double high) noexcept nogil:
    return Range(low - SLACK * fabs(low), high + SLACK * fabs(high)) if -LARGEST < low and high < LARGEST else UNKNOWN


cdef Range wave(Range x, double at_low, double at_high, double peak) noexcept nogil:
    """For a sine that has these values at the ends of the range, and a peak at `peak`."""
    cdef double first = (x.low - peak) / M_PI, last = (x.high - peak) / M_PI
    cdef double turn = ceil(first - 1e-6)
    cdef Range result = widened(min(at_low, at_high), max(at_low, at_high))
    if turn + 1 <= last + 1e-6 or fabs(first) > 1e6:
        return Range(-1, 1)
    if turn <= last + 1e-6:
        result = Range(result.low, 1) if fmod(turn, 2) == 0 else Range(-1, result.high)
    return Range(max(result.low, -1.0), min(result.high, 1.0))


cdef Range power(Range x, Range y) noexcept nogil:
    if y.low == y.high == 2:
        x = magnitude(x)
        return widened(x.low * x.low, x.high * x.high)
    if y.low == y.high and 0 < y.low <= 64 and y.low == floor(y.low):
        x = magnitude(x) if fmod(y.low, 2) == 0 else x
        return widened(pow(x.low, y.low), pow(x.high, y.low))
    if not (x.low > 0 or (x.low == 0 and y.low > 0)):
        return UNKNOWN
    x = corners(pow(x.low, y.low), pow(x.low, y.high), pow(x.high, y.low), pow(x.high, y.high))
    return widened(x.low, x.high)


cdef Range angle(Range y, Range x) noexcept nogil:
    if not (x.low > 0 or y.low > 0 or y.high < 0):
        return widened(-M_PI, M_PI)
    x = corners(atan2(y.low, x.low), atan2(y.low, x.high), atan2(y.high, x.low), atan2(y.high, x.high))
    return widened(x.low, x.high)


cdef Range rare_range(Formula formula, Range x, Range y) noexcept nogil:
    if formula == HULL:
        return hull(x, y)
    elif formula == QUOTIENT:
        if y.low > 0 or y.high < 0:
            return corners(x.low / y.low, x.low / y.high, x.high / y.low, x.high / y.high)
    elif formula == OPPOSITE:
        return Range(-x.high, -x.low)
    elif formula == LESSER:
        return Range(min(x.low, y.low), min(x.high, y.high))
    elif formula == GREATER:
        return Range(max(x.low, y.low), max(x.high, y.high))
    elif formula == ROUNDED:
        return Range(floor(x.low), ceil(x.high))
    elif formula == HYPOTENUSE:
        x, y = magnitude(x), magnitude(y)
        # Squares are several times quicker, but may underflow or overflow.
        if 1e-100 < max(x.high, y.high) < 1e100 and not 0 < max(x.low, y.low) < 1e-100:
            return widened(sqrt(x.low * x.low + y.low * y.low), sqrt(x.high * x.high + y.high * y.high))
        return widened(hypot(x.low, y.low), hypot(x.high, y.high))
    elif formula == POWER:
        return power(x, y)
    elif formula == EXPONENTIAL:
        return widened(exp(x.low), exp(x.high))
    elif formula == LOGARITHM:
        if x.low > 0:
            return widened(log(x.low), log(x.high))
    elif formula == SINE:
        return wave(x, sin(x.low), sin(x.high), M_PI / 2)
    elif formula == COSINE:
        return wave(x, cos(x.low), cos(x.high), 0)
    elif formula == ARCSINE:
        return widened(asin(x.low), asin(x.high))
    elif formula == ARCCOSINE:
        return widened(acos(x.high), acos(x.low))
    elif formula == ARCTANGENT:
        return widened(atan(x.low), atan(x.high))
    elif formula == ANGLE:
        return angle(x, y)
    return UNKNOWN


cdef inline void confine(Range* x, double low, double high, double scale) noexcept nogil:
    """`scale` is the size of the numbers that the bounds come from, whose rounding is allowed for."""
    cdef double slack = SLACK * scale + TINY
    x.low, x.high = max(x.low, low - slack), min(x.high, high + slack)


cdef inline double size(Range x) noexcept nogil:
    return max(-x.low, x.high)


cdef void narrow_operands(Formula formula, Range z, Range* x, Range* y) noexcept nogil:
    """Cut known ranges down towards the operands whose result can lie in z, as in HC4 (Benhamou et al. 1999)."""
    cdef Range factor
    if formula == DIFFERENCE:
        confine(x, z.low + y.low, z.high + y.high, size(z) + size(y[0]))
        confine(y, x.low - z.high, x.high - z.low, size(z) + size(x[0]))
    elif formula == SUM:
        confine(x, z.low - y.high, z.high - y.low, size(z) + size(y[0]))
        confine(y, z.low - x.high, z.high - x.low, size(z) + size(x[0]))
    elif formula == MAGNITUDE or formula == HYPOTENUSE:
        confine(x, -z.high, z.high, z.high)
        confine(y, -z.high, z.high, z.high)
    elif formula == SQUARE or (formula == POWER and y.low == y.high == 2):
        confine(x, -sqrt(z.high), sqrt(z.high), sqrt(z.high))
    elif formula == SQUARE_ROOT:
        confine(x, 0, z.high * z.high, z.high * z.high)
    elif formula == GREATER:
        x.high, y.high = min(x.high, z.high), min(y.high, z.high)
    elif formula == PRODUCT or formula == QUOTIENT:
        if formula == PRODUCT and x.low == x.high:
            x, y = y, x
        factor = applied(QUOTIENT if formula == PRODUCT else PRODUCT, z, y[0])
        if is_known(factor) and 1e-100 < magnitude(y[0]).low and size(y[0]) < 1e100:
            confine(x, factor.low, factor.high, size(factor))


def range_after(Formula formula, tuple first, tuple second):
    """The same for pairs of bounds. None is an unknown range."""
    cdef Range x = between(first[0], first[1]), y = between(second[0], second[1])
    x = applied(formula, x, y) if is_known(x) and is_known(y) else UNKNOWN
    return (x.low, x.high) if is_known(x) else None
