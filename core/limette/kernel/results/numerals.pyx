"""Numbers as Python's `repr` writes them, several times as fast.

A float is written as the shortest decimal between the midpoints to its neighbours, and of those the nearest, as in Ryu
(Adams 2018). From 1e-4 to 1e15, 128 bits hold these bounds exactly, so no tables are needed; and a midpoint has more
than 17 digits, so it is never a candidate. Other floats are left to Python.
"""

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, signbit
from libc.string cimport memcpy, strlen

cdef extern from "Python.h":
    ctypedef unsigned long long uint128_t "unsigned __int128"
    int leading_zeros "__builtin_clzll"(uint64_t) nogil
    const int Py_DTSF_ADD_DOT_0

cdef enum:
    FRACTION_BITS = 52
    EXPONENT_BIAS = 1023

cdef uint64_t TENS[20]
cdef uint64_t FIVES[22]
TENS[:] = [10 ** <object>n for n in range(20)]
FIVES[:] = [5 ** <object>n for n in range(22)]
cdef bytes PAIR_TEXT = b"".join([b"%02d" % n for n in range(100)])
cdef const char* PAIRS = PAIR_TEXT


cdef inline int digit_count(uint64_t value) noexcept nogil:
    cdef int estimate = (64 - leading_zeros(value | 1)) * 1233 >> 12  # 1233 / 4096 is log10(2).
    return estimate + ((value | 1) >= TENS[estimate])


cdef char* write_digits(char* out, uint64_t value, int count) noexcept nogil:
    """The last `count` digits, with leading zeros."""
    cdef int at = count
    while at >= 2:
        at -= 2
        memcpy(out + at, PAIRS + 2 * (value % 100), 2)
        value //= 100
    if at:
        out[0] = c"0" + value % 10
    return out + count


cdef char* write_integer(char* out, int64_t value) noexcept nogil:
    cdef uint64_t size = -<uint64_t>value if value < 0 else value
    out[0] = c"-"
    return write_digits(out + (value < 0), size, digit_count(size))


cdef char* write_by_python(char* out, double value, char style, int digits, int flags) except NULL:
    cdef char* text = PyOS_double_to_string(value, style, digits, flags, NULL)
    cdef size_t length = strlen(text)
    memcpy(out, text, length)
    PyMem_Free(text)
    return out + length


cdef char* write_rounded(char* out, double value, int digits) except NULL:
    return write_by_python(out, value, c"g", digits, 0)


cdef inline uint64_t shortest(double value, int* places) noexcept nogil:
    """The digits of a positive float, of which `places` stand behind the point."""
    cdef uint64_t bits = 0, hidden = <uint64_t>1 << FRACTION_BITS
    memcpy(&bits, &value, 8)
    cdef int exponent = <int>(bits >> FRACTION_BITS) - EXPONENT_BIAS
    cdef int scale = 16 - (exponent * 1233 >> 12), shift = FRACTION_BITS + 2 - exponent - scale, dropped = 0
    cdef uint64_t mantissa = bits & (hidden - 1) | hidden
    # The value times 10 ** scale, with `shift` bits behind the point. Candidates are above `low`, up to `high`.
    cdef uint128_t exact = <uint128_t>(4 * mantissa) * FIVES[scale]
    cdef uint64_t low = (exact - (1 if mantissa == hidden else 2) * FIVES[scale]) >> shift
    cdef uint64_t high = (exact + 2 * FIVES[scale]) >> shift
    while high // 10_000 > low // 10_000 and dropped + 4 <= scale:
        low, high, dropped = low // 10_000, high // 10_000, dropped + 4
    while high // 10 > low // 10 and dropped < scale:
        low, high, dropped = low // 10, high // 10, dropped + 1
    places[0] = scale - dropped
    if high == low + 1:
        return high
    cdef uint64_t digits = <uint64_t>(exact >> shift) // TENS[dropped]
    cdef uint128_t unit = <uint128_t>TENS[dropped] << shift, twice_the_rest = 2 * (exact - digits * unit)
    if twice_the_rest + (digits & 1) > unit:  # A tie goes to the even one.
        digits += 1
    return min(max(digits, low + 1), high)


cdef char* write_float(char* out, double value) except NULL:
    return write_by_python(out, value, c"r", 0, Py_DTSF_ADD_DOT_0)


cdef char* write_ordinary(char* out, double value) noexcept nogil:
    cdef int places = 0, whole
    out[0] = c"-"
    out += signbit(value) != 0
    cdef uint64_t integer = <uint64_t>fabs(value), digits = integer
    if integer != fabs(value):
        digits = shortest(fabs(value), &places)
    whole = digit_count(integer)
    write_digits(out, integer, whole)[0] = c"."
    return write_digits(out + whole + 1, digits if places else 0, places or 1)
