# Integers of a fixed number of words, least significant first, in two's complement. Arithmetic wraps around, so only a
# final result has to fit.

from libc.math cimport ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from limette.kernel.aggregates.samples cimport uwide, wide
from limette.kernel.memory.tight_loops cimport leading_zeros


cdef inline void add_product(
    uint64_t* total, const uint64_t* term, uint64_t factor, bint subtracts, Py_ssize_t size
) noexcept nogil:
    cdef uint64_t carry = 0, flip = -<uint64_t>subtracts  # ~(~a + b) is a - b.
    cdef uwide column
    cdef Py_ssize_t i
    if size == 1:  # as counts are
        total[0] = (term[0] * factor + (total[0] ^ flip)) ^ flip
        return
    for i in range(size):
        column = <uwide>term[i] * <uwide>factor + <uwide>(total[i] ^ flip) + <uwide>carry
        total[i], carry = <uint64_t>column ^ flip, <uint64_t>(column >> 64)


cdef inline void add_multiple(uint64_t* total, const uint64_t* term, wide factor, Py_ssize_t size) noexcept nogil:
    cdef wide magnitude = -factor if factor < 0 else factor
    add_product(total, term, <uint64_t>magnitude, factor < 0, size)
    if magnitude >> 64:
        add_product(total + 1, term, <uint64_t>(magnitude >> 64), factor < 0, size - 1)


cdef inline void negate(uint64_t* words, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint carry = True
    for i in range(size):
        words[i] = ~words[i] + carry
        carry = carry and words[i] == 0


cdef inline void set_bits(uint64_t* words, Py_ssize_t position, uint64_t bits) noexcept nogil:
    """From a position on where all bits are clear. It touches two words."""
    cdef uwide shifted = <uwide>bits << (position & 63)
    words[position >> 6] |= <uint64_t>shifted
    words[(position >> 6) + 1] |= <uint64_t>(shifted >> 64)


cdef inline double short_quotient(uwide dividend, bint is_inexact, wide divisor, int* exponent) noexcept nogil:
    """As `quotient`, for two words. They may be the leading 128 bits of a number with more that is not all zeros."""
    cdef bint is_long = <uint64_t>(dividend >> 64) != 0
    cdef int shift = leading_zeros(<uint64_t>(dividend >> 64 * is_long) | 1) + 64 * (not is_long)
    cdef int scale = leading_zeros(divisor >> 64) - 64 if divisor >> 64 else leading_zeros(<uint64_t>divisor)
    cdef uint64_t normal = <uint64_t>(divisor << scale if scale >= 0 else divisor >> -scale)
    # With 126 bits over 64, the quotient has 62 or 63, and its last can stand for all that was cut off.
    dividend <<= shift
    cdef uint64_t result = <uint64_t>((dividend >> 2) // <uwide>normal)
    is_inexact |= <uwide>result * <uwide>normal << 2 != dividend
    exponent[0] = 2 + scale - shift
    return <double><int64_t>(result | <uint64_t>is_inexact)


cdef inline double quotient(const uint64_t* words, Py_ssize_t size, wide divisor, int* exponent) noexcept nogil:
    """An integer that is not negative, divided and then rounded once. Multiply the result by 2 to the `exponent`."""
    while size and words[size - 1] == 0:
        size -= 1
    if size <= 2:
        return short_quotient(<uwide>(words[1] if size > 1 else 0) << 64 | <uwide>words[0], False, divisor, exponent)
    cdef int shift = leading_zeros(words[size - 1])
    cdef uwide below = <uwide>words[size - 3] << shift
    cdef uwide leading = (<uwide>words[size - 1] << 64 | <uwide>words[size - 2]) << shift | below >> 64
    cdef bint is_inexact = <uint64_t>below != 0
    cdef Py_ssize_t i
    for i in range(size - 3):
        is_inexact |= words[i] != 0
    cdef double result = short_quotient(leading, is_inexact, divisor, exponent)
    exponent[0] += 64 * (size - 2) - shift
    return result


cdef inline double scaled(double number, int exponent) noexcept nogil:
    """`ldexp`, without a call where the power of two is a float."""
    cdef uint64_t bits = <uint64_t>(exponent + 1023) << 52
    cdef double power = 0
    memcpy(&power, &bits, 8)
    return number * power if -1022 <= exponent <= 1023 else ldexp(number, exponent)
